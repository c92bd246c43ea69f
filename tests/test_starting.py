"""The installer's advice, and gunicorn's settings."""

import importlib
import os
import runpy
import sys
from pathlib import Path

import pytest

from ecoepi.runtime.turns import THREADS

ROOT = Path(__file__).parents[1]
GUNICORN = runpy.run_path(str(ROOT / "gunicorn.conf.py"))
V1 = {"cpu/cpu.cfs_period_us": "100000\n"}


def test_gunicorn_has_the_threads_that_slow_requests_leave_room_in():
    assert GUNICORN["threads"] == THREADS


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("", {}, 16),
        ("0::/", {"cpu.max": "max 100000\n"}, 16),
        ("0::/", {"cpu.max": "150000 100000\n"}, 2),
        ("0::/a/b", {"a/b/cpu.max": "max 100000\n", "a/cpu.max": "300000 100000\n"}, 3),
        ("3:cpu,cpuacct:/docker/f00", V1 | {"cpu/cpu.cfs_quota_us": "-1\n"}, 16),
        ("3:cpu,cpuacct:/docker/f00", V1 | {"cpu/cpu.cfs_quota_us": "50000\n"}, 1),
        ("3:cpu,cpuacct:/docker/f00", V1 | {"cpu/cpu.cfs_quota_us": "9900000\n"}, 16),
    ],
)
def test_workers_keep_within_a_quota(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    for name, text in {"../../../proc/self/cgroup": groups, **files}.items():
        path = (tmp_path / "sys/fs/cgroup" / name).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    assert GUNICORN["_usable_cores"](tmp_path) == cores


@pytest.fixture
def installer(tmp_path, monkeypatch):
    """It works in an empty project, whose environment gets its pip from this one."""
    monkeypatch.syspath_prepend(ROOT / "scripts")
    module = importlib.import_module("environment")
    monkeypatch.setattr(module, "ROOT", tmp_path)
    monkeypatch.setattr(module, "PYTHON", tmp_path / module.PYTHON.relative_to(ROOT))
    monkeypatch.setattr(module, "FOLDER", tmp_path / ".venv")
    pip = Path(importlib.util.find_spec("pip").origin).parents[1]
    monkeypatch.setenv("PYTHONPATH", str(pip))
    (tmp_path / "pins.txt").write_text("--no-index\n--find-links .\nunbuilt==1.0\n")
    return module


def test_a_python_without_wheels_is_told_which_to_use(installer, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(SystemExit) as refusal:  # noqa: PT012
        patch.setattr(sys, "platform", "darwin")
        patch.setattr(sys, "version_info", (3, 14, 0))
        patch.setattr(installer.platform, "machine", lambda: "x86_64")
        installer.prepare("pins.txt")
    assert "3.11 to 3.13" in str(refusal.value)
    assert not installer.FOLDER.exists()


def test_a_package_with_only_its_source_is_not_built(installer):
    (installer.ROOT / "unbuilt-1.0.tar.gz").touch()
    with pytest.raises(SystemExit, match=r"unbuilt==1.0 has no wheel .*: use a 64-bit Python from"):
        installer.prepare("pins.txt")
    assert not installer.FOLDER.exists()
