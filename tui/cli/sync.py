"""Not built yet."""


def sync() -> None:
    """Not built yet."""
