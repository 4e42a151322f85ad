"""The commands as functions.

Each further keyword is a flag: `bin_width=0.5` is `--bin-width 0.5`, and `from_=10` is
`--from 10`. True sets a switch, a list repeats a flag, a dict gives NAME=VALUE pairs, and None
leaves the default. `loadspec COMMAND --help` lists them.
"""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from ._errors import UsageError
from ._process import Option, StrPath, command_line, conclude, execute
from ._results import Result


def count(
    logs: StrPath | Iterable[StrPath],
    channel: str | Iterable[str],
    out: StrPath,
    **options: Option,
) -> Result:
    """Count files, folders or globs into the store `out`, as `loadspec count` does.

    Keywords are the command's flags, such as `exponent=[3, 5]` or `segment_by="gear"`.
    `Result.table` reads the store's tables. Where only some logs fail, each is a warning and is
    listed under "failed".
    """
    if isinstance(logs, str | os.PathLike):
        logs = [logs]
    if hasattr(logs, "columns"):
        raise UsageError("count takes files; for a column in memory, use rainflow")
    # With `join`, an order counts as meant, and that of a set or of `Path.glob` is not.
    is_ordered = isinstance(logs, Sequence) or hasattr(logs, "shape")
    paths = list(logs) if is_ordered else sorted(map(Path, logs))
    if not paths:
        raise UsageError("logs is empty; give files, folders or globs")
    return conclude(
        *execute(command_line("count", paths, channel=channel, out=out, **options)), out
    )


def spectrum(store: StrPath, **options: Option) -> Result:
    """Roll a store up, as `loadspec spectrum` does.

    Keywords are the command's flags, such as `by="segment"` or `mix={"road": 0.6, "field": 0.4}`.
    The tables are "bins" and "equivalent_loads".
    """
    return conclude(*execute(command_line("spectrum", [store], **options)))


def plan(study: StrPath, store: StrPath | None = None, **options: Option) -> Result:
    """Size the accelerated test of a study file, as `loadspec plan` does. Its table is "modes"."""
    return conclude(*execute(command_line("plan", [study], store=store, **options)))


def fit(lives: StrPath | None = None, **options: Option) -> Result:
    """Fit a file of life data, as `loadspec fit` does.

    Keywords are the command's flags, such as `use_load=350`. A verdict of "fail" is a result, not
    an error. The tables are "levels" and "distributions".
    """
    return conclude(*execute(command_line("fit", [] if lives is None else [lives], **options)))
