import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from beatsift.engine.synthetic.ecg import beat_times, ecg_wave
from tests.helpers import write_csv, write_ecg
from tests.studies import decide, write_artery


@pytest.fixture
def pools(monkeypatch):
    """The size of each pool that is started, on a machine of four cores."""
    sizes = []
    monkeypatch.setattr("beatsift.tui.cli.analyze.core_count", lambda: 4)
    monkeypatch.setattr(
        "beatsift.tui.cli.analyze.process_pool", lambda size: sizes.append(size) or ThreadPoolExecutor(size)
    )
    return sizes


def test_a_few_short_files_start_no_workers(cli, tmp_path, pools):
    for number in range(3):
        write_ecg(tmp_path / f"{number}.csv", duration_s=8)
    assert len(cli("analyze", tmp_path, "--json").json) == 3
    assert pools == []


def test_a_few_large_files_get_a_worker_each_and_keep_their_order(cli, tmp_path, pools):
    write_ecg(tmp_path / "1.csv", duration_s=60)
    write_ecg(tmp_path / "3.csv", duration_s=8)
    with (tmp_path / "2.edf").open("wb") as damaged:
        damaged.truncate(50_000_000)
    done = cli("analyze", tmp_path, "--json")
    assert pools == [3]
    assert [(it["path"][-5:], bool(it["error"])) for it in done.json] == [
        ("1.csv", False),
        ("2.edf", True),
        ("3.csv", False),
    ]


def test_a_pulse_and_an_ecg_with_hum_are_analysed_without_the_slowest_imports(tmp_path):
    write_artery(tmp_path / "carotid.csv")
    hum = 0.3 * np.sin(2 * np.pi * 50 * np.arange(2500) / 250)
    write_csv(tmp_path / "hum.csv", 250, ECG=ecg_wave(beat_times(10), 10, 250) + hum)
    script = """
import atexit, sys
from beatsift.tui.cli import main
atexit.register(lambda: print("slow:", *{"scipy.signal", "scipy.stats", "pandas"} & set(sys.modules)))
main()
"""
    done = subprocess.run([sys.executable, "-c", script, "analyze", tmp_path], capture_output=True, text=True)
    assert done.stdout.count("accept") == 2
    assert "50 Hz hum; it was filtered out" in done.stdout
    assert done.stdout.endswith("slow:\n")


@pytest.mark.parametrize("asked", ["", "a.csv"])
def test_a_stale_file_is_named_on_stderr_alone(cli, tmp_path, asked):
    write_ecg(tmp_path / "a.csv", duration_s=8)
    command = ("analyze", tmp_path / asked, "--json")
    delayed = (*command, "--set", "channels.0.delay_ms=100")
    undecided = cli(*delayed)
    decide(tmp_path, ["a.csv"])
    stale = cli(*delayed)
    assert "a.csv is stale: channels.0.delay_ms changed" in stale.err
    assert (stale.code, stale.out) == (0, undecided.out)
    assert not cli(*command).err
    assert not cli(*command, "--set", "verdict.threshold=0.4").err


def test_a_file_with_other_contents_is_changed_and_not_stale(cli, tmp_path):
    write_ecg(tmp_path / "a.csv", duration_s=8)
    decide(tmp_path, ["a.csv"])
    write_ecg(tmp_path / "a.csv", duration_s=12)
    (line,) = cli("analyze", tmp_path, "--set", "channels.0.delay_ms=100").err.splitlines()
    assert "a.csv has changed since it was accepted" in line
