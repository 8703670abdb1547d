"""A study that is being edited, with its preview, its final field, and the montages beside it."""

import asyncio
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace

from nicegui import Event, background_tasks

from femstim.app.activity import Activity
from femstim.app.desk import Desk
from femstim.app.history import History
from femstim.app.planning import calls, layouts
from femstim.app.planning.looks import Backdrop, Look
from femstim.app.planning.studies import Keys, can_be_solved, model_part, solved_part
from femstim.app.planning.viewing import Viewing
from femstim.app.workers import Cancelled
from femstim.errors import FemstimError
from femstim.jobs.live.records import Glance, Offers, Scenery

_PAUSE_S = 0.6  # after a change, before the final field is begun


@dataclass(eq=False)
class Companion:
    """A montage beside the present one. Its ``look`` is that of ``solved``, until it has caught up."""

    name: str | None  # None for the conventional layout
    keys: Keys
    solved: Keys | None = None
    look: Look | None = None
    problem: Exception | None = None

    @property
    def is_current(self) -> bool:
        return self.solved == solved_part(self.keys)


@dataclass(frozen=True)
class Proposal:
    """What an optimizer offered, and the study that it was asked about."""

    offers: Offers
    asked: Keys


class Plan:
    """Its keys are always the last good ones: a change that the engine refuses leaves them as they were."""

    def __init__(self, desk: Desk, screen: str) -> None:
        self.screen, self.folder = screen, desk.folder
        self.keys: Keys = {}
        self.version = 0  # counts the previews
        self.backdrop: Backdrop | None = None
        self.look: Look | None = None
        self.problem: Exception | None = None  # why the preview has not settled
        self.notice: Exception | None = None  # what was left out of the study that was opened
        self.kept: list[Companion] = []
        self.conventional: Companion | None = None
        self.proposal: Proposal | None = None
        self.history: History[Keys] = History()
        self.viewing = Viewing()
        self.quick, self.job = Activity(desk.worker()), Activity(desk.worker(patient=True))
        self.changed: Event[[]] = Event()
        self._settler = desk.worker(patient=True)
        self._settling: asyncio.Task[None] | None = None
        self._one_change = asyncio.Lock()

    @property
    def is_changing(self) -> bool:
        return self._one_change.locked()

    @property
    def companions(self) -> list[Companion]:
        return [*([self.conventional] if self.conventional else []), *self.kept]

    async def change(self, edit: Callable[[Keys], object], undoable: bool = True) -> None:
        """``edit`` changes a copy of the keys in place."""
        async with self._one_change:
            before, keys = self.keys, deepcopy(self.keys)
            edit(keys)
            if keys != before:
                await self._become(keys)
                if before and undoable:
                    self.history.record(before)
        self.changed.emit()

    async def replace(self, keys: Keys, undoable: bool = True) -> None:
        def put(old: Keys) -> None:
            old.clear()
            old.update(keys)

        await self.change(put, undoable)

    async def undo(self) -> None:
        await self._step(lambda: self.history.past, self.history.undone)

    async def redo(self) -> None:
        await self._step(lambda: self.history.future, self.history.redone)

    async def _step(self, versions: Callable[[], list[Keys]], note: Callable[[Keys], None]) -> None:
        async with self._one_change:
            if versions():
                before = self.keys
                await self._become(versions()[-1])
                note(before)
        self.changed.emit()

    def keep(self, name: str) -> None:
        is_final = self.look is not None and self.look.glance.is_final
        self.kept.append(Companion(name, self.keys, solved_part(self.keys) if is_final else None, self.look))
        self.resume()
        self.changed.emit()

    def drop(self, companion: Companion) -> None:
        self.kept.remove(companion)
        self.changed.emit()

    async def _become(self, keys: Keys) -> None:
        if self.look is not None and solved_part(keys) == solved_part(self.keys):
            self.keys = keys
            return
        self._pause_settling()
        try:
            if self.backdrop is None:  # the head is worth seeing before its field
                self.backdrop = Backdrop(
                    await self.quick.run("plan.opening", calls.scenery, self.folder, keys)
                )
                self.changed.emit()
            known = self.backdrop.scenery.key
            found = await self.quick.run("plan.updating", calls.preview, self.folder, keys, known)
            self.look, self.version = self._look(*found), self.version + 1
            self.keys, self.backdrop, self.problem, self.notice = keys, self.look.backdrop, None, None
            self._align_companions()
        finally:
            self.resume()

    def _look(self, scenery: Scenery | None, glance: Glance) -> Look:
        assert self.backdrop is not None
        return Look(self.backdrop if scenery is None else Backdrop(scenery), glance)

    def _align_companions(self) -> None:
        """Those on the same head take its regions, so that a figure means the same place in each."""
        for each in self.kept:
            if model_part(each.keys) == model_part(self.keys):
                each.keys = each.keys | {"regions": self.keys.get("regions", {})}
                if not each.keys["regions"]:
                    del each.keys["regions"]
        wanted = layouts.conventional(self.keys) if self.keys.get("arrays") else None
        if wanted is None:
            self.conventional = None
        else:
            self.conventional = replace(self.conventional or Companion(None, wanted), keys=wanted)

    def resume(self) -> None:
        """Go on with what has no final field yet."""
        if self.look is not None and (self._settling is None or self._settling.done()):
            self._settling = background_tasks.create(self._settle())

    def _pause_settling(self) -> None:
        if self._settling is not None:
            self._settling.cancel()
            self._settler.abandon()
            self._settling = None

    async def _settle(self) -> None:
        await asyncio.sleep(_PAUSE_S)
        assert self.look is not None
        try:
            if not self.look.glance.is_final and self.problem is None and can_be_solved(self.keys):
                final, self.problem = await self._solve(self.keys)
                self.look = final or self.look
                self.changed.emit()
            while behind := next((each for each in self.companions if not each.is_current), None):
                behind.look, behind.problem = await self._solve(behind.keys)
                behind.solved = solved_part(behind.keys)
                self.changed.emit()
        except Cancelled:  # the tab is closed. It resumes if that comes back
            return

    async def _solve(self, keys: Keys) -> tuple[Look | None, Exception | None]:
        assert self.backdrop is not None
        try:
            found = await self._settler.call(calls.settle, self.folder, keys, self.backdrop.scenery.key)
        except FemstimError as error:
            return None, error.with_traceback(None)
        return self._look(*found), None


def plan_of(desk: Desk, screen: str) -> Plan:
    return desk.state(screen, lambda _: Plan(desk, screen))
