"""How the screens look, as chosen on the command line."""

from dataclasses import dataclass
from enum import StrEnum


class Theme(StrEnum):
    TERMINAL = "terminal"
    DARK = "dark"
    LIGHT = "light"


@dataclass(frozen=True)
class Look:
    ascii_only: bool = False
    theme: Theme = Theme.TERMINAL
