"""What the machine was doing to a measurement, where Linux says so."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# The fields of /proc/stat's first line, after its name.
IDLE, WAITING, STOLEN = 3, 4, 7


def has_avx512() -> bool:
    cpus = Path("/proc/cpuinfo")
    return cpus.exists() and "avx512bw" in cpus.read_text()


def _ticks() -> tuple[int, int]:
    """The CPU time that was wanted so far, and that of it which a hypervisor gave to others."""
    stat = Path("/proc/stat")
    if not stat.exists():
        return 0, 0
    fields = [int(word) for word in stat.read_text().split()[1 : STOLEN + 2]]
    return sum(fields) - fields[IDLE] - fields[WAITING], fields[STOLEN]


@contextmanager
def telling_stolen_time() -> Iterator[None]:
    """A short run on all cores suffers more from a busy host than the peer does."""
    before = _ticks()
    yield
    wanted, stolen = (now - then for now, then in zip(_ticks(), before, strict=True))
    if stolen:
        print(f"\nThe host withheld {stolen / wanted:.0%} of the CPU time that was asked for.")
