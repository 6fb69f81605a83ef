"""Not built yet."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Picture:
    end_s: float
