"""A design solved again by the finite elements of `planar`, which its search does not use."""

from dataclasses import dataclass
from typing import Annotated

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
from femstim.records import UNLISTED

_TRUSTED = 0.02
_RESOLVED = 1e-4  # of the Laplacian's peak: the usual mesh's own error


@dataclass(frozen=True)
class Verified:
    name: str
    error: float
    noise_over_signal: float
    pooled_selectivity: float
    radial: Accuracy  # at the listed depths, rescaled at each
    tangential: Accuracy
    searched: Annotated[RatedRings, UNLISTED]


def verify(
    site: RingSite, designs: dict[str, RatedRings], depths: Floats, shallowest: float
) -> tuple[list[Verified], RingLeadField]:
    """Their figures, and the first one's lead field, which may be read from ``shallowest`` (mm) down."""
    slab, diameter = site.slab, next(iter(designs.values())).geometry.diameter_mm
    grid = source_grid(diameter, slab, site.depths)
    offsets, area = spread_offsets(diameter, slab, depths.min(), 20)
    found, fields = [], []
    with progress.task("Checking by finite elements", len(designs)) as advance:
        true = surface_laplacian(slab, depths, offsets)
        for name, design in designs.items():
            fields.append(planar_system(design.geometry, slab, shallowest).lead_field(site.contact_impedance))
            problem, leak = grid.recorded_by(fields[-1])
            point = problem.trade_point(design.weights, site.noise, site.moment)
            read = fields[-1].at(depths[:, None], offsets).combined(design.weights)
            by_depth = (
                accuracy(true.radial, read.radial, area),
                accuracy(true.tangential, read.tangential, area),
            )
            selectivity = 1 / leak.value(point.weights)
            found.append(Verified(name, point.error, point.noise_over_signal, selectivity, *by_depth, design))
            advance(1)
    _warn_of_disagreement(found[0])
    return found, fields[0]


def _warn_of_disagreement(solved: Verified) -> None:
    total, searched = solved.error + solved.noise_over_signal, solved.searched.error_with_noise
    if not np.isclose(total, searched, rtol=_TRUSTED, atol=_RESOLVED):
        warn(
            f"the finite elements give the design an error with noise of {100 * total:.3g}%, and the "
            f"search's model {100 * searched:.3g}%. Trust neither to less than their difference."
        )
