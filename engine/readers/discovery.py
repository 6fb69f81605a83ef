"""Find the recordings in a folder. A file is opened only when its name leaves a doubt."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from beatsift.engine.readers.formats import FOREIGN, RAW, RESULT_TABLES, SUFFIXES, format_by_magic, head_of
from beatsift.engine.readers.text.decoding import is_text
from beatsift.engine.readers.wfdb_header import SIGNAL_SUFFIXES, named_in

# A folder that holds beatsift's own reports names them in this file, one a line.
REPORT_LIST = ".beatsift-reports"
TRIGGER_LOG_SUFFIX = ".triggers.csv"
# Where the review screen offers to put exports.
EXPORT_FOLDER = "beatsift-exports"

_DIGITS = re.compile(r"([0-9]+)")
_SIDE_FILE = re.compile(rf"(.+)\.(?:{RESULT_TABLES})\.csv")
_SYSTEM_FOLDERS = {"__MACOSX", "__pycache__", "lost+found", "System Volume Information", "$RECYCLE.BIN"}
_LISTS = re.compile(r"(records|annotators|dicomdir|(sha|md)\d+sums?)(-[^.]*)?(\.txt)?")
_PROSE = re.compile(r"read.?me|licen[cs]e|note|change|protocol|info|log|comment|requirements|^\D*$")
_NEVER_SAMPLES = re.compile(
    r"\.(toml|lock|bak|tmp|part|json|ya?ml|ini|cfg|xml|html?|css|js|md|rst|tex|pdf|docx?|pptx?|od[tp]|rtf"
    r"|png|jpe?g|gif|bmp|tiff?|svg|eps|fig|avi|mp4|mov|mkv|zip|7z|rar|tar|tgz|bz2|xz|db|exe|dll|so|lnk|url"
    r"|py[c]?|ipynb|m|r|c|h|sh|bat|ino|vi|atr|qrs|ann|xws|tdms_index|md5|sha\d*)|.*[~-]"
)


def find_recordings(folder: Path) -> list[str]:
    """Every recording at or below a folder, as a relative path with forward slashes, in natural order.

    A subfolder that cannot be opened is listed too, so that reading it says what is wrong.
    """
    return list(_walk(folder, "", set()))


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Sorts 2 before 10, whatever the case."""
    parts: list[str | int] = _DIGITS.split(name.casefold())
    parts[1::2] = map(int, parts[1::2])
    return parts, name


def mark_as_reports(folder: Path, names: Iterable[str]) -> None:
    """Keep files and subfolders that beatsift wrote from being listed as recordings."""
    listing = "\n".join(sorted({*_reports(folder), *names})) + "\n"
    (folder / REPORT_LIST).write_text(listing, "utf-8", "surrogateescape")


def _reports(folder: Path) -> set[str]:
    with suppress(OSError):
        return set((folder / REPORT_LIST).read_text("utf-8", "surrogateescape").splitlines())
    return set()


def _walk(folder: Path, prefix: str, visited: set[Path]) -> Iterator[str]:
    if folder.resolve() in visited:  # a link back up the tree
        return
    visited.add(folder.resolve())
    skipped = {*_SYSTEM_FOLDERS, EXPORT_FOLDER, "sessions", *_reports(folder)}
    with os.scandir(folder) as found:
        entries = [it for it in found if not it.name.startswith((".", "~$")) and it.name not in skipped]
    folders = {entry.name for entry in entries if _is_folder(entry)}
    files = {entry.name for entry in entries} - folders
    for name in sorted([*folders, *_recordings_among(files, folder)], key=natural_key):
        try:
            yield from (
                _walk(folder / name, f"{prefix}{name}/", visited) if name in folders else [prefix + name]
            )
        except OSError:
            yield prefix + name


def _is_folder(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_dir()
    except OSError:  # a link that leads to itself
        return False


def _recordings_among(files: set[str], folder: Path) -> Iterator[str]:
    parts = {name: _split(name) for name in files}
    records = {stem for stem, suffix in parts.values() if suffix == ".hea"}
    covered = _covered_by_headers(parts, records, folder) if records else set()
    for name, (stem, suffix) in parts.items():
        if name in covered:
            continue
        if suffix == ".csv":
            is_listed = not name.endswith(TRIGGER_LOG_SUFFIX) and not (
                "." in stem and _is_side_file(name, files)
            )
        elif suffix == ".txt":
            is_doubtful = _PROSE.search(stem.lower())
            is_listed = not _LISTS.fullmatch(name.lower()) and not (is_doubtful and _is_prose(folder / name))
        elif suffix in SUFFIXES:
            is_listed = not name.endswith(".tar.gz")
        elif stem in records or _NEVER_SAMPLES.fullmatch(suffix) or _LISTS.fullmatch(name.lower()):
            is_listed = False  # beside a header, an unknown suffix is that of an annotator
        else:
            is_listed = suffix in FOREIGN or _may_hold_samples(folder / name)
        if is_listed:
            yield name


def _split(name: str) -> tuple[str, str]:
    stem, dot, suffix = name.rpartition(".")
    return (stem, dot + suffix.lower()) if dot else (name, "")


def _is_side_file(name: str, files: set[str]) -> bool:
    found = _SIDE_FILE.fullmatch(name)
    return bool(found and any(found[1] + suffix in files for suffix in (".csv", ".tsv", ".wav")))


def _covered_by_headers(parts: dict[str, tuple[str, str]], records: set[str], folder: Path) -> set[str]:
    """Signal files, the headers of segments, and headers that only repeat what a WAV or EDF file says."""
    signal_files = {name for name, (_, suffix) in parts.items() if suffix in SIGNAL_SUFFIXES}
    paired = {parts[name][0]: name for name in signal_files if parts[name][0] in records}
    # A header beside its one signal file is taken on trust, unless some file is left over.
    is_plain = len(paired) == len(signal_files)
    covered = set(paired.values()) if is_plain else set()
    for header, (stem, suffix) in parts.items():
        if suffix == ".hea" and not (is_plain and stem in paired):
            named = named_in(f"{folder}/{header}")
            kinds = {SUFFIXES.get(_split(name)[1], RAW).module if name in parts else "" for name in named}
            covered.update([header] if kinds and kinds <= {"audio", "edf"} else set(named) - {header})
    return covered


def _is_prose(path: Path) -> bool:
    try:
        if not path.is_file():  # a pipe would block
            return False
        with path.open("rb") as file:
            size = file.seek(0, os.SEEK_END)
            file.seek(size // 2)
            middle = file.read(2000).replace(b"\0", b"")
    except OSError:
        return False
    digits = len(middle) - len(middle.translate(None, b"0123456789"))
    return digits <= 0.25 * len(b"".join(middle.split()))


def _may_hold_samples(path: Path) -> bool:
    """A file of an unknown kind is listed unless it is prose or tiny: it may be raw samples."""
    try:
        head = head_of(path) if path.is_file() else b""
    except OSError:
        return True
    return bool(format_by_magic(head)) or (len(head) >= 512 and not (is_text(head) and _is_prose(path)))
