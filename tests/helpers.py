"""Inputs and scoring that many tests share."""

import json
from dataclasses import dataclass

import numpy as np

from beatsift.engine.synthetic.ecg import beat_times, ecg_wave


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return [json.loads(line) for line in self.out.splitlines()]


def write_csv(path, rate_hz, **columns):
    table = np.column_stack(list(columns.values()))
    times_s = np.arange(len(table)) / rate_hz
    path.parent.mkdir(parents=True, exist_ok=True)
    header = ",".join(["time_s", *columns])
    np.savetxt(path, np.column_stack([times_s, table]), "%.9g", ",", header=header, comments="")
    return path


def write_ecg(path, duration_s=20, heart_rate_bpm=70, seed=0):
    """Write a clean simulated ECG at 250 Hz and return the true times of its beats."""
    beats_s = beat_times(duration_s, heart_rate_bpm, seed=seed)
    write_csv(path, 250, ECG=ecg_wave(beats_s, duration_s, 250, seed=seed))
    return beats_s


def count_matches(truth, found, tolerance):
    """How many events pair up one to one within the tolerance."""
    truth, found = np.sort(truth), np.sort(found)
    pairs = i = j = 0
    while i < len(truth) and j < len(found):
        if abs(truth[i] - found[j]) <= tolerance:
            pairs, i, j = pairs + 1, i + 1, j + 1
        elif truth[i] < found[j]:
            i += 1
        else:
            j += 1
    return pairs


def f1(truth, found, tolerance):
    """In per cent."""
    return 200 * count_matches(truth, found, tolerance) / max(len(truth) + len(found), 1)


def outside(times, spans):
    times = np.asarray(times, float)
    for start, end in spans:
        times = times[(times < start) | (times > end)]
    return times
