"""Keys that are typed before a file has been read and analysed do what they would have done afterwards."""

import asyncio
from contextlib import contextmanager

import numpy as np
import pytest
from textual.events import Key, MouseDown, MouseUp

from beatsift.engine.synthetic.ecg import ecg_wave
from beatsift.tui.model.loader import Loaded
from tests.helpers import write_csv


@pytest.fixture
def study(tmp_path):
    for name in ("a.csv", "b.csv", "c.csv"):
        write_csv(tmp_path / name, 250, II=ecg_wave(np.sort([*np.arange(0.5, 30), 3.9]), 30, 250))
    return tmp_path


@contextmanager
def held_at(loader, stage):
    """The screen gets no further than `stage(what has been loaded)`."""
    current = loader.current
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(loader, "current", lambda: stage(current()))
        yield
    loader.on_current_changed()


def unread(_loaded):
    return Loaded()


def unanalysed(loaded):
    return Loaded(loaded.recording, loaded.is_read, loaded.fingerprint)


async def type_ahead(operator, keys):
    for key in keys:
        name = {".": "full_stop", ",": "comma", "\r": "enter", "\x03": "ctrl+c"}.get(key, key)
        operator.app.post_message(Key(name, key))
    answered = asyncio.Event()
    operator.app.call_later(answered.set)
    await answered.wait()
    await operator.pilot.pause(0.05)


@pytest.mark.parametrize("stage", [unread, unanalysed])
@pytest.mark.parametrize(
    ("early", "late"), [(".", ".x"), ("..x", ""), (",", ",x"), ("d", "x"), (".LLLLi", ""), ("ll.", "x")]
)
async def test_an_edit_lands_where_it_would_have_later(study, reviewing, loader, stage, early, late):
    async with reviewing(study, overrides={"ecg.max_rate_bpm": 100}) as operator:  # one beat is then doubtful
        await operator.press(*early, *late)
        with held_at(loader, stage):
            await type_ahead(operator, f"j{early}")
        await operator.settle()
        await operator.press(*late)
        patient, hasty = (operator.model.study.entry(it).edits for it in ("a.csv", "b.csv"))
        assert (len(hasty), hasty) == (1, patient)


async def test_notes_and_decisions_keep_their_turn_behind_a_waiting_key(study, reviewing, loader):
    async with reviewing(study) as operator:
        with held_at(loader, unanalysed):
            await type_ahead(operator, "j..xnrare\ra.xr")
            assert "Waiting for this file" in operator.text
        await operator.settle()
        b, c = map(operator.model.study.entry, ("b.csv", "c.csv"))
        assert (b.decision, b.reason, c.decision) == ("accepted", "rare", "rejected")
        assert b.edits.removed_beats_s + c.edits.removed_beats_s == pytest.approx([1.5, 0.5], abs=0.01)


async def test_a_click_on_another_file_does_not_overtake_a_waiting_key(study, reviewing, loader):
    async with reviewing(study) as operator:
        x, y = operator.app.screen.query_one("FileList").content_region.offset
        with held_at(loader, unanalysed):
            await type_ahead(operator, "j.x")
            for kind in (MouseDown, MouseUp):
                operator.app.post_message(kind(None, x + 4, y, 0, 0, 1, False, False, False))
            await type_ahead(operator, "")
        await operator.settle()
        assert (operator.model.name, list(operator.model.study.document.entries)) == ("a.csv", ["b.csv"])


async def test_marks_that_tuning_is_about_to_replace_are_not_edited(study, reviewing, loader):
    async with reviewing(study) as operator:
        model, before = operator.model, loader.current()
        with held_at(loader, lambda _: before):
            operator.app.screen.tuner.change("channels.II.delay_ms", 700)
            await type_ahead(operator, "..x")
        await operator.settle()
        assert model.findings.ecg.removed_s == pytest.approx([1.8], abs=0.01)


async def test_ctrl_c_drops_the_waiting_keys_and_a_decision_alone_never_waits(study, reviewing, loader):
    async with reviewing(study) as operator:
        with held_at(loader, unanalysed):
            await type_ahead(operator, "j.xa\x03")
            assert "Dropped 3 keys" in operator.text
            await type_ahead(operator, "r")
            assert operator.model.study.state("b.csv") == "rejected"
        await operator.settle()
        assert not any(it.edits for it in operator.model.study.document.entries.values())
