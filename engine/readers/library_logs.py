"""Some format libraries log to stderr, which would write over the screen."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collected(package: str) -> Iterator[list[str]]:
    """Hold back what a package logs, and yield its messages."""
    messages: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        messages.append(record.getMessage())
        return False

    names = [name for name in logging.root.manager.loggerDict if name.partition(".")[0] == package]
    for name in names:
        logging.getLogger(name).addFilter(keep)
    try:
        yield messages
    finally:
        for name in names:
            logging.getLogger(name).removeFilter(keep)
