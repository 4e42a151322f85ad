"""How a run speeds up with more threads, and what share of it is serial."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from . import modes
from .cases import LOG_SAMPLES, PLAIN, SHORT_LOGS
from .runner import Run
from .settings import Settings
from .table import header, median_seconds, row

MANY_CORES = 32
# The logs of a night are longer and more than those of the race.
LONGER = 5


def measure(settings: Settings) -> None:
    """One long channel and many files, at each number of threads."""
    counts = sorted({1, *settings.threads})
    print(f"Median of {settings.repeats}, in seconds, and the gain over one thread.\n")
    titles = [f"Threads: {count}" for count in counts]
    header("Case", *titles, "Serial share", f"Estimated gain on {MANY_CORES} cores")
    for case in (PLAIN, SHORT_LOGS):
        for samples in (settings.samples, LONGER * settings.samples):
            path = case.file(settings.data, samples)
            expected = modes.answers(case, path)
            binaries = [replace(settings.loadspec, threads=count) for count in counts]
            # Taking turns spreads a change in the machine's load over all of them.
            rounds = [
                [binary.count(case, path, expected) for binary in binaries]
                for _ in range(settings.repeats)
            ]
            times = [median_seconds(runs) for runs in zip(*rounds, strict=True)]
            size = f"{samples // LOG_SAMPLES:,} logs" if path.is_dir() else f"{samples:,} samples"
            cells = [f"{time:.3f} ({times[0] / time:.2f})" for time in times]
            row(f"{case.name}, {size}", *cells, *_amdahl(counts[-1], [runs[-1] for runs in rounds]))


def _amdahl(threads: int, runs: Sequence[Run]) -> tuple[str, str]:
    """The serial share that explains how long the threads were idle, and the gain that it allows.

    Wall and CPU time come from the same run, so the machine's drift does not enter.
    """
    if threads == 1:
        return "-", "-"
    serial = median(threads * run.seconds / run.cpu_seconds - 1 for run in runs) / (threads - 1)
    return f"{serial:.1%}", f"{1 / (serial + (1 - serial) / MANY_CORES):.0f}"
