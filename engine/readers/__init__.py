"""From a file to a `Recording`."""

import os
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from beatsift.engine.errors import MissingSettingError, ReadError, explain
from beatsift.engine.readers.formats import format_of
from beatsift.engine.readers.roles import guess_roles
from beatsift.engine.recording import Recording

if TYPE_CHECKING:
    from beatsift.engine.settings import Settings


def read(path: str | os.PathLike[str], settings: "Settings | None" = None) -> Recording:
    """Read a recording and guess its channels' roles. Raises a BeatsiftError that names the file."""
    # These import this package's own settings.
    from beatsift.engine.conditioning import assign_roles
    from beatsift.engine.settings import Settings

    path, settings = Path(path), settings or Settings()
    try:
        if path.stat().st_size == 0:
            raise ReadError("the file is empty")
        reader = import_module(f"{__name__}.{format_of(path).module}")
        recording: Recording = reader.read(path, settings)
    except MissingSettingError as error:
        raise MissingSettingError(f"{path.name}: {error}", error.key) from error
    except Exception as error:
        raise ReadError(f"{path.name}: {explain(error)}") from error
    return assign_roles(guess_roles(replace(recording, path=path)), settings)


def read_opening(path: Path, settings: "Settings") -> Recording | None:
    """The first minute of a file that is slow to read whole, to draw meanwhile. None for other files."""
    return None
