"""Whole commands, beside another beatsift: python -m benchmarks.speed [--beside COMMAND] [PART...]

The parts are `batch`, `folder`, `start`, `holter` and `waveform`; all by default. Needs BEATSIFT_DATA and
Linux. The two programs take turns, and each figure is the median of their runs. CPU time includes the
workers, but for `waveform`, where it is that of the screen's process. Memory is the largest process's peak.
"""

import argparse
import os
import shutil
import subprocess
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from subprocess import DEVNULL

import numpy as np
from edfio import Edf, EdfSignal

from benchmarks.ecg_sets import beat_set
from benchmarks.review import large_study
from tests.studies import write_artery
from tests.terminal import INSTALLED, Terminal, shows_waveform

RECORDS, LONG_RUNS, SHORT_RUNS = 1000, 3, 9


def half_minute_study(data, folder, count):
    """The handheld records that last 30 s, repeated in further folders until there are enough."""
    headers = sorted(data.glob("verdict/handheld/*.hea"))
    headers = [it for it in headers if it.read_text().split()[2:4] == ["300", "9000"]]
    for number in range(0 if folder.exists() else count):
        repeat, at = divmod(number, len(headers))
        (folder / str(repeat)).mkdir(parents=True, exist_ok=True)
        for suffix in (".hea", ".mat"):
            shutil.copy(headers[at].with_suffix(suffix), folder / str(repeat))
    return folder


def holter_records(folder, hours):
    """Both leads of the MIT-BIH records end to end, over and over, in WFDB and in EDF."""
    both, frames = beat_set("mitdb", slice(2)), hours * 3600 * 360
    leads = (np.concatenate([it.samples for it in both[lead::2]]) for lead in range(2))
    counts = [np.resize(np.rint(200 * it).astype("<i2"), frames) for it in leads]
    header, edf, names = folder / "holter.hea", folder / "holter.edf", ("MLII", "V1")
    np.column_stack(counts).tofile(folder / "holter.dat")
    lines = (f"holter.dat 16 200/mV 16 0 0 0 0 {name}\n" for name in names)
    header.write_text(f"holter 2 360 {frames}\n{''.join(lines)}")
    scale = {"physical_dimension": "mV", "physical_range": (-10, 10), "digital_range": (-2000, 2000)}
    signals = [
        EdfSignal.from_digital(it, 360, label=name, **scale) for it, name in zip(counts, names, strict=True)
    ]
    Edf(signals).write(edf)
    os.sync()
    return {"WFDB": header, "EDF": edf}


def run(command, *arguments, cores=2):
    """Returns the seconds on the clock, those of CPU, and the peak memory in GB."""
    pin = partial(os.sched_setaffinity, 0, sorted(os.sched_getaffinity(0))[:cores])
    with tempfile.TemporaryDirectory() as empty:  # so that no batch resumes
        started_at = time.perf_counter()
        process = subprocess.Popen(
            [command, *arguments], stdout=DEVNULL, stderr=DEVNULL, cwd=empty, preexec_fn=pin
        )
        _, process.returncode, used = os.wait4(process.pid, 0)
        if process.returncode:
            raise SystemExit(f"{process.args} failed")
        return time.perf_counter() - started_at, used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e9


def open_screen(command, folder, session):
    started_at = time.perf_counter()
    with Terminal(folder, "--session", session, command=command) as terminal:
        terminal.wait_for(shows_waveform)
        ticks = Path(f"/proc/{terminal.process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
        return time.perf_counter() - started_at, sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


def compare(label, commands, runs, timed):
    """Prints a row, and returns each command's time on the clock."""
    medians = np.median([[timed(command) for command in commands] for _ in range(runs)], axis=0)
    cells = (", ".join(map(str.format, ("{:.2f} s", "{:.2f} s of CPU", "{:.2f} GB"), it)) for it in medians)
    print(f"| {label} | {' | '.join(cells)} |", flush=True)
    return medians[:, 0]


def on_both_cores(label, commands, *arguments):
    two_s, one_s = (
        compare(
            f"{label}, {words}", commands, LONG_RUNS, lambda it, cores=cores: run(it, *arguments, cores=cores)
        )
        for cores, words in ((2, "two cores"), (1, "one core"))
    )
    print(f"| two cores over one | {' | '.join(f'{it:.2f}' for it in one_s / two_s)} |", flush=True)


def batch(commands, data, scratch):
    study = half_minute_study(data, scratch / "study", RECORDS)
    on_both_cores(
        f"`batch`, {RECORDS:,} half-minute records", commands, "batch", study, "--all", "--out", "out"
    )


def folder(commands, data, scratch):
    study = half_minute_study(data, scratch / "study", RECORDS)
    on_both_cores(f"`analyze`, {RECORDS:,} half-minute records", commands, "analyze", study, "--json")
    on_both_cores("`analyze`, the half-hour records", commands, "analyze", data / "beats/mitdb", "--json")


def start(commands, data, scratch):
    write_artery(scratch / "carotid.csv", duration_s=30)
    files = {
        "a half-minute record": min(data.glob("verdict/handheld/*.hea")),
        "a CSV file of ECG and distension": scratch / "carotid.csv",
    }
    for label, path in files.items():
        compare(f"`analyze`, {label}", commands, SHORT_RUNS, lambda it, path=path: run(it, "analyze", path))


def holter(commands, data, scratch):
    for length, hours in {"a day": 24, "a week": 7 * 24}.items():
        with ProcessPoolExecutor(1) as apart:  # a child's peak memory starts from its parent's
            paths = apart.submit(holter_records, scratch, hours).result()
        for kind, path in paths.items():
            label = f"`analyze`, {length} of two leads, {kind}"
            compare(label, commands, LONG_RUNS, lambda it, path=path: run(it, "analyze", path, "--json"))


def waveform(commands, data, scratch):
    many, decided = large_study(scratch)
    studies = {
        "half-hour records": (data / "beats/mitdb", scratch / "fresh.toml"),
        "twelve leads": (data / "beats/ludb", scratch / "fresh.toml"),
        "10,020 files": (many, scratch / "fresh.toml"),
        "10,020 files, 10,000 decided": (many, decided),
    }
    for label, (study, session) in studies.items():
        timed = partial(open_screen, folder=study, session=session)
        compare(f"first waveform, {label}", commands, SHORT_RUNS, timed)


def main():
    parts = {part.__name__: part for part in (batch, folder, start, holter, waveform)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, metavar="COMMAND", help="another installed beatsift")
    parser.add_argument("parts", nargs="*", metavar="PART", default=list(parts))
    asked = parser.parse_args()
    commands = [INSTALLED, *([asked.beside.absolute()] if asked.beside else [])]
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed program is not compiled at each start
    print(f"| | {' | '.join(map(str, commands))} |\n|---|{'---|' * len(commands)}")
    with tempfile.TemporaryDirectory() as scratch:
        for name in asked.parts:
            parts[name](commands, Path(os.environ["BEATSIFT_DATA"]).resolve(), Path(scratch))


if __name__ == "__main__":
    main()
