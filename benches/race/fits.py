"""Life fits with their default bounds, on a handful of units and on very many."""

import math
from functools import partial
from pathlib import Path

from . import lives
from .cases import cached
from .check import RaceError, compare
from .runner import Run
from .settings import Settings
from .table import header, median_seconds, peak_rss, row

FORKLIFT = Path(__file__).resolve().parents[2] / "fixtures" / "studies" / "forklift-lives.csv"
# Makes the default of --samples a million rows.
SAMPLES_PER_ROW = 20
# Both sides iterate, and stop at different points.
TOLERANCE = 1e-5


def measure(settings: Settings) -> None:
    """The time of each fit, from reading the table to printing the bounds."""
    rows = settings.samples // SAMPLES_PER_ROW
    tables = {"forklift": FORKLIFT}
    for name, write in (("complete", lives.write_complete), ("censored", lives.write_censored)):
        tables[name] = cached(settings.data / f"lives-{name}-{rows}.csv", partial(write, rows=rows))

    print(f"Median of {settings.repeats}.\n")
    header("Case", "Units", "Bounds", "Time (s)", "Peak RSS (MiB)")
    for name, path in tables.items():
        expected = lives.reference(path)
        use_load = [] if expected.exponent is None else ["--use-load", str(lives.USE_LOAD)]
        runs = [settings.loadspec.run(["fit", path, *use_load]) for _ in range(settings.repeats)]
        for run in runs:
            _check(run, expected, f"loadspec on {path.name}")
        bounds = runs[0].report["b_life"]["method"]
        if path == FORKLIFT and bounds != "simulated":
            raise RaceError(f"loadspec on {path.name}: {bounds} bounds, expected simulated")
        row(name, f"{expected.units:,}", bounds, f"{median_seconds(runs):.2f}", peak_rss(runs))


def _check(run: Run, expected: lives.Fit, who: str) -> None:
    compare(who, "units", run.report["units"], expected.units)
    compare(who, "failures", run.report["failures"], expected.failures)
    for key in ("shape", "scale", "exponent"):
        compare(who, key, run.report[key], getattr(expected, key), TOLERANCE)
    b_life = run.report["b_life"]
    right = expected.scale * (-math.log1p(-b_life["percent"] / 100)) ** (1 / expected.shape)
    compare(who, "B-life", b_life["estimate"], right, TOLERANCE)
    if not 0 < b_life["lower"] < right:
        raise RaceError(f"{who}: {b_life['lower']} is no lower bound of {right}")
