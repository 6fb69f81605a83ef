"""Results go to stdout; progress and messages go to stderr."""

import json
import sys
from collections.abc import Sequence

from beatsift.engine.core.result import plain
from beatsift.engine.core.text import printable


def say(line: str = "") -> None:
    print(printable(line), flush=True)


def say_json(value: object, *, is_plain: bool = False) -> None:
    print(json.dumps(value if is_plain else plain(value), allow_nan=False), flush=True)


def say_table(rows: Sequence[Sequence[str]], indent: str = "") -> None:
    """Print rows with their columns lined up."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        say(indent + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def complain(message: str) -> None:
    tell(f"beatsift: {message}")
