"""An ordered map over a Dask cluster, which notices when the cluster is lost."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, wait
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from verigen.base.errors import InputError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60  # for the first worker, which may be waiting in a queue of jobs
_ABSENCE_SECONDS = 20  # for a scheduler to answer, or a nanny to restart the last worker
_ROLL_CALL_SECONDS = 1.0  # between asking the scheduler whether it still has workers
_CLOSE_SECONDS = 1.0  # a scheduler that answers takes far less


def on_cluster(
    function: Callable[[Task], Outcome], tasks: list[Task], scheduler: str
) -> list[Outcome]:
    """Return `[function(task) for task in tasks]`, computed by the scheduler's workers."""
    with _connected(scheduler) as client:
        return _map(client, function, tasks, scheduler)


def _map(
    client: Any, function: Callable[[Task], Outcome], tasks: list[Task], scheduler: str
) -> list[Outcome]:
    from distributed import KilledWorker
    from distributed.client import ClosedClientError

    try:
        _wait_for_worker(client, scheduler, _WORKER_SECONDS)
        # Tasks travel inside the graph, so Dask can redo those of a worker that is lost.
        return _gather(client, client.map(function, tasks, pure=False), scheduler)
    except KilledWorker:
        raise InputError(
            f"Every worker of {scheduler!r} that took one task died; give them more memory."
        ) from None
    except (CancelledError, ClosedClientError, OSError) as error:
        raise InputError(
            f"The work on the Dask scheduler at {scheduler!r} was lost ({type(error).__name__}). "
            "See that the scheduler and its workers are running, and try again."
        ) from None
    except (ImportError, RuntimeError) as error:
        # The scheduler gives no class of its own to a task that it cannot load.
        if isinstance(error, RuntimeError) and "deserialization" not in str(error):
            raise
        raise InputError(
            f"The cluster at {scheduler!r} cannot load the work. Install the same versions of "
            "verigen and Dask for the scheduler and for every worker."
        ) from None


@contextmanager
def _connected(scheduler: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ModuleNotFoundError:
        raise InputError("A scheduler needs Dask: install verigen's `cluster` extra.") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {scheduler!r}. Give the address that "
            "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None

    def plain(record: logging.LogRecord) -> bool:
        """Dask logs a traceback for each broken connection. The error that follows says enough."""
        return not record.exc_info

    handlers = list(logging.getLogger("distributed").handlers)
    for handler in handlers:
        handler.addFilter(plain)
    try:
        yield client
    finally:
        with suppress(OSError, CancelledError):
            client.close(timeout=_CLOSE_SECONDS)
        for handler in handlers:
            handler.removeFilter(plain)


def _wait_for_worker(client: Any, scheduler: str, seconds: float) -> None:
    """Wait up to `seconds` for the scheduler to have a worker."""
    deadline = time.monotonic() + seconds
    while True:
        if client.status != "running":
            raise ConnectionError
        if client.nthreads(callback_timeout=_ABSENCE_SECONDS):
            return
        if time.monotonic() > deadline:
            raise InputError(
                f"The scheduler at {scheduler!r} has no workers, and none came in {seconds:g} s. "
                "Start some with `dask worker`; if they died, give them more memory."
            )
        time.sleep(_ROLL_CALL_SECONDS / 10)


def _gather(client: Any, futures: list[Any], scheduler: str) -> list[Any]:
    """Dask would wait for ever on a cluster with no workers, or on a scheduler that is silent."""

    async def gather() -> list[Any]:
        return list(await client.gather(futures, asynchronous=True))

    outcomes = asyncio.run_coroutine_threadsafe(gather(), client.loop.asyncio_loop)
    while not wait([outcomes], _ROLL_CALL_SECONDS).done:
        _wait_for_worker(client, scheduler, _ABSENCE_SECONDS)
    return outcomes.result()
