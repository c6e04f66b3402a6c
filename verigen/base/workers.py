"""An ordered map over this machine's cores, or over a Dask cluster."""

import os
from collections.abc import Callable, Iterable
from typing import TypeVar

from verigen.base.errors import InputError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60


def cores() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def spread(
    function: Callable[[Task], Outcome], tasks: Iterable[Task], scheduler: str | None = None
) -> list[Outcome]:
    """Return `[function(task) for task in tasks]`, computed side by side.

    The function must be importable by name, and the tasks must not depend on their order.
    """
    tasks = list(tasks)
    if scheduler is not None:
        return _on_cluster(function, tasks, scheduler)
    if len(tasks) < 2 or cores() < 2:
        return [function(task) for task in tasks]
    # loky's processes are reused, and unlike multiprocessing's need no `__main__` guard.
    from joblib import Parallel, delayed

    run = Parallel(n_jobs=min(cores(), 8), batch_size=1, max_nbytes=None)
    return list(run(delayed(function)(task) for task in tasks))


def _on_cluster(
    function: Callable[[Task], Outcome], tasks: list[Task], scheduler: str
) -> list[Outcome]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("A scheduler needs Dask: install verigen's `cluster` extra.") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {scheduler!r}. Give the address that "
            "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(f"The scheduler at {scheduler!r} has no workers.") from None
        try:
            # Tasks travel inside the graph, so Dask can redo those of a worker that is lost.
            return list(client.gather(client.map(function, tasks, pure=False)))
        except KilledWorker:
            raise InputError(
                f"Every worker of {scheduler!r} that took one task died; give them more memory."
            ) from None
