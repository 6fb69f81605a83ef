"""A widget of character cells that sends the terminal only the cells that changed."""

from collections.abc import Callable

import numpy as np
from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from beatsift.engine.arrays import runs
from beatsift.engine.text import printable
from beatsift.tui.drawing.ink import Ink

INKS = tuple(Ink)
BLANK = ord(" ")
_STYLES = [Style.parse(ink) for ink in INKS]


class Cells:
    """Code points and inks as arrays, so that a whole picture is drawn and compared in a few operations."""

    def __init__(self, width: int, height: int) -> None:
        self.glyphs = np.full((height, width), BLANK, np.uint32)
        self.inks = np.full((height, width), INKS.index(Ink.TRACE), np.uint8)

    def write(self, column: int, row: int, text: str, ink: Ink) -> None:
        codes = [ord(glyph) if cell_len(glyph) == 1 else ord("?") for glyph in printable(text)]
        place = np.s_[row, column : column + len(codes)]
        self.glyphs[place] = codes[: len(self.glyphs[place])]
        self.inks[place] = INKS.index(ink)


class CellCanvas(Widget):
    ALLOW_SELECT = False

    def __init__(self, draw: Callable[[int, int], Cells], id: str) -> None:
        super().__init__(id=id)
        self._draw = draw
        self._shown = Cells(0, 0)

    def repaint(self) -> None:
        before, self._shown = self._shown, self._draw(*self.size)
        if before.glyphs.shape != self._shown.glyphs.shape:
            self.refresh()
            return
        changed = (before.glyphs != self._shown.glyphs) | (before.inks != self._shown.inks)
        regions = [
            Region(int(first), row, int(stop - first), 1)
            for row in np.flatnonzero(changed.any(axis=1)).tolist()
            for first, stop in _joined(runs(changed[row]).tolist())
        ]
        if regions:
            self.refresh(*regions)

    def on_resize(self) -> None:
        self.repaint()

    def render_line(self, y: int) -> Strip:
        base = self.rich_style
        if y >= len(self._shown.glyphs):
            return Strip.blank(self.size.width, base)
        text, inks = self._shown.glyphs[y].astype("<u4").tobytes().decode("utf-32-le"), self._shown.inks[y]
        starts = [0, *(np.flatnonzero(np.diff(inks)) + 1).tolist()]
        spans = zip(starts, [*starts[1:], len(text)], strict=True)
        return Strip([Segment(text[a:b], base + _STYLES[inks[a]]) for a, b in spans if b > a], len(text))


def _joined(spans: list[list[int]]) -> list[list[int]]:
    """Moving the cursor costs about as many bytes as sending eight cells."""
    joined = spans[:1]
    for first, stop in spans[1:]:
        if first - joined[-1][1] < 8:
            joined[-1][1] = stop
        else:
            joined.append([first, stop])
    return joined
