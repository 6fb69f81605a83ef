"""Not built yet."""

from pathlib import Path

from beatsift.engine.errors import ReadError
from beatsift.engine.recording import Recording
from beatsift.engine.settings import Settings


def read(path: Path, settings: Settings) -> Recording:
    raise ReadError("this DICOM file is only an image")
