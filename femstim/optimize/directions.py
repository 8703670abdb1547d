"""Choosing the direction, where only the magnitude of a target's mean field matters.

That is not convex. But for given currents the best direction is their own field's, so the two are improved in
turn, from several starts.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from femstim.arrays import Floats
from femstim.errors import InfeasibleError
from femstim.optimize.closed_forms import balanced_inverse, extreme_currents
from femstim.optimize.problem import Answer, Problem
from femstim.optimize.solving import continuous

Pose = Callable[[Floats], Problem]  # takes a unit vector for each free target

_STARTS = 100
_ROUNDS = 30


def promising_directions(means: Sequence[Floats], pose: Pose) -> list[Floats]:
    """The best first, then those of the strongest field. ``means`` has each free target's (3, L) matrix."""
    problem = pose(np.tile([1.0, 0, 0], (len(means), 1)))
    starts = [_strongest(means, problem)] if math.isfinite(problem.limits.each) else []
    simple = len(problem.gains) == 1 and not (problem.bounds or problem.energies)
    if simple:
        return starts
    if problem.energies:
        inverse = balanced_inverse(sum(problem.energies[1:], problem.energies[0]))
        focal = np.array([np.linalg.eigh(mean @ inverse @ mean.T)[1][:, -1] for mean in means])
    else:
        focal = starts[0]
    signs = itertools.islice(itertools.product((1, -1), repeat=len(means) - 1), 8)
    trials = starts + [focal * np.array([1, *each])[:, None] for each in signs]

    def relaxed(way: Floats) -> Problem:
        """The best field lies along its direction by itself: a limit on the angle only pins the start."""
        return replace(pose(way).relaxed(), frames=())

    found = [follow(means, relaxed, start) for start in trials]
    reached = [(solution.cost, way) for way, solution in found if solution is not None]
    if reached:
        return [min(reached, key=lambda each: each[0])[1], *starts]
    if not starts and not problem.bounds:
        return trials
    most = [follow(means, lambda way: replace(relaxed(way), required=None), start) for start in trials]
    return [min(most, key=lambda each: each[1].cost if each[1] else 0.0)[0]]


def follow(means: Sequence[Floats], pose: Pose, start: Floats) -> tuple[Floats, Answer | None]:
    """Turn the directions to the field of their best currents, for as long as that helps."""
    best: tuple[Floats, Answer | None] = start, None
    way = start
    for _ in range(_ROUNDS):
        try:
            found = continuous(pose(way))
        except InfeasibleError:
            break
        gain = math.inf if best[1] is None else best[1].cost - found.cost
        if gain > 0:
            best = way, found
        if gain < 1e-5 * abs(found.cost):
            break
        way = own_directions(means, found.currents)
    return best


def own_directions(means: Sequence[Floats], currents: Floats) -> Floats:
    fields = np.array(means) @ currents
    return fields / np.linalg.norm(fields, axis=1, keepdims=True)


def _strongest(means: Sequence[Floats], problem: Problem) -> Floats:
    """For the sum of the magnitudes, under the limits that reciprocity knows."""
    stacked, best, most = np.array(means), None, 0.0
    for way in np.random.default_rng(0).normal(size=(_STARTS, len(means), 3)):
        strength = 0.0
        for _ in range(_ROUNDS):
            currents = extreme_currents(np.einsum("tx,txl->l", way, stacked), problem.limits)
            way, before = own_directions(means, currents), strength
            if (strength := float(np.sum(way * (stacked @ currents)))) <= before:
                break
        if strength > most * (1 + 1e-12):
            best, most = way, strength
    assert best is not None
    return best
