"""Every action of the review screen, with its keys.

Escape, `[` and `A` to `D` change nothing: over a slow link an arrow key can arrive as those.
"""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from operator import attrgetter
from typing import TYPE_CHECKING, TypeAlias

from beatsift.tui.look import Theme
from beatsift.tui.model import second_look
from beatsift.tui.screens.keyed import Action
from beatsift.tui.screens.review import asking, notes

if TYPE_CHECKING:
    from beatsift.tui.screens.review.screen import ReviewScreen

_Run: TypeAlias = Callable[["ReviewScreen"], object]
_Test: TypeAlias = Callable[["ReviewScreen"], bool]
_Row: TypeAlias = tuple[str, str, _Run] | tuple[str, str, _Run, _Test | None]

# What a key that is typed ahead waits for, so that it lands where it would have a moment later.
_SAMPLES: _Test = attrgetter("model.awaits_samples")
_LENGTH: _Test = attrgetter("model.awaits_length")
_FINDINGS: _Test = attrgetter("model.awaits_findings")
_MARKS: _Test = attrgetter("model.awaits_marks")


def _tool(module: str) -> _Run:
    """Open another screen, importing it only now."""
    return lambda s: import_module(f"beatsift.tui.screens.{module}").open_from_review(s)


def _group(name: str, *rows: _Row, waits_for: _Test | None = None) -> list[Action["ReviewScreen"]]:
    """A row may end with what it waits for, in place of the group's."""
    return [Action(name, *row[:3], row[3] if len(row) == 4 else waits_for) for row in rows]


def _pans_too_soon(screen: "ReviewScreen") -> bool:
    return not screen.tuning.display and screen.model.awaits_samples


def _theme(theme: Theme, screen: "ReviewScreen") -> None:
    screen.use_theme(theme)


ACTIONS = (
    *_group(
        "Decide",
        ("a", "Accept, and go to the next undecided file", lambda s: s.model.decide("accepted")),
        ("r", "Reject, and go to the next undecided file", lambda s: s.model.decide("rejected")),
        ("R", "Reject for a reason, chosen by its number", notes.reject_with_reason),
        ("u", "Undo a decision, edit or setting", lambda s: s.model.undo()),
        ("U", "Redo", lambda s: s.model.redo()),
        ("n", "Note or reason for this file", notes.ask_for_note),
        ("N", "Note or reason for the file just decided", notes.ask_for_last_note),
        ("o", "Open all reasons and warnings", asking.show_details),
        ("s", "Score all files: sort by doubt, decide in bulk", _tool("triage")),
    ),
    *_group(
        "Stale or disputed files",
        ("}", "Next mark that differs", lambda s: second_look.to_differing_mark(s.model, 1), _MARKS),
        ("{", "Previous mark that differs", lambda s: second_look.to_differing_mark(s.model, -1), _MARKS),
        ("X", "Back to the accepted settings, or the other's", lambda s: second_look.go_back(s.model)),
    ),
    *_group(
        "Files",
        ("j", "Next file", lambda s: s.model.step_file(1)),
        ("k", "Previous file", lambda s: s.model.step_file(-1)),
        ("pagedown", "Ten files on", lambda s: s.model.step_file(10)),
        ("pageup", "Ten files back", lambda s: s.model.step_file(-10)),
        ("/", "Find a file by name; while tuning, a setting", lambda s: s.find()),
        ("f", "Filter the files by state", asking.choose_filter),
        ("S", "Summary of the review", lambda s: s.model.show_summary()),
    ),
    *_group(
        "Look",
        ("h", "Pan left", lambda s: s.cursor.pan(-1)),
        ("l", "Pan right", lambda s: s.cursor.pan(1)),
        ("home", "Start of the file", lambda s: s.model.viewport.centre_on(0)),
        (
            "end",
            "End of the file",
            lambda s: s.model.viewport.centre_on(s.model.viewport.duration_s),
            _LENGTH,
        ),
        ("T", "Go to a typed time", asking.ask_for_time, _LENGTH),
        ("+ =", "Zoom in", lambda s: s.model.viewport.zoom(2)),
        ("-", "Zoom out", lambda s: s.model.viewport.zoom(0.5)),
        ("0", "Whole file, and back", lambda s: s.model.viewport.toggle_whole(), _LENGTH),
        ("g", "More gain", lambda s: s.model.viewport.amplify(1)),
        ("G", "Less gain", lambda s: s.model.viewport.amplify(-1)),
        ("F", "Filter wander and hum out of the picture only", lambda s: s.model.viewport.toggle_filter()),
        ("|", "Calipers: time and height from here", lambda s: s.cursor.toggle_calipers()),
        ("w", "Worst stretch; again for the next worst", lambda s: s.cursor.to_worst(), _MARKS),
        ("v", "Next view", lambda s: s.model.step_view(1), _FINDINGS),
        ("V", "Previous view", lambda s: s.model.step_view(-1), _FINDINGS),
        ("space", "Next page of this view", lambda s: s.cursor.turn_page(), _FINDINGS),
        ("c", "Choose the channels shown", asking.choose_channels),
        waits_for=_SAMPLES,
    ),
    *_group(
        "Edit",
        (".", "Cursor to the next mark", lambda s: s.cursor.to_stop(1)),
        ("comma", "Cursor to the previous mark", lambda s: s.cursor.to_stop(-1)),
        ("L shift+right", "Cursor one column right", lambda s: s.cursor.slide(1)),
        ("H shift+left", "Cursor one column left", lambda s: s.cursor.slide(-1)),
        ("d", "Next doubtful mark", lambda s: s.cursor.to_doubtful(1)),
        ("ctrl+d", "Previous doubtful mark", lambda s: s.cursor.to_doubtful(-1)),
        ("Y", "Confirm the doubtful beat", lambda s: s.cursor.confirm()),
        ("i", "Add a beat at the peak by the cursor", lambda s: s.cursor.insert()),
        ("x", "Delete the mark or span, or put it back", lambda s: s.cursor.remove()),
        (">", "Move the mark right", lambda s: s.cursor.nudge(1)),
        ("<", "Move the mark left", lambda s: s.cursor.nudge(-1)),
        ("z", "Next type for the beat or family, or the other sound", lambda s: s.cursor.relabel()),
        ("m", "Start or end a span; twice, take it away", lambda s: s.cursor.mark()),
        ("M", "Declare the span, or this stretch, usable", lambda s: s.cursor.mark_usable()),
        ("J", "Keep just the span: all else is unusable", lambda s: s.cursor.keep_only()),
        ("escape", "Close the panel, or put the cursor away", lambda s: s.dismiss_innermost(), None),
        waits_for=_MARKS,
    ),
    *_group(
        "Tune",
        ("t", "Open or close the tuning panel", lambda s: s.toggle_tuning()),
        ("down", "Next setting; with the panel closed, next file", lambda s: s.vertical_arrow(1)),
        ("up", "Previous setting, or previous file", lambda s: s.vertical_arrow(-1)),
        ("right", "Raise the setting, or pan right", lambda s: s.horizontal_arrow(1), _pans_too_soon),
        ("left", "Lower the setting, or pan left", lambda s: s.horizontal_arrow(-1), _pans_too_soon),
        ("enter", "Type a value, or answer the question shown", lambda s: s.confirm()),
        ("delete backspace", "Reset the setting", lambda s: s.tuning.reset() if s.tuning.display else None),
        (
            "tab",
            "Tune this file, or the whole study",
            lambda s: s.tuner.toggle_scope() if s.tuning.display else None,
        ),
        ("", "Find a setting", lambda s: s.find_setting()),
        ("p", "Pass this file's settings on to the study", asking.ask_to_promote),
    ),
    *_group(
        "Tools",
        ("e", "Export the file or a span", _tool("export")),
        ("y", "Synchronise with another recording", _tool("sync")),
        ("K", "Calibrate a channel", _tool("calibration")),
        ("W", "Pulse wave velocity to another file", _tool("wave_velocity")),
        ("b", "Bench: watch a serial ECG and trigger", _tool("bench")),
        *(("", f"Theme: {theme}", partial(_theme, theme)) for theme in Theme),
        (": ctrl+p", "Command palette", lambda s: s.show_palette()),
        ("?", "Help", lambda s: s.show_help()),
        ("q ctrl+c", "Quit; everything is saved", lambda s: s.quit_if_saved()),
    ),
)
