"""The measurements on one channel of one log, each printed as a Markdown table."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import geometric_mean, median
from tempfile import TemporaryDirectory

from . import peer
from .cases import Case
from .check import Expected, check_peer, reference
from .runner import Run
from .settings import Settings
from .table import header, peak_rss, row

# More than one, so that a single disturbed run cannot pick the slower counter.
COUNTER_TRIALS = 3


def race(settings: Settings, counters: Sequence[str] = tuple(peer.COUNTERS)) -> None:
    """Speed beside the peer, which takes the fastest of `counters`."""
    samples = settings.samples
    print(f"{samples:,} samples, median of {settings.repeats}, in ns per sample.\n")
    header("Case", "Bare read", "Peer", "Counter", "loadspec", "Ratio", "Peak RSS (MiB)")
    ratios = []
    for case in settings.cases:
        path = case.file(settings.data, samples)
        # This also brings the file into the page cache for both sides.
        expected = reference(peer.read(path))
        # Only pyLife can be held to the answer: typhoon rounds the loads.
        spectra = peer.Spectra(peer.read(path), peer.COUNTERS["pyLife"])
        check_peer(spectra, expected, f"the peer on {path.name}")
        counter = _faster_counter(path, counters)

        reads, peers, runs = [], [], []
        # Taking turns spreads a change in the machine's load over both sides.
        for _ in range(settings.repeats):
            reads.append(_time_read(path))
            peers.append(_time_peer(path, counter))
            runs.append(settings.loadspec.count(path, expected))
        ours = [run.seconds for run in runs]
        ratios.append(median(peers) / median(ours))
        row(
            case.name,
            f"{_ns(reads, samples):.2f}",
            f"{_ns(peers, samples):.2f}",
            counter,
            f"{_ns(ours, samples):.2f}",
            f"{ratios[-1]:.2f}",
            peak_rss(runs),
        )
    print(f"\nGeometric mean of the ratios: {geometric_mean(ratios):.2f}")


def loggers(settings: Settings) -> None:
    """Speed beside the usual reader of each logger format, followed by pyLife."""
    race(settings, ["pyLife"])


def memory(settings: Settings) -> None:
    """Peak memory at two lengths."""
    small, large = settings.samples, 10 * settings.samples

    def peak(case: Case, folder: Path, samples: int) -> str:
        return peak_rss(_runs(settings, case.file(folder, samples), Expected(samples)))

    print(f"Peak RSS in MiB, highest of {settings.repeats}.\n")
    header("Case", f"{small:,} samples", f"{large:,} samples")
    for case in settings.cases:
        with TemporaryDirectory(prefix="large-", dir=settings.data) as folder:
            row(case.name, peak(case, settings.data, small), peak(case, Path(folder), large))


def scaling(settings: Settings) -> None:
    """Time per sample at two lengths; linear work keeps it level."""
    small, large = settings.samples // 4, settings.samples

    def cost(case: Case, samples: int) -> float:
        # Every sample is a reversal, so every step is half a cycle.
        expected = Expected(samples, cycles=(samples - 1) / 2)
        runs = _runs(settings, case.file(settings.data, samples), expected)
        return _ns([run.seconds for run in runs], samples)

    print(f"Median of {settings.repeats}, in ns per sample.\n")
    header("Case", f"{small:,} samples", f"{large:,} samples", "Ratio")
    for case in settings.cases:
        short, long = cost(case, small), cost(case, large)
        row(case.name, f"{short:.2f}", f"{long:.2f}", f"{long / short:.2f}")


def _faster_counter(path: Path, counters: Sequence[str]) -> str:
    if len(counters) == 1:
        return counters[0]
    trials = [(_time_peer(path, name), name) for name in [*counters] * COUNTER_TRIALS]
    return min(trials)[1]


def _time_read(path: Path) -> float:
    return _seconds(lambda: peer.read(path))


def _time_peer(path: Path, counter: str) -> float:
    return _seconds(lambda: peer.Spectra(peer.read(path), peer.COUNTERS[counter]))


def _seconds(job: Callable[[], object]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def _runs(settings: Settings, path: Path, expected: Expected) -> list[Run]:
    return [settings.loadspec.count(path, expected) for _ in range(settings.repeats)]


def _ns(seconds: Sequence[float], samples: int) -> float:
    return median(seconds) / samples * 1e9
