"""The table of formats. Each row names the module whose `read(path, settings)` reads it."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Format:
    name: str
    module: str
    suffixes: tuple[str, ...]


TEXT = Format("delimited text", "delimited", (".csv", ".tsv", ".txt"))
FORMATS = (
    Format("WFDB", "wfdb_record", (".hea",)),
    Format("WAV", "audio", (".wav",)),
    Format("DICOM", "dicom_image", (".dcm",)),
    TEXT,
)
SUFFIXES = {suffix: row for row in FORMATS for suffix in row.suffixes}


def format_of(path: Path) -> Format:
    return SUFFIXES.get(path.suffix.lower(), TEXT)


def companions(path: Path) -> list[Path]:
    """The other files that hold this recording's samples."""
    if path.suffix.lower() != ".hea":
        return []
    lines = [line.split() for line in path.read_text("latin-1").splitlines()]
    names = [words[0] for words in lines if words and not words[0].startswith("#")][1:]
    return [path.parent / name for name in dict.fromkeys(names)]
