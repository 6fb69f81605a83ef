"""Not built yet."""

from beatsift.engine.ecg.result import EcgResult
from beatsift.engine.edits import Edits
from beatsift.engine.hemodynamics.doppler_result import DopplerResult
from beatsift.engine.recording import Recording
from beatsift.engine.settings import Settings


def analyze_doppler(
    recording: Recording, settings: Settings, edits: Edits, ecg: EcgResult | None
) -> DopplerResult | None:
    return None
