"""Running loadspec as a user would: a whole process, into a fresh store."""

import shlex
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from .cases import CHANNEL, EXPONENT, has_time
from .check import Expected, RaceError, check_store
from .signals import RATE_HZ

LAUNCHER = Path(__file__).with_name("launcher.py")
# The peer's worker threads spin for a moment after their last job, and would take a core.
SETTLE_SECONDS = 0.2


@dataclass(frozen=True)
class Run:
    """What one run cost."""

    seconds: float
    peak_mib: float


@dataclass(frozen=True)
class Loadspec:
    """The binary under test."""

    binary: Path
    threads: int | None

    def count(self, log: Path, expected: Expected) -> Run:
        """Count `log`, then check the store outside the measured time."""
        with TemporaryDirectory(prefix="store-", dir=log.parent) as folder:
            store = Path(folder) / "out"
            command = self._command(log, store)
            time.sleep(SETTLE_SECONDS)
            done = subprocess.run(
                [sys.executable, "-I", "-S", str(LAUNCHER), *command],
                capture_output=True,
                text=True,
                check=False,
            )
            if done.returncode != 0:
                raise RaceError(
                    f"`{shlex.join(command)}` exited with {done.returncode}\n{done.stderr.strip()}"
                )
            check_store(store, expected, f"loadspec on {log.name}")
        seconds, peak_bytes = done.stdout.split()
        return Run(float(seconds), int(peak_bytes) / 2**20)

    def _command(self, log: Path, store: Path) -> list[str]:
        command = [str(self.binary), "count", str(log), "--channel", CHANNEL]
        command += ["--exponent", str(EXPONENT), "--out", str(store), "--json"]
        if not has_time(log):
            command += ["--rate", str(RATE_HZ)]
        if self.threads is not None:
            command += ["--threads", str(self.threads)]
        return command
