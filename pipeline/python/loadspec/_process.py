"""Running the `loadspec` program.

It gets a process of its own, so that a damaged log cannot take a notebook down with it.
"""

import json
import os
import re
import subprocess
import warnings
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib.metadata import files
from pathlib import Path
from typing import TypeAlias

from ._errors import Error, LoadspecWarning, UsageError
from ._results import Result

StrPath: TypeAlias = str | os.PathLike[str]
Option: TypeAlias = StrPath | float | Iterable[str | float] | Mapping[str, float] | None

USAGE = 2
# Done; done but for some logs; done with the verdict "fail".
FINISHED = (0, 3, 4)


@cache
def _program() -> str:
    for file in files("loadspec") or ():
        if file.name in ("loadspec", "loadspec.exe"):
            return str(file.locate())
    raise Error("the loadspec program is missing from this installation; install the wheel again")


def _flags(name: str, value: Option) -> Iterator[str]:
    flag = "--" + name.rstrip("_").replace("_", "-")
    if isinstance(value, Mapping):
        yield from (f"{flag}={key}={share}" for key, share in value.items())
    elif isinstance(value, os.PathLike):
        yield f"{flag}={os.fspath(value)}"
    elif isinstance(value, Iterable) and not isinstance(value, str):
        values = [f"{flag}={each}" for each in value]
        if not values:
            # No flag would mean the default, such as all segments in place of none.
            raise UsageError(f"{name} is empty; give a value, or None for the default")
        yield from values
    elif value is True:
        yield flag
    elif value is not None and value is not False:
        yield f"{flag}={value}"


def command_line(command: str, paths: Iterable[StrPath], **options: Option) -> list[str]:
    """Joined to its flag or behind `--`, no text of the user's can pass for a flag."""
    flags = [flag for name, value in options.items() for flag in _flags(name, value)]
    return [_program(), command, "--json", *flags, "--", *(os.fspath(path) for path in paths)]


def execute(arguments: list[str]) -> tuple[int, bytes, bytes]:
    """The exit status, the output and the messages."""
    done = subprocess.run(arguments, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    return done.returncode, done.stdout, done.stderr


def failure(status: int, messages: bytes) -> Error:
    """The exception for a program that did not finish."""
    notes = re.split(
        r"^(?=error: |warning: )", messages.decode(errors="replace"), flags=re.MULTILINE
    )
    errors = [note.removeprefix("error: ") for note in notes if not note.startswith("warning: ")]
    text = re.split(r"\n\n(?:Usage: |For more information)", "".join(errors))[0].strip()
    kind = UsageError if status == USAGE else Error
    return kind(text or f"the loadspec program ended with the status {status}")


def conclude(status: int, output: bytes, messages: bytes, store: StrPath | None = None) -> Result:
    """Return the result with its warnings, as from the caller of the caller, or raise."""
    if status not in FINISHED:
        raise failure(status, messages)
    result = Result(json.loads(output))
    result._store = None if store is None else Path(store).absolute()
    for note in re.split(
        r"^(?:error|warning): ", messages.decode(errors="replace"), flags=re.MULTILINE
    ):
        if note.strip():
            warnings.warn(note.strip(), LoadspecWarning, stacklevel=3)
    return result
