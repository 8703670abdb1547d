"""The montage optimizer: one family of programs, from the most focal field to the strongest."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

from femstim.errors import InputError
from femstim.fields.leadfield import LeadField
from femstim.optimize.goal import Goal
from femstim.optimize.limits import LimitOptions
from femstim.optimize.pattern import Pattern
from femstim.optimize.planner import Planner, Targets
from femstim.optimize.targets import Directions, FieldMap, Regions, targets_of


class Optimizer:
    """Best currents for one target. The lead field is reduced once, so no solve depends on the mesh.

    ``target`` is a region, several with their weights, or a function that gives a map to imitate. With
    several lead fields of the same electrodes, every pattern is the best in the worst of them.

    >>> import femstim
    >>> head = femstim.load_head(shells={"brain": 78, "skull": 86, "scalp": 92}, mesh_size=15)
    >>> leads = femstim.lead_field(head.with_region("spot", (0, 0, 60), 15), femstim.cap("10-20"))
    >>> optimizer = Optimizer(leads, "spot")
    >>> pattern = optimizer.convex("UB", target_field="0.1 V/m", max_total="2 mA", max_active=4)
    >>> round(pattern.mean_along, 3), len(pattern.currents), max(pattern.currents, key=pattern.currents.get)
    (0.1, 4, 'Cz')
    """

    def __init__(self, leads: LeadField | Sequence[LeadField], target: Regions | FieldMap) -> None:
        first, *others = [leads] if isinstance(leads, LeadField) else leads
        self._planner, self._target = Planner(first), target
        for each in others:
            self._planner.add_model(each)

    def convex(
        self,
        direction: Directions = "any",
        *,
        target_field: str | None = None,
        max_outside_rms: str | None = None,
        **limits: Unpack[LimitOptions],
    ) -> Pattern:
        """The least field outside the target at ``target_field``, or the most at ``max_outside_rms``.

        Fields are texts with their unit. ``direction`` and the limits are as in `femstim.reciprocity`.

        >>> import femstim as fs
        >>> head = fs.load_head(shells={"brain": 78, "skull": 86, "scalp": 92}, mesh_size=15)
        >>> leads = fs.lead_field(head.with_region("spot", (0, 0, 50), 15), fs.cap("10-20"))
        >>> round(fs.Optimizer(leads, "spot").convex("LR", max_outside_rms="0.1 V/m").outside_rms, 3)
        0.1
        """
        return self._best(direction, Goal.read("convex", limits, target_field, max_outside_rms))

    def least_squares(
        self,
        direction: Directions = "any",
        *,
        target_field: str | None = None,
        **limits: Unpack[LimitOptions],
    ) -> Pattern:
        """The most focal pattern of all, scaled to ``target_field`` or else to the limits.

        Fields are texts with their unit. ``direction`` and the limits are as in `femstim.reciprocity`.

        >>> import femstim as fs
        >>> head = fs.load_head(shells={"brain": 78, "skull": 86, "scalp": 92}, mesh_size=15)
        >>> leads = fs.lead_field(head.with_region("spot", (0, 0, 50), 15), fs.cap("10-20"))
        >>> round(fs.Optimizer(leads, "spot").least_squares("LR", max_total="2 mA").total_current, 6)
        0.002
        """
        return self._best(direction, Goal.read("least-squares", limits, target_field))

    def lcmv(
        self, direction: Directions = "any", *, target_field: str, **limits: Unpack[LimitOptions]
    ) -> Pattern:
        """The least field outside the target, with a mean field in it of exactly this size and direction.

        Fields are texts with their unit. ``direction`` and the limits are as in `femstim.reciprocity`.

        >>> import femstim as fs
        >>> head = fs.load_head(shells={"brain": 78, "skull": 86, "scalp": 92}, mesh_size=15)
        >>> leads = fs.lead_field(head.with_region("spot", (0, 0, 50), 15), fs.cap("10-20"))
        >>> round(fs.Optimizer(leads, "spot").lcmv("LR", target_field="0.1 V/m").mean_along, 3)
        0.1
        """
        return self._best(direction, Goal.read("lcmv", limits, target_field))

    def reciprocity(self, direction: Directions = "any", **limits: Unpack[LimitOptions]) -> Pattern:
        """The strongest field in the target, whatever it is elsewhere.

        The arguments and their units are those of `femstim.reciprocity`.

        >>> import femstim as fs
        >>> head = fs.load_head(shells={"brain": 78, "skull": 86, "scalp": 92}, mesh_size=15)
        >>> leads = fs.lead_field(head.with_region("spot", (0, 0, 50), 15), fs.cap("10-20"))
        >>> fs.Optimizer(leads, "spot").reciprocity("LR", max_total="2 mA").currents
        {'C3': 0.002, 'C4': -0.002}
        """
        return self._best(direction, Goal.read("reciprocity", limits))

    def curve(
        self, direction: Directions = "any", points: int = 30, **limits: Unpack[LimitOptions]
    ) -> list[Pattern]:
        """The most focal pattern at each strength, from least squares to reciprocity.

        The count, the spacing and the step are not imposed, so no pattern that meets them lies below it.
        ``points`` is the number of patterns. ``direction`` and the limits are as in `femstim.reciprocity`.

        >>> import femstim as fs
        >>> head = fs.load_head(shells={"brain": 78, "skull": 86, "scalp": 92}, mesh_size=15)
        >>> leads = fs.lead_field(head.with_region("spot", (0, 0, 50), 15), fs.cap("10-20"))
        >>> weak, _, strong = fs.Optimizer(leads, "spot").curve("LR", points=3, max_total="2 mA")
        >>> weak.mean_along < strong.mean_along
        True
        """
        if points < 2:
            raise InputError(f"a curve has at least 2 points, not {points}.")
        goal = Goal.read("convex", limits)
        targets = self._checked(direction, goal)
        if any(target.is_free for target in targets):  # that of the strongest field, to reach the true end
            targets = self._planner.best(targets, replace(goal, method="reciprocity")).targets
        return self._planner.curve(targets, goal, points)

    def _best(self, direction: Directions, goal: Goal) -> Pattern:
        return self._planner.best(self._checked(direction, goal), goal)

    def _checked(self, direction: Directions, goal: Goal) -> Targets:
        targets = targets_of(self._planner.head, self._target, direction)
        goal.check(self._planner.head, targets)
        return targets
