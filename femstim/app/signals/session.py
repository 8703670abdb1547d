"""What a tab does with recordings. A change takes effect only once its job has succeeded."""

import asyncio
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from nicegui import Event

from femstim.app.activity import Activity
from femstim.app.desk import Desk
from femstim.app.history import History
from femstim.app.signals import calls
from femstim.app.signals.settings import circle_step, read_number, steps_of, synthesis_step
from femstim.app.signals.steps import SignalChain, SignalStep, stamp_of
from femstim.app.signals.viewport import TraceViewport
from femstim.app.signals.work import CircleResult, ScreenResult, SignalWork
from femstim.app.wording import Refusal


class SignalSession:
    def __init__(self, desk: Desk) -> None:
        self.folder, self.worker = desk.folder, desk.worker()
        self.activity, self.viewport = Activity(self.worker), TraceViewport(self.worker)
        self.work = SignalWork()
        self.history: History[SignalWork] = History()
        self.screen, self.ending = "convert", ".edf"
        self.unsettled: ScreenResult | None = None  # an ICA that did not converge, and is not shown
        self.notes: tuple[str, ...] = ()  # the warnings of the last saving
        self.changed: Event[[]] = Event()
        self._converting = asyncio.Lock()  # what is typed or pressed meanwhile waits its turn

    @property
    def result(self) -> ScreenResult | None:
        return self.work.results.get(self.screen)

    @property
    def is_busy(self) -> bool:
        return self.activity.title is not None

    def go_to(self, screen: str) -> None:
        if screen != self.screen:
            self.screen = screen
            self._show(self.work)

    def undo(self) -> None:
        if self.history.past and not self.is_busy:
            work, self.screen = self.history.past[-1], self.work.screen
            self.history.undone(self.work)
            self._show(work)

    def redo(self) -> None:
        if self.history.future and not self.is_busy:
            work = self.history.future[-1]
            self.history.redone(self.work)
            self.screen = work.screen
            self._show(work)

    async def open(self, name: str, rate: float | None = None, unit: str | None = None) -> None:
        path = self.folder.existing(name)
        step = SignalStep.of(
            "open", file=self.folder.name_of(path), rate=rate, unit=unit, stamp=stamp_of(path)
        )
        chain = SignalChain(self.folder.root, (step,))
        facts = await self.activity.run("signals.opening", calls.facts_of, chain)
        work = self.work.on(chain, facts)
        if facts.is_emotiv:
            work = work.with_settings("convert", channels=("emotiv",))
            work = work.with_result("convert", await self._run("convert", work))
        if facts.is_emotiv or self.screen == "synthetic":
            self.screen = "convert"
        self._commit(work)

    async def change(self, name: str, value: Any) -> None:
        screen = self.screen
        async with self._converting:
            await self._change(screen, name, value)

    async def change_number(self, name: str, text: str) -> None:
        screen = self.screen
        async with self._converting:
            await self._change(
                screen, name, read_number(name, text, self.work.settings(screen), self.work.facts)
            )

    async def _change(self, screen: str, name: str, value: Any) -> None:
        """A conversion follows at once. The other screens take longer, and wait to be applied."""
        work = self.work.with_settings(screen, **{name: value})
        if work.settings(screen) != self.work.settings(screen):
            if screen == "convert":
                result = await self._run(screen, work)
                work = self.work.with_settings(screen, **{name: value}).with_result(screen, result)
            self._commit(work, screen)

    async def apply(self) -> None:
        screen, before = self.screen, self.result
        result = await self._run(screen, self.work)
        if before is not None and before.step.command != "filter" and before.step.unticked == result.step:
            result = result.with_ticks(remove=before.ticked("remove"), smooth=before.ticked("smooth"))
        elif not result.findings.converged:
            self.unsettled = result if screen == self.screen else None
            self.changed.emit()
            limit = "iterations" if result.settings["fine_tune"] == "none" else "fine_iterations"
            raise Refusal("signals.unsettled", iterations=result.settings[limit])
        self._commit(self.work.with_result(screen, result), screen)

    def accept_unsettled(self) -> None:
        if self.unsettled is not None:
            self._commit(self.work.with_result(self.screen, self.unsettled))

    def tick(self, column: str, number: int, is_ticked: bool) -> None:
        if result := self.result:
            numbers = set(result.ticked(column)) - {number} | ({number} if is_ticked else set())
            self._commit(
                self.work.with_result(self.screen, result.with_ticks(**{column: tuple(sorted(numbers))}))
            )

    def choose_family(self, place: int) -> None:
        if result := self.result:
            self._commit(self.work.with_result(self.screen, replace(result, chosen=place)))

    async def pass_on(self, source: str, target: str) -> None:
        """The result of one screen becomes the recording that all of them work on."""
        async with self._converting:
            if self.work.chain is None or source not in self.work.results:  # as after a double click
                return
            chain = self.work.chain.then(self.work.results[source].step)
        facts = await self.activity.run("signals.passing", calls.facts_of, chain)
        self.screen = target
        self._commit(self.work.on(chain, facts), source)

    async def measure(self) -> None:
        chain = SignalChain(self.folder.root, (circle_step(self.work.settings("synthetic")),))
        if self.work.circle is None or self.work.circle.chain != chain:
            measured = await self.activity.run("signals.measuring", calls.measure, chain)
            self._commit(replace(self.work, circle=CircleResult(chain, measured)))

    async def solve(self) -> None:
        await self.measure()
        assert self.work.circle is not None
        self._commit(replace(self.work, circle=replace(self.work.circle, is_solved=True)))

    async def synthesize(self) -> None:
        await self.measure()
        assert self.work.circle is not None
        chain = self.work.circle.chain.then(synthesis_step(self.work.settings("synthetic")))
        facts = await self.activity.run("signals.synthesizing", calls.facts_of, chain)
        self._commit(self.work.on(chain, facts))

    def name_to_save(self) -> str:
        chain = self._shown_chain()
        stem = (
            str(PurePosixPath(chain.file.removesuffix(".gz")).with_suffix("")) if chain.file else "synthetic"
        )
        is_cleaned = any(step.command in ("filter", "ica", "emd") for step in chain.steps)
        return self.folder.free_name(f"{stem}-clean" if is_cleaned else stem, self.ending)

    async def save(self, path: Path) -> str:
        """What the screen shows. Returns the commands that repeat it, one on each line."""
        async with self._converting:
            chain, name = self._shown_chain(), self.folder.name_of(path)
        self.notes = await self.activity.run("signals.saving", calls.save, chain, name)
        self.changed.emit()
        return "\n".join(chain.commands(name, self.folder.free_name))

    def _shown_chain(self) -> SignalChain:
        chain = self.work.chain
        assert chain is not None
        if self.result and self.result.changes_something:
            return chain.then(self.result.step)
        return chain.then(SignalStep.of("convert")) if chain.last.command == "open" else chain

    async def _run(self, screen: str, work: SignalWork) -> ScreenResult:
        assert work.chain is not None and work.facts is not None
        settings = work.settings(screen)
        steps = steps_of(screen, settings, work.facts)
        findings = await self.activity.run(f"signals_screen.{screen}", calls.findings_of, work.chain, steps)
        return ScreenResult(settings, steps, findings)

    def _commit(self, work: SignalWork, screen: str | None = None) -> None:
        self.history.record(self.work)
        self._show(replace(work, screen=screen or self.screen))

    def _show(self, work: SignalWork) -> None:
        self.work, self.unsettled, self.notes = work, None, ()
        self.viewport.show(work, self.screen)
        self.changed.emit()
