"""WFDB records, opened by their header."""

from pathlib import Path

import wfdb

from beatsift.engine.recording import Channel, Recording
from beatsift.engine.settings import Settings


def read(path: Path, settings: Settings) -> Recording:
    record = wfdb.rdrecord(str(path.resolve().with_suffix("")), smooth_frames=False)
    signals = zip(record.sig_name, record.e_p_signal, record.samps_per_frame, record.units, strict=True)
    return Recording(
        tuple(
            Channel(name or f"signal {index}", samples, record.fs * per_frame, unit or "")
            for index, (name, samples, per_frame, unit) in enumerate(signals)
        )
    )


def read_opening(path: Path) -> Recording | None:
    return None
