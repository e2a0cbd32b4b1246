"""Run one function over many jobs: here, or on an existing Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from multiprocessing.pool import ThreadPool
from typing import TypeVar

from lotwise.system.errors import InputError, SolverError

Job = TypeVar("Job")
Done = TypeVar("Done")

_CONNECT_SECONDS = 10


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
            client.wait_for_workers(1, timeout=3 * _CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"the cluster has no worker. Start one with `dask worker {address}`.") from None
        futures = {client.submit(function, job, pure=False): number for number, job in enumerate(jobs)}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield futures[future], future.result()
            except (distributed.KilledWorker, distributed.client.FutureCancelledError) as error:
                raise SolverError(f"the Dask cluster lost a job for good ({error}). Check its workers.") from None
