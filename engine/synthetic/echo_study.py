"""The demo's echo clips."""

from collections.abc import Callable, Iterator
from pathlib import Path

from beatsift.engine.synthetic.echo import Scanner


def demo_files() -> Iterator[tuple[str, Callable[[Path], object]]]:
    frame_times_s = tuple(frame / 8 for frame in range(18))
    yield "echo/01 m-mode sweep.dcm", Scanner(frame_times_s=frame_times_s).save
    yield "echo/02 doppler.dcm", Scanner("spectrum", "scroll", frame_times_s=frame_times_s, seed=1).save
    yield "echo/03 short axis.dcm", Scanner("2d", "cursor", frame_times_s=frame_times_s, seed=2).save
