"""The geometry with the least leading error term, for a diameter and the least gap and width."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction

import numpy as np
from scipy.optimize import minimize

from femstim.arrays import Floats
from femstim.cre.geometry import MAX_RADIUS, MIN_LENGTH, Length, RingElectrode, exact, ring_electrode
from femstim.cre.weights import RingWeights, ring_weights
from femstim.errors import ConvergenceError, InputError, option

MAX_DESIGN_RINGS = 8
MAX_GEOMETRIES = 2_000_000
USUAL_STEPS = 9
_RANKED = 10
_STARTS = 8
_CHUNK = 20_000


@dataclass(frozen=True)
class RingDesign:
    electrode: RingElectrode
    weights: RingWeights
    min_gap_mm: float
    min_width_mm: float
    ranking: tuple[RingElectrode, ...] = ()  # in steps: the best few, in order
    searched: int | None = None  # in steps: how many geometries there are


def design_rings(
    diameter: Length,
    rings: int = 2,
    min_gap: Length | None = None,
    min_width: Length | None = None,
    steps: int | None = None,
) -> RingDesign:
    """The most accurate electrode of this outer diameter. Lengths are in mm.

    With ``steps``, every geometry on that many steps of the radius is tried; without, the radii are
    continuous and surfaces are averaged by area. ``min_width`` bounds the rings' widths and the disc's
    radius. Both limits default to one step, or a ninth of the radius.

    >>> str(design_rings(10, rings=2, steps=9).electrode)
    '1; 2–3; 4–9 steps'
    """
    least = least_lengths(diameter, rings, min_gap, min_width, steps)
    radius, (width, gap) = exact(diameter) / 2, least[:2]
    if steps is None:
        best = _continuous(least, radius)
        return RingDesign(best, ring_weights(best), float(gap), float(width))
    ranking, searched = _enumerate([int(length * steps / radius) for length in least], steps)
    sized = tuple(electrode.with_diameter(diameter) for electrode in ranking)
    return RingDesign(sized[0], ring_weights(sized[0]), float(gap), float(width), sized, searched)


def least_lengths(
    diameter: Length, rings: int, min_gap: Length | None, min_width: Length | None, steps: int | None = None
) -> list[Fraction]:
    """The least radius of the disc, then width of each gap and ring, for the arguments of `design_rings`."""
    if not 1 <= rings <= MAX_DESIGN_RINGS:
        raise InputError(f"a design has from 1 to {MAX_DESIGN_RINGS} rings, not {rings}.")
    if steps is not None and not 3 <= steps <= MAX_RADIUS:
        raise InputError(f"the radius takes from 3 to {MAX_RADIUS} steps, not {steps}.")
    for name, length in (("diameter", diameter), ("least gap", min_gap), ("least width", min_width)):
        if length is not None and not MIN_LENGTH <= length <= 2 * MAX_RADIUS:
            raise InputError(f"the {name} must lie between 0.001 and {2 * MAX_RADIUS} mm, not {length}.")
    radius = exact(diameter) / 2
    step = radius / (steps or USUAL_STEPS)
    gap, width = (step if length is None else exact(length) for length in (min_gap, min_width))
    if steps is not None:
        gap, width = (math.ceil(length / step) * step for length in (gap, width))
    least = [width, *[gap, width] * rings]
    if sum(least) > radius:
        raise InputError(_does_not_fit(radius, rings, gap, width, steps))
    return least


def _does_not_fit(radius: Fraction, rings: int, gap: Fraction, width: Fraction, steps: int | None) -> str:
    needed = rounded(2 * (width + rings * (gap + width)), ROUND_CEILING)
    problem = (
        f"a disc and {rings} rings, {float(width):.4g} mm wide and {float(gap):.4g} mm apart, need a "
        f"diameter of {needed:g} mm, not {float(2 * radius):g}."
    )
    if steps:
        return f"{problem} Use fewer rings, more steps, or a smaller least gap and width."
    gap_left, width_left = (radius - (rings + 1) * width) / rings, (radius - rings * gap) / (rings + 1)
    ways = [
        option(name, rounded(length, ROUND_FLOOR))
        for name, length in (("min_gap", gap_left), ("min_width", width_left))
        if length >= MIN_LENGTH
    ]
    if not ways and (both := rounded(radius / (2 * rings + 1), ROUND_FLOOR)) >= MIN_LENGTH:
        ways = [f"{option('min_gap', both)} with {option('min_width', both)}"]
    return f"{problem} Use {', or '.join(['fewer rings', *ways])}."


def rounded(number: Length, direction: str) -> float:
    """To four digits, up or down, so that a limit which a message suggests does hold."""
    return float(Context(4, direction).divide(*exact(number).as_integer_ratio()))


def electrode_of(edges: Sequence[Length], model: str = "area") -> RingElectrode:
    """From the disc's radius, and then each ring's inner and outer one."""
    return ring_electrode(edges[0], list(zip(edges[1::2], edges[2::2], strict=True)), model)


def _leading_error(moments: Floats) -> Floats:
    """The size of the error term, up to a constant, from (..., surface, k) means of r², r⁴, ..."""
    terms = np.swapaxes(moments[..., 1:, :] - moments[..., :1, :], -1, -2)
    weights = np.linalg.solve(terms[..., :-1, :], np.eye(terms.shape[-1])[0])
    return np.abs(np.sum(terms[..., -1, :] * weights, axis=-1))


def _enumerate(least: list[int], steps: int) -> tuple[list[RingElectrode], int]:
    spare, free = steps - sum(least), len(least) - 1
    count = math.comb(spare + free, free)
    if count > MAX_GEOMETRIES:
        raise InputError(
            f"there are {count:,} geometries on {steps} steps, and the limit is {MAX_GEOMETRIES:,}. "
            "Use fewer steps, or design continuously."
        )
    powers = 2 * np.arange(1, free // 2 + 2)
    circles = (np.arange(steps + 1)[:, None] / steps) ** powers
    below = np.vstack([np.zeros(len(powers)), np.cumsum(circles, axis=0)])
    shifts = itertools.combinations_with_replacement(range(spare + 1), free)
    best = np.empty((0, free + 2), dtype=int)
    while chunk := [(*shift, spare) for shift in itertools.islice(shifts, _CHUNK)]:
        edges = np.vstack([best, np.pad(np.array(chunk) + np.cumsum(least), ((0, 0), (1, 0)))])
        first, beyond = edges[:, 0::2], edges[:, 1::2] + 1
        errors = _leading_error((below[beyond] - below[first]) / (beyond - first)[..., None])
        best = edges[np.argsort(errors, kind="stable")[:_RANKED]]
    ranking = [electrode_of(edges[1:], "steps") for edges in best.tolist()]
    return sorted(ranking, key=lambda electrode: abs(ring_weights(electrode).error_coefficient)), count


def _continuous(least: list[Fraction], radius: Fraction) -> RingElectrode:
    """Share the spare radius among the disc, the gaps and the rings, from several starts."""
    spare = radius - sum(least)
    floor = np.array([float(length / radius) for length in least])
    exponents = np.arange(2, len(least) // 2 + 3)

    def cost(shares: Floats) -> float:
        squares = np.r_[0, np.cumsum(floor + float(spare / radius) * shares)][:, None] ** 2
        a, b = squares[0::2], squares[1::2]
        return float(np.log(_leading_error((b**exponents - a**exponents) / (exponents * (b - a)))))

    starts = [*np.eye(len(least)), *np.random.default_rng(0).dirichlet(np.ones(len(least)), _STARTS)]
    whole = {"type": "eq", "fun": lambda shares: shares.sum() - 1}
    bounds = [(0, 1)] * len(least)
    runs = [minimize(cost, start, method="SLSQP", bounds=bounds, constraints=whole) for start in starts]
    if not any(run.success for run in runs):
        raise ConvergenceError("the search for the best radii did not converge. Design in steps instead.")
    found = min((run for run in runs if run.success), key=lambda run: run.fun).x
    shares = [Fraction(round(share * 10**5)) for share in found]  # so that a limit that binds holds exactly
    lengths = (length + spare * share / sum(shares) for length, share in zip(least, shares, strict=True))
    return electrode_of(list(itertools.accumulate(lengths)))
