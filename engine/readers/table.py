"""Columns of numbers, from any format, become channels: time columns give the rate and the gaps."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from beatsift.engine.arrays import Floats
from beatsift.engine.errors import ReadError
from beatsift.engine.readers.limits import check_gaps, check_shape
from beatsift.engine.readers.settings import ReadSettings
from beatsift.engine.readers.timing import Grid, grid_of, typical_step
from beatsift.engine.readers.titles import SECONDS_IN, hints_at_time, is_time, seconds_per_unit
from beatsift.engine.recording import Annotation, Channel, Recording
from beatsift.engine.text import frequency

# No waveform is sampled more slowly, so a time column with longer steps is not in seconds.
_LONGEST_STEP_S = 0.1
# The present day, as computers count it: from 1970 or 2000 in seconds, and from 1900 in days.
_EPOCH_S = (5e8, 4e9)
_SPREADSHEET_DAYS = (35_000, 60_000)


@dataclass(frozen=True, eq=False)
class Column:
    """`name` is empty where the file gives none. A column of clock times or dates holds seconds."""

    name: str
    values: Floats
    unit: str = ""
    is_clock: bool = False


@dataclass(frozen=True)
class Table:
    """Columns of one length. `rate_hz` is what the file states; `comments` go by row."""

    columns: tuple[Column, ...]
    rate_hz: float | None = None
    comments: tuple[tuple[int, str], ...] = ()
    warnings: tuple[str, ...] = ()


def to_recording(table: Table, settings: ReadSettings) -> Recording:
    """Each time column serves the columns after it, so that one table can hold several rates."""
    warnings = list(table.warnings)
    groups = list(_groups(table.columns))
    if not groups:
        raise ReadError("it holds no column of samples")
    check_shape(sum(len(columns) for _, columns in groups))
    grids = [_grid(clocks, columns, table.rate_hz, settings, warnings) for clocks, columns in groups]
    origin_s = min(grid.start_s for grid in grids)
    grids = [replace(grid, start_s=grid.start_s - origin_s) for grid in grids]
    channels: list[Channel] = []
    for grid, (_, columns) in zip(grids, groups, strict=True):
        check_gaps((grid.slots[-1] - len(grid.slots)) * len(columns))
        for column in columns:
            name, samples = column.name or f"column {len(channels)}", grid.place(column.values)
            channels.append(_thinned(Channel(name, samples, grid.rate_hz, column.unit, start_s=grid.start_s)))
    return Recording(tuple(channels), warnings=tuple(warnings), annotations=_annotations(table, grids[0]))


def is_time_column(column: Column) -> bool:
    if column.is_clock or not is_time(column.name):
        return column.is_clock
    # `T` may be a temperature and `ms` an interval, but `time` is the time even if it is broken.
    steps = np.diff(column.values[:10_000])
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return "time" in column.name.casefold() or bool(min(rises, falls) < 0.1 * max(rises, falls))


def _passes_for_time(column: Column) -> bool:
    steps = np.diff(column.values[:10_000])
    is_rising = len(steps) > 0 and np.all(steps >= 0) and np.mean(steps > 0) > 0.8
    return bool(is_rising) and hints_at_time(column.name, column.unit)


def _groups(columns: Sequence[Column]) -> Iterator[tuple[list[Column], list[Column]]]:
    """Pairs of time columns and the columns that they serve. Time columns side by side are rivals."""
    clocks: list[Column] = []
    served: list[Column] = []
    timed = [is_time_column(column) for column in columns]
    timed = timed if any(timed) else [_passes_for_time(column) for column in columns]
    for index, column in enumerate(columns):
        if timed[index] and clocks and served and not timed[index - 1] and not all(timed[index:]):
            yield clocks, served
            clocks, served = [], []
        (clocks if timed[index] else served).append(column)
    if served:
        yield clocks, served


def _grid(
    clocks: list[Column],
    columns: list[Column],
    stated_hz: float | None,
    settings: ReadSettings,
    warnings: list[str],
) -> Grid:
    # Instruments write 9.9e37 for "no value".
    clocks = [replace(it, values=np.where(np.abs(it.values) < 1e20, it.values, np.nan)) for it in clocks]
    running = [clock for clock in clocks if _runs(clock.values)]
    if not running:
        return _even_grid(clocks, columns, stated_hz, settings, warnings)
    clock = min(running, key=_raggedness)
    times = clock.values.astype(float)
    times_s = times * _unit_s(clock, stated_hz, settings, warnings)
    filled = np.logical_or.reduce([np.isfinite(column.values) for column in columns])
    rows = np.flatnonzero(filled | np.isfinite(times_s))
    grid = grid_of(times_s[rows], warnings, stated_hz)
    if len(grid.rows) < len(rows):
        warnings.append("Rows with no time at the end were left out.")
    if stated_hz and not math.isclose(stated_hz, grid.rate_hz, rel_tol=0.01):
        warnings.append(
            f"The header says {frequency(stated_hz)}, but the time column gives "
            f"{frequency(grid.rate_hz)}, which was used."
        )
    return replace(grid, rows=rows[grid.rows])


def _runs(times: Floats) -> bool:
    return bool(np.fmax.reduce(times, initial=-np.inf) > np.fmin.reduce(times, initial=np.inf))


def _raggedness(clock: Column) -> tuple[float, bool]:
    """A device's own clock is steadier than its host's. Of equals, one with a unit is better."""
    steps = np.diff(clock.values[:10_000])
    steps = steps[np.isfinite(steps)]
    scatter = np.abs(steps - np.median(steps)).mean() / (abs(steps.mean()) or 1e-30) if len(steps) else 1e30
    return round(float(scatter), 2), not (clock.is_clock or seconds_per_unit(clock.name, clock.unit))


def _unit_s(clock: Column, stated_hz: float | None, settings: ReadSettings, warnings: list[str]) -> float:
    if unit_s := 1.0 if clock.is_clock else seconds_per_unit(clock.name, clock.unit):
        return unit_s
    if settings.time_unit != "auto":
        return SECONDS_IN[settings.time_unit]
    step = abs(typical_step(clock.values)) or 1.0
    rate_hz = stated_hz or settings.rate_hz
    for unit_s in (1.0, 1e-3, 1e-6, 1e-9, 60.0, 3600.0, 86400.0):
        if rate_hz and math.isclose(step * unit_s * rate_hz, 1, rel_tol=0.05):
            return unit_s
    for unit_s in (1.0, 1e-3, 1e-6, 1e-9):
        if step * unit_s <= _LONGEST_STEP_S and _EPOCH_S[0] < np.nanmax(clock.values) * unit_s < _EPOCH_S[1]:
            return unit_s
    if step < 1e-4 and _SPREADSHEET_DAYS[0] < np.nanmax(clock.values) < _SPREADSHEET_DAYS[1]:
        return 86400.0
    if step <= _LONGEST_STEP_S * 1.001:
        return 1.0
    if rate_hz or math.isclose(step, 1, rel_tol=0.01):
        cause = f"its column {clock.name} has no unit, and may count samples, ms or seconds"
        # Lost rows lengthen the typical step, but not the commonest one.
        commonest = float(np.median(np.abs(np.diff(clock.values[np.isfinite(clock.values)]))))
        step = commonest if math.isclose(commonest, step, rel_tol=0.05) else step
        return 1 / (step * (stated_hz or settings.needed_rate_hz(cause)))
    unit = next((it for it in ("ms", "us") if step * SECONDS_IN[it] <= _LONGEST_STEP_S), "ns")
    warnings.append(
        f"The column {clock.name} has no unit and was taken to be in {unit}. "
        "If it is not, use --set read.time_unit=UNIT."
    )
    return SECONDS_IN[unit]


def _even_grid(
    clocks: list[Column],
    columns: list[Column],
    stated_hz: float | None,
    settings: ReadSettings,
    warnings: list[str],
) -> Grid:
    first = columns[0]
    if not (stated_hz or settings.rate_hz) and len(columns) > 1 and _looks_like_seconds(first):
        warnings.append("The first column was taken for the time in seconds. If it is not, use --rate.")
        return grid_of(first.values, warnings)
    cause = "its time column does not advance" if clocks else "it has no time column"
    rows = np.arange(len(first.values))
    return Grid(stated_hz or settings.needed_rate_hz(cause), 0.0, rows, rows)


def _looks_like_seconds(column: Column) -> bool:
    steps = np.diff(column.values)
    if len(steps) < 10 or not np.all(steps >= 0):
        return False
    step = typical_step(column.values)
    return 0 < step <= _LONGEST_STEP_S and bool(np.mean(np.abs(steps - step) < 0.6 * step) > 0.95)


def _thinned(channel: Channel) -> Channel:
    """A slower channel that fills only every n-th row gets its own rate."""
    known = np.isfinite(channel.samples)
    if not 8 <= np.count_nonzero(known) <= (len(known) + 1) // 2:
        return channel
    places = np.flatnonzero(known)
    spacing = np.diff(places)
    stride = int(np.gcd.reduce(spacing))
    if stride == 1 or np.median(spacing) != stride:
        return channel
    first = int(places[0]) % stride
    return replace(
        channel,
        samples=channel.samples[first::stride].copy(),
        rate_hz=channel.rate_hz / stride,
        start_s=channel.start_s + first / channel.rate_hz,
    )


def _annotations(table: Table, grid: Grid) -> tuple[Annotation, ...]:
    if not table.comments:
        return ()
    times_s = grid.time_of([row for row, _ in table.comments])
    return tuple(Annotation(float(at), text) for at, (_, text) in zip(times_s, table.comments, strict=True))
