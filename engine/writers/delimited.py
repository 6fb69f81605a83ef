"""Comma-separated text: a time column, then a column for each channel."""

from pathlib import Path

import numpy as np

from beatsift.engine.recording import Recording


def write(recording: Recording, path: Path) -> None:
    channels = recording.channels
    titles = [f"{channel.name} ({channel.unit})" if channel.unit else channel.name for channel in channels]
    table = np.column_stack([channels[0].times_s(), *(channel.samples for channel in channels)])
    np.savetxt(path, table, "%.9g", ",", header=",".join(["time_s", *titles]), comments="", encoding="utf-8")
