"""Not built yet."""

from collections.abc import Iterator

from beatsift.engine.recording import Recording


def demo_recordings() -> Iterator[tuple[str, Recording]]:
    yield from ()
