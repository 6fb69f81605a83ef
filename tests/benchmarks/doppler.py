"""Accuracy of the Doppler peak velocity on simulated echoes, and the CPU time for a minute of sound."""

import time

import numpy as np

from beatsift.engine.analysis import analyze
from beatsift.engine.recording import Channel, Recording, Role
from beatsift.engine.settings import Settings
from beatsift.engine.synthetic.ecg import beat_times
from beatsift.engine.synthetic.hemodynamics import doppler_echo

# Heart rate, peak in m/s, diastolic flow as a share of it, sample rate, carrier.
CASES = {
    "human aorta": (70, 1.0, 0, 8000, 2.5e6),
    "human aorta, reverse": (70, -1.0, 0, 44_100, 2.5e6),
    "human aorta, aliased": (70, 1.7, 0, 8000, 2.5e6),
    "carotid": (70, 0.8, 0.25, 22_050, 5e6),
    "slow flow": (70, 0.25, 0, 8000, 2.5e6),
    "rat": (360, 1.0, 0, 48_000, 10e6),
    "mouse": (600, 1.0, 0, 96_000, 20e6),
}
SPREADS = {"flat": 0.05, "blunt": 0.4, "parabolic": 1.0}
SNRS_DB = (30, 10, 3)


def simulated(
    heart_rate_bpm, peak_m_s, diastolic, rate_hz, carrier_hz, spread=0.3, snr_db=20, beats=12, seed=0
):
    """Half a sine over 35% of each beat, on top of a steady flow."""
    beat_s = 60 / heart_rate_bpm
    beats_s = beat_times(beats * beat_s, heart_rate_bpm, seed=seed)
    times_s = np.arange(round(beats * beat_s * rate_hz)) / rate_hz
    since_s = times_s - beats_s[np.maximum(np.searchsorted(beats_s, times_s) - 1, 0)]
    pulse = np.sin(np.pi * np.clip(since_s / (0.35 * beat_s), 0, 1))
    velocity_m_s = peak_m_s * (diastolic + (1 - diastolic) * pulse)
    echo = np.array(doppler_echo(2 * carrier_hz * velocity_m_s / 1540, rate_hz, spread=spread, seed=seed))
    echo += np.random.default_rng(seed).normal(0, 10 ** (-snr_db / 20) / np.sqrt(2), echo.shape)
    roles = (Role.DOPPLER_I, Role.DOPPLER_Q)
    return Recording(tuple(Channel(it, part, rate_hz, role=it) for it, part in zip(roles, echo, strict=True)))


def error_percent(case, spread, snr_db):
    found = analyze(simulated(*case, spread, snr_db), Settings.of({"doppler.carrier_hz": case[4]}))
    error = 100 * (found.doppler.peak_velocity_m_s / abs(case[1]) - 1)
    return f"{error:+.1f}" + "*" * (found.verdict.suggestion == "reject")


def main():
    print(f"Error of the peak in %, at an SNR of {SNRS_DB} dB over the whole band; * is a suggested reject")
    print(f"{'':22}" + "".join(f"{name:>22}" for name in SPREADS))
    for name, case in CASES.items():
        cells = (" ".join(error_percent(case, spread, it) for it in SNRS_DB) for spread in SPREADS.values())
        print(f"{name:22}" + "".join(f"{cell:>22}" for cell in cells), flush=True)
    for heart_rate_bpm in (70, 600):
        minute = simulated(heart_rate_bpm, 1.0, 0, 44_100, 5e6, beats=heart_rate_bpm)
        started = time.process_time()
        analyze(minute, Settings.of({"doppler.carrier_hz": 5e6}))
        print(f"A minute at 44.1 kHz and {heart_rate_bpm} bpm: {time.process_time() - started:.2f} s of CPU")


if __name__ == "__main__":
    main()
