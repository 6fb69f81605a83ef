"""`beatsift review`."""

from pathlib import Path
from typing import Annotated

import typer

from beatsift.engine.session.study import Study
from beatsift.tui.cli.options import Ascii, Reading, reads_recordings


@reads_recordings
def review(
    path: Annotated[Path, typer.Argument(help="A folder of recordings, or one file.")],
    reading: Reading,
    ascii_only: Ascii = False,
) -> None:
    """Step through recordings and accept or reject each with one key."""
    open_review(reading.study(path, new_session=True), ascii_only)


def open_review(study: Study, ascii_only: bool) -> None:
    """Run the review screen on the recordings in `study.relative_paths`."""
