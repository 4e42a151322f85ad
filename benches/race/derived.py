"""The cost of segments and derived channels, beside a plain count of the same columns."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import polars as pl
from numpy.typing import ArrayLike

from . import signals
from .cases import CHANNEL, EXPONENT, PLAIN, cached, write_columns
from .check import Expected, RaceError, check_store, reference, scan
from .peer import Log
from .runner import Arguments, count_arguments
from .settings import Settings
from .table import header, median_seconds, row

RATIOS = dict(zip(range(1, signals.GEARS + 1), (4.2, 2.5, 1.6, 1.2, 1.0, 0.8), strict=True))
NM_PER_KGF_M = 9.80665
MAX_DEGREES, MAX_NM, MAX_KNOTS = 25.0, 120.0, 200.0
PHASES = {"ground", "climb", "cruise", "descent"}
# A shorter flight has legs too brief to be told apart.
MIN_FLIGHT_SECONDS = 200

GEARED = f"""
source = "{CHANNEL}"
unit = "Nm"
scale.by = "gear"
scale.values = {{ {", ".join(f"{gear} = {ratio}" for gear, ratio in RATIOS.items())} }}
"""
FLOWN = f"""
source = "elevator"
hinge.max_deflection = {MAX_DEGREES}
hinge.max_torque = {MAX_NM}
hinge.airspeed = "airspeed"
hinge.max_airspeed = "{MAX_KNOTS} kt"

[segments]
altitude = "altitude"
"""


@dataclass(frozen=True)
class Job:
    """A run that does more than count, and the load that it should arrive at."""

    name: str
    arguments: Arguments
    columns: Sequence[str]
    load: pl.Expr
    segments: frozenset[str] = frozenset()


def measure(settings: Settings) -> None:
    """Each job's time over that of the plain count."""
    samples = settings.samples
    log = cached(settings.data / f"derived-{samples}.parquet", partial(_write, samples=samples))
    print(f"{samples:,} samples, median of {settings.repeats}, in seconds.\n")
    header("Case", "Columns", "Plain count", "Derived", "Ratio")
    for job in _jobs(log, samples):
        plain, derived = _race(settings, log, job)
        cells = (f"{figure:.2f}" for figure in (plain, derived, derived / plain))
        row(job.name, ", ".join(job.columns), *cells)


def _write(path: Path, samples: int) -> None:
    columns: dict[str, Callable[[int], Iterable[ArrayLike]]] = {
        CHANNEL: signals.low_passed,
        "gear": signals.gear,
        "elevator": signals.deflection,
        "altitude": signals.altitude,
        "airspeed": signals.airspeed,
    }
    write_columns(path, {name: signal(samples) for name, signal in columns.items()})


def _study(log: Path, name: str, keys: str) -> Arguments:
    path = log.with_suffix(f".{name}.toml")
    text = f"""[logs]
paths = ["{log.name}"]
rate = {signals.RATE_HZ}
units = {{ {CHANNEL} = "kgf·m", elevator = "deg", altitude = "ft", airspeed = "kt" }}

[[channel]]
name = "{name}"
exponents = [{EXPONENT}]"""
    path.write_text(text + keys, encoding="utf-8")
    return ["run", path]


def _jobs(log: Path, samples: int) -> list[Job]:
    gears = pl.read_parquet(log, columns=["gear"])["gear"].unique()
    is_flight = samples >= MIN_FLIGHT_SECONDS * signals.RATE_HZ
    return [
        Job(
            "Segments by gear",
            [*count_arguments(log), "--segment-by", "gear"],
            [CHANNEL, "gear"],
            pl.col(CHANNEL),
            frozenset(map(str, gears)),
        ),
        Job(
            "Scale by gear, and units",
            _study(log, "shaft", GEARED),
            [CHANNEL, "gear"],
            pl.col(CHANNEL) * NM_PER_KGF_M * pl.col("gear").replace_strict(RATIOS),
        ),
        Job(
            "Flight phases and hinge moment",
            _study(log, "hinge", FLOWN),
            ["elevator", "altitude", "airspeed"],
            pl.col("elevator") * (MAX_NM / MAX_DEGREES) * (pl.col("airspeed") / MAX_KNOTS) ** 2,
            frozenset(PHASES if is_flight else ()),
        ),
    ]


def _ground(store: Path) -> tuple[tuple[int, int], ...]:
    """The first and last row of each stay on the ground, where a hinge carries no load.

    These come from the store, since a take-off has no one right sample.
    """
    if not any(store.glob("stretches/*.parquet")):
        return ()
    stays = scan(store, "stretches").filter(segment="ground")
    return tuple(stays.select("start", "end").collect().rows())


def _race(settings: Settings, log: Path, job: Job) -> tuple[float, float]:
    source = job.columns[0]
    loads = pl.read_parquet(log, columns=list(job.columns)).select(source, derived=job.load)
    raw = reference(Log([loads[source].to_numpy()]))

    @cache
    def expected(ground: tuple[tuple[int, int], ...]) -> Expected:
        load = loads["derived"].to_numpy(writable=True)
        for first, last in ground:
            load[first : last + 1] = 0
        return reference(Log([load]))

    def check_plain(store: Path) -> None:
        check_store(store, raw, f"the plain count of {source}", channel=source)

    def check_derived(store: Path) -> None:
        found = scan(store, "summary").collect()["segment"]
        if missing := job.segments - set(found):
            raise RaceError(f"{job.name}: the store lacks segment {', '.join(sorted(missing))}")
        # Segments share out the cycles of one count, so their total is that of the whole log.
        check_store(store, expected(_ground(store)), job.name, parts=len(job.segments or found))

    plain, derived = [], []
    # Taking turns spreads a change in the machine's load over both sides.
    for _ in range(settings.repeats):
        arguments = count_arguments(log, replace(PLAIN, channels=tuple(job.columns)))
        plain.append(settings.loadspec.fill(arguments, settings.data, check_plain))
        derived.append(settings.loadspec.fill(job.arguments, settings.data, check_derived))
    return median_seconds(plain), median_seconds(derived)
