"""Not built yet."""


def compare() -> None:
    """Not built yet."""
