"""A problem solved under all its limits, or the statement of what can be reached instead."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from femstim.arrays import Floats
from femstim.errors import ConvergenceError, InfeasibleError
from femstim.optimize.closed_forms import extreme_currents
from femstim.optimize.linear import strongest_linear
from femstim.optimize.problem import TOLERANCE, Answer, Problem
from femstim.optimize.program import Program
from femstim.optimize.rounding import in_steps
from femstim.optimize.subsets import best_subset


def solve(problem: Problem) -> Answer:
    if problem.limits.current_step is None:
        return continuous(problem)
    has_ceiling = problem.required is not None and math.isfinite(problem.limits.each)
    try:
        found = continuous(problem)
    except InfeasibleError:
        if has_ceiling:  # what can be reached in whole steps may be less still
            _strong_enough(problem)
        raise
    currents = _rounded(problem, found)
    if currents is None and has_ceiling:
        currents = _rounded(problem, _strong_enough(problem))
    if currents is None:
        raise InfeasibleError(_no_rounding(found, problem))
    return problem.answer(currents, found.bound)


def scaled(problem: Problem, shape: Answer) -> Answer:
    """The optimum of the `unlimited` problem, at the required strength or else as strong as is allowed."""
    load = float(problem.load(shape.currents))
    if problem.required is not None and problem.required * load > 1 + TOLERANCE:
        raise InfeasibleError(
            f"{field_text(problem.required)} cannot be reached by least squares: within the limits, it "
            f'gives at most {field_text(1 / load, math.floor)}. Ask for less, or use the method "convex", '
            "which gives up focality for strength."
        )
    strength = problem.required or 1 / load
    found = Answer(problem.repaired(shape.currents * strength), shape.cost * strength, shape.bound * strength)
    currents = in_steps(problem, found.currents, improve=False)
    if currents is None:
        raise InfeasibleError(_no_rounding(found, problem))
    cost = float(problem.spill(currents))
    return Answer(currents, cost, shape.bound * float(problem.strength(currents)))


def continuous(problem: Problem) -> Answer:
    """Under all limits but the step."""
    deadline = time.monotonic() + problem.limits.time_limit
    if problem.required is None:
        found = _strongest(problem, deadline)
        if not len(found.active) or found.cost >= 0:
            raise InfeasibleError(
                "no currents that give a field along the direction were found within the limits. "
                "Loosen max_angle or max_active, or change the targets."
            )
        return found
    program, everything = Program(problem), np.arange(problem.size)
    try:
        root = program.solve(everything)
    except ConvergenceError:
        if math.isinf(problem.limits.each):
            raise
        most = _strongest(problem, deadline)
        if -most.cost > problem.required * (1 + 1e-4):
            raise
        return _at_the_edge(problem, most)
    if root is None:
        return _at_the_edge(problem, _strongest(problem, deadline))
    bound = float(problem.cost(root))
    if problem.admits(np.flatnonzero(root)):
        return problem.answer(program.polished(root), bound)
    starts = []
    if math.isfinite(problem.limits.each):
        most = _strongest(problem, deadline, enough=problem.required)
        if -most.cost < problem.required * (1 + TOLERANCE):
            return _at_the_edge(problem, most)
        starts.append(most.active)
    best, _ = best_subset(program, root, starts, _left(deadline))
    if best is None:
        return _at_the_edge(problem, _strongest(problem, time.monotonic() + problem.limits.time_limit), bound)
    return best


def _strongest(problem: Problem, deadline: float, enough: float = math.inf) -> Answer:
    """The most strength under all limits but the step. A search may stop once it has found ``enough``."""
    problem, limits = replace(problem, required=None), problem.limits
    if math.isinf(limits.each):
        if not problem.bounds:  # any strength can be had, or none
            return Answer(np.zeros(problem.size), 0.0, 0.0)
    elif len(problem.gains) == 1:
        currents = extreme_currents(problem.gains[0], limits)
        within = problem.load(currents) <= 1 + 1e-12 and problem.swerve(currents) <= 0
        if within and problem.admits(np.flatnonzero(currents)):
            cost = float(problem.cost(currents))
            return Answer(currents, cost, cost)
    program = Program(problem)
    root = program.solve(np.arange(problem.size))
    assert root is not None  # no current at all is within every limit
    bound = float(problem.cost(root))
    if problem.admits(np.flatnonzero(root)):
        return problem.answer(program.polished(root), bound)
    if not (problem.bounds or problem.frames):
        found = strongest_linear(problem, _left(deadline) / (1 if math.isinf(enough) else 2))
        if found is not None and len(found.active):
            return replace(found, bound=max(found.bound, bound))
    found, bound = best_subset(program, root, [], _left(deadline), -enough * (1 + 1e-4))
    return found or Answer(np.zeros(problem.size), 0.0, bound)


def _unreachable(problem: Problem, most: Answer) -> InfeasibleError:
    assert problem.required is not None
    wanted, reached = field_text(problem.required), field_text(max(-most.cost, 0.0), math.floor)
    ceiling = field_text(max(-most.bound, 0.0), math.ceil)
    advice = "Ask for less, or loosen the limits."
    if most.gap == 0 or most.bound >= 0:
        return InfeasibleError(
            f"{wanted} cannot be reached: the most within the limits is {reached}. {advice}"
        )
    if -most.bound < problem.required:
        return InfeasibleError(
            f"{wanted} cannot be reached: the most that was found within the limits is {reached}, and more "
            f"than {ceiling} is impossible. {advice}"
        )
    if problem.limits.current_step is None:
        advice += " A longer time_limit may find more."
    return InfeasibleError(
        f"{wanted} was not reached: the most that was found within the limits is {reached}, though up to "
        f"{ceiling} is not ruled out. {advice}"
    )


def _strong_enough(problem: Problem) -> Answer:
    assert problem.required is not None
    most = solve(replace(problem, required=None))
    if -most.cost < problem.required * (1 - TOLERANCE):
        raise _unreachable(problem, most)
    return most


def _rounded(problem: Problem, found: Answer) -> Floats | None:
    """Where rounding breaks a bound on a field, start again from currents that leave it more room."""
    if problem.exact:  # whole steps cannot meet equations, so they only come near
        return in_steps(replace(problem, frames=()), problem.repaired(found.currents), improve=False)
    currents = in_steps(problem, problem.repaired(found.currents), improve=True)
    if currents is not None or not (problem.bounds or problem.frames):
        return currents
    angle = problem.limits.max_angle
    for share in (0.9, 0.7, 0.4):
        limits = replace(problem.limits, max_angle=None if angle is None else share * angle)
        bounds = tuple((gram, share * most) for gram, most in problem.bounds)
        start = Program(replace(problem, limits=limits, bounds=bounds)).solve(found.active)
        if start is None or (currents := in_steps(problem, start, improve=True)) is not None:
            break
    return currents


def _at_the_edge(problem: Problem, most: Answer, bound: float | None = None) -> Answer:
    """Where no room is left, the strongest currents are the answer, if they are strong enough."""
    assert problem.required is not None
    if -most.cost < problem.required * (1 - TOLERANCE):
        raise _unreachable(problem, most)
    currents = problem.repaired(most.currents)
    cost = float(problem.cost(currents))
    if bound is None:
        bound = cost if most.gap == 0 else 0.0
    return Answer(currents, cost, bound)


def _left(deadline: float) -> float:
    return max(deadline - time.monotonic(), 1e-9)


def _no_rounding(found: Answer, problem: Problem) -> str:
    strength = field_text(float(problem.strength(found.currents)))
    return (
        f"no currents in whole steps were found within the limits, though {strength} "
        "can be reached without steps. Use a finer current_step, or loosen the limits."
    )


def field_text(value: float, rounding: Callable[[float], int] = round) -> str:
    """To four digits. What can be reached is rounded down, so that asking for it succeeds."""
    last = 10.0 ** (math.floor(math.log10(value)) - 3) if value > 0 else 1.0
    return f"{rounding(value / last) * last:.4g} V/m"
