"""Not built yet."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from beatsift.tui.screens.review.screen import ReviewScreen


def open_from_review(screen: "ReviewScreen") -> str | None:
    return "Not built yet."
