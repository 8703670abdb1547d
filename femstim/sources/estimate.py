"""The brain-to-skull ratio from evoked data, by the profile likelihood of a few dipoles.

A more resistive skull blurs a topography. So does a deeper source, which is why a known position helps.
"""

from dataclasses import dataclass
from functools import cache
from typing import Annotated

import numpy as np
from scipy import optimize, stats

from femstim import progress
from femstim.arrays import Floats
from femstim.errors import InputError, warn
from femstim.records import UNLISTED, Quantity
from femstim.sources.dipole import fit_dipoles, search_dipoles
from femstim.sources.evoked import Evoked
from femstim.sources.skull import SkullFamily

_GRID = 13
_MISFIT = 2.0  # times the noise's RMS


@dataclass(frozen=True, eq=False)
class RatioEstimate:
    ratio: float
    interval: tuple[float | None, float | None]  # None: the data set no limit within the range
    confidence: float
    position: str  # "known" or "fitted"
    positions: Annotated[Floats, Quantity("mm")]
    goodness: Annotated[float, Quantity(name="goodness_of_fit")]
    residual_over_noise: float | None  # of their RMS: about 1 where the model fits
    interpolation_error: float
    profile: Annotated[Floats, UNLISTED]  # (n, 2): ratios, and the rise of χ² at each
    threshold: Annotated[float, UNLISTED]  # the rise at the interval's ends


def starting_position(family: SkullFamily, evoked: Evoked, whitener: Floats) -> Floats:
    """(1, 3) mm: of the best dipole at the response's peak, in the middle of the family's range."""
    middle = family.at(float(np.sqrt(family.low * family.high)))
    return search_dipoles(middle, whitener, evoked.average[:, [evoked.peak]]).positions


def estimate_ratio(
    family: SkullFamily,
    evoked: Evoked,
    whitener: Floats,
    positions: Floats,
    fitted: bool = False,
    confidence: float = 0.95,
) -> RatioEstimate:
    """For dipoles at known (D, 3) positions, or for one that is ``fitted`` from there. Moments are free.

    The data are the average's D strongest components in time. A misfit beyond what the noise explains is
    an error of the model. As much again may pass for a change of the ratio, so the interval allows for that.
    """
    count, whitener = len(positions), whitener * np.sqrt(evoked.trials)
    courses = np.linalg.svd(whitener @ evoked.average, full_matrices=False)[2][:count]
    samples = evoked.average @ courses.T
    unknowns = 4 if fitted else 1  # the ratio, and the position
    freedom = len(courses) * (len(whitener) - 3 * count) - unknowns
    if freedom < 1:
        raise InputError(f"{len(samples)} electrodes are too few to tell the ratio from {count} dipoles.")
    dipoles, data = family.check.dipoles, whitener @ samples
    anchors = dipoles.anchors(positions)
    known: dict[float, Floats] = {}

    @cache
    def misfit(logarithm: float) -> float:
        if fitted:  # from the start, and from the fit at the nearest ratio, which may lie in another valley
            starts = [positions[0]]
            if known:
                starts.append(known[min(known, key=lambda x: abs(x - logarithm))][0])
            repeated = np.repeat(samples, len(starts), axis=1)
            fits = fit_dipoles(family.at(np.exp(logarithm)), whitener, repeated, np.array(starts))
            known[logarithm] = fits.positions[[fits.misfits.argmin()]]
            return float(fits.misfits.min())
        gain = whitener @ family.gain(np.exp(logarithm), positions, anchors).reshape(3 * count, -1).T
        return float(np.sum((data - gain @ np.linalg.lstsq(gain, data)[0]) ** 2))

    with progress.task("Estimating the ratio"):
        grid = np.linspace(np.log(family.low), np.log(family.high), _GRID)
        lowest = int(np.argmin([misfit(x) for x in grid]))
        bracket = grid[max(lowest - 1, 0)], grid[min(lowest + 1, _GRID - 1)]
        refined = optimize.minimize_scalar(misfit, bounds=bracket, options={"xatol": 1e-4}).x
        best = min(refined, grid[lowest], key=misfit)
        excess = misfit(best) / freedom
        variance = max(excess, 1.0 if evoked.noise is not None else 1e-12)
        beyond = 0.0 if evoked.noise is None else max(misfit(best) - stats.chi2.ppf(0.99, freedom), 0.0)
        threshold = float(stats.f.ppf(confidence, 1, freedom) + beyond / variance)

        def rise(logarithm: float) -> float:
            return (misfit(logarithm) - misfit(best)) / variance

        def end(inward: Floats) -> float | None:
            """The outermost crossing, so that a second valley lies inside the interval."""
            inside = next(index for index, x in enumerate(inward) if rise(x) <= threshold)
            if inside == 0:
                return None
            crossing = optimize.brentq(
                lambda x: rise(x) - threshold, *inward[inside - 1 : inside + 1], xtol=1e-5
            )
            return float(np.exp(crossing))

        ends = end(np.append(grid[grid < best], best)), end(np.append(grid[grid > best][::-1], best))
        span = [np.log(each) if each else limit for each, limit in zip(ends, grid[[0, -1]], strict=True)]
        close = np.clip(best + np.outer([0.5, 1, 1.5, 2, 3], np.subtract(span, best)), *grid[[0, -1]])
        profile = np.array([(np.exp(x), rise(x)) for x in np.unique([*grid, best, *close.ravel()])])
    return RatioEstimate(
        ratio=float(np.exp(best)),
        interval=ends,
        confidence=confidence,
        position="fitted" if fitted else "known",
        positions=known.get(best, positions),
        goodness=1 - misfit(best) / float(np.sum(data**2)),
        residual_over_noise=None if evoked.noise is None else float(np.sqrt(excess)),
        interpolation_error=family.error,
        profile=profile,
        threshold=threshold,
    )


def warn_if_doubtful(estimate: RatioEstimate, family: SkullFamily) -> None:
    if None in estimate.interval:
        warn(
            f"The ratio's interval reaches an end of the range from {family.low:g} to {family.high:g}: "
            "these data do not pin it down."
        )
    if (misfit := estimate.residual_over_noise or 0.0) > _MISFIT:
        warn(
            f"The dipoles leave {misfit:.1f} times the noise unexplained, so the head, the positions or the "
            "number of dipoles is off. The interval is widened for that, and may still miss."
        )
