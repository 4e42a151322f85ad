"""Running loadspec as a user would: a whole process, into a fresh store."""

import json
import os
import shlex
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryDirectory
from typing import Any

from .cases import EXPONENT, PLAIN, SPEED, Case
from .check import Answers, RaceError, check_answers
from .signals import RATE_HZ

LAUNCHER = Path(__file__).with_name("launcher.py")
# The peer's worker threads spin for a moment after their last job, and would take a core.
SETTLE_SECONDS = 0.2


@dataclass(frozen=True)
class Run:
    """What one run cost, and the JSON that it printed."""

    seconds: float
    cpu_seconds: float
    peak_mib: float
    report: dict[str, Any]


Arguments = Sequence[str | Path]


def count_arguments(logs: Path, case: Case = PLAIN) -> Arguments:
    """A plain count, short of its store."""
    arguments = ["count", str(logs), "--exponent", str(EXPONENT)]
    for channel in case.channels:
        arguments += ["--channel", channel]
    if case.has_speed:
        arguments += ["--speed", SPEED]
    return arguments if case.has_time else [*arguments, "--rate", str(RATE_HZ)]


@dataclass(frozen=True)
class Loadspec:
    """The binary under test."""

    binary: Path
    threads: int | None
    simd: str | None = None

    def count(self, case: Case, logs: Path, answers: Answers) -> Run:
        """Count `logs`, then check the store outside the measured time."""
        who = f"loadspec on {logs.name}"
        return self.fill(
            count_arguments(logs, case), logs.parent, lambda out: check_answers(out, answers, who)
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
                env=os.environ | ({"LOADSPEC_SIMD": self.simd} if self.simd else {}),
                check=False,
            )
            if done.returncode != 0:
                raise RaceError(
                    f"`{shlex.join(command)}` exited with {done.returncode}\n{done.stderr.strip()}"
                )
            report = json.load(output)
        seconds, cpu_seconds, peak_bytes = done.stdout.split()
        return Run(float(seconds), float(cpu_seconds), int(peak_bytes) / 2**20, report)
