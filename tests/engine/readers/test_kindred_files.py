"""Common departures from the usual layout of a format, and settings saved for an older reading of a file."""

import gzip
import hashlib
import json

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from beatsift.engine import Settings, read
from beatsift.engine.core.errors import MissingSettingError
from beatsift.engine.readers.fingerprint import fingerprint, has_changed
from tests.engine.readers.test_misreads import ROWS, VALUES, assert_whole

PULSE = np.exp(-(ROWS % 200) / 90) / (1 + np.exp(-(ROWS % 200 - 25) / 5))


def table(folder, head, *columns, separator=","):
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    (folder / "a.csv").write_text("\n".join([head, *rows, ""]))
    return folder / "a.csv"


def bids(folder, rows, **described):
    described = {"Columns": ["cardiac", "trigger"], "SamplingFrequency": 250} | described
    (folder / "task-a_physio.json").write_text(json.dumps(described))
    (folder / "sub-1_task-a_physio.tsv.gz").write_bytes(gzip.compress("".join(rows).encode()))
    return folder / "sub-1_task-a_physio.tsv.gz"


@pytest.mark.parametrize("turn", [2**15, 2**20, 2**30, 86_400_000])
def test_a_clock_may_wrap_at_any_width_or_at_midnight(tmp_path, turn):
    assert_whole(read(table(tmp_path, "time_ms,ECG", (4 * ROWS - 1000) % turn, VALUES)))


@pytest.mark.parametrize("title", ["tstamp", "systick", "counter_ms", "millisecs"])
def test_a_rising_column_named_like_a_clock_is_the_time(tmp_path, title):
    assert_whole(read(table(tmp_path, f"{title},ECG", 4 * ROWS, VALUES)))


def test_a_repeated_packet_counts_once_beside_a_count_of_rows(tmp_path):
    rows = np.r_[:420, 400:1000]
    path = table(tmp_path, "row,time_ms,ECG", range(1020), 4 * rows, VALUES[rows])
    assert_array_equal(read(path).channel("ECG").samples, VALUES)


def test_a_name_yields_to_what_the_channel_plainly_is(tmp_path):
    pulse = np.tile(PULSE, 4) + np.random.default_rng(0).normal(0, 0.002, 4000)
    head, rate = "time_ms,hr,heart rate,S_ECG_RESP_24BIT_CAL", 70 + np.arange(4000) // 200 % 3
    recording = read(table(tmp_path, head, 4 * np.arange(4000), pulse, rate, pulse))
    assert [it.role for it in recording.channels] == ["pleth", "other", "other"]


@pytest.mark.parametrize("title", ["ACQ_TIME_TICS CHANNEL VALUE SIGNAL\n", "Time_tics Channel Value"])
def test_a_log_in_ticks_needs_no_preamble(tmp_path, title):
    path = table(tmp_path, title, 21_000_000 + 2 * ROWS, ["PULS"] * 1000, VALUES + 2000, separator=" ")
    (channel,) = read(path).channels
    assert (channel.role, channel.rate_hz, channel.samples[7]) == ("pleth", 200, VALUES[7] + 2000)


@pytest.mark.parametrize("row", ["{}\t0\t\n", "{} 0\n"])
def test_bids_rows_as_converters_write_them(tmp_path, row):
    path = bids(tmp_path, map(row.format, VALUES), StartTime="n/a")
    assert_array_equal(read(path).channel("cardiac").samples, VALUES)


def test_a_gap_at_the_start_of_a_bids_table_keeps_its_time(tmp_path):
    path = bids(tmp_path, ["n/a\tn/a\n"] * 30 + [f"{it}\t0\n" for it in VALUES])
    assert_array_equal(read(path).channels[0].samples[30:], VALUES)


def test_a_bids_table_changes_with_its_json_but_an_older_fingerprint_holds(tmp_path):
    rows = [f"{it}\t0\n" for it in VALUES]
    path = bids(tmp_path, rows)
    saved, older = fingerprint(path), hashlib.sha256(hashlib.sha256(path.read_bytes()).digest()).hexdigest()
    assert not has_changed(path, saved)
    assert not has_changed(path, f"{older[:24]}:1:1")
    (tmp_path / "task-a_physio.json").write_text('{"Columns": ["a", "b"], "SamplingFrequency": 50}')
    assert has_changed(path, saved)


def test_a_brainvision_header_with_a_spoilt_first_line_is_no_table(tmp_path):
    (tmp_path / "a.eeg").write_bytes(VALUES.astype("<i2").tobytes())
    lines = ["Kopfdatei", "[Common Infos]", "DataFile=a.eeg", "NumberOfChannels=1", "SamplingInterval=4000"]
    lines += ["[Channel Infos]", "Ch1=ECG,,1", "[Comment]", *(f"{it} {it} 0.5" for it in range(1, 70))]
    (tmp_path / "a.vhdr").write_text("\n".join(lines))
    assert_whole(read(tmp_path / "a.vhdr"))


def test_a_label_is_not_given_to_the_vector_beside_a_matrix(tmp_path):
    savemat(tmp_path / "a.mat", {"data": [VALUES, VALUES], "times": 4.0 * ROWS, "fs": 250, "label": "ECG"})
    assert [it.name for it in read(tmp_path / "a.mat").channels] == ["data 0", "data 1"]


@pytest.mark.parametrize(("described", "name"), [("PPG", "PPG"), ("ECG of a patient", "signal")])
def test_a_lone_signal_takes_only_an_abbreviation_from_its_description(tmp_path, described, name):
    savemat(tmp_path / "a.mat", {"signal": VALUES, "header": {"freq": 250, "desc": described}})
    assert assert_whole(read(tmp_path / "a.mat")).name == name


def test_a_rate_may_be_written_as_text_and_an_unknown_one_is_asked_for(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["ecg"], file.attrs["fs"] = VALUES, "250"
    assert_whole(read(tmp_path / "a.h5"))
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file["ecg/data"], file["ecg/data"].attrs["unit"] = VALUES, "mV"
        file["ecg/start"] = 0.0
        file["ecg/start"].attrs["rate"] = 250
        file["ppg/data"], file["ppg/start"] = VALUES[::2], 0.0
        file["ppg/start"].attrs["rate"] = 125
    with pytest.raises(MissingSettingError, match="--rate"):
        read(tmp_path / "b.h5")


def test_a_channel_counted_past_a_guessed_time_column_is_named(tmp_path):
    savemat(tmp_path / "a.mat", {"data": [ROWS / 250, VALUES, -VALUES]})
    for path, name in (
        (tmp_path / "a.mat", "data 2"),
        (table(tmp_path, "timer (ms),a,b", 4 * ROWS, VALUES, -VALUES), "b"),
    ):
        assert not read(path).warnings
        assert f"1 is {name}." in read(path, Settings.of({"ecg.lead": "1"})).warnings[0]


def test_a_setting_for_a_channel_that_has_gained_its_name_is_not_dropped_in_silence(tmp_path):
    settings = Settings.of({"channels.column 0.gain": -1})
    warnings = read(bids(tmp_path, [f"{it}\t0\n" for it in VALUES]), settings).warnings
    assert warnings == ("There is no channel column 0, so its gain has no effect.",)


def with_row(rows, at, row):
    return [f"{it}\n" for it in (*rows[:at], row, *rows[at + 1 :])]


@pytest.mark.parametrize("at", [0, 1])
@pytest.mark.parametrize(
    "row", ["5x2\t0", "no cardiac trigger\t0", "ERR\t0", "5\tERR", "5\t0\t5\t0", "5", "-\t-", "\t"]
)
def test_a_damaged_row_at_the_start_of_a_bids_table_is_read_like_any_other(tmp_path, at, row):
    rows = [f"{it}\t0" for it in VALUES]
    early, late = (read(bids(tmp_path, with_row(rows, it, row))) for it in (at, 500))
    assert_array_equal(early.channels[0].samples[2:], VALUES[2:])
    assert [it.replace("line 501", f"line {at + 1}") for it in late.warnings] == list(early.warnings)


def test_a_bids_table_may_repeat_its_titles(tmp_path):
    recording = read(bids(tmp_path, ["cardiac\ttrigger\n", *(f"{it}\t0\n" for it in VALUES)]))
    assert_array_equal(recording.channels[0].samples, VALUES)
    assert not recording.warnings


def bare_table(folder, width, at, row):
    rows = [",".join([f"{it:.3f}"] * width) for it in PULSE]
    (folder / "a.csv").write_text("".join(with_row(rows, at, row)))
    return read(folder / "a.csv", Settings.of({"read.rate_hz": 250}))


@pytest.mark.parametrize("at", [0, 1])
@pytest.mark.parametrize("row", ["0.1x2", "\x7f0.125", "0.1x2,0.125", "0.125,ERR"])
def test_a_garbled_row_at_the_start_of_a_table_with_no_header_keeps_its_place(tmp_path, at, row):
    recording = bare_table(tmp_path, row.count(",") + 1, at, row)
    assert recording.channels[0].samples[2:] == pytest.approx(PULSE[2:], abs=0.001)
    assert f"became a gap, from line {at + 1}." in recording.warnings[0]


@pytest.mark.parametrize(("at", "row"), [(0, "ERR,0.125"), (1, "ERR")])
def test_a_header_that_may_be_samples_is_pointed_out(tmp_path, at, row):
    assert "Line 1 may be a row of samples" in bare_table(tmp_path, row.count(",") + 1, at, row).warnings[0]


@pytest.mark.parametrize(
    "row", ["V12", "12-lead", "2024-01-31", "01-02", "1-2,3-4", "Gain,2", "Rate,250.000"]
)
def test_a_title_with_digits_is_no_damaged_row(tmp_path, row):
    recording = bare_table(tmp_path, row.count(",") + 1, 0, row)
    assert (len(recording.channels[0].samples), recording.warnings) == (len(PULSE) - 1, ())
