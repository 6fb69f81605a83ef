"""Not built yet."""

from pathlib import Path

from beatsift.engine.errors import WriteError
from beatsift.engine.recording import Recording


def write(recording: Recording, path: Path) -> None:
    raise WriteError("the recording has no picture")
