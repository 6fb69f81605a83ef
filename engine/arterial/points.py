"""The nine points of a beat, by the published rules. Positions are in samples; NaN is not found."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import signal

from beatsift.engine.arrays import Floats
from beatsift.engine.arterial.pulses import Pulses
from beatsift.engine.arterial.result import derivative
from beatsift.engine.arterial.settings import POINTS, ArterialSettings
from beatsift.engine.arterial.wave import Wave


def find_points(wave: Wave, pulses: Pulses, settings: ArterialSettings) -> Floats:
    """A row for each beat and a column for each of POINTS."""
    curves = wave.position.samples, wave.velocity, derivative(wave.velocity, wave.rate_hz)
    is_wall = wave.signal == "wall"
    earliest_closure = 0 if is_wall else settings.seconds(settings.earliest_closure_ms) * wave.rate_hz
    stretch = 1 if is_wall else settings.pulse_stretch
    # No search runs into the next beat, however early that comes.
    ends = np.append(pulses.starts[1:], len(wave.velocity) - 1)[: len(pulses.starts)]
    rows = [
        _Beat(*curves, stretch, upstroke, start, length, end).points(settings, earliest_closure)
        for upstroke, start, length, end in np.column_stack(
            [pulses.upstrokes, pulses.starts, pulses.lengths, ends]
        ).tolist()
    ]
    return np.array(rows, float).reshape(-1, len(POINTS))


@dataclass(frozen=True, eq=False)
class _Beat:
    position: Floats
    velocity: Floats
    acceleration: Floats
    stretch: float
    upstroke: float
    start: float
    length: float
    end: float

    def points(self, settings: ArterialSettings, earliest_closure: float) -> tuple[float, ...]:
        """NaN passes from a point that is not found to those that depend on it."""
        opening, closure = settings.opening_window, settings.closure_window
        systole, reflection = settings.systole_window, settings.reflection_window
        avo_max = self._highest(self.acceleration, self.upstroke, -opening)
        avo_min = self._lowest(self.acceleration, self.upstroke, opening)
        fall = self._steepest_fall(systole, earliest_closure)
        avc_min = self._lowest(self.acceleration, fall, -closure)
        if avc_min < avo_min + 1:  # one rounded crest, in which closure leaves no mark of its own
            avc_min = math.nan
        pr = self._highest(self.position, self._highest(self.velocity, fall, reflection), reflection)
        return (
            self._sic(avo_max, settings.least_sic_share),
            avo_max,
            avo_min,
            self._highest(self.position, avo_max, systole),
            self._upward_crossing(avo_min, avc_min),
            avc_min,
            self._highest(self.acceleration, fall, closure),
            self._lowest(self.position, pr, -min(reflection, (pr - fall) / self.length)),
            pr,
        )

    def _window(self, curve: Floats, at: float, share: float) -> tuple[int, Floats]:
        """The first sample and the values of a share of T after a place, or before it if negative."""
        if math.isnan(at):
            return 0, curve[:0]
        # A sample's grace at each end lets an extreme lie right at the limit.
        low, high = sorted((at, at + share * self.length))
        first = max(round(low) - 1, 0)
        return first, curve[first : round(min(high, self.end)) + 2]

    def _highest(self, curve: Floats, at: float, share: float, sign: int = 1) -> float:
        """Where the window holds only a slope, a stretched one may hold the peak."""
        for reach in sorted({1, (1 + self.stretch) / 2, self.stretch}):
            first, values = self._window(curve, at, reach * share)
            if not math.isnan(top := _summit(sign * values)):
                return first + top
        return math.nan

    def _lowest(self, curve: Floats, at: float, share: float) -> float:
        return self._highest(curve, at, share, -1)

    def _steepest_fall(self, share: float, earliest: float) -> float:
        """Far from the heart, the fall from the systolic peak can be steeper than that at valve closure."""
        if earliest:
            first, values = self._window(self.velocity, self.upstroke, share)
            troughs = signal.find_peaks(-values)[0]
            troughs = troughs[(troughs >= earliest) & (values[troughs] < 0.4 * values.min(initial=0))]
            if len(troughs):
                return first + float(troughs[values[troughs].argmin()])
        return self._lowest(self.velocity, self.upstroke, share)

    def _sic(self, avo_max: float, least_share: float) -> float:
        if math.isnan(avo_max) or avo_max - self.start < 3:
            return math.nan
        first = round(self.start)
        values = self.acceleration[first : round(avo_max) + 1]
        tops = signal.find_peaks(values, prominence=least_share * abs(values[-1]))[0]
        # Noise can split the crest of avo_max itself; a wave of its own is well apart from that.
        tops = tops[np.minimum.accumulate(values[::-1])[::-1][tops] < 0.5 * values[-1]]
        if not len(tops):
            return math.nan
        rises = values[tops] - np.minimum.reduceat(values[: tops[-1]], np.append(0, tops[:-1]))
        top = int(tops[rises.argmax()])
        return first + top + _vertex(values, top)

    def _upward_crossing(self, after: float, before: float) -> float:
        if not after < before:
            return math.nan
        values = self.acceleration[round(after) : round(before) + 1]
        crossings = np.flatnonzero((values[:-1] < 0) & (values[1:] >= 0))
        if not len(crossings):
            return math.nan
        at = int(crossings[0])
        return round(after) + at + float(values[at] / (values[at] - values[at + 1]))


def _summit(values: Floats) -> float:
    """Where the values peak. The highest at an end of the window is a slope, not a peak."""
    top = int(values.argmax()) if len(values) else 0
    last = top
    while last + 1 < len(values) and values[last + 1] == values[top]:
        last += 1
    if top == 0 or last == len(values) - 1:
        return math.nan
    return top + _vertex(values, top) if last == top else (top + last) / 2


def _vertex(values: Floats, top: int) -> float:
    """How far from a peak's sample the parabola through it and its neighbours turns."""
    before, at, after = values[top - 1 : top + 2].tolist()
    bend = before - 2 * at + after
    return float((before - after) / (2 * bend)) if bend else 0.0
