"""Not built yet."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BenchSettings:
    pass
