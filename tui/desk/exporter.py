"""Writes one export in a process of its own, since the screen's imports no format library."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from beatsift.engine.arrays import Span
from beatsift.engine.errors import BeatsiftError, WriteError, explain
from beatsift.engine.job import Job
from beatsift.engine.parallel import follow_parent
from beatsift.engine.writers import Written, write
from beatsift.engine.writers.contents import Contents


class Exporter:
    """`outcome` is None until the export has ended; `ended` is then called, from another thread."""

    def __init__(self, job: Job, span: Span, path: Path, force: bool, ended: Callable[[], object]) -> None:
        self.outcome: Written | BeatsiftError | None = None
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe(duplex=False)
        self._process = context.Process(target=_export, args=(theirs, job, span, path, force), daemon=True)
        self._process.start()
        theirs.close()
        threading.Thread(target=self._wait, args=(ours, ended), name="export", daemon=True).start()

    def cancel(self) -> None:
        self._process.terminate()

    def _wait(self, connection: "Connection[Any, Any]", ended: Callable[[], object]) -> None:
        with connection:
            try:
                self.outcome = connection.recv()
            except (EOFError, OSError):
                self.outcome = WriteError("The export stopped before its end, perhaps for lack of memory.")
        ended()


def _export(connection: "Connection[Any, Any]", job: Job, span: Span, path: Path, force: bool) -> None:
    follow_parent()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that a cancelled export clears its drafts
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # the screen owns the terminal
    try:
        connection.send(write(Contents.of_job(job, span), path, force=force))
    except Exception as error:
        connection.send(WriteError(explain(error)))
