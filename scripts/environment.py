"""Make the project's virtual environment, and keep it in step with a requirements file.

This runs on whatever Python the user has, and must get far enough to say if that is too old.
"""

from __future__ import annotations

import os
import platform
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / ".venv"
PYTHON = FOLDER / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

# The oldest and newest Python 3 for which every pinned package has a wheel.
USUAL_PYTHONS = (11, 15)
PYTHONS = {("darwin", "x86_64"): (11, 13), ("win32", "ARM64"): (12, 14)}


def prepare(requirements: str) -> None:
    wanted, installed = (ROOT / requirements).read_bytes(), FOLDER / f"installed-{requirements}"
    if PYTHON.exists() and installed.exists() and installed.read_bytes() == wanted:
        return
    oldest, newest = PYTHONS.get((sys.platform, platform.machine()), USUAL_PYTHONS)
    needed = f"a 64-bit Python from 3.{oldest} to 3.{newest}"
    is_new = not FOLDER.exists()
    if not PYTHON.exists() and not (3, oldest) <= sys.version_info[:2] <= (3, newest):
        sys.exit(f"On this computer ecoepi needs {needed}, not {platform.python_version()}.")
    print(f"Installing {requirements} into {FOLDER}. This is done once.", flush=True)
    try:
        _create()
        _install(requirements, needed, is_new)
    except BaseException:
        if is_new:  # else a second try with another Python would find this one's
            shutil.rmtree(FOLDER, ignore_errors=True)
        raise
    installed.write_bytes(wanted)


def _create() -> None:
    if not PYTHON.exists():
        venv.create(FOLDER, symlinks=os.name != "nt")
    for module in (["pip", "--version"], ["ensurepip"]):
        if not subprocess.run([str(PYTHON), "-m", *module], capture_output=True).returncode:
            return
    sys.exit("This Python cannot set up pip. On Debian or Ubuntu, install python3-venv.")


def _install(requirements: str, needed: str, is_new: bool) -> None:
    """From wheels only: building Numba or FLINT takes tools that few people have."""
    options = ["--only-binary", ":all:", "--disable-pip-version-check", "--progress-bar", "off"]
    command = [str(PYTHON), "-u", "-m", "pip", "install", *options, "-r", requirements]
    lines = []
    with subprocess.Popen(
        command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace"
    ) as pip:
        for line in pip.stdout or ():
            lines.append(line)
            if line.startswith("Collecting "):
                print(f"  fetching {line.split()[1].replace('==', ' ')}", flush=True)
            elif line.startswith("Installing collected"):
                print("  unpacking them, which takes about half a minute", flush=True)
    if not pip.returncode:
        return
    log = "".join(lines)
    # pip says the same when it cannot reach the index, but then it knows no version at all.
    if "No matching distribution" in log and "Retrying" not in log and "fetch URL" not in log:
        package = log.rpartition("No matching distribution found for ")[2].split()[0]
        first = "" if is_new else f"delete {FOLDER} and "
        sys.exit(f"{package} has no wheel for this Python and system: {first}use {needed}.")
    sys.exit(f"{''.join(lines[-15:])}\nThe installation failed; pip's reason is above.")


def python(*arguments: str) -> int:
    """Run the environment's Python in the project's folder, and return its exit status."""
    try:
        return subprocess.call([str(PYTHON), *arguments], cwd=ROOT)
    except KeyboardInterrupt:
        return 130
