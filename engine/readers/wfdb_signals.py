"""The storage formats of WFDB signal files. Each gives blocks of counts, one row a frame."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from beatsift.engine.errors import ReadError
from beatsift.engine.readers.wfdb_header import Signal

Counts: TypeAlias = NDArray[Any]
_BLOCK_SAMPLES = 1 << 18
_FLAC = (508, 516, 524)


@dataclass(frozen=True)
class Packing:
    """`samples` of `bits` each fill `size` bytes. The lowest count marks a missing sample."""

    bits: int
    size: int
    samples: int
    unpack: Callable[[NDArray[np.uint8]], Counts]


def _signed(counts: Counts, bits: int) -> Counts:
    spare = 8 * counts.itemsize - bits
    return np.asarray((counts << spare) >> spare)


def _unpack_212(content: NDArray[np.uint8]) -> Counts:
    low, middle, high = (content[at::3].astype(np.int16) for at in range(3))
    return _signed(np.column_stack([low | middle << 8, high | middle >> 4 << 8]).ravel(), 12)


def _unpack_310(content: NDArray[np.uint8]) -> Counts:
    first, second = content.view("<u2").astype(np.int32).reshape(-1, 2).T
    return _signed(np.column_stack([first >> 1, second >> 1, first >> 11 | second >> 11 << 5]).ravel(), 10)


def _unpack_311(content: NDArray[np.uint8]) -> Counts:
    words = content.view("<i4")
    return _signed(np.column_stack([words, words >> 10, words >> 20]).ravel(), 10)


def _unpack_24(content: NDArray[np.uint8]) -> Counts:
    from beatsift.engine.readers.raw import int24

    return int24(content)


_PACKINGS = {
    8: Packing(32, 1, 1, lambda content: content.view("i1")),  # differences
    16: Packing(16, 2, 1, lambda content: content.view("<i2")),
    24: Packing(24, 3, 1, _unpack_24),
    32: Packing(32, 4, 1, lambda content: content.view("<i4")),
    61: Packing(16, 2, 1, lambda content: content.view(">i2")),
    80: Packing(8, 1, 1, lambda content: content.astype(np.int16) - 128),
    160: Packing(16, 2, 1, lambda content: content.view("<u2").astype(np.int32) - 32768),
    212: Packing(12, 3, 2, _unpack_212),
    310: Packing(10, 4, 3, _unpack_310),
    311: Packing(10, 4, 3, _unpack_311),
}


def bits_of(signal: Signal) -> int:
    if signal.format not in (*_FLAC, *_PACKINGS):
        raise ReadError(f"signal {signal.name} is in WFDB format {signal.format}, which is not known")
    return signal.format - 500 if signal.format in _FLAC else _PACKINGS[signal.format].bits


def stored_frames(path: Path, signals: Sequence[Signal]) -> int:
    """How many whole frames the file holds. `signals` are all those that share it."""
    first = signals[0]
    bits_of(first)
    if first.format in _FLAC:
        import soundfile

        with path.open("rb") as file:
            return max(int(soundfile.info(file).frames) - first.offset, 0) // first.per_frame
    packing, size = _PACKINGS[first.format], max(path.stat().st_size - first.offset, 0)
    return size * packing.samples // packing.size // _width(signals)


def blocks(path: Path, signals: Sequence[Signal], frames: int) -> Iterator[Counts]:
    step = max(_BLOCK_SAMPLES // _width(signals) // 6, 1) * 6  # so that no packed group is split
    counts = (min(step, frames - first) for first in range(0, frames, step))
    return (_flac_blocks if signals[0].format in _FLAC else _packed_blocks)(path, signals, counts)


def _width(signals: Sequence[Signal]) -> int:
    return sum(signal.per_frame for signal in signals)


def _packed_blocks(path: Path, signals: Sequence[Signal], counts: Iterator[int]) -> Iterator[Counts]:
    packing, width = _PACKINGS[signals[0].format], _width(signals)
    with path.open("rb") as file:
        file.seek(signals[0].offset)
        for frames in counts:
            size = -(-frames * width // packing.samples) * packing.size
            content = np.frombuffer(file.read(size).ljust(size, b"\0"), np.uint8)
            yield packing.unpack(content)[: frames * width].reshape(frames, width)


def _flac_blocks(path: Path, signals: Sequence[Signal], counts: Iterator[int]) -> Iterator[Counts]:
    import soundfile

    per_frame = signals[0].per_frame
    with path.open("rb") as stream, soundfile.SoundFile(stream) as file:
        spare_bits = 32 - {"PCM_S8": 8, "PCM_16": 16}.get(file.subtype, 24)
        try:
            file.read(signals[0].offset)
            for frames in counts:
                block = file.read(frames * per_frame, "int32", always_2d=True) >> spare_bits
                whole = block[: len(block) // per_frame * per_frame].reshape(-1, per_frame, len(signals))
                yield whole.transpose(0, 2, 1).reshape(-1, _width(signals))
        except soundfile.LibsndfileError:  # cut short: the caller counts what came
            return
