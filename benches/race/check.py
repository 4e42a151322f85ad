"""The right answers, and the comparison of both sides with them."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow.parquet as pq
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder

from .cases import EXPONENT
from .peer import Log, Spectra
from .signals import Floats

TABLES = ("summary", "spectrum", "matrix", "levels", "damage", "residue", "trace")
TOLERANCE = 1e-9


class RaceError(Exception):
    """A run failed or gave a wrong answer."""


@dataclass(frozen=True)
class Expected:
    """What is known of a log's answer; None is not checked."""

    samples: int
    cycles: float | None = None
    by_range: float | None = None
    by_time: float | None = None


def reference(log: Log) -> Expected:
    """The answer from one pyLife count in f64 and plain sums, without the peer's short cuts."""
    load = np.concatenate(log.load)
    recorder = LoopValueRecorder()
    detector = FourPointDetector(recorder).process(load)
    full = np.abs(recorder.values_from - recorder.values_to)
    half = np.abs(np.diff(detector.residuals))
    weights = np.repeat([1.0, 0.5], [len(full), len(half)])
    seconds = None
    if log.time:
        steps = np.diff(np.concatenate(log.time))
        seconds = np.append(steps, steps[-1])
    return Expected(
        samples=len(load),
        cycles=float(weights.sum()),
        by_range=_equivalent_load(np.concatenate([full, half]), weights),
        by_time=_equivalent_load(load, seconds),
    )


def _equivalent_load(loads: Floats, weights: Floats | None) -> float:
    return float(np.average(np.abs(loads) ** EXPONENT, weights=weights) ** (1 / EXPONENT))


def check_store(store: Path, expected: Expected, who: str) -> None:
    """Raise unless the store has every table, agrees with itself, and holds the answer."""
    missing = [name for name in TABLES if not any((store / name).rglob("*.parquet"))]
    if missing:
        raise RaceError(f"{who}: the store lacks {', '.join(missing)}")

    def table(name: str) -> pl.DataFrame:
        return pl.DataFrame(pq.read_table(store / name))

    def total(name: str, column: str) -> float:
        return float(table(name)[column].sum())

    for name in ("summary", "levels"):
        _compare(who, f"samples in {name}", total(name, "samples"), expected.samples)
    cycles = total("summary", "full_cycles") + total("summary", "half_cycles") / 2
    _compare(who, "cycles in summary", cycles, expected.cycles)
    for name in ("spectrum", "matrix"):
        _compare(who, f"cycles in {name}", total(name, "cycles"), cycles)
    for basis, load in (("range", expected.by_range), ("time", expected.by_time)):
        rows = table("damage").filter(basis=basis, exponent=EXPONENT, correction="none")
        found = rows["equivalent_load"].drop_nulls()
        if len(found) != 1:
            raise RaceError(f"{who}: {len(found)} equivalent loads by {basis}, expected one")
        _compare(who, f"equivalent load by {basis}", found[0], load, TOLERANCE)


def check_peer(spectra: Spectra, expected: Expected, who: str) -> None:
    """Raise unless the peer's short cuts leave the answer as it is."""
    cycles = float(spectra.ranges.sum())
    _compare(who, "cycles in spectrum", cycles, expected.cycles)
    _compare(who, "cycles in matrix", float(spectra.matrix.sum()), expected.cycles)
    for basis, mean, load in (
        ("range", spectra.range_sum / cycles, expected.by_range),
        ("time", spectra.time_sum / float(spectra.levels.sum()), expected.by_time),
    ):
        _compare(who, f"equivalent load by {basis}", mean ** (1 / EXPONENT), load, TOLERANCE)


def _compare(who: str, what: str, found: float, right: float | None, tolerance: float = 0) -> None:
    if right is not None and not math.isclose(found, right, rel_tol=tolerance):
        raise RaceError(f"{who}: {what}: found {found}, expected {right}")
