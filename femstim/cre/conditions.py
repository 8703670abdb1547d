"""What an electrode records on given tissue, as it is stated and as it may be off."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Annotated

import numpy as np

from femstim.arrays import Floats
from femstim.cre.fitting import FitProblem
from femstim.cre.quotients import Quotient, error_quotient
from femstim.cre.slab import CONDUCTIVITY_RANGE, SIZE_RANGE, THINNEST, Slab
from femstim.cre.source_grid import source_grid
from femstim.cre.strips import BareSurface, bare_surface
from femstim.records import Quantity

_KEPT_SURFACES = 200


@dataclass(frozen=True)
class RingTolerances:
    """How far each may be off, either way: the first three as shares, and every edge's radius in mm."""

    thickness: float
    conductivity: float
    contact_impedance: float
    radii: Annotated[float, Quantity("mm")]


@dataclass(frozen=True)
class Deviation:
    """−1, 0 or +1 times the tolerance, for each layer, the contact, and each edge. Empty is none."""

    thickness: tuple[int, ...] = ()
    conductivity: tuple[int, ...] = ()
    contact_impedance: tuple[int, ...] = ()
    radii: tuple[int, ...] = ()


AS_STATED = Deviation()


@dataclass(frozen=True)
class RingSite:
    """The tissue under an electrode, its sources, and the noise."""

    slab: Slab
    depths: tuple[float, float]  # mm
    contact_impedance: float | None  # Ω·m²
    noise: float  # V, RMS, in each difference
    moment: float  # nA·m


@dataclass(frozen=True)
class Measures:
    """Of one geometry, as functions of its weights."""

    fit: FitProblem  # in the first condition
    error: Quotient  # with noise
    leak: Quotient


class SiteModel:
    """Measures electrodes of one diameter at a site. ``tick`` is called for each, to show progress."""

    def __init__(
        self, site: RingSite, diameter: float, tolerances: RingTolerances, tick: Callable[[], None]
    ) -> None:
        self.site, self.tolerances, self.tick = site, tolerances, tick
        self.grid = source_grid(diameter, site.slab, site.depths)
        self._reach = diameter / 2 + tolerances.radii
        self._surface = lru_cache(_KEPT_SURFACES)(self._new_surface)

    def measures(self, edges: Floats, deviations: Sequence[Deviation] = (AS_STATED,)) -> Measures:
        """The error and the leak are the worst among the ``deviations``."""
        self.tick()
        fits, leaks = zip(*(self._problems(edges, deviation) for deviation in deviations), strict=True)
        errors = [error_quotient(fit, self.site.noise / self.site.moment) for fit in fits]
        return Measures(fits[0], Quotient.worst_of(errors), Quotient.worst_of(leaks))

    def _problems(self, edges: Floats, off: Deviation) -> tuple[FitProblem, Quotient]:
        surface, contact = self._surface(off.thickness, off.conductivity), self.site.contact_impedance
        if contact is not None:
            contact *= 1 + self.tolerances.contact_impedance * sum(off.contact_impedance)
        moved = edges + self.tolerances.radii * np.array(off.radii or 0)
        return self.grid.problems(surface.differences(moved, contact), surface.laplacian)

    def _new_surface(self, thickness: tuple[int, ...], conductivity: tuple[int, ...]) -> BareSurface:
        stated = self.site.slab
        slab = deviated_slab(stated, self.tolerances, Deviation(thickness, conductivity))
        return bare_surface(
            slab, moved_depths(self.grid.depths, stated, slab), self.grid.offsets, self._reach
        )


def deviated_slab(slab: Slab, tolerances: RingTolerances, off: Deviation) -> Slab:
    layers = list(slab.layers)
    for index, sign in enumerate(off.thickness):
        thickness = layers[index].thickness * (1 + sign * tolerances.thickness)
        layers[index] = replace(layers[index], thickness=max(thickness, THINNEST))
    for index, sign in enumerate(off.conductivity):
        conductivity = layers[index].conductivity * (1 + sign * tolerances.conductivity)
        layers[index] = replace(layers[index], conductivity=float(np.clip(conductivity, *CONDUCTIVITY_RANGE)))
    return Slab(tuple(layers), slab.radius, SIZE_RANGE[1])


def moved_depths(depths: Floats, stated: Slab, deviated: Slab) -> Floats:
    """Sources move with their layer: those in the brain stay in it under a thicker skull."""
    return depths + np.interp(depths, stated.tops, deviated.tops - stated.tops)
