"""From a `Recording` to a file. The format follows the suffix."""

from importlib import import_module
from pathlib import Path

from beatsift.engine.errors import WriteError
from beatsift.engine.files import replacing
from beatsift.engine.recording import Recording

_MODULES = {".csv": "delimited", ".tsv": "delimited", ".wav": "audio", ".png": "png"}


def write_recording(recording: Recording, path: Path, *, force: bool = False) -> None:
    """Write the channels of a recording. An existing file is replaced only with `force`."""
    if path.exists() and not force:
        raise WriteError(f"{path} exists; use --force to replace it")
    if path.suffix.lower() not in _MODULES:
        raise WriteError(f"{path}: cannot write {path.suffix} files")
    with replacing(path) as draft:
        import_module(f"{__name__}.{_MODULES[path.suffix.lower()]}").write(recording, draft)
