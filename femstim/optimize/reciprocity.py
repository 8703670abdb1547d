"""The strongest field in a target, by reciprocity (Fernández-Corazza, Turovets and Muravchik 2020)."""

from typing import Unpack

from femstim.fields.leadfield import LeadField
from femstim.optimize.goal import Goal
from femstim.optimize.limits import LimitOptions
from femstim.optimize.pattern import Pattern
from femstim.optimize.planner import Planner
from femstim.optimize.targets import Directions, Regions, targets_of


def reciprocity(
    leads: LeadField, target: Regions, direction: Directions = "any", **limits: Unpack[LimitOptions]
) -> Pattern:
    """The currents with the largest mean field along a direction in a region, within the limits.

    ``target`` is a region of the lead field's head, or several with their weights. ``direction`` is a name
    such as ``"LR"``, a vector, ``"normal"`` to the cortex, or ``"any"``. The limits are:

    - ``max_per_electrode``, ``max_total`` and ``current_step``: texts with their unit, such as ``"2 mA"``
    - ``max_active``: a number of electrodes; ``min_spacing``: mm between them; ``forbidden``: their names
    - ``max_angle``: degrees between the target's mean field and the direction
    - ``avoid``: the most RMS field in other regions, such as ``{"eyes": "0.02 V/m"}``
    - ``time_limit``: seconds for each search among the electrodes

    >>> import femstim
    >>> head = femstim.load_head(shells={"brain": 78, "skull": 86, "scalp": 92}, mesh_size=15)
    >>> leads = femstim.lead_field(head.with_region("spot", (0, 0, 50), 15), femstim.cap("10-20"))
    >>> reciprocity(leads, "spot", "LR", max_total="2 mA").currents
    {'C3': 0.002, 'C4': -0.002}
    """
    goal, targets = Goal.read("reciprocity", limits), targets_of(leads.head, target, direction)
    goal.check(leads.head, targets)
    return Planner(leads, outside=False).best(targets, goal)
