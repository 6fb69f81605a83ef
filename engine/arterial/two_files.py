"""Measure the second site of a pulse wave velocity, when that is another recording."""

from functools import partial

from beatsift.engine.errors import BeatsiftError
from beatsift.engine.job import Job
from beatsift.engine.parallel import process_pool, run_in_order
from beatsift.engine.result import Row


def arterial_row_of(job: Job) -> Row:
    """Empty if the file has no pulse. The work is done in a process, so the caller needs no scipy."""
    (outcome,) = run_in_order(_row, [job], _cause, partial(process_pool, 1))
    if isinstance(outcome, str):
        raise BeatsiftError(outcome)
    return outcome


def _row(job: Job) -> Row | str:
    result = job.analyze().arterial
    return result.row() if result else {}


def _cause(job: Job, cause: str) -> Row | str:
    return cause
