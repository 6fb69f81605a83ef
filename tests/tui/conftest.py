import asyncio
import pickle
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, closing

import pytest
from textual.events import Key
from textual.keys import _character_to_key

from beatsift.engine.core.errors import BeatsiftError
from beatsift.engine.study.session.review import Review
from beatsift.engine.study.session.study import Study
from beatsift.tui.app import BeatsiftApp
from beatsift.tui.model.background import BackgroundCall
from beatsift.tui.model.loader import Loader
from beatsift.tui.model.review import ReviewModel
from beatsift.tui.screens.review.screen import ReviewScreen
from beatsift.tui.widgets.lines import Lines


class Operator:
    """Drives the review screen as a person would, and reads what it shows."""

    def __init__(self, pilot, model):
        self.pilot, self.app, self.model = pilot, pilot.app, model

    async def press(self, *keys):
        """Type keys ahead, then wait until the screen has caught up."""
        for key in keys:
            self.app.post_message(Key(_character_to_key(key), key) if len(key) == 1 else Key(key, None))
        await self.settle()

    async def settle(self):
        answered = asyncio.Event()
        self.app.call_later(answered.set)
        await answered.wait()
        await self.pilot.pause(0)
        store = self.model.review.store
        await self.until(lambda: not self.app.waiting)
        await self.until(lambda: not self.model.is_working and (store.behind_s is None or store.problem))
        await self.pilot.pause(0.02)
        assert "This cannot be drawn" not in self.text

    async def until(self, holds, limit_s=120):
        deadline = time.monotonic() + limit_s
        while not holds():
            assert time.monotonic() < deadline, f"still waiting, with this on screen:\n{self.text}"
            await asyncio.sleep(0.01)

    @property
    def text(self):
        """The text of the topmost screen or dialog, widget by widget."""
        widgets = [widget for widget in self.app.screen.query(Lines) if widget.display]
        return "\n".join(it.render_line(row).text for it in widgets for row in range(it.size.height))


@pytest.fixture(scope="session")
def loader():
    """One worker process for all tests, since starting one takes seconds."""
    with closing(Loader()) as shared:
        yield shared


@pytest.fixture
def work_in_threads(monkeypatch):
    """Background calls and triage run in this process, since each new one takes seconds to import scipy."""

    def start(call, work, ended):
        def run():
            try:
                call.outcome = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(work))()))
            except BeatsiftError as error:
                call.outcome = error
            ended()

        call.outcome = None
        calls.submit(run)

    with ThreadPoolExecutor(1) as calls:
        monkeypatch.setattr(BackgroundCall, "__init__", start)
        monkeypatch.setattr(BackgroundCall, "cancel", lambda _: None)
        monkeypatch.setattr("beatsift.tui.screens.triage.process_pool", lambda: ThreadPoolExecutor(1))
        yield


@pytest.fixture
def reviewing(loader, monkeypatch):
    """`async with reviewing(folder) as operator:` opens the review screen on a folder or file."""
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    monkeypatch.setenv("TERM", "xterm-256color")

    @asynccontextmanager
    async def open_review(path, size=(120, 40), overrides=None, look=None):
        with Review(Study.open(path, overrides=overrides)) as review:
            model = ReviewModel(review, loader)
            async with BeatsiftApp(lambda: ReviewScreen(model), look).run_test(size=size) as pilot:
                operator = Operator(pilot, model)
                await operator.settle()
                yield operator

    return open_review
