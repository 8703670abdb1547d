"""The curves of error against noise and of selectivity against error, with new radii at every point."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from femstim.cre.aims import Aim, Designer, RatedRings
from femstim.cre.geometry import RingElectrode

_NOISE_STEPS, _SELECTIVITY_STEPS = 7, 6
_DISTINCT = 0.03  # points that are nearer than this on logarithmic axes are one


def noise_curve(designer: Designer, least: RatedRings, known: Sequence[RingElectrode]) -> list[RatedRings]:
    """From the quietest design to the most accurate, through ``least``, which has the least sum of both.

    Each point has the least error plus a price on the noise. The slope between two points is the price at
    which a design between them is best, if there is one.
    """
    starts = [least.geometry, *known]
    quietest = designer.near(Aim(price=1e3 * max(least.error, 1) / least.noise_gain), starts)
    points = _front([least, quietest, designer.near(Aim(price=0.0), starts)])
    tried: set[tuple[float, float]] = set()
    for _ in range(_NOISE_STEPS):
        gaps = [(a, b) for a, b in itertools.pairwise(points) if (a.error, b.error) not in tried]
        if not gaps:
            break
        a, b = max(gaps, key=lambda gap: _distance(*gap))
        tried.add((a.error, b.error))
        price = (a.error - b.error) / (b.noise_gain - a.noise_gain)
        points = _front([*points, designer.near(Aim(price=price), [a.geometry, b.geometry])])
    return points


def selectivity_curve(
    designer: Designer, least: RatedRings, chosen: RatedRings, known: Sequence[RingElectrode]
) -> list[RatedRings]:
    """The most selective design under each of a rising row of bounds, from ``least`` past ``chosen``."""
    end = max(3 * least.error_with_noise, 1.5 * chosen.error_with_noise, 0.2)
    points = [least]
    for bound in np.geomspace(least.error_with_noise, end, _SELECTIVITY_STEPS + 1)[1:].tolist():
        points.append(designer.near(Aim(bound), [points[-1].geometry, chosen.geometry, *known]))
    rising: list[RatedRings] = []
    for point in sorted([*points, chosen], key=lambda point: point.error_with_noise):
        if not rising or point.pooled_selectivity > rising[-1].pooled_selectivity:
            rising.append(point)
    return rising


def _front(points: Sequence[RatedRings]) -> list[RatedRings]:
    """By rising noise, those that have less error than every quieter one. Of two alike, the first stays."""
    distinct: list[RatedRings] = []
    for point in points:
        if all(_distance(point, other) > _DISTINCT for other in distinct):
            distinct.append(point)
    front: list[RatedRings] = []
    for point in sorted(distinct, key=lambda point: (point.noise_gain, point.error)):
        if not front or point.error < front[-1].error:
            front.append(point)
    return front


def _distance(a: RatedRings, b: RatedRings) -> float:
    return math.hypot(math.log(a.error / b.error), math.log(a.noise_gain / b.noise_gain))
