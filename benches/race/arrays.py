"""The Python package on arrays in memory, beside the counters from PyPI."""

import importlib
from collections.abc import Callable
from statistics import geometric_mean, median

import numpy as np
from rustfatigue.rustfatigue import eq_load_python

from . import peer, signals
from .cases import EXPONENT
from .check import TOLERANCE, compare, reference
from .modes import seconds
from .settings import Settings
from .signals import Floats
from .table import header, row

SIGNALS = {"white": signals.white, "lowpass": signals.low_passed, "drift": signals.drifting}


def measure(settings: Settings) -> None:
    """`equivalent_load` beside the fastest of three peers, and `rainflow` beside pyLife."""
    print(f"{settings.samples:,} samples, median of {settings.repeats}, in ns per sample.\n")
    by_load = ("pyLife", "typhoon", "rust-fatigue", "`equivalent_load`", "Ratio")
    header("Signal", *by_load, "pyLife's cycles", "`rainflow`", "Ratio")
    ratios = []
    for name, signal in SIGNALS.items():
        jobs = _jobs(np.concatenate(list(signal(settings.samples))), name, settings)
        # Taking turns spreads a change in the machine's load over all of them.
        rounds = [[seconds(job) for job in jobs] for _ in range(settings.repeats)]
        times = [median(own) / settings.samples * 1e9 for own in zip(*rounds, strict=True)]
        *peers, ours, their_cycles, our_cycles = times
        ratios.append((min(peers) / ours, their_cycles / our_cycles))
        cells = (*peers, ours, ratios[-1][0], their_cycles, our_cycles, ratios[-1][1])
        row(name, *(f"{cell:.2f}" for cell in cells))
    loads, cycles = (geometric_mean(own) for own in zip(*ratios, strict=True))
    print(f"\nGeometric means: {loads:.2f} for `equivalent_load`, {cycles:.2f} for `rainflow`")


def _jobs(load: Floats, name: str, settings: Settings) -> list[Callable[[], object]]:
    """What is timed, in the order of the table, once its answers are checked."""
    # The other modes run without the package.
    loadspec = importlib.import_module("loadspec")
    threads, log = settings.loadspec.threads, peer.Log(peer.blocks(load))
    # typhoon needs singles, and the span for its levels. It is given both for nothing.
    singles, span, expected = load.astype(np.float32), float(np.ptp(load)), reference(log)

    def by_pylife() -> float:
        return peer.equivalent_load(peer.COUNTERS["pyLife"](log, span))

    def by_typhoon() -> float:
        return peer.equivalent_load(peer.typhoon_cycles(singles, span))

    def by_rust_fatigue() -> float:
        # Its documented wrapper would copy the samples first.
        return float(eq_load_python(load, EXPONENT, 1, True))

    def by_loadspec() -> float:
        return float(loadspec.equivalent_load(load, EXPONENT, threads=threads))

    def pylife_cycles() -> object:
        # In blocks, pyLife is quicker than on the whole array. Its pieces are not even joined.
        return list(peer.COUNTERS["pyLife"](log, span))

    compare(f"pyLife on {name}", "equivalent load", by_pylife(), expected.by_range, TOLERANCE)
    compare(f"loadspec on {name}", "equivalent load", by_loadspec(), expected.by_range, TOLERANCE)
    cycles = loadspec.rainflow(load, threads=threads)
    compare(f"loadspec on {name}", "cycles", float(cycles.weight.sum()), expected.cycles)
    found = np.average(cycles.range**EXPONENT, weights=cycles.weight) ** (1 / EXPONENT)
    compare(f"loadspec on {name}", "ranges", found, expected.by_range, TOLERANCE)
    return [
        by_pylife,
        by_typhoon,
        by_rust_fatigue,
        by_loadspec,
        pylife_cycles,
        lambda: loadspec.rainflow(load, threads=threads),
    ]
