"""Find the recordings in a folder."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from beatsift.engine.readers.formats import SUFFIXES

# A folder that holds beatsift's own reports names them in this file, one a line.
REPORT_LIST = ".beatsift-reports"
TRIGGER_LOG_SUFFIX = ".triggers.csv"


def find_recordings(folder: Path) -> list[str]:
    """Every recording at or below a folder, as a relative path with forward slashes, in natural order."""
    return list(_walk(folder, "", set()))


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Sorts 2 before 10, whatever the case."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def mark_as_reports(folder: Path, names: Iterable[str]) -> None:
    """Keep files and subfolders that beatsift wrote from being listed as recordings."""
    (folder / REPORT_LIST).write_text("\n".join(sorted({*_reports(folder), *names})) + "\n", "utf-8")


def _reports(folder: Path) -> set[str]:
    with suppress(OSError, ValueError):
        return set((folder / REPORT_LIST).read_text("utf-8").splitlines())
    return set()


def _walk(folder: Path, prefix: str, visited: set[Path]) -> Iterator[str]:
    if folder.resolve() in visited:  # a link back up the tree
        return
    visited.add(folder.resolve())
    skipped = {"sessions", *_reports(folder)}
    with os.scandir(folder) as found:
        entries = [entry for entry in found if not entry.name.startswith(".") and entry.name not in skipped]
    for entry in sorted(entries, key=lambda entry: natural_key(entry.name)):
        name = entry.name.lower()
        if entry.is_dir():
            yield from _walk(folder / entry.name, f"{prefix}{entry.name}/", visited)
        elif name.endswith(tuple(SUFFIXES)) and not name.endswith(TRIGGER_LOG_SUFFIX):
            yield prefix + entry.name
