"""Not built yet."""

from beatsift.engine.ecg.result import EcgResult
from beatsift.engine.edits import Edits
from beatsift.engine.hemodynamics.doppler_result import DopplerResult
from beatsift.engine.hemodynamics.loop_result import LoopResult
from beatsift.engine.recording import Recording
from beatsift.engine.settings import Settings


def analyze_loops(
    recording: Recording,
    settings: Settings,
    edits: Edits,
    ecg: EcgResult | None,
    doppler: DopplerResult | None,
) -> LoopResult | None:
    return None
