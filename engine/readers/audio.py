"""Sound files."""

from pathlib import Path

import soundfile

from beatsift.engine.recording import Channel, Recording, Role
from beatsift.engine.settings import Settings


def read(path: Path, settings: Settings) -> Recording:
    frames, rate_hz = soundfile.read(path, dtype="int16", always_2d=True)
    tracks = enumerate(frames.T.astype("float32"))
    return Recording(
        tuple(Channel(f"sound {i}", track, rate_hz, "counts", Role.SOUND) for i, track in tracks)
    )
