"""The fastest stack a user could assemble from PyPI. Every doubt is settled in its favour."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import asammdf
import h5py
import nptdms
import numpy as np
import polars as pl
from numpy.typing import NDArray
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder
from typhoon.typhoon import rainflow

from .cases import CHANNEL, EXPONENT, GROUP, TIME
from .signals import RATE_HZ, Floats

BINS = 1024
MATRIX_BINS = 128
# Temporaries of this length stay in cache, which speeds up both numpy and pyLife.
BLOCK = 1 << 16

# The two ends of some cycles, and a weight for each or for all.
Cycles = tuple[Floats, Floats, Floats | float]


@dataclass(frozen=True)
class Log:
    """Columns in the pieces that the reader gave, since joining them costs a copy."""

    load: list[Floats]
    time: list[Floats] | None = None


Counter = Callable[[Log, float], Iterator[Cycles]]


def read(path: Path) -> Log:
    """Read the needed columns and no others."""
    if path.suffix == ".h5":
        with h5py.File(path) as file:
            return Log(_blocks(file[CHANNEL][:]))
    if path.suffix == ".mf4":
        with asammdf.MDF(path, channels=[CHANNEL]) as mdf:
            signal = mdf.get(CHANNEL)
            return Log(_blocks(signal.samples), _blocks(signal.timestamps))
    if path.suffix == ".tdms":
        # A waveform has a steady rate, so the peer is spared making time stamps.
        return Log(_blocks(nptdms.TdmsFile.read(path)[GROUP][CHANNEL][:]))
    if path.suffix == ".csv":
        frame = pl.read_csv(path, columns=[TIME, CHANNEL])
        return Log(_column(frame[CHANNEL]), _column(frame[TIME]))
    return Log(_column(pl.read_parquet(path, columns=[CHANNEL])[CHANNEL]))


def _column(series: pl.Series) -> list[Floats]:
    return [block for chunk in series.get_chunks() for block in _blocks(chunk.to_numpy())]


def _blocks(values: Floats) -> list[Floats]:
    return [values[start : start + BLOCK] for start in range(0, len(values), BLOCK)]


def _pylife(log: Log, _span: float) -> Iterator[Cycles]:
    recorder = LoopValueRecorder()
    # The recorder would copy all earlier cycles to append each block's.
    closed: list[Cycles] = []
    recorder.record_values = lambda starts, ends: closed.append((starts, ends, 1.0))
    detector = FourPointDetector(recorder)
    for block in log.load:
        detector.process(block)
        yield closed.pop()
    yield detector.residuals[:-1], detector.residuals[1:], 0.5


def _typhoon(log: Log, span: float) -> Iterator[Cycles]:
    # typhoon slows down as its levels get finer, so it is let off with those of the matrix,
    # although they are too coarse for the range histogram and for an exact Miner sum.
    counts, peaks = rainflow(np.concatenate(log.load, dtype=np.float32), None, span / MATRIX_BINS)
    ends = np.fromiter(chain.from_iterable(counts), np.float64, 2 * len(counts))
    yield ends[0::2], ends[1::2], np.fromiter(counts.values(), np.float64, len(counts))
    residue = peaks.astype(np.float64)
    yield residue[:-1], residue[1:], 0.5


COUNTERS: dict[str, Counter] = {"pyLife": _pylife, "typhoon": _typhoon}


def _holds(time: list[Floats]) -> Iterator[Floats]:
    """How long each sample holds; the last lasts as long as the step before it."""
    for index, block in enumerate(time):
        seconds = np.empty_like(block)
        np.subtract(block[1:], block[:-1], out=seconds[:-1])
        if index + 1 < len(time):
            seconds[-1] = time[index + 1][0] - block[-1]
        else:
            seconds[-1] = block[-1] - (block[-2] if len(block) > 1 else time[index - 1][-1])
        yield seconds


def _histogram(index: NDArray[np.intp], weights: Floats | float, bins: int) -> Floats:
    if isinstance(weights, float):
        return np.asarray(np.bincount(index, minlength=bins) * weights, np.float64)
    return np.asarray(np.bincount(index, weights, bins), np.float64)


def _power_sum(scratch: Floats, weights: Floats | float) -> float:
    # A logarithm and an exponential in place are quicker than np.power.
    with np.errstate(divide="ignore"):
        np.log(scratch, out=scratch)
    scratch *= EXPONENT
    np.exp(scratch, out=scratch)
    return float(scratch.sum() * weights if isinstance(weights, float) else scratch @ weights)


class Spectra:
    """The peer's whole job on one log: three histograms and two Miner sums."""

    def __init__(self, log: Log, counter: Counter) -> None:
        extremes = np.array([(block.min(), block.max()) for block in log.load])
        span = float(np.ptp(extremes))
        # A margin for typhoon's rounding keeps every index in range without a clipping pass.
        margin = span / MATRIX_BINS
        self._low = float(extremes.min()) - margin
        self._span = span + 2 * margin
        self.ranges = np.zeros(BINS)
        self.matrix = np.zeros(MATRIX_BINS**2)
        self.levels = np.zeros(BINS)
        self.range_sum = 0.0
        self.time_sum = 0.0

        for cycles in counter(log, span):
            self._add_cycles(*cycles)
        steady = [1 / RATE_HZ] * len(log.load)
        holds: Iterable[Floats | float] = _holds(log.time) if log.time else steady
        for block, seconds in zip(log.load, holds, strict=True):
            self._add_levels(block, seconds)

    def _add_cycles(self, starts: Floats, ends: Floats, weights: Floats | float) -> None:
        ranges = starts - ends
        np.abs(ranges, out=ranges)
        index = (ranges * (BINS / self._span)).astype(np.intp)
        self.ranges += _histogram(index, weights, BINS)

        means = starts + ends
        means -= 2 * self._low
        means *= MATRIX_BINS / (2 * self._span)
        index //= BINS // MATRIX_BINS
        index *= MATRIX_BINS
        index += means.astype(np.intp)
        self.matrix += _histogram(index, weights, MATRIX_BINS**2)
        self.range_sum += _power_sum(ranges, weights)

    def _add_levels(self, load: Floats, seconds: Floats | float) -> None:
        scratch = load - self._low
        scratch *= BINS / self._span
        self.levels += _histogram(scratch.astype(np.intp), seconds, BINS)
        self.time_sum += _power_sum(np.abs(load, out=scratch), seconds)
