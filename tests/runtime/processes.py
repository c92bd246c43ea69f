"""Run a script in a Python of its own, where a crash or a new environment harms no other test."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def output_of(script, folder=ROOT, **environment):
    """A variable given as None is unset."""
    merged = os.environ | {"PYTHONPATH": str(ROOT)} | environment
    result = subprocess.run(
        [sys.executable, "-X", "faulthandler", "-B", "-c", script],
        cwd=folder,
        env={name: str(value) for name, value in merged.items() if value is not None},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert result.returncode == 0, result.stderr[-3000:]
    return result.stdout
