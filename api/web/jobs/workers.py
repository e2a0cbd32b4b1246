"""Reading, solving and drawing happen in other processes, so that nothing they do can end the server."""

import os
import pickle
import queue
import secrets
import subprocess
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

import psutil

from lotwise.solvers.clock import Progress
from lotwise.system.processes import MEGABYTE, kill_family, megabytes_held, worker_command

from .worker import OUT_OF_MEMORY, Channel

_MEMORY_SHARE = 0.75
"""Of the machine's. Beyond it, the system would slow to a halt before it ended anything."""

_KEPT_WORKERS = 2
_KEPT_MEGABYTES = 600
"""Python seldom hands memory back, so a worker that holds more is replaced."""

_LOOK_SECONDS = 0.2

_ENDED = (
    "The process that did the work has ended (code {code}). It crashed, or the system ended it for want of memory. "
    "Your files and settings are kept: try again."
)

Given = ParamSpec("Given")
Answer = TypeVar("Answer")


class JobError(Exception):
    """A job has no answer. The message is for the user."""


@dataclass
class Control:
    """What the pages see of a job while it runs, and their means to end it."""

    started: float = field(default_factory=time.monotonic)
    progress: Progress = field(default_factory=lambda: Progress("starting"))
    stopped: float | None = None
    """When Stop was pressed."""
    is_abandoned: bool = False

    def note(self, latest: Progress) -> None:
        """A step that has no figures of its own leaves those of the step before."""
        known = self.progress if latest.cost is None and latest.bound is None else latest
        self.progress = Progress(latest.step, known.cost, known.bound, known.gap)


class _Worker:
    def __init__(self, folder: Path) -> None:
        self.process = subprocess.Popen(
            worker_command(f"{__package__}.worker", folder),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"TMPDIR": str(folder)},
            start_new_session=True,  # Ctrl-C in the terminal is for the server, which then ends its workers
        )
        self.replies: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def _listen(self) -> None:
        assert self.process.stdout
        with self.process.stdout as stream:
            with suppress(Exception):  # a reply that is cut short fails in many ways
                while True:
                    self.replies.put(pickle.load(stream))
            self.process.kill()
            self.replies.put(("failure", _ENDED.format(code=self.process.wait())))

    def send(self, job: object) -> None:
        assert self.process.stdin
        with suppress(OSError, ValueError):  # the listener will say that it has ended
            self.process.stdin.write(pickle.dumps(job))
            self.process.stdin.flush()

    def end(self) -> None:
        assert self.process.stdin
        if self.process.poll() is None:
            kill_family(self.process.pid)
        self._listener.join()
        with suppress(OSError):
            self.process.stdin.close()


class Workers:
    """A worker is started ahead and used again, since loading the libraries takes longer than most jobs."""

    def __init__(self, folder: Path) -> None:
        self.most_megabytes = _MEMORY_SHARE * psutil.virtual_memory().total / MEGABYTE
        self._folder, self._lock, self.is_closed = folder, threading.Lock(), False
        self._idle = [_Worker(folder)]
        self._busy: set[_Worker] = set()

    def run(
        self,
        control: Control,
        job: Callable[Concatenate[Channel, Given], Answer],
        *arguments: Given.args,
        **_: Given.kwargs,
    ) -> Answer:
        """Waits for the job's answer, or raises JobError."""
        worker, stop_mark = self._take(), self._folder / f"stop-{secrets.token_hex(8)}"
        worker.send((stop_mark, job, arguments))
        subject, content = self._last_reply(worker, control, stop_mark)
        self._release(worker, is_sound=subject != "failure" and control.stopped is None)
        if subject != "answer":
            raise JobError(content)
        answer: Answer = content
        return answer

    def _last_reply(self, worker: _Worker, control: Control, stop_mark: Path) -> tuple[str, Any]:
        looked = time.monotonic()
        while True:
            with suppress(queue.Empty):
                subject, content = worker.replies.get(timeout=_LOOK_SECONDS)
                if subject != "progress":
                    return subject, content
                control.note(content)
            if time.monotonic() - looked < _LOOK_SECONDS:
                continue
            looked = time.monotonic()
            if control.is_abandoned:
                return "failure", "It was ended without a plan."
            if megabytes_held(worker.process.pid) > self.most_megabytes:
                return "failure", OUT_OF_MEMORY
            if control.stopped is not None:
                with suppress(OSError):
                    stop_mark.touch()

    def _take(self) -> _Worker:
        with self._lock:
            if self.is_closed:
                raise JobError("Lotwise is closing.")
            while self._idle and self._idle[-1].process.poll() is not None:
                self._idle.pop().end()
            try:
                worker = self._idle.pop() if self._idle else _Worker(self._folder)
            except OSError as error:
                raise JobError(f"No process could be started ({error.strerror}). Close other programs.") from None
            self._busy.add(worker)
            return worker

    def _release(self, worker: _Worker, is_sound: bool) -> None:
        with self._lock:
            self._busy.discard(worker)
            is_wanted = not self.is_closed and len(self._idle) < _KEPT_WORKERS
            if is_wanted and is_sound and megabytes_held(worker.process.pid) < _KEPT_MEGABYTES:
                self._idle.append(worker)
                return
            worker.end()
            if is_wanted and not self._idle:
                with suppress(OSError):
                    self._idle.append(_Worker(self._folder))

    def close(self) -> None:
        with self._lock:
            self.is_closed = True
            for worker in (*self._idle, *self._busy):
                worker.end()
