"""Run one function over many jobs: here, or on an existing Dask cluster."""

import time
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.pool import ThreadPool
from typing import Any, TypeVar

from lotwise.system.errors import InputError, SolverError
from lotwise.system.notes import warn

Job = TypeVar("Job")
Done = TypeVar("Done")

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.1

_WORKER_SECONDS = 30.0
"""How long a cluster may be without a worker: enough for one to be restarted."""


class ClusterLostError(SolverError):
    """The cluster will not finish the remaining jobs. The outcomes so far hold."""


def run_all(
    function: Callable[[Job], Done], jobs: Sequence[Job], scheduler: str | None = None, workers: int = 1
) -> Iterator[tuple[int, Done]]:
    """Each job's number and outcome, as it finishes."""
    if workers < 1 or (scheduler and workers > 1):
        raise InputError("workers must be 1 or more, and is for local runs: a Dask cluster brings its own.")
    if scheduler:
        yield from _on_dask(function, jobs, scheduler)
    elif workers == 1:
        yield from enumerate(map(function, jobs))
    else:
        with ThreadPool(workers) as pool:  # its threads are daemons, so a cancelled job does not hold up the exit
            yield from pool.imap_unordered(lambda number: (number, function(jobs[number])), range(len(jobs)))


def _on_dask(function: Callable[[Job], Done], jobs: Sequence[Job], address: str) -> Iterator[tuple[int, Done]]:
    """The scheduler gives a lost worker's jobs to another."""
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask, the extra 'dask'. Install it with: pip install distributed") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(f"the cluster has no worker. Start one with `dask worker {address}`.") from None
        pending = {number: client.submit(function, job, pure=False) for number, job in enumerate(jobs)}
        try:
            yield from _collect(client, pending)
        except (distributed.KilledWorker, distributed.client.FutureCancelledError) as error:
            raise ClusterLostError(f"the Dask cluster lost a job for good ({error}). Check its workers.") from None


def _collect(client: Any, pending: dict[int, Any]) -> Iterator[tuple[int, Any]]:
    """Polls, because Dask itself would wait for ever for a new worker."""
    while pending:
        for number in [number for number, future in pending.items() if future.done()]:
            try:
                outcome = pending[number].result(timeout=_CONNECT_SECONDS)
            except TimeoutError:  # its worker left before it was fetched
                break
            del pending[number]
            yield number, outcome
        if pending:
            _need_worker(client)
            time.sleep(_POLL_SECONDS)


def _need_worker(client: Any) -> None:
    try:
        if not client.nthreads():
            warn(f"every Dask worker is gone. Waiting {_WORKER_SECONDS:g} s for a new one.")
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError:
        raise ClusterLostError(
            f"the Dask cluster had no worker for {_WORKER_SECONDS:g} s. Start one with `dask worker`, and run again."
        ) from None
    except (OSError, RuntimeError) as error:
        raise ClusterLostError(f"the Dask scheduler is gone ({error}). Start it, and run again.") from None
