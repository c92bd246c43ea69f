"""Make the project's virtual environment, and keep it in step with a requirements file."""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / ".venv"
PYTHON = FOLDER / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def prepare(requirements: str) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 (this runs before anything checks the version)
        sys.exit(f"ecoepi needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    wanted, installed = (ROOT / requirements).read_bytes(), FOLDER / f"installed-{requirements}"
    if PYTHON.exists() and installed.exists() and installed.read_bytes() == wanted:
        return
    print(f"Installing {requirements} into {FOLDER} ...", flush=True)
    venv.create(FOLDER, with_pip=True, symlinks=os.name != "nt")
    if python("-m", "pip", "install", "-q", "--disable-pip-version-check", "-r", requirements):
        sys.exit("The installation failed; pip's reason is above.")
    installed.write_bytes(wanted)


def python(*arguments: str) -> int:
    """Run the environment's Python in the project's folder, and return its exit status."""
    try:
        return subprocess.call([str(PYTHON), *arguments], cwd=ROOT)
    except KeyboardInterrupt:
        return 130
