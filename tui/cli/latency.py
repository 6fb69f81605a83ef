"""Not built yet."""


def latency() -> None:
    """Not built yet."""
