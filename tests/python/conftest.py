"""These tests run on the installed wheel: see scripts/test-wheel."""

import json
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture
def fixtures():
    return Path(__file__).resolve().parents[2] / "fixtures"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command():
    """Runs the wheel's program, and gives its JSON, or else its messages."""

    def run(*words):
        program = Path(sys.executable).with_name("loadspec")
        done = subprocess.run(
            [program, *words, "--json"], capture_output=True, text=True, check=False
        )
        return json.loads(done.stdout) if done.returncode in (0, 3, 4) else done.stderr

    return run
