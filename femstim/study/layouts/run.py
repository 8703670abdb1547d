"""What ``method = "arrays"`` does: screen many layouts, solve the best in full, and keep the winners."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from femstim import progress
from femstim.anatomy import tissues
from femstim.anatomy.head import Head
from femstim.anatomy.margin import with_margin
from femstim.anatomy.regions import Shape, Sphere
from femstim.electrodes.array_rules import AllowedSkin, smallest_gap
from femstim.electrodes.arrays import CONVENTIONAL
from femstim.electrodes.positions import locate
from femstim.errors import InfeasibleError, InputError, located, suggest, warn
from femstim.io.summary import Summary
from femstim.optimize.layouts.planner import Layout, LayoutPlanner
from femstim.study.dose import DoseKeys
from femstim.study.layouts.figures import MW_PER_CM3
from femstim.study.layouts.outcome import Entry, layouts_part
from femstim.study.layouts.solved import DUTY, Solved, solve_layout
from femstim.study.optimize.keys import AreaKeys, OptimizeKeys
from femstim.study.result import Result
from femstim.study.running import Model, build_model
from femstim.study.schema import Study

CLINICAL_CURRENT_A = 0.9  # peak, for each pair
_BRAIN_WITHIN_MM = 3.0
_SOLVED_FOR_THE_BEST = 3  # and one for each alternative


@dataclass(eq=False)
class Planning:
    """One study's search, with a record of what was screened and solved."""

    model: Model
    keys: OptimizeKeys
    dose: DoseKeys
    planner: LayoutPlanner
    screened: int = 0
    record: list[Summary] = field(default_factory=list)

    @classmethod
    def prepare(cls, study: Study) -> "Planning":
        keys = study.optimize
        assert keys is not None
        dose, design = _dose_keys(study, keys), keys.array.design()
        if not study.frequency:
            raise InputError(
                'arrays are driven by alternating current. Add  frequency = "200 kHz"  at the top.'
            )
        if not study.has_frame:
            raise InputError(
                "keeping arrays off the face, ears and neck needs landmarks. "
                'In [head], give them, or space = "mni" if the head is registered to MNI.'
            )
        with located("optimize.forbidden"):
            regions = [_shaped_region(study, entry) for entry in keys.forbidden if isinstance(entry, str)]
        for table in ("electrodes", "arrays", "channels", "interference"):
            if getattr(study, table):
                warn(f'the study\'s "{table}" are for simulate, and play no part in optimize.')
        model = build_model(study.changed(arrays=None) if study.arrays else study)
        with located("optimize"):
            head, target = model.head, dose.target_in(model.head)
            assert target is not None
            _check_reaches_brain(head, target)
            skin = AllowedSkin(head, _forbidden(head, keys, regions))
            selection = with_margin(head, target, dose.margin)
            return cls(
                model, keys, dose, LayoutPlanner.build(skin, selection, design, keys.gap, study.frequency)
            )

    @property
    def current(self) -> float:
        return self.keys.max_total or CLINICAL_CURRENT_A

    def solve(self, layout: Layout) -> Solved:
        solved = solve_layout(self.model, layout, self.keys.array.as_written(), self.current, self.dose)
        estimate = self.planner.screened_dose(layout) * self.current**2
        self.record.append(
            {
                "screened_mW_per_cm3": estimate / MW_PER_CM3,
                "verified_mW_per_cm3": solved.power_density / MW_PER_CM3,
            }
        )
        return solved

    def conventional(self) -> Solved | None:
        """The baseline, wherever it can be laid on the head, even on skin that the search must keep off."""
        layout = tuple(replace(array, design=self.planner.room.design) for array in CONVENTIONAL)
        try:
            if smallest_gap(self.model.head, layout) < 0:
                raise InputError("its arrays overlap.")
            return self.solve(layout)
        except InputError as error:
            warn(f"the conventional layout cannot be laid on this head, so no gain is given: {error}")
            return None

    def best(self, rng: np.random.Generator, unlike: Sequence[Layout], rival: Solved | None) -> Solved | None:
        """The best, by a full solve, of the search's shortlist and the ``rival``."""
        least = self.keys.min_pair_angle
        shortlist, screened = self.planner.shortlist(_SOLVED_FOR_THE_BEST, rng, least, unlike)
        self.screened += screened
        winner = rival if rival and rival.angle >= least and not self.planner.breach(rival.layout) else None
        for layout in shortlist:
            try:
                with progress.task("Verifying a layout"):
                    solved = self.solve(layout)
            except InputError as error:  # a fold or a hole in the skin, too small for the search to see
                warn(f"a promising layout could not be laid on the skin, and was passed over: {error}")
                continue
            if solved.angle >= least and (winner is None or solved.power_density > winner.power_density):
                winner = solved
            del solved  # frees its mesh before the next one is made
            if winner and unlike:
                break
        return winner

    def entry(self, solved: Solved) -> Entry:
        dose = self.dose.figures(solved.fields, dict.fromkeys(solved.fields, DUTY))
        for each in solved.fields.values():
            each.release()
        contacts = next(iter(solved.fields.values())).system.contacts
        gap, breach = smallest_gap(self.model.head, solved.layout), self.planner.breach(solved.layout)
        return Entry(solved.study, dose, contacts, gap, breach, solved.fields)


def plan_arrays(study: Study) -> Result:
    planning = Planning.prepare(study)
    model, keys, rng = planning.model, planning.keys, np.random.default_rng(planning.keys.seed)
    with progress.task("Solving the conventional layout"):
        baseline = planning.conventional()
    layouts: list[Layout] = []
    found: list[Entry] = []
    while len(found) < keys.layouts and (solved := planning.best(rng, layouts, None if found else baseline)):
        layouts.append(solved.layout)
        found = sorted([*found, planning.entry(solved)], key=lambda entry: -entry.power_density)
        found[1:] = [replace(entry, fields={}) for entry in found[1:]]  # only the best one's are drawn
        del solved
    if not found:
        raise InfeasibleError(
            f"No layout was found whose two fields are {keys.min_pair_angle:g}° apart in the target. "
            "Lower min_pair_angle."
            if keys.min_pair_angle
            else "No layout was found that fits. Forbid less skin, or use smaller arrays or a smaller gap."
        )
    if len(found) < keys.layouts:
        warn(f"only {len(found)} of the {keys.layouts} distinct layouts that were asked for could be found.")
    entries = {"conventional": planning.entry(baseline)} if baseline else {}
    entries |= {f"alternative-{rank}" if rank else "best": entry for rank, entry in enumerate(found)}
    search = {"seed": keys.seed, "screened": planning.screened, "verified": planning.record}
    part = layouts_part(planning.planner, entries, search)
    fields = {
        f"{name}, {pair}": each for name, entry in entries.items() for pair, each in entry.fields.items()
    }
    system = next(iter(found[0].fields.values())).system
    return Result((model.opening(system.head), part, model.closing(system)), fields)


def _dose_keys(study: Study, keys: OptimizeKeys) -> DoseKeys:
    """``[dose]``, with the target and margin of ``[optimize]``."""
    dose = study.dose or DoseKeys()
    target = keys.target or dose.target
    if not isinstance(target, str):
        with located("optimize"):
            raise InputError('the method "arrays" needs one region as its target, such as  target = "tumor".')
    margin = keys.margin if "margin" in keys.model_fields_set else dose.margin
    if tissues.folded(dose.target or target) != tissues.folded(target) or (
        "margin" in dose.model_fields_set and dose.margin != margin
    ):
        with located("dose"):
            raise InputError("its target or margin differs from that in [optimize]. Give them in one place.")
    return DoseKeys.parse(dose.as_written() | {"target": target, "margin": margin})


def _check_reaches_brain(head: Head, target: str) -> None:
    """A lesion may have been put into the scalp or the neck."""
    around = with_margin(head, target, _BRAIN_WITHIN_MM).elements
    if head.brain_tissues and not head.mesh.within(head.brain_tissues)[around].any():
        raise InputError(
            f'the target "{target}" is outside the brain, by more than {_BRAIN_WITHIN_MM:g} mm. '
            "Check its place (mm, in the head's frame)."
        )


def _shaped_region(study: Study, name: str) -> str:
    shaped = {tissues.folded(key): key for key, region in study.regions.items() if region.has_shape}
    if tissues.folded(name) not in shaped:
        raise InputError(
            f'"{name}" is not one of the study\'s regions with a shape. {suggest(name, shaped.values())} '
            'For the skin around a place, write { at = "C4", radius = 25 }.'
        )
    return shaped[tissues.folded(name)]


def _forbidden(head: Head, keys: OptimizeKeys, regions: Sequence[str]) -> dict[str, Shape]:
    areas: dict[str, Shape] = {}
    for name in regions:
        shape = head.regions[name].shape
        assert shape is not None
        if shape.depth(head.skin.surface.centroids).max() < -head.skin.longest_edge / 2:
            with located("forbidden"):
                raise InputError(f'the region "{name}" does not reach the skin. Move it, or make it larger.')
        areas[f'the forbidden region "{name}"'] = shape
    for number, area in enumerate(keys.forbidden, start=1):
        if isinstance(area, AreaKeys):
            with located(f"forbidden[{number}]"):
                areas[f"forbidden area {number}"] = Sphere(locate(head, area.at), area.radius)
    return areas
