"""The bench screen: a live sweep of a serial device, with the trigger's controls."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from beatsift.tui.screens.review.screen import ReviewScreen


def open_from_review(screen: "ReviewScreen") -> str | None:
    # Imported here, so that `live` can start its device before Textual loads.
    from beatsift.tui.screens.bench.screen import BenchScreen
    from beatsift.tui.screens.bench.station import Station

    desk = screen.desk
    screen.app.push_screen(BenchScreen(Station(desk.study, desk.review)), lambda _: desk.follow_queue())
    return None
