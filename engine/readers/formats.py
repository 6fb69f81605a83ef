"""The table of formats. Each row names the module whose `read(path, settings)` reads it."""

import re
from dataclasses import dataclass
from pathlib import Path

from beatsift.engine.readers.wfdb_header import files_of, header_beside, is_header
from beatsift.engine.recording import Role

_HEAD_BYTES = 4096


@dataclass(frozen=True)
class Format:
    """`magic` matches the start of a file. `unknown` is the role of a channel that gives no clue."""

    module: str
    suffixes: tuple[str, ...]
    magic: bytes = rb"(?!)"
    unknown: Role = Role.OTHER


TEXT = Format("delimited", (".csv", ".tsv", ".tab", ".txt", ".asc", ".lvm", ".hex", ".gz"), rb"\x1f\x8b\x08")
WFDB = Format("wfdb_record", (".hea",))
RAW = Format("raw", (".raw", ".bin", ".pcm", ".dat"))
FORMATS = (
    Format("dicom_waveform", (".dcm", ".dicom"), rb".{128}DICM"),
    Format("edf", (".edf", ".bdf", ".rec"), rb"(0 {7}|\xffBIOSEMI).{160}[ \d]\d\D[ \d]\d\D[^\n]{80}"),
    Format(
        "audio",
        (".wav", ".flac", ".aif", ".aiff", ".ogg", ".w64"),
        rb"(RIF[FX]|RF64)....WAVE|fLaC|FORM....AIF|OggS|riff\x2e\x91",
        Role.SOUND,
    ),
    Format("tdms", (".tdms",), rb"TDSm"),
    Format("matlab", (".mat",), rb"MATLAB \d\.\d MAT"),
    Format("numpy_file", (".npy", ".npz"), rb"\x93NUMPY|PK\x03\x04.{26}[^\0/]{1,200}\.npy"),
    Format(
        "spreadsheet",
        (".xlsx", ".xlsm", ".xls", ".ods"),
        rb"PK\x03\x04.{26}(\[Content_Types|_rels/|docProps/|xl/|mimetype)|\xd0\xcf\x11\xe0",
    ),
    Format("biopac", (".acq",)),
    WFDB,
    TEXT,
    RAW,
)
SUFFIXES = {suffix: row for row in FORMATS for suffix in row.suffixes}


def format_by_content(path: Path) -> Format | None:
    """The format that the first bytes prove, if any."""
    return _by_magic(_head(path))


def format_of(path: Path) -> Format:
    """By content first. The suffix decides where a format has no signature, or where it is damaged."""
    from beatsift.engine.readers.text.decoding import is_text

    head, named = _head(path), SUFFIXES.get(path.suffix.lower())
    if named is WFDB or header_beside(path):
        return WFDB
    if proved := _by_magic(head):
        return proved
    if not is_text(head):
        return RAW if named in (None, TEXT) else named
    if is_header(head.decode("latin-1")):
        return WFDB
    # Instruments save text as .xls or .dat. A few words under a binary suffix are a broken file.
    return TEXT if named in (None, RAW) or len(re.findall(rb"\d\0?[\r\n]", head)) > 5 else named or TEXT


def companions(path: Path) -> list[Path]:
    """The other files that hold this recording's samples."""
    return files_of(path) if path.suffix.lower() == ".hea" else []


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _by_magic(head: bytes) -> Format | None:
    return next((row for row in FORMATS if re.match(row.magic, head, re.S)), None)
