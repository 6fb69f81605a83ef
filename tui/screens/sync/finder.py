"""Have an alignment found in a process that can be dropped at any moment."""

import multiprocessing
import os
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

from beatsift.engine.errors import explain
from beatsift.engine.job import Job
from beatsift.engine.parallel import WORKER_DIED, follow_parent
from beatsift.engine.sync.alignment import Method
from beatsift.engine.sync.preview import Preview, make_preview


class Finder:
    """`outcome` becomes a preview, or the reason that there is none; `done` is then called from a thread.

    A pool would not do: Python waits for a pool's running work before it exits.
    """

    def __init__(self, reference: Job, other: Job, method: Method | None, done: Callable[[], object]) -> None:
        self.outcome: Preview | str | None = None
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe(duplex=False)
        self._worker = context.Process(target=_find, args=(theirs, reference, other, method), daemon=True)
        self._worker.start()
        theirs.close()
        threading.Thread(target=self._wait, args=(ours, done), name="alignment", daemon=True).start()

    def stop(self) -> None:
        self._worker.kill()

    def _wait(self, connection: "Connection[Any, Any]", done: Callable[[], object]) -> None:
        with connection:
            try:
                self.outcome = connection.recv()
            except (EOFError, OSError):
                self.outcome = f"No alignment: {WORKER_DIED}."
        done()


def _find(connection: "Connection[Any, Any]", reference: Job, other: Job, method: Method | None) -> None:
    follow_parent()
    for descriptor in (1, 2):  # the screen owns the terminal
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
    try:
        connection.send(make_preview(reference, other, method))
    except Exception as error:
        connection.send(explain(error))
