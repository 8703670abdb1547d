"""Steps of a job that run beside its main thread, which is often alone on one core."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from typing import Any, Protocol, TypeVar

from femstim import progress

Result = TypeVar("Result")


class Start(Protocol):
    def __call__(self, work: Callable[..., Result], /, *arguments: Any) -> Future[Result]: ...


@contextmanager
def background(threads: int = 1) -> Iterator[Start]:
    """Yield a function that starts a step. Its warnings count as the caller's, and it shows no progress.

    On the way out, steps that have not begun are dropped, and the others are waited for.
    """

    def quietly(work: Callable[..., Result], *arguments: Any) -> Result:
        with progress.listening(None):
            return work(*arguments)

    def start(work: Callable[..., Result], /, *arguments: Any) -> Future[Result]:
        return pool.submit(copy_context().run, lambda: quietly(work, *arguments))

    pool = ThreadPoolExecutor(threads)
    try:
        yield start
    finally:
        pool.shutdown(cancel_futures=True)
