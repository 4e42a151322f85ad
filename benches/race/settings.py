"""What every mode is given."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .cases import Case
from .runner import Loadspec


@dataclass(frozen=True)
class Settings:
    """What the command line chose."""

    loadspec: Loadspec
    cases: Sequence[Case]
    data: Path
    samples: int
    repeats: int
    threads: Sequence[int]
