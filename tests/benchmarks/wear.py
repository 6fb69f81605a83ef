"""Kill the review screen while it decides: `python -m tests.benchmarks.wear [KILLS [DECIDED]]`.

After each kill the session file must parse, hold a first part of the keys typed, each on its own file,
and hold every decision that the screen had shown as saved. DECIDED files are decided beforehand, since
a large session takes longer to write.
"""

import os
import random
import re
import select
import sys
import tempfile
import time
from pathlib import Path

from beatsift.engine.session.review import Review
from beatsift.engine.session.study import Study
from tests.helpers import write_ecg
from tests.terminal import Terminal

MOST_KEYS = 6
DECISIONS = {"a": "accepted", "r": "rejected"}


def write_study(folder, kills, decided=0):
    write_ecg(folder / "0.csv", duration_s=5)
    for number in range(1, decided + kills * MOST_KEYS + 1):
        os.link(folder / "0.csv", folder / f"{number}.csv")
    with Review(Study.open(folder)) as review:
        review.decide_in_bulk(dict.fromkeys(review.study.names[:decided], "unread"), "accepted")


def decisions_in(folder):
    study = Study.open(folder)
    return [study.entry(name).decision for name in study.names if study.entry(name).decision]


def shown_as_saved(text):
    top = text.partition("\n")[0]
    counts = re.search(r"✓ (\d+)  ✗ (\d+)", top)
    return 0 if counts is None or "saving" in top else sum(map(int, counts.groups()))


def kill_while_deciding(folder, chance):
    """Return the number of decisions shown as saved, and the number of those that were lost."""
    before, keys = decisions_in(folder), chance.choices("ar", k=chance.randint(1, MOST_KEYS))
    shown = len(before)
    with Terminal(folder, size=(80, 24)) as terminal:
        terminal.wait_for("q quit")
        for key in keys:
            terminal.read(0.005, chance.uniform(0, 0.1))
            shown = max(shown, shown_as_saved(terminal.text))
            terminal.type(key)
            time.sleep(chance.uniform(0, 0.03))
        if chance.random() < 0.5:  # the worst moment: just as the screen answers
            select.select([terminal], [], [], 1)
        terminal.process.kill()
        terminal.process.wait()
        terminal.read(0.02)
        shown = max(shown, shown_as_saved(terminal.text))
    after = decisions_in(folder)
    assert len(after) >= len(before)
    assert after == [*before, *map(DECISIONS.get, keys)][: len(after)]
    return shown - len(before), max(shown - len(after), 0)


def main(kills=200, decided=0):
    chance = random.Random(0)
    with tempfile.TemporaryDirectory() as scratch:
        write_study(Path(scratch), kills, decided)
        outcomes = [kill_while_deciding(Path(scratch), chance) for _ in range(kills)]
    shown, lost = map(sum, zip(*outcomes, strict=True))
    print(f"{kills} kills, the file always whole; {shown} decisions shown as saved, {lost} of them lost")
    return lost


if __name__ == "__main__":
    sys.exit(bool(main(*map(int, sys.argv[1:]))))
