"""Seeded life data, and a Weibull fit that owes nothing to loadspec's."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
from scipy.optimize import root
from scipy.special import logsumexp, softmax

from .cases import EXPONENT
from .check import RaceError
from .signals import Floats

USE_LOAD = 1000.0
LOADS = (1800.0, 2400.0, 3000.0)
SHAPE = 2.5
SCALE = 5e6
FAILED, SUSPENDED = "failed", "suspended"


@dataclass(frozen=True)
class Fit:
    """A Weibull distribution at the use load; there is no exponent without loads."""

    units: int
    failures: int
    shape: float
    scale: float
    exponent: float | None


def write_complete(path: Path, rows: int) -> None:
    """Failures at one load."""
    pl.DataFrame({"life": SCALE * np.random.default_rng(7).weibull(SHAPE, rows)}).write_csv(path)


def write_censored(path: Path, rows: int) -> None:
    """Three loads, with about a third of the units taken off test at random times."""
    rng = np.random.default_rng(8)
    load = np.resize(LOADS, rows)
    scale = SCALE * (USE_LOAD / load) ** EXPONENT
    life, stop = scale * rng.weibull(SHAPE, rows), scale * rng.uniform(0.5, 1.7, rows)
    status = np.where(life <= stop, FAILED, SUSPENDED)
    pl.DataFrame({"load": load, "life": np.minimum(life, stop), "status": status}).write_csv(path)


def reference(path: Path) -> Fit:
    """Solve the likelihood equations, with the scale eliminated."""
    table = pl.read_csv(path)
    has_load = "load" in table
    life = np.log(table["life"].to_numpy())
    load = np.log(table["load"].to_numpy() / USE_LOAD) if has_load else np.zeros(len(life))
    failed = (table["status"] == FAILED).to_numpy() if "status" in table else np.isfinite(life)

    def score(guess: Floats) -> list[float]:
        shape, exponent = guess
        at_use = life + exponent * load
        weights = softmax(shape * at_use)
        return [
            1 / shape + at_use[failed].mean() - weights @ at_use,
            load[failed].mean() - weights @ load if has_load else exponent,
        ]

    solution = root(score, [SHAPE, -np.polyfit(load, life, 1)[0] if has_load else 0])
    if not solution.success:
        raise RaceError(f"the reference fit of {path.name}: {solution.message}")
    shape, exponent = solution.x
    failures = int(failed.sum())
    scale = np.exp((logsumexp(shape * (life + exponent * load)) - np.log(failures)) / shape)
    return Fit(len(life), failures, shape, scale, exponent if has_load else None)
