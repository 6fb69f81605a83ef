"""Not built yet."""

from collections.abc import Callable, Iterator
from pathlib import Path


def demo_files() -> Iterator[tuple[str, Callable[[Path], object]]]:
    yield from ()
