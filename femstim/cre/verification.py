"""A design solved again by the finite elements of `planar`, which its search does not use."""

from dataclasses import dataclass

import numpy as np

from femstim import progress
from femstim.arrays import Floats
from femstim.cre.accuracy import Accuracy, accuracy
from femstim.cre.aims import RatedRings
from femstim.cre.conditions import RingSite
from femstim.cre.hankel import surface_laplacian
from femstim.cre.planar import RingLeadField, planar_system
from femstim.cre.source_grid import source_grid, spread_offsets
from femstim.errors import warn

_TRUSTED = 0.02
_RESOLVED = 1e-4  # of the Laplacian's peak: the usual mesh's own error


@dataclass(frozen=True)
class Verified:
    error: float
    noise_over_signal: float
    pooled_selectivity: float
    radial: Accuracy  # at the listed depths, rescaled at each
    tangential: Accuracy


def verify(
    site: RingSite, design: RatedRings, depths: Floats, shallowest: float
) -> tuple[Verified, RingLeadField]:
    """Its figures, and its lead field, which may be read from ``shallowest`` (mm) down."""
    slab, diameter = site.slab, design.geometry.diameter_mm
    system = planar_system(design.geometry, slab, shallowest)
    with progress.task("Checking by finite elements"):
        field = system.lead_field(site.contact_impedance)
        problem, leak = source_grid(diameter, slab, site.depths).recorded_by(field)
        point = problem.trade_point(design.weights, site.noise, site.moment)
        offsets, area = spread_offsets(diameter, slab, depths.min(), 20)
        true = surface_laplacian(slab, depths, offsets)
        read = field.at(depths[:, None], offsets).combined(design.weights)
    total = point.error + point.noise_over_signal
    if not np.isclose(total, design.error_with_noise, rtol=_TRUSTED, atol=_RESOLVED):
        warn(
            f"the finite elements give the design an error with noise of {100 * total:.3g}%, and the search "
            f"{100 * design.error_with_noise:.3g}%. Trust neither to less than their difference."
        )
    by_depth = accuracy(true.radial, read.radial, area), accuracy(true.tangential, read.tangential, area)
    return Verified(point.error, point.noise_over_signal, 1 / leak.value(point.weights), *by_depth), field
