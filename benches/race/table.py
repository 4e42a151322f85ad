"""Markdown tables, printed a row at a time."""

from collections.abc import Sequence
from statistics import median

from .runner import Run


def header(*titles: str) -> None:
    row(*titles)
    row("---", *["---:"] * (len(titles) - 1))


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def median_seconds(runs: Sequence[Run]) -> float:
    return median(run.seconds for run in runs)


def peak_rss(runs: Sequence[Run]) -> str:
    return f"{max(run.peak_mib for run in runs):.0f}"
