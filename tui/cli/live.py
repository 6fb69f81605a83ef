"""Not built yet."""


def live() -> None:
    """Not built yet."""
