"""Python threads over kernels that release the GIL.

No thread outlives a call, so forking is safe, and none spins, so shared cores only slow the work down.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from threading import Event
from typing import Any, TypeVar

import numba
import numpy as np

from femstim.arrays import Floats

Item = TypeVar("Item")
Result = TypeVar("Result")
Both = Callable[[Callable[[int], object]], None]

_LEAST_ROWS = 4000  # fewer take less time than starting a thread
_RUN = 2**15


def thread_count() -> int:
    """NUMBA_NUM_THREADS, or else the cores that this process may use.

    numba reads the variable as it is imported, and a Dask worker may get it only after that.
    """
    limit = os.environ.get("NUMBA_NUM_THREADS", "").strip()
    return max(1, int(limit if limit.isdecimal() else numba.config.NUMBA_NUM_THREADS))


def in_threads(
    work: Callable[[Item], Result], items: Sequence[Item], stop: Event | None = None
) -> list[Result]:
    """Give each item a thread. Ctrl-C or a failure sets ``stop``, which long work should watch."""
    if len(items) <= 1:
        return [work(item) for item in items]
    with ThreadPoolExecutor(len(items)) as pool:
        try:
            futures = [pool.submit(work, item) for item in items]
            for future in as_completed(futures):
                future.result()  # the first failure, in whichever thread
            return [future.result() for future in futures]
        finally:
            if stop is not None:
                stop.set()


def on_all_cores(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """For many items, each of which goes to the next free thread."""
    with ThreadPoolExecutor(thread_count()) as pool:
        return list(pool.map(work, items))


def over_rows(work: Callable[[int, int], Result], count: int, least: int = _LEAST_ROWS) -> list[Result]:
    """Call ``work(low, high)`` on ranges that cover ``count`` rows, one for each thread."""
    parts = max(1, min(thread_count(), count // least))
    return in_threads(lambda part: work(count * part // parts, count * (part + 1) // parts), range(parts))


def runs(low: int, high: int) -> list[slice]:
    """These rows, so few at a time that numpy's temporary arrays stay in the cache."""
    return [slice(first, min(first + _RUN, high)) for first in range(low, high, _RUN)]


def in_runs(work: Callable[[slice], Any], count: int) -> Floats:
    """(count,): what ``work`` gives for each of the `runs`, on all cores."""
    values = np.empty(count)

    def fill(low: int, high: int) -> None:
        for run in runs(low, high):
            values[run] = work(run)

    over_rows(fill, count, _RUN)
    return values


@contextmanager
def partnered() -> Iterator[Both]:
    """A function that calls ``work(0)`` and ``work(1)``, at the same time.

    Its thread is kept for the whole block, since the work may take less than a millisecond.
    """
    with ThreadPoolExecutor(1) as partner:

        def at_once(work: Callable[[int], object]) -> None:
            second = partner.submit(work, 1)
            work(0)
            second.result()

        yield at_once


def in_turn(work: Callable[[int], object]) -> None:
    work(0)
    work(1)
