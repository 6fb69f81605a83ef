"""Not built yet."""


def ports() -> None:
    """Not built yet."""
