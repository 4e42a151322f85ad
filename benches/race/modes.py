"""Whole counts beside the peer, and at two lengths, each printed as a Markdown table."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median
from tempfile import TemporaryDirectory

from . import peer
from .cases import CHANNEL, RACE, Case
from .check import Answers, Expected, check_peer, pooled, reference
from .machine import has_avx512
from .runner import Run
from .settings import Settings
from .table import header, median_seconds, peak_rss, row

# More than one, so that a single disturbed run cannot pick the slower counter.
COUNTER_TRIALS = 3


def race(settings: Settings, counters: Sequence[str] = tuple(peer.COUNTERS)) -> None:
    """Speed beside the peer, which takes the fastest of `counters`."""
    samples = settings.samples
    print(f"{samples:,} samples, median of {settings.repeats}, in ns per sample.\n")
    titles = ("Bare read", "Peer", "Counter", "loadspec", "Ratio", "Peak RSS (MiB)", "With AVX2")
    header("Case", *titles)
    avx2 = replace(settings.loadspec, simd="avx2") if has_avx512() else None
    ratios = {}
    for case in settings.cases:
        path = case.file(settings.data, samples)
        # This also brings the file into the page cache for both sides.
        expected = answers(case, path)
        counter = _faster_counter(case, path, counters)

        reads, peers, runs, narrow = [], [], [], []
        # Taking turns spreads a change in the machine's load over both sides.
        for _ in range(settings.repeats):
            reads.append(seconds(partial(peer.read, path, case)))
            peers.append(_time_peer(case, path, counter))
            runs.append(settings.loadspec.count(case, path, expected))
            if avx2:
                narrow.append(avx2.count(case, path, expected))
        ours = median_seconds(runs)
        ratios[case] = median(peers) / ours
        row(
            case.name,
            f"{_ns(reads, samples):.2f}",
            f"{_ns(peers, samples):.2f}",
            counter,
            f"{_ns([ours], samples):.2f}",
            f"{ratios[case]:.2f}",
            peak_rss(runs),
            f"{median_seconds(narrow) / ours:.2f} times" if narrow else "-",
        )
    print()
    for name, is_main in (("main", True), ("other", False)):
        own = [ratio for case, ratio in ratios.items() if (case in RACE) == is_main]
        if own:
            print(f"Geometric mean of the {len(own)} {name} cases: {geometric_mean(own):.2f}")


def answers(case: Case, path: Path) -> Answers:
    """The right answers, to which the peer is held as well."""
    logs = peer.read(path, case)
    found = [reference(log) for log in logs]
    for log, expected in zip(logs, found, strict=True):
        # Only pyLife can be held to the answer: typhoon rounds the loads.
        check_peer(peer.Spectra(log, peer.COUNTERS["pyLife"]), expected, f"the peer on {path.name}")
    return dict(zip(case.channels, [pooled(found)] if path.is_dir() else found, strict=True))


def loggers(settings: Settings) -> None:
    """Speed beside the usual reader of each logger format, followed by pyLife."""
    race(settings, ["pyLife"])


def memory(settings: Settings) -> None:
    """Peak memory at two lengths."""
    small, large = settings.samples, 10 * settings.samples

    def peak(case: Case, folder: Path, samples: int) -> str:
        return peak_rss(_runs(settings, case, case.file(folder, samples), Expected(samples)))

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
        runs = _runs(settings, case, case.file(settings.data, samples), expected)
        return _ns([run.seconds for run in runs], samples)

    print(f"Median of {settings.repeats}, in ns per sample.\n")
    header("Case", f"{small:,} samples", f"{large:,} samples", "Ratio")
    for case in settings.cases:
        short, long = cost(case, small), cost(case, large)
        row(case.name, f"{short:.2f}", f"{long:.2f}", f"{long / short:.2f}")


def _faster_counter(case: Case, path: Path, counters: Sequence[str]) -> str:
    if len(counters) == 1:
        return counters[0]
    trials = [(_time_peer(case, path, name), name) for name in [*counters] * COUNTER_TRIALS]
    return min(trials)[1]


def _time_peer(case: Case, path: Path, counter: str) -> float:
    def job() -> None:
        for log in peer.read(path, case):
            peer.Spectra(log, peer.COUNTERS[counter])

    return seconds(job)


def seconds(job: Callable[[], object]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def _runs(settings: Settings, case: Case, path: Path, expected: Expected) -> list[Run]:
    return [
        settings.loadspec.count(case, path, {CHANNEL: expected}) for _ in range(settings.repeats)
    ]


def _ns(times: Sequence[float], samples: int) -> float:
    return median(times) / samples * 1e9
