"""The files with their states. Only the rows in view are made, so 10,000 cost no more than ten."""

from functools import partial

from textual import events

from beatsift.tui.desk.desk import Desk
from beatsift.tui.drawing.ink import Ink, Line, first_visible, fit
from beatsift.tui.screens.keyed import perform
from beatsift.tui.widgets.lines import Lines

STATE_SIGNS = {"accepted": ("✓", Ink.GOOD), "rejected": ("✗", Ink.BAD), "undecided": ("·", Ink.FAINT)}
LEGEND = (
    "In the list: ✓ accepted, ✗ rejected, ! suggested for rejection, E cannot be read or analysed, "
    "* changed since its decision."
)


class FileList(Lines):
    def __init__(self, desk: Desk) -> None:
        super().__init__("files")
        self._desk = desk
        self._first = 0

    def paint(self, width: int, height: int) -> list[Line]:
        queue = self._desk.queue
        self._first = first_visible(queue.position, len(queue.names), height)
        threshold = self._desk.job.settings.verdict.threshold
        return [self._row(name, width, threshold) for name in queue.names[self._first : self._first + height]]

    def on_click(self, event: events.Click) -> None:
        for name in self._desk.queue.names[self._first + event.y :][:1]:
            perform(self, partial(self._desk.show_file, name))

    def on_mouse_scroll_down(self) -> None:
        perform(self, partial(self._desk.step_file, 1))

    def on_mouse_scroll_up(self) -> None:
        perform(self, partial(self._desk.step_file, -1))

    def _row(self, name: str, width: int, threshold: float) -> Line:
        desk = self._desk
        is_current = name == desk.name and not desk.at_summary
        sign, ink = STATE_SIGNS[desk.study.state(name)]
        label = fit(name, width - 5, keep_end=True)
        return [
            ("▸" if is_current else " ", Ink.PLAIN),
            (f"{sign} ", ink),
            (label, Ink.SELECTED if is_current else Ink.PLAIN),
            (f" {self._flag(name, threshold)}", Ink.WARN),
        ]

    def _flag(self, name: str, threshold: float) -> str:
        if name in self._desk.changed_files:
            return "*"
        score = self._desk.scores.get(name)
        if score is None:
            return ""
        return "E" if score.value is None else "!" if score.value < threshold else ""
