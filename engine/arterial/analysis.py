"""Not built yet."""

from beatsift.engine.arterial.result import ArterialResult
from beatsift.engine.ecg.result import EcgResult
from beatsift.engine.edits import Edits
from beatsift.engine.recording import Recording
from beatsift.engine.settings import Settings


def analyze_arterial(
    recording: Recording, settings: Settings, edits: Edits, ecg: EcgResult | None
) -> ArterialResult | None:
    return None
