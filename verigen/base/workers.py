"""An ordered map over this machine's cores, or over a Dask cluster."""

import os
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from verigen.base import memory
from verigen.base.errors import InputError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_MOST_WORKERS = 8
_WATCH_SECONDS = 0.5  # between looks for a worker that has died or is starved of memory


def cores() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def spread(
    function: Callable[[Task], Outcome], tasks: Iterable[Task], scheduler: str | None = None
) -> list[Outcome]:
    """Return `[function(task) for task in tasks]`, computed side by side.

    The function must be importable by name. The tasks must not depend on their order, and must be
    safe to repeat, since those of a lost worker are.
    """
    tasks = list(tasks)
    if scheduler is not None:
        from verigen.base.cluster import on_cluster

        return on_cluster(function, tasks, scheduler)
    if len(tasks) > 1 and cores() > 1 and not memory.scarce():
        with suppress(OSError):  # no process can be started; a task's own error will recur
            return _on_cores(function, tasks)
    return [function(task) for task in tasks]


def _on_cores(function: Callable[[Task], Outcome], tasks: list[Task]) -> list[Outcome]:
    """A task that kills its worker is not redone in this process, which it might kill too."""
    # loky's processes are reused, and unlike multiprocessing's need no `__main__` guard.
    from joblib import Parallel, delayed
    from joblib.externals.loky import BrokenProcessPool

    most = min(cores(), _MOST_WORKERS)
    for count in most, 2:  # the usual cause of a loss is memory, so the second try uses fewer
        run = Parallel(n_jobs=count, batch_size=1, max_nbytes=None)
        with suppress(BrokenProcessPool), _watching(run):
            return list(run(delayed(function)(task) for task in tasks))
    raise InputError(
        "A worker process was lost twice, most likely for lack of memory. Free some, or split the "
        "longest recordings into smaller files."
    )


@contextmanager
def _watching(run: Any) -> Iterator[None]:
    """While a `Parallel` runs, turn each loss that loky would wait on for ever into its error."""
    over = threading.Event()
    hunger: dict[int, memory.Starvation] = defaultdict(memory.Starvation)

    def watch() -> None:
        while not over.wait(_WATCH_SECONDS):
            # The pool may not exist yet, be closing, or belong to another back end of joblib's.
            with suppress(AttributeError, OSError, ValueError):
                pool = run._backend._workers
                workers = list(pool._processes.values())
                if any(each.exitcode or hunger[each.pid].seen_in(each.pid) for each in workers):
                    # One that dies in mid-message leaves loky reading, until no writer is left.
                    for each in workers:
                        each.terminate()
                    pool._result_queue._writer.close()
                    return

    try:
        threading.Thread(target=watch, daemon=True).start()
    except RuntimeError as error:
        raise OSError(error) from None
    try:
        yield
    finally:
        over.set()
