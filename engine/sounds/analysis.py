"""Not built yet."""

from beatsift.engine.ecg.result import EcgResult
from beatsift.engine.edits import Edits
from beatsift.engine.recording import Recording
from beatsift.engine.settings import Settings
from beatsift.engine.sounds.result import SoundResult


def analyze_sounds(
    recording: Recording, settings: Settings, edits: Edits, ecg: EcgResult | None
) -> SoundResult | None:
    return None
