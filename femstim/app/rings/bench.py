"""The state of one tab's screen: its draft, the figures that follow it, and its jobs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from nicegui import Event, background_tasks

from femstim.app.activity import Activity
from femstim.app.desk import Desk
from femstim.app.history import History
from femstim.app.rings import calls
from femstim.app.rings.calls import EstimateScores, RingProposal, RingScores
from femstim.app.rings.draft import RingDraft
from femstim.app.wording import Refusal
from femstim.app.workers import Cancelled
from femstim.errors import FemstimError
from femstim.io.atomic import check_output

_MOST_KEPT = 200


@dataclass(frozen=True)
class ScoredDraft:
    draft: RingDraft
    scores: RingScores

    @property
    def shown(self) -> EstimateScores:
        return self.scores.estimates[self.draft.shown_estimate]


class RingBench:
    """An edit takes effect at once, and its figures follow from a worker."""

    def __init__(self, desk: Desk) -> None:
        self.draft = RingDraft()
        self.history: History[RingDraft] = History()
        self.file_name: str | None = None
        self.edited: Event[[]] = Event()

        self.scoring = Activity(desk.worker())
        self.latest: tuple[ScoredDraft, ScoredDraft] | None = None  # of a draft, and of the t-Lead
        self.failure: FemstimError | None = None
        self.scored: Event[[]] = Event()

        self.job = Activity(desk.worker())
        self.design_failure: FemstimError | None = None
        self.designed: Event[[]] = Event()

        self._folder = desk.folder
        self._proposals: list[RingProposal] = []
        self._known: dict[str, RingScores] = {}
        self._following = False
        self._asked: str | None = None

    @property
    def is_current(self) -> bool:
        return self.latest is not None and self.latest[0].draft == self.draft

    @property
    def proposal(self) -> RingProposal | None:
        """The design that the draft is, if it is one."""
        draft = self.draft
        fitting = (one for one in self._proposals if one.edges == draft.edges and one.asked == draft.design())
        return next(fitting, None)

    def edit(self, draft: RingDraft) -> None:
        if draft != self.draft:
            self.history.record(self.draft)
            self._become(draft)

    def set(self, **values: object) -> None:
        self.edit(replace(self.draft, **values))  # type: ignore[arg-type]

    def setter(self, name: str) -> Callable[[object], None]:
        return lambda value: self.set(**{name: value})

    def undo(self) -> None:
        if self.history.past:
            earlier = self.history.past[-1]
            self.history.undone(self.draft)
            self._become(earlier)

    def redo(self) -> None:
        if self.history.future:
            later = self.history.future[-1]
            self.history.redone(self.draft)
            self._become(later)

    def _become(self, draft: RingDraft) -> None:
        self.draft, self.design_failure = draft, None
        self.edited.emit()
        self.follow()

    def follow(self) -> None:
        """Bring the figures up to the draft. Work for an earlier one is abandoned."""
        self.failure = None
        if self._asked is not None and self._asked not in self._wanted():
            self._asked = None
            self.scoring.worker.abandon()
        if self._missing() and not self._following:
            self._following = True
            background_tasks.create(self._score(), name="score the rings")
        self._publish()

    def _wanted(self) -> dict[str, RingDraft]:
        return {_key(draft): draft for draft in (self.draft, self.draft.yardstick())}

    def _missing(self) -> list[RingDraft]:
        return [draft for key, draft in self._wanted().items() if key not in self._known]

    async def _score(self) -> None:
        try:
            while self.failure is None and (missing := self._missing()):
                self._asked = key = _key(missing[0])
                try:
                    scores = await self.scoring.run("rings.scoring", calls.evaluate, missing[0])
                except (FemstimError, Cancelled) as error:
                    if self._asked is not None:  # else it was abandoned
                        self.failure = error if isinstance(error, FemstimError) else Refusal("rings.stopped")
                else:
                    self._known = dict([*self._known.items(), (key, scores)][-_MOST_KEPT:])
        finally:
            self._following, self._asked = False, None
        self._publish()

    def _publish(self) -> None:
        if not self._missing():
            own, other = self.draft, self.draft.yardstick()
            self.latest = (
                ScoredDraft(own, self._known[_key(own)]),
                ScoredDraft(other, self._known[_key(other)]),
            )
        self.scored.emit()

    async def design(self) -> None:
        """Its result, or its failure, is kept here, since the page that asked may be gone by then."""
        self.design_failure = None
        self.designed.emit()
        try:
            proposal = await self.job.run("rings.designing", calls.design, self.draft)
            self._proposals = [proposal, *self._proposals[:20]]
            estimate = "optimal" if proposal.coefficients is None else "given"
            self.set(edges=proposal.edges, coefficients=proposal.coefficients, estimate=estimate)
        except FemstimError as error:
            self.design_failure = error
        except Cancelled:
            pass
        self.designed.emit()

    async def export(self, folder: Path) -> Path:
        check_output(folder, folder=True)
        design_folder = self._folder.inside(folder / "design")
        return await self.job.run(
            "rings.exporting", calls.export, self.draft, folder, self.proposal, design_folder
        )


def _key(draft: RingDraft) -> str:
    """Drafts with the same key have the same figures."""
    return repr(draft.evaluation())
