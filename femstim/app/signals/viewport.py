"""The stretch of time that is in view, and its picture."""

import asyncio
from dataclasses import dataclass, replace

import numpy as np
from nicegui import Event, background_tasks

from femstim.app.activity import Activity
from femstim.app.blobs import Blob
from femstim.app.signals import calls
from femstim.app.signals.answers import TracePicture, TraceRequest
from femstim.app.signals.work import SignalWork
from femstim.app.wording import Refusal
from femstim.app.workers import Cancelled, Worker
from femstim.errors import FemstimError

_FIRST_SECONDS = 10.0
_FEWEST_SAMPLES = 8
_LATE_S = 0.25


@dataclass(frozen=True, eq=False)
class DrawnTraces:
    request: TraceRequest
    picture: TracePicture
    blobs: dict[str, Blob]  # by pane


class TraceViewport:
    """One picture is asked for at a time, so fast scrolling skips those that are out of date."""

    def __init__(self, worker: Worker) -> None:
        self.activity = Activity(worker)  # it is long only where a new worker must repeat the steps
        self.start, self.seconds, self.gain, self.same_scale = 0.0, _FIRST_SECONDS, 1.0, False
        self.limits, self.shortest = (0.0, _FIRST_SECONDS), 0.0
        self.spectrum_of: str | None = None
        self.drawn: DrawnTraces | None = None
        self.failure: FemstimError | None = None
        self.changed: Event[[]] = Event()
        self._wanted: TraceRequest | None = None
        self._rows, self._is_drawing = (0, 24), False

    def show(self, work: SignalWork, screen: str) -> None:
        before, self._wanted = self._wanted, None
        if work.chain is None or work.facts is None:
            return
        result = work.results.get(screen)
        if before is None or before.chain.steps[0] != work.chain.steps[0]:
            self.start, self.seconds = 0.0, _FIRST_SECONDS
        elif self.seconds >= self.limits[1] - self.limits[0]:  # it may have been cut to a short excerpt
            self.seconds = max(self.seconds, _FIRST_SECONDS)
        first = result.findings.start if result else 0.0
        self.limits = first, first + (result.findings.duration if result else work.facts.duration)
        self.shortest = min(_FEWEST_SAMPLES / work.facts.rate, self.limits[1] - first)
        channels = result.findings.channels if result else work.facts.channels
        if self.spectrum_of not in channels:
            self.spectrum_of = channels[0]
        spectrum_of = self.spectrum_of if screen == "filter" else None
        self._wanted = TraceRequest(
            work.chain, result.steps if result else (), 0.0, 0.0, self._rows, spectrum_of
        )
        self.move(self.start, self.seconds)

    @property
    def is_current(self) -> bool:
        """Whether what was drawn is of the signals that are wanted, if perhaps of another time or choice."""
        if self.drawn is None or self._wanted is None or self.drawn.request.chain != self._wanted.chain:
            return False
        drawn, wanted = (
            [step.unticked for step in each.steps] for each in (self.drawn.request, self._wanted)
        )
        return drawn == wanted

    def move(self, start: float, seconds: float) -> None:
        """As near to that as the recording allows."""
        first, last = self.limits
        self.seconds = min(max(seconds, self.shortest), last - first)
        self.start = max(min(start, last - self.seconds), first)
        if self._wanted is not None:
            self._wanted = replace(self._wanted, start=self.start, seconds=self.seconds)
        self._ask()

    def zoom(self, factor: float) -> None:
        self.move(self.start + self.seconds * (1 - factor) / 2, self.seconds * factor)

    def scale(self, gain: float, same_scale: bool) -> None:
        self.gain, self.same_scale = gain, same_scale
        self.changed.emit()

    def show_rows(self, first: int, stop: int) -> None:
        self._rows = first, stop
        if self._wanted is not None:
            self._wanted = replace(self._wanted, rows=self._rows)
            self._ask()

    def show_spectrum(self, channel: str) -> None:
        if self._wanted is not None:
            self.spectrum_of, self._wanted = channel, replace(self._wanted, spectrum_of=channel)
            self._ask()

    def _ask(self) -> None:
        self.failure = None
        if self._is_drawing or (self.drawn is not None and self.drawn.request == self._wanted):
            self.changed.emit()
        else:
            self._is_drawing = True
            background_tasks.create(self._draw(), name="traces")

    async def _draw(self) -> None:
        """A page is slow to update, so it hears of a move together with its picture, unless that is late."""
        late = asyncio.get_running_loop().call_later(_LATE_S, self.changed.emit)
        try:
            while (request := self._wanted) and (self.drawn is None or self.drawn.request != request):
                picture = await self.activity.run("signals.restoring", calls.picture_of, request)
                self.drawn = DrawnTraces(request, picture, _blobs(picture))
                self.changed.emit()
        except (FemstimError, Cancelled) as error:
            self.failure = error if isinstance(error, FemstimError) else Refusal("signals.not_drawn")
            self.changed.emit()
        finally:
            late.cancel()
            self._is_drawing = False


def _blobs(picture: TracePicture) -> dict[str, Blob]:
    return {
        name: Blob({"traces": np.array(pane.layers), "spectra": pane.spectra}, **pane.values)
        for name, pane in picture.panes.items()
    }
