"""Many short logs: the first count, a night with nothing new, a roll-up and the report."""

from pathlib import Path
from tempfile import TemporaryDirectory

from . import peer
from .cases import LOG_SAMPLES, SHORT_LOGS
from .check import Expected, check_store, compare, pooled, reference
from .runner import Run, count_arguments
from .settings import Settings
from .table import header, peak_rss, row

# Makes the default of --samples a fleet of 10,000 logs.
SAMPLES_PER_LOG = 2000
OTHER_EXPONENT = 4.2
# An exponent that was not counted is summed over bins, not over cycles.
BINNED_TOLERANCE = 1e-3


def measure(settings: Settings) -> None:
    """Two fleets, one ten times the other."""
    large = max(settings.samples // SAMPLES_PER_LOG, 10)
    print(f"Logs of {LOG_SAMPLES:,} samples. One run each, as the large fleet takes long.\n")
    header(
        "Logs",
        "Count (s)",
        "Peak RSS (MiB)",
        "Nothing new (s)",
        "Spectrum (s)",
        "Peak RSS (MiB)",
        "Files in store",
        "Report (s)",
        "Report (MB)",
    )
    for logs in (large // 10, large):
        folder = SHORT_LOGS.file(settings.data, logs * LOG_SAMPLES)
        with TemporaryDirectory(prefix="store-", dir=settings.data) as scratch:
            _measure_fleet(settings, folder, Path(scratch) / "out")


def _answers(folder: Path) -> tuple[int, Expected, Expected]:
    """The number of logs, and the answers at the counted exponent and at the other."""
    counted, other = [], []
    for log in peer.read(folder):
        counted.append(reference(log))
        other.append(reference(log, OTHER_EXPONENT))
    return len(counted), pooled(counted), pooled(other, OTHER_EXPONENT)


def _measure_fleet(settings: Settings, folder: Path, store: Path) -> None:
    # This also brings the logs into the page cache.
    logs, expected, other = _answers(folder)
    who = f"loadspec on {folder.name}"

    def count(new: int) -> Run:
        run = settings.loadspec.run([*count_arguments(folder), "--out", store])
        compare(who, "logs counted", run.report["counted"], new)
        compare(who, "logs skipped", run.report["skipped"], logs - new)
        return run

    first, second = count(new=logs), count(new=0)
    check_store(store, expected, who, parts=logs)

    rolled = settings.loadspec.run(["spectrum", store, "--exponent", str(OTHER_EXPONENT)])
    spectrum = rolled.report["spectra"][0]
    compare(who, "cycles rolled up", spectrum["weight"], other.cycles)
    load = spectrum["equivalent_loads"][0]["load"]
    compare(who, "equivalent load rolled up", load, other.by_range, BINNED_TOLERANCE)
    files = sum(path.is_file() for path in store.rglob("*"))
    reported = settings.loadspec.run(["report", store])
    row(
        f"{logs:,}",
        f"{first.seconds:.2f}",
        peak_rss([first]),
        f"{second.seconds:.2f}",
        f"{rolled.seconds:.2f}",
        peak_rss([rolled]),
        f"{files:,}",
        f"{reported.seconds:.2f}",
        f"{(store / 'report.html').stat().st_size / 1e6:.2f}",
    )
