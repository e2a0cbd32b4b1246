"""What Windows and old versions of a dependency do differently."""

import contextlib
import stat
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import lotwise
from lotwise.data.files.disk import write_bytes


def test_a_read_only_target_leaves_no_scratch_file(tmp_path, monkeypatch):
    def as_on_windows(action):
        def guarded(*paths, **options):
            if paths[-1].exists() and not paths[-1].stat().st_mode & stat.S_IWRITE:
                raise PermissionError(13, "Access is denied")
            return action(*paths, **options)

        return guarded

    target = tmp_path / "plan.csv"
    target.write_bytes(b"old")
    target.chmod(stat.S_IREAD)
    monkeypatch.setattr(Path, "unlink", as_on_windows(Path.unlink))
    monkeypatch.setattr(Path, "replace", as_on_windows(Path.replace))
    with pytest.raises(lotwise.InputError, match="cannot be written"):
        write_bytes(target, b"new")
    assert (list(tmp_path.iterdir()), target.read_bytes()) == ([target], b"old")


def test_a_run_has_no_open_pipe_for_input():
    def reads_its_input(problem):
        return [9000] * 5 if sys.stdin.read() == "" else None

    assert list(lotwise.bench(["example:klapka-1"], [reads_its_input], time_limit=5)["status"]) == ["feasible"]


BENCH = """
import os, pathlib, sys, tempfile, time, lotwise
folder = tempfile.tempdir = sys.argv[1]
def waits(problem):
    pathlib.Path(folder, f"{os.getpid()}.pid").touch()
    time.sleep(100)
lotwise.bench(["example:klapka-1"], [waits], time_limit=100)
"""


def soon(condition):
    deadline = time.monotonic() + 60
    while not (answer := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return answer


def has_ended(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.parametrize("reaped", [True, False])
def test_a_run_ends_when_its_parent_is_killed(tmp_path, reaped):
    with subprocess.Popen([sys.executable, "-c", BENCH, tmp_path]) as parent:
        try:
            worker = psutil.Process(int(soon(lambda: next(tmp_path.glob("*.pid"), None)).stem))
        finally:
            parent.kill()
        if reaped:
            parent.wait()
        soon(lambda: has_ended(worker))


@pytest.mark.parametrize("words", [["solve"], ["export", "example:plant"], ["sweep", "example:plant"]])
def test_required_arguments_are_enforced(cli, words):
    run = cli(*words)
    assert (run.code, "Missing" in run.err) == (2, True)
