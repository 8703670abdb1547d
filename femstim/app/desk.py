"""All that belongs to one tab of the browser. It stays in the server, so a reload loses nothing."""

import asyncio
from collections.abc import Callable
from typing import Any, TypeVar

from femstim.app.folder import Folder
from femstim.app.workers import Worker

State = TypeVar("State")

_REST_AFTER_S = 60.0


class Desk:
    def __init__(self, folder: Folder, spare: list[Worker]) -> None:
        """``spare`` has the worker that was started with the app, until a desk takes it."""
        self.folder = folder
        self._spare = spare
        self._states: dict[str, Any] = {}
        self._workers: list[Worker] = []
        self._pages = 0
        self._resting: asyncio.TimerHandle | None = None

    def state(self, name: str, make: Callable[["Desk"], State]) -> State:
        """A screen's own, which is made when it is first asked for."""
        if name not in self._states:
            self._states[name] = make(self)
        return self._states[name]

    def worker(self, patient: bool = False) -> Worker:
        """A new one. It is stopped when the tab has been closed for a while, so keep no state only there."""
        worker = self._spare.pop() if self._spare and not patient else Worker(patient)
        self._workers.append(worker)
        return worker

    def arrive(self) -> None:
        self._pages += 1
        if self._resting is not None:
            self._resting.cancel()

    def leave(self) -> None:
        self._pages -= 1
        if not self._pages:
            self._resting = asyncio.get_running_loop().call_later(_REST_AFTER_S, self.rest)

    def rest(self) -> None:
        for worker in self._workers:
            worker.stop()
