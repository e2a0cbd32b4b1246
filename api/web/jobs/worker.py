"""A worker process. It takes one job at a time from standard input, and answers on standard output."""

import _thread
import os
import pickle
import shutil
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO, Literal

from lotwise.system.errors import InputError, InputWarning, SolverError
from lotwise.system.processes import end_with_parent

Subject = Literal["progress", "answer", "refusal", "failure"]

OUT_OF_MEMORY = (
    "The machine's memory did not suffice. Close other programs, choose a larger --lot-step or fewer --periods, or "
    "split the plant."
)

_LOOK_SECONDS = 0.05


class Channel:
    """What a job has of the server."""

    def __init__(self, replies: BinaryIO, stop_mark: Path) -> None:
        self._replies, self._stop_mark = replies, stop_mark

    def send(self, subject: Subject, content: object) -> None:
        self._replies.write(pickle.dumps((subject, content)))
        self._replies.flush()

    def progress(self, line: str) -> None:
        self.send("progress", line)

    @contextmanager
    def stoppable(self) -> Iterator[None]:
        """Here Stop acts as Ctrl-C. It comes as a file, because Windows has no such signal for one process."""
        ended = threading.Event()

        def watch() -> None:
            while not ended.wait(_LOOK_SECONDS):
                if self._stop_mark.exists():
                    _thread.interrupt_main()
                    return

        watcher = threading.Thread(target=watch, daemon=True)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            watcher.start()
            yield
        finally:
            signal.signal(signal.SIGINT, lambda *_: None)
            ended.set()


def main(folder: Path, parent: int) -> None:
    def tidy_up() -> None:
        shutil.rmtree(folder, ignore_errors=True)  # a server that is killed cannot

    end_with_parent(parent, tidy_up)
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # what a solver prints is no reply
    warnings.simplefilter("ignore", InputWarning)  # they stay with the problem and the result
    try:
        while True:
            stop_mark, job, arguments = pickle.load(sys.stdin.buffer)
            channel = Channel(replies, stop_mark)
            channel.send(*_outcome(partial(job, channel, *arguments)))
    except (EOFError, BrokenPipeError):
        tidy_up()
        os._exit(0)


def _outcome(job: Callable[[], object]) -> tuple[Subject, object]:
    try:
        return "answer", job()
    except InputError as error:
        return "refusal", str(error)
    except SolverError as error:
        return "failure", f"The solver failed: {error}"
    except MemoryError:
        return "failure", OUT_OF_MEMORY
    except OSError as error:
        return "failure", f"Its temporary files could not be used ({error.strerror}). Make room on the disk."
    except KeyboardInterrupt:
        return "failure", "It was stopped before it had a plan."
    except Exception as error:
        traceback.print_exc()
        return "failure", f"Lotwise has a fault of its own ({error!r}). The window that started it shows where."


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
