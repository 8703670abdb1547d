"""The method "arrays", run for a study: screen many layouts, solve the best in full, and keep the winners."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from femstim import progress
from femstim.anatomy.margin import with_margin
from femstim.electrodes.array_rules import smallest_gap
from femstim.electrodes.arrays import array_of
from femstim.electrodes.placement import Contact
from femstim.errors import located, warn
from femstim.fields.dose_figures import DoseFigures, HeadlineDose
from femstim.fields.field import Field
from femstim.jobs.dose import dose_of, write_dose
from femstim.jobs.model import Model, build_model
from femstim.jobs.outcome import Destination, Outcome, Topic
from femstim.jobs.simulate import solve_channels
from femstim.optimize.layouts.places import ArrayPlace, array_places
from femstim.optimize.layouts.planner import Layout, LayoutPlanner
from femstim.optimize.layouts.room import Room
from femstim.optimize.layouts.verification import DUTIES, LayoutSearch, ScreenCheck, SolvedLayout
from femstim.records import BULK, INLINE, UNLISTED, Quantity
from femstim.study.channels import channels_of
from femstim.study.optimize.keys import OptimizeKeys
from femstim.study.optimize.layouts import (
    allowed_skin,
    check_plan,
    check_reaches_brain,
    dose_keys,
    layout_study,
    pair_current,
)
from femstim.study.schema import Study

_NEARLY_PARALLEL = 45.0  # degrees


@dataclass(frozen=True, eq=False, kw_only=True)
class PlannedLayout:
    """Its name, its gain and its arrays' places are filled in once all the layouts are known."""

    name: str = ""
    headline: Annotated[HeadlineDose, INLINE]
    gain: float | None = None  # of its power density, over the conventional layout's
    gap: Annotated[float, Quantity("mm")]  # between its two closest arrays
    arrays: Sequence[ArrayPlace] = ()
    dose: DoseFigures
    breach: Annotated[str | None, UNLISTED]  # a rule of the search that it does not keep
    montage: Annotated[Study, BULK]
    contacts: Annotated[Sequence[Contact], BULK]
    fields: Annotated[Mapping[str, Field], BULK]  # empty for the alternatives

    @property
    def study(self) -> Annotated[str, Quantity()]:
        return f"layout-{self.name}.toml"

    @property
    def allowed(self) -> Annotated[bool, Quantity()]:
        return self.breach is None


@dataclass(frozen=True)
class SearchFigures:
    seed: int
    screened: int
    verified: list[ScreenCheck]


@dataclass(frozen=True, eq=False)
class PlannedLayouts(Topic):
    layouts: list[PlannedLayout]  # the conventional one if it fits, the best, and the alternatives
    search: SearchFigures
    room: Annotated[Room, BULK]

    @property
    def best(self) -> PlannedLayout:
        return next(layout for layout in self.layouts if layout.name == "best")

    def write_files(self, to: Destination) -> None:
        for layout in self.layouts:
            study = layout.montage.changed(title=f"{layout.montage.name}: {layout.name} layout")
            (to.stage / layout.study).write_text(study.text(to.final), encoding="utf-8")
            write_dose(layout.dose, layout.fields, to, f"layout-{layout.name}")
            for field in layout.fields.values():
                field.release()


def prepare_search(study: Study, keys: OptimizeKeys) -> tuple[Model, LayoutSearch]:
    dose, design = dose_keys(study, keys), keys.array.design()
    check_plan(study, keys)
    model = build_model(study.changed(arrays=None) if study.arrays else study)
    with located("optimize"):
        target = dose.target_in(model.head)
        assert target is not None and study.frequency
        check_reaches_brain(model.head, target)
        skin, selection = allowed_skin(study, keys, model.head), with_margin(model.head, target, dose.margin)
        planner = LayoutPlanner.build(skin, selection, design, keys.gap, study.frequency)

    def pair_fields(layout: Layout) -> dict[str, Field]:
        """By way of the layout's study, so that ``simulate`` gives the same figures."""
        return solve_channels(model, channels_of(layout_study(model.study, keys, model.head, layout)))

    return model, LayoutSearch(
        planner, pair_fields, pair_current(keys), target, dose.margin, keys.min_pair_angle
    )


def plan_arrays(study: Study, keys: OptimizeKeys) -> Outcome:
    model, search = prepare_search(study, keys)
    with progress.task("Solving the conventional layout"):
        conventional = search.conventional()
    found: list[PlannedLayout] = []
    for solved in search.distinct(keys.layouts, np.random.default_rng(keys.seed), conventional):
        found.append(_measured(model, keys, search.planner, solved))
        found.sort(key=lambda layout: -layout.headline.mean_min_power_density)
        found[1:] = [replace(layout, fields={}) for layout in found[1:]]  # only the best one's are drawn
        del solved
    best = found[0]
    baseline = None if conventional is None else _measured(model, keys, search.planner, conventional)
    if baseline is not None and baseline.breach:
        warn(f"the conventional layout is given only for comparison: {baseline.breach}.")
    if best.dose.main.angle < _NEARLY_PARALLEL:
        warn(
            f"the best layout's two fields are only {best.dose.main.angle:.0f}° apart in the target, which "
            "its dose does not show. To cover more directions, set min_pair_angle = 60 in [optimize]."
        )
    layouts = _side_by_side(baseline, found, search.planner.room)
    topic = PlannedLayouts(
        layouts, SearchFigures(keys.seed, search.screened, search.checks), search.planner.room
    )
    fields = {f"{each.name}, {pair}": field for each in layouts for pair, field in each.fields.items()}
    return model.outcome([topic], next(iter(best.fields.values())).system, fields)


def _measured(
    model: Model, keys: OptimizeKeys, planner: LayoutPlanner, solved: SolvedLayout
) -> PlannedLayout:
    dose = dose_of(dose_keys(model.study, keys), solved.fields, DUTIES)
    for field in solved.fields.values():
        field.release()
    return PlannedLayout(
        headline=dose.headline,
        gap=smallest_gap(model.head, solved.layout),
        dose=dose,
        breach=planner.breach(solved.layout),
        montage=layout_study(model.study, keys, model.head, solved.layout),
        contacts=next(iter(solved.fields.values())).system.contacts,
        fields=solved.fields,
    )


def _side_by_side(
    baseline: PlannedLayout | None, found: list[PlannedLayout], room: Room
) -> list[PlannedLayout]:
    named = {} if baseline is None else {"conventional": baseline}
    named |= {f"alternative-{rank}" if rank else "best": layout for rank, layout in enumerate(found)}
    contacts = [contact for layout in named.values() for contact in layout.contacts]
    # The best layout may be the conventional one, whose arrays are then measured only once.
    arrays = dict.fromkeys(array_of(contact.electrode) for contact in contacts)
    places = dict(zip(arrays, array_places(room.skin.head, contacts, room.scalp), strict=True))
    layouts = []
    for name, layout in named.items():
        own = dict.fromkeys(array_of(contact.electrode) for contact in layout.contacts)
        power = layout.headline.mean_min_power_density
        gain = None if baseline is None else power / baseline.headline.mean_min_power_density - 1
        layouts.append(replace(layout, name=name, gain=gain, arrays=[places[array] for array in own]))
    return layouts
