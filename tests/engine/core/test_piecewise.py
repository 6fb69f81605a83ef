import mmap
import os
import shutil
import time
from types import SimpleNamespace

import numpy as np
import pytest

from beatsift.engine import read
from beatsift.engine.core import piecewise, scratch
from beatsift.engine.core.piecewise import extent, gaps, samples_from, side_by_side
from beatsift.engine.study.job import Job


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(piecewise, "PIECE_SAMPLES", 10)
    monkeypatch.setattr(scratch, "MAPPED_FROM_BYTES", 100)
    with scratch.mapping_long_samples():
        yield


def is_mapped(samples):
    while isinstance(samples, np.ndarray):
        samples = samples.base
    return isinstance(getattr(samples, "obj", None), mmap.mmap)


def test_outcomes_keep_the_order_of_their_pieces():
    assert side_by_side(lambda it: time.sleep(0.01 * (it % 2)) or -it, range(9)) == [-it for it in range(9)]
    assert side_by_side(abs, []) == []


def test_a_failing_piece_ends_the_work_early():
    begun = []
    with pytest.raises(ZeroDivisionError):
        side_by_side(lambda it: begun.append(it) or 1 / (it - 3), range(1000))
    assert len(begun) < 20


def test_gaps_and_extent_do_not_depend_on_where_pieces_end(small_pieces):
    samples = np.arange(99.0)
    missing = [[0, 2], [9, 10], [15, 45], [49, 59], [98, 99]]
    for start, stop in missing:
        samples[start:stop] = np.nan
    assert gaps(samples).tolist() == missing
    assert extent(samples) == (2, 97)
    assert np.isnan(extent(samples[15:45])).all()


@pytest.mark.parametrize("free_bytes", [10**12, 10**6])
def test_long_samples_are_mapped_if_the_disk_has_room_and_whole_either_way(
    small_pieces, monkeypatch, free_bytes
):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free_bytes))
    given = np.arange(95, dtype=np.float32)
    doubled = samples_from(lambda it: 2 * given[it], given)
    scratch.put_aside()
    assert doubled.tolist() == list(range(0, 190, 2))
    assert is_mapped(doubled) == (free_bytes > 10**9 and hasattr(os, "posix_fallocate"))


def test_without_a_temporary_folder_samples_stay_in_memory(small_pieces, monkeypatch, tmp_path):
    monkeypatch.setattr(scratch.tempfile, "tempdir", str(tmp_path / "absent"))
    samples = scratch.empty_samples(95, np.float32)
    assert (len(samples), is_mapped(samples)) == (95, False)


def test_only_a_job_maps_samples_so_that_a_users_forked_processes_share_none(monkeypatch, tmp_path):
    monkeypatch.setattr(scratch, "MAPPED_FROM_BYTES", 100)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**12))
    np.arange(500, dtype="<i2").tofile(tmp_path / "a.dat")
    (tmp_path / "a.hea").write_text("a 1 100 500\na.dat 16 1/mV 16 0 0 0 0 II\n")
    assert is_mapped(Job(tmp_path / "a.hea").read().channels[0].samples) == hasattr(os, "posix_fallocate")
    assert not is_mapped(read(tmp_path / "a.hea").channels[0].samples)
