"""Accuracy and time of beatsift beside sleepecg, neurokit2 and XQRS, all with their default settings.

    BEATSIFT_DATA=... python -m benchmarks.beats [accuracy] [combined] [doubt] [speed]

Peers assume a human heart, so for animals they are told a sample rate that makes it look like one.
"""

import sys
import time
import warnings

import numpy as np

from beatsift.engine import Channel, Recording, Role, Settings, analyze, detect_beats
from beatsift.engine.core.arrays import near_any, overlaps
from benchmarks.ecg_sets import BEAT_SETS, accuracy_of, beat_set, print_table, recordings


def by_beatsift(samples, rate_hz, species="human"):
    return detect_beats(samples, rate_hz, species=species)


def by_sleepecg(samples, rate_hz, species="human"):
    import sleepecg

    return sleepecg.detect_heartbeats(samples, _as_human(rate_hz, species))


def by_neurokit2(samples, rate_hz, species="human"):
    import neurokit2

    rate_hz = _as_human(rate_hz, species)
    return neurokit2.ecg_peaks(neurokit2.ecg_clean(samples, rate_hz), rate_hz)[1]["ECG_R_Peaks"]


def by_xqrs(samples, rate_hz, species="human"):
    from wfdb import processing

    return processing.xqrs_detect(samples, _as_human(rate_hz, species), verbose=False)


def _as_human(rate_hz, species):
    return round(rate_hz / Settings.of({"subject.species": species}).ecg.tempo)


DETECTORS = {"beatsift": by_beatsift, "sleepecg": by_sleepecg, "neurokit2": by_neurokit2, "XQRS": by_xqrs}


def cpu_s(call, *arguments, repeats=5):
    def once():
        start = time.process_time()
        call(*arguments)
        return time.process_time() - start

    return min(once() for _ in range(repeats))


def accuracy():
    sets = [beat_set(name) for name in BEAT_SETS]

    def figures(detector, leads):
        found = (np.asarray(detector(it.samples, it.rate_hz, it.species)) / it.rate_hz for it in leads)
        return accuracy_of(it.tally(found_s) for it, found_s in zip(leads, found, strict=True))

    print_table(
        ["F1 (Se, +P)", *BEAT_SETS],
        ([name, *(figures(it, leads) for leads in sets)] for name, it in DETECTORS.items()),
    )


def combined():
    """The whole analysis, given the first lead alone and given all leads."""

    def figures(name, count):
        found = (
            (it, analyze(Recording(recording.channels[:count])).ecg.beats_s)
            for it, (_, _, recording) in zip(beat_set(name), recordings(f"beats/{name}"), strict=True)
        )
        return accuracy_of(it.tally(beats_s) for it, beats_s in found)

    print_table(
        ["F1 (Se, +P)", "first lead", "all leads"],
        ([it, figures(it, 1), figures(it, None)] for it in ("mitdb", "holter")),
    )


def doubt():
    """How well the whole analysis points at its own mistakes, on the sets that are labelled throughout."""
    wrong, doubtful, missed_in_unusable = [], [], []
    for it in (it for name in ("mitdb", "holter", "noisy") for it in beat_set(name)):
        result = analyze(Recording((it.lead,))).ecg
        scored = ~overlaps(result.beats_s, result.beats_s, it.skip_s)
        wrong += list(~near_any(result.beats_s, it.beats_s, 0.15)[scored])
        doubtful += list(result.doubtful[scored])
        missed_s = it.beats_s[~near_any(it.beats_s, result.beats_s, 0.15)]
        missed_in_unusable += list(overlaps(missed_s, missed_s, result.unusable_s))
    wrong, doubtful = np.array(wrong), np.array(doubtful)
    print(f"{doubtful.mean():.2%} of {len(wrong)} marks are doubtful")
    print(f"{sum(wrong & doubtful)} of {sum(wrong)} false marks are among them")
    print(f"{sum(missed_in_unusable)} of {len(missed_in_unusable)} missed beats lie in unusable stretches")


def speed():
    leads = {it.name: it.samples for it in beat_set("mitdb")}
    hours = {
        "a clean hour": np.concatenate([leads["101"], leads["115"]])[: 3600 * 360],
        "a hard hour": np.concatenate([leads["108"], leads["203"]])[: 3600 * 360],
    }
    rows = (
        [name, *(f"{cpu_s(it, hour, 360, repeats=1 if it is by_xqrs else 7):.3f}" for hour in hours.values())]
        for name, it in DETECTORS.items()
    )
    print_table(["CPU s", *hours], rows)
    ours_s, theirs_s = np.sum(
        [[cpu_s(by, it, 360) for by in (by_beatsift, by_sleepecg)] for it in leads.values()], axis=0
    )
    print(f"\nAll {len(leads)} records: beatsift {ours_s:.2f} s of CPU, sleepecg {theirs_s:.2f} s")
    pair = [it.samples for it in beat_set("mitdb", slice(2)) if it.name == "208"]
    recording = Recording(tuple(Channel(str(n), it, 360, role=Role.ECG) for n, it in enumerate(pair)))
    print(f"\nWhole analysis of two leads of half an hour: {cpu_s(analyze, recording):.3f} s of CPU")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in (accuracy, combined, doubt, speed):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
            print()
