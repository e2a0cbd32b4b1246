"""A process that works for another: how it starts, what it holds, and how it ends."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Callable

import psutil

MEGABYTE = 1e6

_WATCH_SECONDS = 0.2


def worker_command(module: str, folder: object) -> list[str]:
    """The module is told its folder and its parent. `-P` keeps it from importing what lies in its working folder."""
    return [sys.executable, "-P", "-m", module, str(folder), str(os.getpid())]


def _family(pid: int) -> list[psutil.Process]:
    try:
        parent = psutil.Process(pid)
        return [*parent.children(recursive=True), parent]
    except psutil.Error:
        return []


def megabytes_held(pid: int) -> float:
    """By the process, and by any solver that it runs as a program."""
    try:
        return sum(each.memory_info().rss for each in _family(pid)) / MEGABYTE
    except psutil.Error:
        return 0.0


def kill_family(pid: int) -> None:
    for each in _family(pid):
        with contextlib.suppress(psutil.Error):
            each.kill()


def end_with_parent(pid: int, tidy_up: Callable[[], object] = lambda: None) -> None:
    """Polls, because on Windows a thread that waits on a pipe can hang the import of a compiled library.

    The id is given, because there the direct parent may be only the launcher of a virtual environment.
    """

    def watch() -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            parent = psutil.Process(pid)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_WATCH_SECONDS)
        tidy_up()
        kill_family(os.getpid())

    threading.Thread(target=watch, daemon=True).start()
