"""The screen's best layouts, solved in full, and the winners among them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Annotated

import numpy as np

from femstim import progress
from femstim.anatomy.margin import with_margin
from femstim.background import background
from femstim.electrodes.array_rules import smallest_gap
from femstim.electrodes.arrays import CONVENTIONAL
from femstim.errors import InfeasibleError, InputError, warn
from femstim.fields.dose import doses
from femstim.fields.dose_figures import MW_PER_CM3
from femstim.fields.field import Field
from femstim.optimize.layouts.heat_screen import HeatSample, HeatScreen
from femstim.optimize.layouts.planner import Layout, LayoutPlanner
from femstim.optimize.sustainable import Sustained
from femstim.records import Quantity
from femstim.solver.threads import thread_count

DUTIES = (0.5, 0.5)  # of the two pairs
_SOLVED_FOR_THE_BEST = 3  # and one for each alternative


@dataclass(frozen=True)
class ScreenCheck:
    """One layout's mean local minimum power density."""

    screened: Annotated[float, Quantity("mW/cm³")]
    verified: Annotated[float, Quantity("mW/cm³")]
    # At the sustainable currents, for a layout that the screen chose for that.
    screened_sustainable: Annotated[float | None, Quantity("mW/cm³", optional=True)] = None
    verified_sustainable: Annotated[float | None, Quantity("mW/cm³", optional=True)] = None


@dataclass(frozen=True, eq=False)
class SolvedLayout:
    layout: Layout
    fields: Mapping[str, Field]
    power_density: float  # W/m³: the mean local minimum, over the target and its margin
    angle: float  # degrees between the pairs' fields there
    check: ScreenCheck
    sustained: Sustained | None = None
    sustainable_power_density: float | None = None  # at the sustainable currents
    sample: HeatSample | None = None

    @property
    def worth(self) -> float:
        return (
            self.power_density if self.sustainable_power_density is None else self.sustainable_power_density
        )


@dataclass(frozen=True, eq=False)
class FirstRound:
    best: SolvedLayout  # which may be one of the other two, if that keeps the rules
    conventional: SolvedLayout | None
    without_heat: SolvedLayout | None  # under a limit: the first choice of a screen that knows nothing of it


@dataclass(frozen=True, eq=False)
class HeatLimit:
    """What a search under a limit of temperature needs."""

    limit: float  # °C
    sustain: Callable[[Sequence[Field]], Sustained]
    unfitted: HeatScreen


@dataclass(eq=False)
class LayoutSearch:
    """One search, with a count of what was screened and lists of what was solved."""

    planner: LayoutPlanner
    pair_fields: Callable[[Layout], Mapping[str, Field]]  # a full solve
    current: float  # A that it drives through each pair, peak
    target: str
    margin: float  # mm
    min_angle: float  # degrees
    heat: HeatLimit | None = None
    screened: int = 0
    checks: list[ScreenCheck] = field(default_factory=list)
    samples: list[HeatSample] = field(default_factory=list)

    def solve(self, layout: Layout) -> SolvedLayout:
        return self._noted(self._solved(layout, None))

    def conventional(self) -> SolvedLayout | None:
        """The baseline, wherever it can be laid on the head, even on skin that the search must keep off."""
        layout = tuple(replace(array, design=self.planner.room.design) for array in CONVENTIONAL)
        try:
            if smallest_gap(self.planner.head, layout) < 0:
                raise InputError("its arrays overlap.")
            return self.solve(layout)
        except InputError as error:
            warn(f"the conventional layout cannot be laid on this head, so no gain is given: {error}")
            return None

    def first_round(self, rng: np.random.Generator) -> FirstRound:
        """Each search runs beside the full solves that it does not need."""
        with background() as start:
            solving = start(self.conventional)
            shortlist = self._shortlist(rng, (), None)
            conventional = solving.result()
            if self.heat is None:
                blind, found = None, self._verified(shortlist, _SOLVED_FOR_THE_BEST, None)
            else:
                heat, verifying = self._heat_screen(), start(self._verified, shortlist, 1, None)
                if heat is None:  # there is no conventional layout to fit it to
                    verifying.result()
                    heat = self._heat_screen()
                shortlist = self._shortlist(rng, (), heat)
                blind = next(iter(verifying.result()), None)
                found = self._verified(shortlist, _SOLVED_FOR_THE_BEST - 1, heat)
        rivals = [
            each
            for each in (conventional, blind)
            if each and each.angle >= self.min_angle and not self.planner.breach(each.layout)
        ]
        if rivals or found:
            return FirstRound(max(rivals + found, key=lambda solved: solved.worth), conventional, blind)
        if self.min_angle:
            raise InfeasibleError(
                f"No layout was found whose two fields are {self.min_angle:g}° apart in the target. "
                "Lower min_pair_angle."
            )
        raise InfeasibleError(
            "No layout was found that fits. Forbid less skin, or use smaller arrays or a smaller gap."
        )

    def alternatives(self, count: int, rng: np.random.Generator, best: Layout) -> Iterator[SolvedLayout]:
        """Up to ``count``, each the best that is unlike those before it."""
        found = [best]
        while len(found) <= count:
            heat = self._heat_screen()
            verified = self._verified(self._shortlist(rng, found, heat), 1, heat)
            if not verified:
                warn(f"only {len(found)} of the {count + 1} distinct layouts asked for could be found.")
                return
            found.append(verified[0].layout)
            yield verified.pop()

    def _heat_screen(self) -> HeatScreen | None:
        return self.heat.unfitted.fitted(self.samples) if self.heat and self.samples else None

    def _shortlist(
        self, rng: np.random.Generator, unlike: Sequence[Layout], heat: HeatScreen | None
    ) -> Iterator[Layout]:
        shortlist, screened = self.planner.shortlist(_SOLVED_FOR_THE_BEST, rng, self.min_angle, unlike, heat)
        self.screened += screened
        return shortlist

    def _verified(
        self, shortlist: Iterator[Layout], count: int, heat: HeatScreen | None
    ) -> list[SolvedLayout]:
        """The first ``count`` that can be laid and that keep the least angle, solved two at a time."""
        kept: list[SolvedLayout] = []
        with progress.task("Verifying layouts"), background(min(thread_count(), 2)) as start:
            while batch := [start(self._solved, each, heat) for each in islice(shortlist, count - len(kept))]:
                for solving in batch:
                    try:
                        solved = self._noted(solving.result())
                    except InputError as error:  # a fold or a hole, too small for the search to see
                        warn(
                            f"a promising layout could not be laid on the skin, and was passed over: {error}"
                        )
                        continue
                    kept += [solved] if solved.angle >= self.min_angle else []
        return kept

    def _noted(self, solved: SolvedLayout) -> SolvedLayout:
        self.checks.append(solved.check)
        self.samples += [solved.sample] if solved.sample else []
        return solved

    def _solved(self, layout: Layout, chosen_by: HeatScreen | None) -> SolvedLayout:
        fields = self.pair_fields(layout)
        pairs = list(fields.values())
        (dose,) = doses(pairs, DUTIES, [with_margin(pairs[0].head, self.target, self.margin)])
        power, angle = float(dose.mean(dose.min_power_density)), float(dose.mean(dose.angle))
        estimate = self.planner.screened_dose(layout) * self.current**2
        check = ScreenCheck(estimate / MW_PER_CM3, power / MW_PER_CM3)
        if self.heat is None:
            return SolvedLayout(layout, fields, power, angle, check)
        found, discs = self.heat.sustain(pairs), self.planner.discs_of(layout)
        sustainable = float(dose.mean((dose.power_densities * found.powers[:, None]).min(axis=0)))
        if chosen_by is not None:
            estimate = float(chosen_by.rate(discs[None])[0][0]) / MW_PER_CM3
            check = replace(
                check, screened_sustainable=estimate, verified_sustainable=sustainable / MW_PER_CM3
            )
        sample = HeatSample.of(discs, found, self.heat.limit, self.current)
        return SolvedLayout(layout, fields, power, angle, check, found, sustainable, sample)
