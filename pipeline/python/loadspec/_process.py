"""Running the `loadspec` program.

It gets a process of its own, so that a damaged log cannot take a notebook down with it.
"""

import json
import os
import re
import subprocess
import warnings
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.metadata import files
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ._errors import Error, LoadspecWarning, UsageError
from ._results import Result, Stored

StrPath: TypeAlias = str | os.PathLike[str]
Option: TypeAlias = StrPath | float | Iterable[str | float] | Mapping[str, float] | None

PATHS = ("out", "store", "study", "report", "blocks_out")
PAIRS = ("mix", "mean_life")
USAGE = 2
# Done; done but for some logs; done with the verdict "fail".
FINISHED = (0, 3, 4)


@cache
def _program() -> str:
    for file in files("loadspec") or ():
        if file.name in ("loadspec", "loadspec.exe"):
            return str(file.locate())
    raise Error("the loadspec program is missing from this installation; install the wheel again")


@cache
def _switches(command: str) -> list[str]:
    """The command's flags that take no value."""
    _, manual, _ = execute([_program(), command, "--help"])
    flags = re.findall(r"^ {6}(--[a-z-]+)(?:$|  )", manual.decode(), flags=re.MULTILINE)
    return [flag for flag in flags if flag != "--json"]


def _flags(command: str, name: str, value: Any) -> list[str]:
    flag = "--" + name.rstrip("_").replace("_", "-")
    if isinstance(value, np.bool_):
        value = bool(value)
    if value is None:
        return []
    if isinstance(value, bool):
        # Left out, `segment=False` would mean all segments.
        if flag not in _switches(command):
            raise UsageError(f"{name} is {value}, but {flag} is no switch of `loadspec {command}`")
        return [flag] * value
    if isinstance(value, os.PathLike) or name in PATHS:
        return [f"{flag}={os.path.expanduser(value)}"]
    if isinstance(value, Mapping) or (name in PAIRS and hasattr(value, "items")):
        value = [f"{key}={number}" for key, number in value.items()]
    if isinstance(value, str) or not np.iterable(value):
        return [f"{flag}={value}"]
    flags = [f"{flag}={each}" for each in value]
    if not flags:
        raise UsageError(f"{name} is empty; give a value, or None for the default")
    return flags


def command_line(command: str, paths: Iterable[StrPath], **options: Option) -> list[str]:
    """Joined to its flag or behind `--`, no text of the user's can pass for a flag."""
    flags = [flag for name, value in options.items() for flag in _flags(command, name, value)]
    words = [str(os.path.expanduser(path)) for path in paths]
    return [_program(), command, "--json", *flags, "--", *words]


def execute(arguments: list[str]) -> tuple[int, bytes, bytes]:
    """The exit status, the output and the messages."""
    done = subprocess.run(arguments, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    return done.returncode, done.stdout, done.stderr


def _notes(messages: bytes) -> list[tuple[str, str]]:
    """The kind and text of each message. Anything before the first has no kind."""
    parts = re.split(r"^(error|warning): ", messages.decode(errors="replace"), flags=re.MULTILINE)
    return list(zip(["", *parts[1::2]], parts[::2], strict=True))


def failure(status: int, messages: bytes) -> Error:
    """The exception for a program that did not finish."""
    errors = [note for kind, note in _notes(messages) if kind != "warning"]
    text = re.split(r"\n\n(?:Usage: |For more information)", "".join(errors))[0].strip()
    kind = UsageError if status == USAGE else Error
    return kind(text or f"the loadspec program ended with the status {status}")


def conclude(status: int, output: bytes, messages: bytes, store: StrPath | None = None) -> Result:
    """Return the result with its warnings, as from the caller of the caller, or raise."""
    if status not in FINISHED:
        raise failure(status, messages)
    result = Result(json.loads(output))
    result._store = None if store is None else Stored(Path(store).expanduser().absolute())
    for _, note in _notes(messages):
        if note.strip():
            warnings.warn(note.strip(), LoadspecWarning, stacklevel=3)
    return result
