"""Builds the wheel: the program with Cargo, and then the module around it with maturin.

maturin builds a program or a module, but not both. So the program goes in as a script.
"""

import json
import platform
import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path

import maturin

# Within `data` of [tool.maturin].
SCRIPTS = Path("target/wheel-data/scripts")


def build_wheel(
    wheel_directory: str,
    config_settings: Mapping[str, str] | None = None,
    metadata_directory: str | None = None,
) -> str:
    """The setting `profile` names the Cargo profile."""
    if not shutil.which("cargo"):
        raise SystemExit("Building loadspec needs Rust 1.95 or later; a ready wheel does not.")
    options = ["--locked", "--profile", (config_settings or {}).get("profile", "release")]
    shutil.rmtree(SCRIPTS, ignore_errors=True)
    SCRIPTS.mkdir(parents=True)
    shutil.copy(_build_program(options), SCRIPTS)
    # maturin looks only at the module, and the program may need all of this machine's C library.
    library, version = platform.libc_ver()
    if library == "glibc":
        options += ["--compatibility", f"manylinux_{version.replace('.', '_')}"]
    return str(maturin.build_wheel(wheel_directory, {"maturin.build-args": options}))


def build_sdist(sdist_directory: str, config_settings: Mapping[str, str] | None = None) -> str:
    """maturin's would lack the program's source."""
    raise SystemExit("loadspec has no source distribution; install it from its git repository.")


def _build_program(options: list[str]) -> str:
    command = ["cargo", "build", *options, "--bin", "loadspec", "--features", "hdf5-static"]
    command.append("--message-format=json-render-diagnostics")
    built = subprocess.run(command, stdout=subprocess.PIPE, check=True)
    messages = map(json.loads, built.stdout.splitlines())
    return next(str(message["executable"]) for message in messages if message.get("executable"))
