"""Random keys, clicks and resizes. BEATSIFT_WEAR multiplies their number, for a long run."""

import os
import random

import pytest

from beatsift.engine.session.study import Study
from beatsift.engine.synthetic.study import write_demo_study
from beatsift.tui.look import Look
from beatsift.tui.screens.review.actions import ACTIONS

ROUNDS = 40 * int(os.environ.get("BEATSIFT_WEAR", "1"))
# Not those that quit, start a pool of workers, or list this machine's serial ports.
KEYS = sorted(
    {key for action in ACTIONS for key in action.keys.split()} - {"q", "ctrl+c", "s", "b", "ctrl+p", ":"}
)
SIZES = [(80, 24), (120, 40), (200, 60), (40, 12), (12, 5)]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    write_demo_study(folder)
    return folder


async def test_every_view_of_every_demo_file_is_drawn(demo, reviewing):
    async with reviewing(demo, size=(80, 24)) as operator:
        seen = set()
        for name in operator.desk.study.names:
            operator.desk.show_file(name)
            await operator.settle()
            for view in set(operator.desk.views) - seen:
                operator.desk.choose_view(view)
                await operator.press(".")
                assert f"[{view.title}]" in operator.text or operator.desk.loaded.is_unreadable
                seen.add(view)
    assert len(seen) > 3


async def test_random_use_never_crashes_and_what_is_shown_is_saved(demo, reviewing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    chance = random.Random(ROUNDS)
    async with reviewing(demo, look=Look(ascii_only=True)) as operator:
        desk, pilot = operator.desk, operator.pilot
        for _ in range(ROUNDS):
            if chance.random() < 0.3:
                await operator.press("escape", "escape")
                desk.show_file(chance.choice(desk.study.names))
                await operator.settle()
            if chance.random() < 0.2:
                await pilot.resize_terminal(*chance.choice(SIZES))
            width, height = operator.app.size
            if chance.random() < 0.3:  # above the bar of keys, where a click could quit
                await pilot.click(
                    offset=(chance.randrange(width), chance.randrange(height - 1)),
                    button=chance.choice([1, 3]),
                )
            await operator.press(*chance.choices([*KEYS, *"v.t" * 4, "escape", "escape"], k=10))
    assert Study.open(demo).document.entries == desk.study.document.entries
