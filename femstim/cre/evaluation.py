"""One electrode on the planar model, over all depths: errors, sensitivity, and fitted weights."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from femstim import progress
from femstim.arrays import Floats
from femstim.cre.accuracy import Accuracy, RingEstimate, accuracy, against_customary, selectivity
from femstim.cre.fitting import Fit, FitProblem, TradePoint, fit_weights
from femstim.cre.geometry import RingElectrode
from femstim.cre.hankel import bare_differences, surface_laplacian
from femstim.cre.paper import DEPTHS
from femstim.cre.planar import RingLeadField, check_contact_impedance, planar_system
from femstim.cre.sensitivity import HalfSensitivity, half_sensitivity
from femstim.cre.slab import Response, Slab
from femstim.cre.source_grid import source_grid, spread_offsets, usual_depths
from femstim.errors import InputError, option, warn
from femstim.records import UNLISTED, Quantity

CONTACT_IMPEDANCE = 0.03  # Ω·m²: about 5 kΩ on the t-Lead's disc
NOISE = 1e-7  # V, RMS
MOMENT = 100.0  # nA·m
_TRUSTED = 0.01


@dataclass(frozen=True, kw_only=True)
class PlanarEstimate(RingEstimate):
    tangential: Accuracy
    numerical_error: Floats  # of the finite elements, at each depth, over the estimate's peak
    half_sensitivity: Annotated[HalfSensitivity, UNLISTED]
    calibrated: TradePoint
    pooled_selectivity: float  # over the fitted depths

    @property
    def half_sensitivity_volume(self) -> Annotated[float, Quantity("mm³")]:
        return self.half_sensitivity.volume


@dataclass(frozen=True)
class PlanarEvaluation:
    lead_field: RingLeadField
    depths: Floats
    source_depth: float  # where the sources begin, for the half-sensitivity volume
    estimates: dict[str, PlanarEstimate]
    shunting: Floats  # (ring, depth): each difference over that of non-conducting rings, on the axis
    fit_depths: tuple[float, float]
    problem: FitProblem
    fit: Fit


def planar_evaluation(
    electrode: RingElectrode,
    slab: Slab,
    estimates: Mapping[str, Sequence[float]],
    depths: Sequence[float] = DEPTHS,
    contact_impedance: float | None = CONTACT_IMPEDANCE,
    fit_depths: tuple[float, float] | None = None,
    noise: float = NOISE,
    moment: float = MOMENT,
    other_depths: Sequence[float] = (),
) -> PlanarEvaluation:
    """Evaluate ``estimates`` (weights per mm²) and two more that are fitted over ``fit_depths``.

    The truth is the surface Laplacian with no electrode present. ``other_depths`` are any at which the
    lead field will be read later, so that the mesh is fine enough for them too.
    """
    z = np.array(depths, dtype=float)
    usual = usual_depths(slab, z.min())
    top, fit_depths = usual[0], fit_depths or usual
    every_depth = np.r_[z, fit_depths, top, other_depths]
    check_model(electrode.diameter_mm, slab, every_depth, contact_impedance)

    system = planar_system(electrode, slab, every_depth.min())
    with progress.task("Solving"):
        bare = system.lead_field(None)
        field = bare if contact_impedance is None else system.lead_field(contact_impedance)
    with progress.task("Fitting the weights"):
        problem, leak = source_grid(electrode.diameter_mm, slab, fit_depths).recorded_by(field)
        fit = fit_weights(problem, noise / moment)

    x, area = spread_offsets(electrode.diameter_mm, slab, z.min(), 20)
    recorded, true = field.at(z[:, None], x), surface_laplacian(slab, z, x)
    solved, transformed = bare.at(z[:, None], x), bare_differences(electrode, slab, z, x)
    aside = np.array([0, electrode.diameter_mm])
    recorded_aside, true_aside = field.at(z[:, None], aside), surface_laplacian(slab, z, aside)

    def measure(name: str, weights: Floats) -> PlanarEstimate:
        estimate = recorded.combined(weights)
        return PlanarEstimate(
            name=name,
            weights=weights,
            radial=accuracy(true.radial, estimate.radial, area),
            tangential=accuracy(true.tangential, estimate.tangential, area),
            selectivity=selectivity(true_aside.radial, recorded_aside.combined(weights).radial),
            half_sensitivity=half_sensitivity(field, weights, top),
            numerical_error=_discrepancy(solved.combined(weights), transformed.combined(weights)),
            calibrated=problem.trade_point(weights, noise, moment),
            pooled_selectivity=1 / leak.value(problem.calibrated(weights)),
        )

    with progress.task("Measuring the estimates"):
        named = {**estimates, "fitted": fit.accurate, "fitted for noise": fit.balanced}
        rated = against_customary([measure(name, np.array(weights)) for name, weights in named.items()])
    measured = {estimate.name: estimate for estimate in rated}
    _warn_of_doubts(measured, z)
    shunting = recorded.radial[..., 0] / solved.radial[..., 0]
    return PlanarEvaluation(field, z, top, measured, shunting, fit_depths, problem, fit)


def check_model(diameter: float, slab: Slab, depths: Floats, contact_impedance: float | None) -> None:
    slab.check_dipoles(depths, np.zeros(1))
    if contact_impedance is not None:
        check_contact_impedance(contact_impedance)
    if slab.radius < diameter:
        raise InputError(
            f"selectivity is measured {diameter:g} mm off the axis, which is outside the slab, "
            f"whose radius is {slab.radius:g} mm. Use {option('slab_radius', diameter)} or more."
        )


def _discrepancy(found: Response, expected: Response) -> Floats:
    pairs = ((found.radial, expected.radial), (found.tangential, expected.tangential))
    return np.max([np.abs(a - b).max(axis=1) / np.abs(b).max(axis=1) for a, b in pairs], axis=0)


def _warn_of_doubts(estimates: dict[str, PlanarEstimate], depths: Floats) -> None:
    for name, estimate in estimates.items():
        if estimate.numerical_error.max() > _TRUSTED:
            warn(
                f'the "{name}" estimate is uncertain by {estimate.numerical_error.max():.1%} at a depth of '
                f"{depths[estimate.numerical_error.argmax()]:g} mm: its weights magnify the mesh's error."
            )
        if np.isnan(estimate.half_sensitivity.volume):
            warn("a half-sensitivity volume reaches out of the slab, and is left out. Use a larger slab.")
