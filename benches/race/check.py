"""The right answers, and the comparison of both sides with them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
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
    by_revolutions: float | None = None
    logs: int = 1


# By channel.
Answers = Mapping[str, Expected]


def reference(log: Log, exponent: float = EXPONENT) -> Expected:
    """The answer from one pyLife count in f64 and plain sums, without the peer's short cuts."""
    load = np.concatenate(log.load, dtype=np.float64)
    recorder = LoopValueRecorder()
    detector = FourPointDetector(recorder).process(load)
    full = np.abs(recorder.values_from - recorder.values_to)
    half = np.abs(np.diff(detector.residuals))
    weights = np.repeat([1.0, 0.5], [len(full), len(half)])
    seconds = None
    if log.time:
        steps = np.diff(np.concatenate(log.time))
        seconds = np.append(steps, steps[-1])
    turns = np.abs(np.concatenate(log.speed)) * seconds if log.speed else None
    return Expected(
        samples=len(load),
        by_revolutions=None if turns is None else _equivalent_load(load, turns, exponent),
        cycles=float(weights.sum()),
        by_range=_equivalent_load(np.concatenate([full, half]), weights, exponent),
        by_time=_equivalent_load(load, seconds, exponent),
    )


def pooled(logs: Sequence[Expected], exponent: float = EXPONENT) -> Expected:
    """The answer for several logs of one steady rate, from the `reference` of each."""
    rows = [(log.samples, log.cycles, log.by_range, log.by_time) for log in logs]
    samples, cycles, by_range, by_time = np.array(rows, np.float64).T
    return Expected(
        samples=int(samples.sum()),
        logs=len(logs),
        cycles=float(cycles.sum()),
        by_range=_equivalent_load(by_range, cycles, exponent),
        by_time=_equivalent_load(by_time, samples, exponent),
    )


def _equivalent_load(loads: Floats, weights: Floats | None, exponent: float) -> float:
    return float(np.average(np.abs(loads) ** exponent, weights=weights) ** (1 / exponent))


def scan(store: Path, table: str) -> pl.LazyFrame:
    """A table of a store, unread as yet, since a fleet's can be large."""
    return pl.scan_parquet(sorted((store / table).rglob("*.parquet")))


def check_answers(store: Path, answers: Answers, who: str) -> None:
    """Raise unless the store holds the answer for each channel."""
    for channel, expected in answers.items():
        check_store(store, expected, who, channel, expected.logs)


def check_store(
    store: Path, expected: Expected, who: str, channel: str | None = None, parts: int = 1
) -> None:
    """Raise unless the store has every table, agrees with itself, and holds the answer.

    `channel` picks one of several. The answer is the total of `parts` logs or segments.
    """
    missing = [name for name in TABLES if not any((store / name).rglob("*.parquet"))]
    if missing:
        raise RaceError(f"{who}: the store lacks {', '.join(missing)}")

    def table(name: str) -> pl.LazyFrame:
        rows = scan(store, name)
        return rows if channel is None else rows.filter(channel=channel)

    def total(name: str, column: str) -> float:
        return float(table(name).select(pl.col(column).sum()).collect().item())

    for name in ("summary", "levels"):
        compare(who, f"samples in {name}", total(name, "samples"), expected.samples)
    cycles = total("summary", "full_cycles") + total("summary", "half_cycles") / 2
    compare(who, "cycles in summary", cycles, expected.cycles)
    for name in ("spectrum", "matrix"):
        compare(who, f"cycles in {name}", total(name, "cycles"), cycles)
    answers = {"range": expected.by_range, "time": expected.by_time}
    if expected.by_revolutions is not None:
        answers["revolutions"] = expected.by_revolutions
    for basis, load in answers.items():
        rows = table("damage").filter(basis=basis, exponent=EXPONENT, correction="none")
        # A segment without cycles has no equivalent load.
        found = rows.select("equivalent_load", "weight").fill_null(0).collect()
        compare(who, f"equivalent loads by {basis}", len(found), parts)
        loads, weights = found.to_numpy().T
        whole = _equivalent_load(loads, weights, EXPONENT)
        compare(who, f"equivalent load by {basis}", whole, load, TOLERANCE)


def check_peer(spectra: Spectra, expected: Expected, who: str) -> None:
    """Raise unless the peer's short cuts leave the answer as it is."""
    cycles = float(spectra.ranges.sum())
    compare(who, "cycles in spectrum", cycles, expected.cycles)
    compare(who, "cycles in matrix", float(spectra.matrix.sum()), expected.cycles)
    for basis, mean, load in (
        ("range", spectra.range_sum / cycles, expected.by_range),
        ("time", spectra.time_sum / float(spectra.levels.sum()), expected.by_time),
        (
            "revolutions",
            spectra.turn_sum / (float(spectra.turns.sum()) or 1),
            expected.by_revolutions,
        ),
    ):
        compare(who, f"equivalent load by {basis}", mean ** (1 / EXPONENT), load, TOLERANCE)


def compare(who: str, what: str, found: float, right: float | None, tolerance: float = 0) -> None:
    """Raise unless `found` is right, within a relative tolerance."""
    if right is not None and not math.isclose(found, right, rel_tol=tolerance):
        raise RaceError(f"{who}: {what}: found {found}, expected {right}")
