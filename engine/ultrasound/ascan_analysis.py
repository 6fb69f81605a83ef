"""Not built yet."""

from beatsift.engine.recording import Recording
from beatsift.engine.settings import Settings
from beatsift.engine.ultrasound.ascan_result import AscanResult


def analyze_ascan(recording: Recording, settings: Settings) -> AscanResult | None:
    return None
