"""The dose of any layout without a solve, from two blocks of solves that do not depend on the layout.

1. Current is driven through trial discs all over the scalp. The fields that they make in the target
   span only a few modes, which a singular value decomposition finds.
2. Each mode is used as a source in the target. By reciprocity, its potential at any point of the skin is
   the amount of that mode that one ampere entering there makes.
3. The trial discs also give the transfer impedance between two discs as a function of their distance.
   With it, a layout is a small network, which shares each array's current among its discs and lets the
   idle arrays shunt the scalp.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from femstim import progress
from femstim.anatomy.head import Head
from femstim.anatomy.regions import Selection
from femstim.arrays import Bools, Floats, Ints, Phasors
from femstim.electrodes.arrays import ArrayDesign
from femstim.fem.space import MM
from femstim.fem.system import System
from femstim.fields.dose import angle_between
from femstim.optimize.layouts import kernels
from femstim.optimize.layouts.scalp import Scalp

_MODES = 16
_SAMPLES = 256  # of the target, at which two fields are compared
_TOLERANCE = 1e-4  # of the solves; the network is less accurate than that
_KNOTS = 14  # of the transfer impedance
_FARTHEST_MM = 400
_PAIRS = np.kron(np.eye(2), [[1.0], [-1.0]])  # each pair's currents into the four arrays


@dataclass(frozen=True, eq=False)
class Screen:
    """A layout is (4, discs, 3) centres. Its first two arrays are one pair, and the last two the other."""

    scalp: Scalp
    responses: Phasors  # (P, modes): of each mode, per ampere into a disc around each point of the scalp
    modes: Phasors  # (modes, samples × 3): √σ E at samples of the target that stand for equal volumes
    transfer: Phasors  # Ω between discs that are 0, 1, 2 … mm apart
    contact: complex  # Ω of one disc

    def disc_currents(self, layouts: Floats) -> Phasors:
        """(n, 2, 4 × discs): for one ampere through each pair, while the other pair floats."""
        count, _, each, _ = layouts.shape
        per_volt = np.empty((count, 4 * each, 4), complex)
        discs = np.ascontiguousarray(layouts.reshape(count, -1, 3))
        kernels.currents_per_volt(discs, self.transfer.astype(complex), complex(self.contact), per_volt)
        between_arrays = per_volt.reshape(count, 4, each, 4).sum(axis=2)
        return (per_volt @ np.linalg.solve(between_arrays, _PAIRS)).swapaxes(1, 2)

    def rate(self, layouts: Floats) -> tuple[Floats, Floats]:
        """For a peak of one ampere: the mean local minimum power density in W/m³, and the mean angle."""
        powers, angles = self.in_target(layouts, self.disc_currents(layouts))
        return powers.min(axis=1).mean(axis=1, dtype=float), angles

    def in_target(self, layouts: Floats, currents: Phasors) -> tuple[Floats, Floats]:
        """Each pair's power density (n, 2, samples), and the mean angle between their fields."""
        count = len(layouts)
        amounts = currents @ self.responses[self.scalp.nearest(layouts).reshape(count, -1)]
        fields = (amounts.reshape(2 * count, -1).astype(np.complex64) @ self.modes).reshape(count, 2, -1, 3)
        parts = fields.view(np.float32)
        powers = np.einsum("ncsx,ncsx->ncs", parts, parts) / 2
        angles = angle_between(fields[:, 0, ::8], fields[:, 1, ::8])
        return powers, angles.mean(axis=1, dtype=float)


def build_screen(
    head: Head, target: Selection, scalp: Scalp, allowed: Bools, design: ArrayDesign, frequency: float
) -> Screen:
    """``allowed`` marks the points of the scalp on which a disc may be centred."""
    system = System(head, (), frequency)
    solver, space, radius = system.solver(), system.space, design.diameter / 2
    on_scalp = space.values_at(scalp.elements, scalp.points)
    means = scalp.disc_means(radius)
    centre = target.volumes @ head.mesh.centroids_of(target.elements) / target.volume
    trials = _spread(scalp.points, np.flatnonzero(allowed), centre)
    everywhere = scalp.areas / scalp.areas.sum()  # the trial discs' return

    with progress.task("Finding the target's modes"):
        chosen = np.zeros((len(everywhere), len(trials)))
        chosen[trials, np.arange(len(trials))] = 1
        loads = on_scalp.T @ sparse.csc_array(means.T @ chosen - everywhere[:, None])
        potentials = solver.solve(loads, tolerance=_TOLERANCE).values
    readings = on_scalp @ potentials
    transfer = _transfer(scalp, trials, allowed, means @ readings - everywhere @ readings)

    # In these units, a vector's squared length is the target's mean of σ|E|².
    shares = target.volumes / target.volume
    conductivities = np.array([head.material(tissue).conductivity for tissue in head.mesh.tissues])
    weights = np.repeat(np.sqrt(shares * conductivities[head.mesh.labels[target.elements]]), 3)
    weighted_field = sparse.diags_array(weights) @ space.field_at(target.elements)
    modes = np.linalg.svd(weighted_field @ potentials, full_matrices=False)[0]
    with progress.task("Mapping the modes onto the scalp"):
        adjoint = solver.solve(weighted_field.T @ sparse.csc_array(modes.conj()), tolerance=_TOLERANCE).values

    samples = np.searchsorted(np.cumsum(shares), (np.arange(_SAMPLES) + 0.5) / _SAMPLES)
    sampled = modes.reshape(len(shares), 3, -1)[samples] / np.sqrt(shares[samples])[:, None, None]
    # The samples are made to give each mix of modes its exact mean power.
    left, _, right = np.linalg.svd(sampled.reshape(3 * _SAMPLES, -1), full_matrices=False)
    sampled = np.sqrt(_SAMPLES) * left @ right
    contact = sum(layer.impedance(frequency) for layer in design.contact) / (np.pi * (radius * MM) ** 2)
    responses = means @ (on_scalp @ adjoint)
    return Screen(scalp, responses, np.ascontiguousarray(sampled.T, np.complex64), transfer, contact)


def _spread(points: Floats, candidates: Ints, target: Floats) -> Ints:
    """Points far from each other, and closer together near the target, where the field changes fastest."""
    depths = np.linalg.norm(points[candidates] - target, axis=1)
    chosen = [candidates[depths.argmin()]]
    while len(chosen) < _MODES:
        chosen.append(candidates[(cdist(points[candidates], points[chosen]).min(axis=1) / depths).argmax()])
    return np.array(chosen)


def _transfer(scalp: Scalp, trials: Ints, allowed: Bools, voltages: Phasors) -> Phasors:
    """A broken line through the (P, trials) voltages of discs, by their distance from the trial disc."""
    apart, voltages = cdist(scalp.points[allowed], scalp.points[trials]).ravel(), voltages[allowed].ravel()
    knots = apart.max() * np.linspace(0, 1, _KNOTS) ** 2

    def hats(distances: Floats) -> Floats:
        return np.column_stack([np.interp(distances, knots, one) for one in np.eye(_KNOTS)])

    basis = hats(apart)
    line = hats(np.arange(_FARTHEST_MM + 1.0)) @ np.linalg.lstsq(basis.T @ basis, basis.T @ voltages)[0]
    return line - line[-1]  # a constant changes no current, since the currents sum to zero
