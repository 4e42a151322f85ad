"""The fastest stack a user could assemble from PyPI. Every doubt is settled in its favour."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, repeat
from pathlib import Path

import asammdf
import h5py
import nptdms
import numpy as np
import polars as pl
from numpy.typing import NDArray
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder
from typhoon.typhoon import rainflow

from .cases import CHANNEL, EXPONENT, GROUP, LOG_SAMPLES, PLAIN, SPEED, TIME, Case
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
    speed: list[Floats] | None = None


Counter = Callable[[Log, float], Iterator[Cycles]]


def read(path: Path, case: Case = PLAIN) -> list[Log]:
    """Each channel of each log. Only the needed columns are read."""
    if path.is_dir():
        # One scan of all files is quicker than a read of each, and the peer is told their length.
        load = pl.read_parquet(path / "*.parquet", columns=[CHANNEL])[CHANNEL]
        starts = range(0, len(load), LOG_SAMPLES)
        return [Log([load.slice(start, LOG_SAMPLES).to_numpy()]) for start in starts]
    if path.suffix == ".h5":
        with h5py.File(path) as file:
            return [Log(blocks(file[CHANNEL][:]))]
    if path.suffix == ".mf4":
        with asammdf.MDF(path, channels=[CHANNEL]) as mdf:
            signal = mdf.get(CHANNEL)
            return [Log(blocks(signal.samples), blocks(signal.timestamps))]
    if path.suffix == ".tdms":
        # A waveform has a steady rate, so the peer is spared making time stamps.
        return [Log(blocks(nptdms.TdmsFile.read(path)[GROUP][CHANNEL][:]))]
    columns = [*[TIME] * case.has_time, *case.channels, *[SPEED] * case.has_speed]
    table = (pl.read_csv if path.suffix == ".csv" else pl.read_parquet)(path, columns=columns)
    time, speed = (_column(table[name]) if name in columns else None for name in (TIME, SPEED))
    return [Log(_column(table[name]), time, speed) for name in case.channels]


def _column(series: pl.Series) -> list[Floats]:
    return [block for chunk in series.get_chunks() for block in blocks(chunk.to_numpy())]


def blocks(values: Floats) -> list[Floats]:
    return [values[start : start + BLOCK] for start in range(0, len(values), BLOCK)]


def _pylife(log: Log, _span: float) -> Iterator[Cycles]:
    recorder = LoopValueRecorder()
    # The recorder would copy all earlier cycles to append each block's.
    closed: list[Cycles] = []
    recorder.record_values = lambda starts, ends: closed.append((starts, ends, 1.0))
    detector = FourPointDetector(recorder)
    for block in log.load:
        detector.process(np.asarray(block, np.float64))
        yield closed.pop()
    yield detector.residuals[:-1], detector.residuals[1:], 0.5


def _typhoon(log: Log, span: float) -> Iterator[Cycles]:
    return typhoon_cycles(np.concatenate(log.load, dtype=np.float32), span)


def typhoon_cycles(load: NDArray[np.float32], span: float) -> Iterator[Cycles]:
    # typhoon slows down as its levels get finer, so it is let off with those of the matrix,
    # although they are too coarse for the range histogram and for an exact Miner sum.
    counts, peaks = rainflow(load, None, span / MATRIX_BINS)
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


def _powers(scratch: Floats) -> Floats:
    # A logarithm and an exponential in place are quicker than np.power.
    with np.errstate(divide="ignore"):
        np.log(scratch, out=scratch)
    scratch *= EXPONENT
    return np.exp(scratch, out=scratch)


def _total(powers: Floats, weights: Floats | float) -> float:
    return float(powers.sum() * weights if isinstance(weights, float) else powers @ weights)


def equivalent_load(cycles: Iterable[Cycles]) -> float:
    """The equivalent range alone."""
    damage = count = 0.0
    for starts, ends, weights in cycles:
        ranges = starts - ends
        damage += _total(_powers(np.abs(ranges, out=ranges)), weights)
        count += len(ranges) * weights if isinstance(weights, float) else weights.sum()
    return float((damage / count) ** (1 / EXPONENT))


class Spectra:
    """The peer's whole job on one log: three histograms and two Miner sums, or with a speed,
    one more of each."""

    def __init__(self, log: Log, counter: Counter) -> None:
        extremes = np.array([(block.min(), block.max()) for block in log.load])
        span = float(np.ptp(extremes.astype(np.float64)))
        # A margin for typhoon's rounding keeps every index in range without a clipping pass.
        margin = span / MATRIX_BINS
        self._low = float(extremes.min()) - margin
        self._span = span + 2 * margin
        self.ranges = np.zeros(BINS)
        self.matrix = np.zeros(MATRIX_BINS**2)
        self.levels = np.zeros(BINS)
        self.range_sum = 0.0
        self.time_sum = 0.0
        self.turns = np.zeros(BINS)
        self.turn_sum = 0.0

        for cycles in counter(log, span):
            self._add_cycles(*cycles)
        steady = [1 / RATE_HZ] * len(log.load)
        holds: Iterable[Floats | float] = _holds(log.time) if log.time else steady
        for block, seconds, speed in zip(log.load, holds, log.speed or repeat(None), strict=False):
            self._add_levels(block, seconds, speed)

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
        self.range_sum += _total(_powers(ranges), weights)

    def _add_levels(self, load: Floats, seconds: Floats | float, speed: Floats | None) -> None:
        scratch = np.subtract(load, self._low, dtype=np.float64)
        scratch *= BINS / self._span
        index = scratch.astype(np.intp)
        self.levels += _histogram(index, seconds, BINS)
        powers = _powers(np.abs(load, out=scratch, dtype=np.float64))
        self.time_sum += _total(powers, seconds)
        if speed is not None:
            turns = np.abs(speed)
            turns *= seconds
            self.turns += _histogram(index, turns, BINS)
            self.turn_sum += _total(powers, turns)
