"""Not built yet."""


def batch() -> None:
    """Not built yet."""
