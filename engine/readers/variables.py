"""Named arrays, as MAT and npz files hold them, become channels."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from beatsift.engine.arrays import Floats
from beatsift.engine.errors import ReadError
from beatsift.engine.readers.limits import check_shape
from beatsift.engine.readers.settings import ReadSettings
from beatsift.engine.readers.table import Column, Table, is_time_column, to_recording
from beatsift.engine.readers.titles import SECONDS_IN, split_title, words_of
from beatsift.engine.recording import Annotation, Channel, Recording, Role
from beatsift.engine.text import listed

# The fields of a structure go by dotted names.
Variables: TypeAlias = Mapping[str, NDArray[Any]]

_RATE = (
    r"(f|fs|f s|sr|sf|s ?rate|sfreq|freq|frequency|rate|(sampl(e|ing)|samp) ?(rate|freq\w*))( [km]?hz)?|hz"
)
_INTERVAL = r"dt|ts|isi|t ?interval|(sampl(e|ing) ?)?(interval|period)"
_NAMES = r"(ch|chan|channel|signal|sig|lead|column)? ?(names?|labels?|titles)|channels|leads|columns"
_UNITS = r"(ch|chan|channel|signal|sig)? ?units?"


def from_variables(variables: Variables, settings: ReadSettings) -> Recording:
    if "channel_names" in variables and "channel_0" in variables and "rates_hz" in variables:
        return _from_export(variables)
    structures: dict[str, dict[str, NDArray[Any]]] = defaultdict(dict)
    for name, array in variables.items():
        structures[name.rpartition(".")[0]][name] = array
    timed = [it for it in structures.values() if _rate_hz(it) and any(map(_is_signal, it.values()))]
    if len(timed) < 2:
        return _from_one_rate(variables, settings)
    # As Spike2 exports them: a structure for each channel, with a rate of its own.
    parts = [_from_one_rate(structure, settings) for structure in timed]
    untimed = [
        name for name, it in variables.items() if _is_signal(it) and not any(name in one for one in timed)
    ]
    warnings = [warning for part in parts for warning in part.warnings]
    warnings += [f"Left out for want of a rate: {listed(untimed)}."] if untimed else []
    return Recording(tuple(it for part in parts for it in part.channels), warnings=tuple(warnings))


def _from_one_rate(variables: Variables, settings: ReadSettings) -> Recording:
    signals = {name: array for name, array in variables.items() if _is_signal(array)}
    if not signals:
        raise ReadError("it holds no vector or matrix of numbers")
    by_length: dict[int, list[Column]] = defaultdict(list)
    for name, array in signals.items():
        by_length[max(array.shape)] += _columns(name, array, variables)
    columns = by_length.pop(max(by_length))
    columns.sort(key=lambda column: not is_time_column(column))
    left_out = [column.name for shorter in by_length.values() for column in shorter]
    warnings = (f"Shorter variables were left out: {listed(left_out)}.",) if left_out else ()
    return to_recording(Table(tuple(columns), _rate_hz(variables), warnings=warnings), settings)


def as_floats(array: NDArray[Any]) -> Floats:
    """In single precision where that loses nothing."""
    return array.astype(np.float32 if np.can_cast(array.dtype, np.float32) else np.float64)


def texts(array: NDArray[Any]) -> list[str]:
    return [str(item).strip() for item in array.ravel()]


def _is_signal(array: NDArray[Any]) -> bool:
    return array.dtype.kind in "iufbc" and array.size > 1 and np.squeeze(array).ndim <= 2


def _columns(name: str, array: NDArray[Any], variables: Variables) -> list[Column]:
    """A matrix has its samples along its longer side."""
    matrix = np.atleast_2d(np.squeeze(array))
    rows = matrix.T if matrix.shape[0] > matrix.shape[1] else matrix
    check_shape(len(rows), rows.size)
    field = name.rpartition(".")[2]
    # In `ecg.data` it is the structure that names the signal.
    name = name if field in ("data", "values", "signal", "samples", "v", "y") else field
    numbered = [f"{name} {index}".strip() for index in range(len(rows))] if len(rows) > 1 else [name]
    is_alone = len(rows) > 1 or sum(it.size == array.size for it in variables.values()) == 1
    names = (is_alone and _labels(variables, _NAMES, len(rows))) or numbered
    units = (is_alone and _labels(variables, _UNITS, len(rows))) or [""] * len(rows)
    columns = []
    for title, unit, row in zip(names, units, rows, strict=True):
        label, own_unit = split_title(title)
        column = Column(label if name or label != title else "", as_floats(row.real), unit or own_unit)
        if row.dtype.kind == "c":
            quadrature = replace(column, name=f"{label} Q", values=as_floats(row.imag))
            columns += [replace(column, name=f"{label} I"), quadrature]
        else:
            columns.append(column)
    return columns


def _find(variables: Variables, pattern: str) -> list[tuple[str, NDArray[Any]]]:
    named = ((words_of(name.rpartition(".")[2]), array) for name, array in variables.items())
    return [(words, array) for words, array in named if re.fullmatch(pattern, words)]


def _labels(variables: Variables, pattern: str, count: int) -> list[str]:
    found = (array for _, array in _find(variables, pattern) if array.dtype.kind == "U")
    # A lone `name` is more likely to be the subject's than the channel's.
    if count == 1 and pattern == _NAMES:
        found = (array for words, array in _find(variables, pattern) if words not in ("name", "names"))
    return next((texts(it) for it in found if it.size == count and it.dtype.kind == "U"), [])


def _rate_hz(variables: Variables) -> float | None:
    def numbers(pattern: str) -> dict[float, str]:
        scalars = ((words, it) for words, it in _find(variables, pattern) if it.size == 1)
        return {float(it.item()): words for words, it in scalars if it.dtype.kind in "iuf" and it.item() > 0}

    rates = numbers(_RATE)
    if len(rates) > 1:  # `f` or `freq` beside `fs` is some other frequency
        rates = {value: words for value, words in rates.items() if words not in ("f", "freq", "frequency")}
    if len(rates) == 1:
        value, words = rates.popitem()
        return value * {"khz": 1e3, "mhz": 1e6}.get(words.split()[-1], 1)
    if not rates and len(intervals := numbers(_INTERVAL)) == 1:
        unit = "".join(texts(variables.get("isi_units", np.array("s"))))  # AcqKnowledge gives ms
        return float(f"{1 / (intervals.popitem()[0] * SECONDS_IN.get(unit, 1)):.7g}")
    return None


def _from_export(variables: Variables) -> Recording:
    """The layout that `beatsift export` writes."""
    names, units, roles = (texts(variables[f"channel_{it}"]) for it in ("names", "units", "roles"))
    rates_hz, starts_s = variables["rates_hz"].ravel(), variables["starts_s"].ravel()
    origin_s = float(starts_s.min())
    channels = tuple(
        Channel(
            name,
            as_floats(variables[f"channel_{index}"].ravel()),
            rates_hz[index],
            units[index],
            Role(roles[index]),
            float(starts_s[index]) - origin_s,
        )
        for index, name in enumerate(names)
    )
    nothing = np.zeros(0)
    times_s, remarks = variables.get("comments_time_s", nothing), variables.get("comments_text", nothing)
    comments = zip(times_s.ravel(), texts(remarks), strict=True)
    return Recording(channels, annotations=tuple(Annotation(at - origin_s, text) for at, text in comments))
