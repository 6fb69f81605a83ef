"""Comma-separated text with one header row."""

import re
from pathlib import Path

import numpy as np

from beatsift.engine.errors import MissingSettingError, ReadError
from beatsift.engine.recording import Channel, Recording
from beatsift.engine.settings import Settings


def read(path: Path, settings: Settings) -> Recording:
    try:
        header, *lines = path.read_text("utf-8-sig").splitlines()
        columns = list(np.loadtxt(lines, delimiter=",", ndmin=2).T)
    except ValueError as error:
        raise ReadError("it is not a table of numbers") from error
    titles, rate_hz = [title.strip() for title in header.split(",")], settings.read.rate_hz
    if titles[0].lower().startswith("time"):
        titles.pop(0)
        times_s = columns.pop(0)
        rate_hz = float(f"{(len(times_s) - 1) / (times_s[-1] - times_s[0]):.7g}")
    if rate_hz is None:
        raise MissingSettingError("it has no time column; give the sample rate with --rate", "read.rate_hz")
    channels = []
    for title, column in zip(titles, columns, strict=True):
        name, _, unit = re.sub(r"\)$", "", title).partition(" (")
        channels.append(Channel(name, np.ascontiguousarray(column), rate_hz, unit))
    return Recording(tuple(channels))
