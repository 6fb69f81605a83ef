"""Not built yet."""

from beatsift.tui.views.base import View

VIEWS: tuple[View, ...] = ()
