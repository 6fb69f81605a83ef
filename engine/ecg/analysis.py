"""Find the beats of a recording and judge its ECG."""

import numpy as np

from beatsift.engine.arrays import Floats, Indexes, bridge_gaps, merge_spans, runs
from beatsift.engine.ecg.corrections import apply_edits
from beatsift.engine.ecg.detector import detect
from beatsift.engine.ecg.result import EcgResult
from beatsift.engine.edits import Edits
from beatsift.engine.recording import Channel, Recording, Role
from beatsift.engine.result import Quality, Trouble
from beatsift.engine.settings import Settings
from beatsift.engine.text import clock


def analyze_ecg(recording: Recording, settings: Settings, edits: Edits) -> EcgResult:
    lead = recording.channel(settings.ecg.lead) or recording.with_role(Role.ECG)[0]
    found = detect(lead, settings.ecg)
    beats_s = lead.start_s + found.at / lead.rate_hz
    likeness = _likeness(bridge_gaps(lead.samples), found.at, round(0.1 * lead.rate_hz / settings.ecg.tempo))
    noisy_s = merge_spans(((time_s - 0.4, time_s + 0.4) for time_s in beats_s[likeness < 0.5]), 1)
    reasons = [f"Noise hides the beats from {clock(start)} to {clock(end)}." for start, end in noisy_s[:2]]
    troubles = tuple(Trouble(start, end, "noise") for start, end in noisy_s)
    quality = Quality(0.0, (f"Lead {lead.name} shows fewer than three beats.",))
    if len(beats_s) >= 3:
        quality = Quality(float(np.clip(likeness.mean(), 0, 1)) ** 4, tuple(reasons), troubles)
    result = EcgResult(
        quality=quality,
        channel=lead.name,
        inverted=found.inverted,
        beats_s=beats_s,
        confidence=np.clip(likeness, 0, 1),
        added=np.zeros(len(beats_s), bool),
        removed_s=np.empty(0),
        unusable_s=merge_spans(lead.start_s + runs(np.isnan(lead.samples)) / lead.rate_hz),
        detection=Channel("detection", np.zeros(2), 1, start_s=lead.start_s),
        threshold=Channel("threshold", np.zeros(2), 1, start_s=lead.start_s),
    )
    return apply_edits(result, edits, lead, settings.ecg)


def _likeness(samples: Floats, beats: Indexes, reach: int) -> Floats:
    """Each beat's correlation with the median beat."""
    if not len(beats):
        return np.empty(0)
    waves = samples[np.clip(beats[:, None] + np.arange(-reach, reach + 1), 0, len(samples) - 1)]
    waves -= waves.mean(axis=1, keepdims=True)
    median = np.median(waves, axis=0)
    likeness: Floats = waves @ median / (np.linalg.norm(waves, axis=1) * np.linalg.norm(median) + 1e-300)
    return likeness
