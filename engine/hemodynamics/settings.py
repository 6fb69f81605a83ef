"""Not built yet."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LoopSettings:
    pass


@dataclass(frozen=True)
class DopplerSettings:
    pass
