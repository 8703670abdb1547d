"""What a design aims at, the weights that serve that aim on one geometry, and the figures that they earn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from femstim.arrays import Floats
from femstim.cre.conditions import AS_STATED, Deviation, Measures, SiteModel
from femstim.cre.geometry import RingElectrode
from femstim.cre.quotients import best_weights
from femstim.cre.search import Certainty, RadiusCost, RadiusSpace, best_near, edges_of, search
from femstim.records import UNLISTED, Quantity

_PENALTY = 2.0  # for each factor of e by which a geometry's least error exceeds the bound


@dataclass(frozen=True)
class RatedRings:
    """An electrode with weights of a mean gain of 1, on the tissue as it is stated."""

    geometry: Annotated[RingElectrode, UNLISTED]
    weights: Annotated[Floats, Quantity("per mm²")]
    error: float
    noise_gain: Annotated[float, Quantity("per mm²")]
    noise_over_signal: float
    error_with_noise: float
    pooled_selectivity: float

    @property
    def disc(self) -> Annotated[float, Quantity("mm")]:
        return self.geometry.surfaces_mm[0][1]

    @property
    def rings(self) -> Annotated[list[tuple[float, float]], Quantity("mm")]:
        return self.geometry.surfaces_mm[1:]


@dataclass(frozen=True)
class Aim:
    """In the worst condition, the least error with noise, or the most selectivity within a ``bound``."""

    bound: float | None = None
    deviations: tuple[Deviation, ...] = (AS_STATED,)
    price: float | None = None  # of the weights' norm, in place of the site's own noise

    def measures(self, model: SiteModel, edges: Floats) -> Measures:
        found = model.measures(edges, self.deviations)
        if self.price is None:
            return found
        return replace(found, error=replace(found.error, price=np.array([self.price])))

    def rank(self, measures: Measures, weights: Floats) -> tuple[bool, float]:
        """Whether the weights fail to meet a bound, and the measure to be lowered. Lower is better."""
        error = measures.error.value(weights)
        if self.bound is None or error > self.bound:
            return self.bound is not None, error
        return False, measures.leak.value(weights)

    def cost(self, model: SiteModel) -> RadiusCost:
        """Of a geometry with its best weights. It is continuous where the bound ceases to be met."""

        def of(edges: Floats) -> float:
            measures = self.measures(model, edges)
            weights = best_weights(measures.error, measures.leak, self.bound)
            fails, value = self.rank(measures, weights)
            if fails and self.bound is not None:
                value = measures.leak.value(weights) * (value / self.bound) ** _PENALTY
            return float(np.clip(value, 1e-300, 1e300))

        # The selectivity differs from 1 by about as much as the estimate may differ from the Laplacian.
        return RadiusCost(of, 1.0 if self.bound is None else float(np.clip(self.bound, 0.01, 0.1)))

    def fitted(self, model: SiteModel, electrode: RingElectrode) -> RatedRings:
        measures = self.measures(model, edges_of(electrode))
        return rated(model, electrode, best_weights(measures.error, measures.leak, self.bound))

    def rank_of(self, model: SiteModel, design: RatedRings) -> tuple[bool, float]:
        return self.rank(self.measures(model, edges_of(design.geometry)), design.weights)


@dataclass(frozen=True)
class Designer:
    """Finds the geometry that serves an aim best. With a bound, the first ``known`` one must meet it."""

    model: SiteModel
    space: RadiusSpace

    def near(self, aim: Aim, known: Sequence[RingElectrode], safe: RingElectrode | None = None) -> RatedRings:
        """By descents from the ``known`` alone. ``safe`` meets the bound, if the first of them may not."""
        return self._within_bound(aim, best_near(self.space, aim.cost(self.model), known), safe or known[0])

    def anywhere(self, aim: Aim, known: Sequence[RingElectrode]) -> tuple[RatedRings, Certainty]:
        found, certainty = search(self.space, aim.cost(self.model), known)
        return self._within_bound(aim, found, known[0]), certainty

    def _within_bound(self, aim: Aim, found: RingElectrode, safe: RingElectrode) -> RatedRings:
        """A descent may end just beyond the bound. It is then drawn back towards a geometry that meets it."""
        start, end = self.space.shares(found), self.space.shares(safe)
        steps = (self.space.electrode(start + way * (end - start)) for way in np.geomspace(1e-3, 1, 11)[:-1])
        for electrode in (found, *steps):
            design = aim.fitted(self.model, electrode)
            if not aim.rank_of(self.model, design)[0]:
                return design
        return aim.fitted(self.model, safe)


def rated(model: SiteModel, electrode: RingElectrode, coefficients: Floats) -> RatedRings:
    """For ``coefficients`` in any scale."""
    measures = model.measures(edges_of(electrode))
    point = measures.fit.trade_point(coefficients, model.site.noise, model.site.moment)
    error, noise = point.error, point.noise_over_signal
    selectivity = 1 / measures.leak.value(point.weights)
    return RatedRings(electrode, point.weights, error, point.noise_gain, noise, error + noise, selectivity)
