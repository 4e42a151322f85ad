"""Running loadspec as a user would: a whole process, into a fresh store."""

import json
import shlex
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryDirectory
from typing import Any

from .cases import CHANNEL, EXPONENT, has_time
from .check import Expected, RaceError, check_store
from .signals import RATE_HZ

LAUNCHER = Path(__file__).with_name("launcher.py")
# The peer's worker threads spin for a moment after their last job, and would take a core.
SETTLE_SECONDS = 0.2


@dataclass(frozen=True)
class Run:
    """What one run cost, and the JSON that it printed."""

    seconds: float
    peak_mib: float
    report: dict[str, Any]


Arguments = Sequence[str | Path]


def count_arguments(logs: Path, channels: Sequence[str] = (CHANNEL,)) -> Arguments:
    """A plain count, short of its store."""
    arguments = ["count", str(logs), "--exponent", str(EXPONENT)]
    for channel in channels:
        arguments += ["--channel", channel]
    return arguments if has_time(logs) else [*arguments, "--rate", str(RATE_HZ)]


@dataclass(frozen=True)
class Loadspec:
    """The binary under test."""

    binary: Path
    threads: int | None

    def count(self, log: Path, expected: Expected) -> Run:
        """Count `log`, then check the store outside the measured time."""
        who = f"loadspec on {log.name}"
        return self.fill(
            count_arguments(log), log.parent, lambda store: check_store(store, expected, who)
        )

    def fill(self, arguments: Arguments, folder: Path, check: Callable[[Path], None]) -> Run:
        """Run into a fresh store under `folder`, which lasts until `check` has seen it."""
        with TemporaryDirectory(prefix="store-", dir=folder) as scratch:
            store = Path(scratch) / "out"
            run = self.run([*arguments, "--out", store])
            check(store)
        return run

    def run(self, arguments: Arguments) -> Run:
        """Measure any command, and raise if it fails."""
        command = [str(self.binary), *map(str, arguments), "--json"]
        if self.threads is not None:
            command += ["--threads", str(self.threads)]
        time.sleep(SETTLE_SECONDS)
        with NamedTemporaryFile() as output:
            done = subprocess.run(
                [sys.executable, "-I", "-S", str(LAUNCHER), output.name, *command],
                capture_output=True,
                text=True,
                check=False,
            )
            if done.returncode != 0:
                raise RaceError(
                    f"`{shlex.join(command)}` exited with {done.returncode}\n{done.stderr.strip()}"
                )
            report = json.load(output)
        seconds, peak_bytes = done.stdout.split()
        return Run(float(seconds), int(peak_bytes) / 2**20, report)
