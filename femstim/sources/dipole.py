"""Dipoles: placing one on the cortex, fitting one to a topography, and the Cramér-Rao bound on that fit.

The moment enters linearly and is solved for, which leaves Gauss-Newton steps in the position alone.
"""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from femstim.arrays import Bools, Floats, Ints
from femstim.errors import InputError, warn
from femstim.records import UNLISTED, Quantity
from femstim.sources.beamformer import explained
from femstim.sources.forward import NAM, ForwardModel
from femstim.sources.spaces import SourceSpace, coarse_grid

_LONGEST_STEP_MM = 10.0
_SETTLED_MM = 1e-3
_MOST_STEPS = 80
_STARTS = 12
_FAR_MM, _FURTHEST_MM = 10.0, 25.0  # that a dipole is moved to reach the cortex


@dataclass(frozen=True, eq=False)
class Dipole:
    name: str
    position: Annotated[Floats, Quantity("mm")]
    moment: Annotated[Floats, Quantity("nAm")]
    moved: Annotated[float, Quantity("mm")] = 0.0  # from where it was asked for
    source: Annotated[int | None, UNLISTED] = None  # of the cortex, if it was moved to one


@dataclass(frozen=True, eq=False)
class DipoleFits:
    positions: Floats  # (n, 3) mm
    moments: Floats  # (n, 3) nA·m
    misfits: Floats  # the squared length of each whitened residual
    goodness: Floats  # the share of each whitened topography's power that the dipole explains
    at_boundary: Bools  # the best dipole would lie outside the brain


def on_cortex(cortex: SourceSpace, name: str, position: Floats, moment: Floats | float) -> Dipole:
    """At the nearest source. The ``moment`` in nA·m is a vector, or its size out of the cortex."""
    distance, source = cortex.tree.query(position)
    if not isinstance(moment, np.ndarray):
        if distance > _FURTHEST_MM:
            raise InputError(
                f"this is {distance:.0f} mm from the cortex, and a dipole is moved to it by "
                f"{_FURTHEST_MM:g} mm at most. Positions are in mm, in the head's frame."
            )
        assert cortex.normals is not None
        moment = moment * cortex.normals[source]
    if distance > _FAR_MM:
        warn(f"{name} is moved by {distance:.0f} mm, to the nearest source of the cortex.")
    return Dipole(name, cortex.positions[source], np.asarray(moment), float(distance), int(source))


def fit_dipoles(forward: ForwardModel, whitener: Floats, samples: Floats, starts: Floats) -> DipoleFits:
    """The best dipole in the brain for each of (L, n) topographies in V, downhill from (n, 3) starts."""
    data = (whitener @ samples).T

    def evaluate(points: Floats, rows: Ints) -> list[Any]:
        points, anchors = forward.dipoles.nearest(points)
        gains = forward.anchored_gain(points, anchors) @ whitener.T * NAM
        moments = _least_squares(gains, data[rows])
        residuals = data[rows] - np.einsum("nk,nkr->nr", moments, gains)
        return [points, anchors, gains, moments, residuals, np.sum(residuals**2, axis=1)]

    active = np.arange(len(data))
    state = evaluate(starts, active)
    points, anchors, gains, moments, residuals, misfits = state
    reach, directions = np.full(len(data), _LONGEST_STEP_MM), np.zeros_like(points)
    for _ in range(_MOST_STEPS):
        here = points[active]
        jacobian = _jacobian(forward, whitener, here, anchors[active], gains[active], moments[active])
        directions[active] = _least_squares(jacobian, residuals[active])
        steps = _kept_inside(forward, here, _shortened(directions[active], reach[active]), jacobian)
        steps = _shortened(steps, reach[active])
        trial = evaluate(here + steps, active)
        better = trial[-1] < misfits[active]
        for old, new in zip(state, trial, strict=True):
            old[active[better]] = new[better]
        lengths = np.linalg.norm(steps, axis=1)
        reach[active] = np.where(better, np.minimum(2 * reach[active], _LONGEST_STEP_MM), lengths / 4)
        active = active[lengths > _SETTLED_MM]
        if not len(active):
            break
    wanted = points + _shortened(directions, np.full(len(data), 0.5))
    blocked = np.linalg.norm(wanted - forward.dipoles.nearest(wanted)[0], axis=1) > 0.01
    return DipoleFits(points, moments, misfits, 1 - misfits / np.sum(data**2, axis=1), blocked)


def search_dipoles(forward: ForwardModel, whitener: Floats, samples: Floats) -> DipoleFits:
    """As `fit_dipoles`, from the best few valleys of a scan of the whole brain."""
    grid = coarse_grid(forward.head, 3000)
    scan = explained(forward.gain(grid.positions), whitener, samples)
    # Folded tissues make small valleys too, so the best points of all fill up the list of starts.
    starts = np.array([[*grid.peaks(own, 4), *np.argsort(-own)[1:]][:_STARTS] for own in scan.T])
    fits = fit_dipoles(forward, whitener, np.repeat(samples, _STARTS, axis=1), grid.positions[starts.ravel()])
    best = fits.misfits.reshape(-1, _STARTS).argmin(axis=1) + _STARTS * np.arange(len(starts))
    return DipoleFits(**{name: values[best] for name, values in vars(fits).items()})


def position_bound(
    forward: ForwardModel, whitener: Floats, positions: Floats, moments: Floats, known_moment: bool = False
) -> Floats:
    """(n, 3, 3) mm²: the least covariance of an unbiased position, from one sample.

    ``whitener`` makes that sample's noise white and of size 1. Moments are in nA·m. Unless they are known,
    they have to be estimated too, which raises the bound.
    """
    anchors = forward.dipoles.anchors(positions)
    if known_moment:
        return np.linalg.inv(_gram(_change(forward, whitener, positions, anchors, moments)))
    gains = forward.anchored_gain(positions, anchors) @ whitener.T * NAM
    jacobian = _jacobian(forward, whitener, positions, anchors, gains, moments)
    return np.linalg.inv(_gram(jacobian))


def rms_distance(covariances: Floats) -> Floats:
    return np.sqrt(np.trace(covariances, axis1=-2, axis2=-1))


def _change(
    forward: ForwardModel, whitener: Floats, points: Floats, anchors: Ints, moments: Floats
) -> Floats:
    """(n, 3, r): of the whitened topography, per mm."""
    return np.einsum("nakl,nk->nal", forward.slopes(points, anchors), moments * NAM) @ whitener.T


def _jacobian(
    forward: ForwardModel, whitener: Floats, points: Floats, anchors: Ints, gains: Floats, moments: Floats
) -> Floats:
    """(n, 3, r): the change of the topography per mm, less what a change of the moment could do."""
    change = _change(forward, whitener, points, anchors, moments)
    return change - np.linalg.solve(_gram(gains), gains @ change.swapaxes(1, 2)).swapaxes(1, 2) @ gains


def _kept_inside(forward: ForwardModel, here: Floats, steps: Floats, jacobian: Floats) -> Floats:
    """A step that leaves the brain becomes the best one to the plane that it crosses."""
    beyond = here + steps - forward.dipoles.nearest(here + steps)[0]
    outside = np.linalg.norm(beyond, axis=1) > 0
    normals = beyond[outside]
    easiest = np.linalg.solve(_gram(jacobian[outside]), normals[..., None])[..., 0]
    steps = steps.copy()
    steps[outside] -= easiest * (np.sum(normals**2, axis=1) / np.sum(normals * easiest, axis=1))[:, None]
    return steps


def _shortened(steps: Floats, longest: Floats) -> Floats:
    return steps * np.minimum(1, longest / np.maximum(np.linalg.norm(steps, axis=1), 1e-300))[:, None]


def _gram(rows: Floats) -> Floats:
    gram = rows @ rows.swapaxes(1, 2)
    return gram + np.eye(3) * (1e-13 * np.trace(gram, axis1=1, axis2=2)[:, None, None] + 1e-300)


def _least_squares(rows: Floats, targets: Floats) -> Floats:
    return np.linalg.solve(_gram(rows), rows @ targets[..., None])[..., 0]
