"""One version of the work on a recording. It is never changed in place, so it can be undone."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from femstim.app.signals.answers import MeasuredCircle, RecordingFacts, StepFindings
from femstim.app.signals.settings import DEFAULTS, OF_ONE_RECORDING, Settings, owner_of
from femstim.app.signals.steps import SignalChain, SignalStep


@dataclass(frozen=True)
class ScreenResult:
    settings: Settings  # from which it came
    steps: tuple[SignalStep, ...]  # one, or one for each family of filter
    findings: StepFindings
    chosen: int = 0

    @property
    def step(self) -> SignalStep:
        """The one that is saved or passed on."""
        return self.steps[self.chosen]

    @property
    def changes_something(self) -> bool:
        if self.step.command in ("ica", "emd"):
            return self.step != self.step.unticked
        return bool(self.step.given)

    def ticked(self, column: str) -> tuple[int, ...]:
        return self.step.options.get(column, ())

    def with_ticks(self, **columns: tuple[int, ...]) -> "ScreenResult":
        step = self.step.having(**columns)
        cutoff = self.settings["cutoff"] if "smooth" in step.options else None
        return replace(self, steps=(step.having(cutoff=cutoff),))


@dataclass(frozen=True)
class CircleResult:
    chain: SignalChain
    measured: MeasuredCircle
    is_solved: bool = False


@dataclass(frozen=True)
class SignalWork:
    chain: SignalChain | None = None  # whose result all the screens work on
    facts: RecordingFacts | None = None
    edits: Mapping[str, Settings] = field(default_factory=dict)
    results: Mapping[str, ScreenResult] = field(default_factory=dict)  # by screen
    circle: CircleResult | None = None
    screen: str = "convert"  # on which this version was made

    def settings(self, screen: str) -> Settings:
        return {**DEFAULTS[owner_of(screen)], **self.edits.get(owner_of(screen), {})}

    def with_settings(self, screen: str, **changed: Any) -> "SignalWork":
        return replace(self, edits={**self.edits, owner_of(screen): {**self.settings(screen), **changed}})

    def with_result(self, screen: str, result: ScreenResult) -> "SignalWork":
        return replace(self, results={**self.results, screen: result})

    def on(self, chain: SignalChain, facts: RecordingFacts) -> "SignalWork":
        """Another recording, with the same settings but for its excerpt and channels."""
        edits = {
            screen: {name: value for name, value in settings.items() if name not in OF_ONE_RECORDING}
            for screen, settings in self.edits.items()
        }
        return replace(self, chain=chain, facts=facts, edits=edits, results={})
