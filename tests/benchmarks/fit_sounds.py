"""Fit the two networks that listen for S1 and S2, and write engine/sounds/sound_weights.py.

BEATSIFT_DATA=... python -m tests.benchmarks.fit_sounds
"""

import numpy as np

from beatsift.engine.arrays import near_any, overlaps
from beatsift.engine.sounds import sound_weights
from beatsift.engine.sounds.envelopes import Envelopes
from beatsift.engine.sounds.stethoscope import Listener
from tests.benchmarks import sound_sets
from tests.benchmarks.fitting import Trainer, write_weights

SCHEDULE = ((0.01, 12), (0.002, 8))
DECAY = 0.3


def copies(recording, random):
    """The recording, and seven as other stethoscopes, hearts and rooms might have given it."""
    yield recording
    for number in range(7):
        copy = sound_sets.recoloured(recording, random)
        if number % 2:
            copy = sound_sets.with_murmur(copy, random, random.uniform(0.2, 1.2))
        if number % 3 == 0:
            copy = sound_sets.with_noise(copy, random, random.uniform(0.1, 0.4))
        yield sound_sets.played_at(copy, np.exp(random.uniform(-0.35, 0.3)))


def frames_of(recording, random):
    """Rows for frames at the middle of a sound, and for twice as many away from any; and their labels."""
    envelopes = Envelopes.of(recording.samples, recording.rate_hz)
    times_s = np.arange(len(envelopes.power)) / envelopes.rate_hz
    sounds_s = np.append(recording.first_s, recording.second_s)
    is_sound = near_any(times_s, sounds_s, 0.02)
    is_rest = ~near_any(times_s, sounds_s, 0.045) & ~overlaps(times_s, times_s, recording.skip_s.tolist())
    count = min(is_sound.sum(), 120)
    frames = np.append(
        random.choice(np.flatnonzero(is_sound), count, replace=False),
        random.choice(np.flatnonzero(is_rest), 2 * count),
    )
    return envelopes.looks(frames), is_sound[frames], near_any(times_s[frames], recording.first_s, 0.03)


def examples(recordings):
    """For each recording, the labelled frames of all its copies."""
    random = np.random.default_rng(0)
    return [[frames_of(copy, random) for copy in copies(it, random)] for it in recordings]


def fit(by_recording):
    flat = (example for group in by_recording for example in group)
    rows, is_sound, is_first = map(np.concatenate, zip(*flat, strict=True))
    return Listener(
        Trainer((12,), DECAY).fit(rows, is_sound, SCHEDULE),
        Trainer((4,), DECAY).fit(rows[is_sound], is_first[is_sound], SCHEDULE),
    )


if __name__ == "__main__":
    fitted = fit(examples(sound_sets.circor()))
    write_weights(sound_weights, "fit_sounds", IS_SOUND=fitted.is_sound, IS_FIRST=fitted.is_first)
