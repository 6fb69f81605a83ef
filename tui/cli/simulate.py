"""Not built yet."""


def simulate() -> None:
    """Not built yet."""
