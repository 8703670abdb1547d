"""The temperature of a head at rest, and what each source of Joule heat adds to it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femstim import progress
from femstim.arrays import Floats
from femstim.fem.bioheat import Bioheat, ThermalModel
from femstim.fem.transient import StepResponse, step_response
from femstim.fields.field import Field
from femstim.fields.power import contact_heat

_TOLERANCE = 1e-5  # leaves about 0.1 mK
_SLOWEST_S = 1200.0  # a head has all but settled by then


@dataclass(frozen=True, eq=False)
class HeatSource:
    """Fields that are on together, each at its own frequency, for a share of the time."""

    fields: Sequence[Field]
    duty: float = 1.0


@dataclass(frozen=True, eq=False)
class JouleHeat:
    """Of one source, as a mean over time."""

    tissues: Floats  # W, as a load
    gel: Floats  # W/m², at the covered points

    @classmethod
    def of(cls, bioheat: Bioheat, source: HeatSource) -> "JouleHeat":
        tissues, gel = np.zeros(bioheat.space.size), np.zeros(len(bioheat.covered.areas))
        for field in source.fields:
            tissues += bioheat.space.load(field.joule_heat)
            gel += np.concatenate([contact_heat(field, contact) for contact in bioheat.covered.contacts])
        return cls(source.duty * tissues, source.duty * gel)

    def load(self, bioheat: Bioheat) -> Floats:
        return self.tissues + bioheat.covered.load(bioheat.covered.inward * self.gel)


@dataclass(frozen=True, eq=False)
class Warming:
    """Heat is linear: ``powers`` multiply each source's heat, and are the squares of its current's factor."""

    bioheat: Bioheat
    heats: Sequence[JouleHeat]
    resting: Floats  # (unknowns,) °C
    rises: Floats  # (unknowns, sources) K

    @cached_property
    def temperature(self) -> Floats:
        """In the steady state, at the currents that were solved."""
        return self.at(np.ones(len(self.heats)))

    def at(self, powers: Floats) -> Floats:
        return self.resting + self.rises @ powers

    @cached_property
    def covered_resting(self) -> Floats:
        return self.bioheat.covered.trace @ self.resting

    @cached_property
    def covered_rises(self) -> Floats:
        return self.bioheat.covered.trace @ self.rises

    def under_electrodes(self, powers: Floats) -> Floats:
        """The hottest skin under each."""
        return self.bioheat.covered.highest(self.covered_resting + self.covered_rises @ powers)

    def over_time(self, times: Floats) -> StepResponse:
        """The rise at these times in s, from rest, with all sources switched on at zero."""
        shift = 4 / min(float(times[-1]), _SLOWEST_S)
        load = np.sum([heat.load(self.bioheat) for heat in self.heats], axis=0)
        with progress.task("Following the temperature over time"):
            solver = self.bioheat.solver(shift)

            def solve(right: Floats) -> Floats:
                return solver.solve(right, tolerance=_TOLERANCE / 10).values[:, 0]

            return step_response(solve, self.bioheat.storage(), shift, load, times)


def warm(model: ThermalModel, sources: Sequence[HeatSource]) -> Warming:
    """The sources' fields are on one mesh, with the same electrodes."""
    with progress.task("Finding the temperature"):
        bioheat = Bioheat(sources[0].fields[0].system, model)
        heats = [JouleHeat.of(bioheat, source) for source in sources]
        loads = np.column_stack([bioheat.resting_load(), *(heat.load(bioheat) for heat in heats)])
        excess = bioheat.solver().solve(loads, tolerance=_TOLERANCE).values
    return Warming(bioheat, heats, model.blood + excess[:, 0], np.ascontiguousarray(excess[:, 1:]))


def resting_under_electrodes(bioheat: Bioheat) -> float:
    """In °C: the hottest skin under any, with no current."""
    excess = bioheat.solver().solve(bioheat.resting_load(), tolerance=_TOLERANCE).values
    return bioheat.model.blood + float((bioheat.covered.trace @ excess).max())
