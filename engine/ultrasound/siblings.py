"""What the operator's way of naming files says about one: its trigger delay, and which files repeat it."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from beatsift.engine.conditioning import condition
from beatsift.engine.errors import BeatsiftError, SettingError
from beatsift.engine.readers import read
from beatsift.engine.readers.discovery import natural_key
from beatsift.engine.recording import Channel, Role
from beatsift.engine.session.fingerprint import stamp
from beatsift.engine.settings import Settings
from beatsift.engine.ultrasound.ascan_settings import AscanSettings
from beatsift.engine.ultrasound.records import averaged, lines_of

MAX_SIBLINGS = 24
MAX_SIBLING_BYTES = 50_000_000
_MOST_WILDCARDS = 4
_FIELDS = {"{delay}": r"(?P<delay>\d+(?:\.\d+)?)", "{repeat}": "(?P<repeat>[^/]+?)", "*": "[^/]*?"}


@dataclass(frozen=True)
class Naming:
    """`series` is the matched end of the path with its delay and repeat left open."""

    series: str
    delay_ms: float | None
    has_repeats: bool


def naming_of(path: Path, pattern: str) -> Naming | None:
    """None where the path does not fit the pattern."""
    tail = "/".join(path.absolute().parts[-1 - pattern.count("/") :])
    found = _compiled(pattern).fullmatch(tail)
    if found is None:
        return None
    fields = found.groupdict()
    for name in sorted(fields, key=found.start, reverse=True):
        tail = f"{tail[: found.start(name)]}{{{name}}}{tail[found.end(name) :]}"
    return Naming(tail, float(fields["delay"]) if "delay" in fields else None, "repeat" in fields)


def sibling_lines(path: Path, settings: Settings) -> tuple[list[Channel], int]:
    """The average line of each other file that repeats this one, and how many more could not be used."""
    others = _siblings(path, settings.ascan)
    # Only what changes a line goes into the key of the cache, so that moving a marker reads nothing.
    ascan = AscanSettings(interleave=settings.ascan.interleave, pulse_rate_hz=settings.ascan.pulse_rate_hz)
    reading = Settings(read=settings.read, ascan=ascan, channels=settings.channels)
    lines = [line for other in others[:MAX_SIBLINGS] if (line := _line(other, stamp(other), reading))]
    return lines, len(others) - len(lines)


@lru_cache(maxsize=8)
def _compiled(pattern: str) -> re.Pattern[str]:
    parts = re.split(r"(\{[^{}]*\}|\*)", pattern)
    fields = parts[1::2]
    is_repeated = fields.count("{delay}") > 1 or fields.count("{repeat}") > 1
    if set(fields) - set(_FIELDS) or is_repeated or fields.count("*") > _MOST_WILDCARDS:
        raise SettingError(
            f"ascan.name_pattern may hold one {{delay}}, one {{repeat}} and up to {_MOST_WILDCARDS} of *"
        )
    if "{repeat}" in pattern.rpartition("/")[0]:
        raise SettingError("in ascan.name_pattern, {repeat} must be part of the file's own name")
    return re.compile("".join(_FIELDS.get(part) or re.escape(part) for part in parts))


def _siblings(path: Path, settings: AscanSettings) -> list[Path]:
    naming = naming_of(path, settings.name_pattern)
    by_name = naming is not None and naming.has_repeats
    if not by_name and not settings.folder_repeats:
        return []
    others = []
    with suppress(OSError):
        others = [it for it in path.parent.iterdir() if it.suffix == path.suffix and it.name != path.name]
    if by_name:
        others = [it for it in others if naming_of(it, settings.name_pattern) == naming]
    return sorted((it for it in others if not it.name.startswith(".")), key=lambda it: natural_key(it.name))


@lru_cache(maxsize=2 * MAX_SIBLINGS)
def _line(path: Path, _stamp: str, settings: Settings) -> Channel | None:
    with suppress(BeatsiftError, OSError):  # its own analysis says what is wrong with it
        if path.stat().st_size <= MAX_SIBLING_BYTES:
            channels = condition(read(path, settings), settings).with_role(Role.RF)
            return replace(averaged(lines_of(channels, settings.ascan)), name=path.name) if channels else None
    return None
