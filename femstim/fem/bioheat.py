"""Pennes's equation on the mesh of a solved montage, for the excess θ of the temperature over the blood's:

    ρc ∂θ/∂t = ∇·(k∇θ) − wθ + metabolism + Joule heat

Bare skin loses h(θ − θ_air). An electrode is a stack that heat crosses straight through, so the skin
under it loses U(θ − θ_air) and gets a share of the heat made in the gel. No heat crosses a cut, such as
that at the neck, or the wall of a cavity.
"""

from collections.abc import Mapping
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from femstim.anatomy.mesh import Mesh, Surface
from femstim.anatomy.skin import skin_of
from femstim.anatomy.thermal import GEL, RUBBER, Thermal
from femstim.arrays import Floats, Ints
from femstim.electrodes.electrode import Electrode
from femstim.electrodes.placement import Contact
from femstim.fem.prepared import BareHead, is_prepared, prepared_solver
from femstim.fem.space import MM, Space
from femstim.fem.system import System
from femstim.solver.cg import Solver


class Stack(NamedTuple):
    """What an electrode is to the skin under it."""

    transfer: float  # W/m²/K, from the skin to the air
    inward: float  # the share of the gel's heat that acts on the skin
    storage: float  # J/m²/K


@dataclass(frozen=True)
class ThermalModel:
    tissues: Mapping[str, Thermal]
    gel: Thermal = GEL
    blood: float = 37.0  # °C
    ambient: float = 24.0  # °C
    transfer: float = 8.0  # W/m²/K, from bare skin to the air
    electrode_transfer: float = 8.0  # from an electrode's back

    @property
    def air(self) -> float:
        """Its θ."""
        return self.ambient - self.blood

    @property
    def warmest_at_rest(self) -> float:
        """In °C: no place is warmer than the air, or than the blood with what a tissue's metabolism adds."""
        made = [each for each in self.tissues.values() if each.metabolism]
        added = [each.metabolism / each.perfusion if each.perfusion else np.inf for each in made]
        return max(self.ambient, self.blood + max(added, default=0.0))

    def stack(self, electrode: Electrode) -> Stack:
        """A layer with no conductivity is a ceramic, which neither makes heat nor holds it back."""
        layers = electrode.contact if isinstance(electrode.contact, tuple) else ()
        gel = MM * sum(layer.thickness for layer in layers if layer.conductivity > 0)
        parts = [(gel, self.gel)]
        if electrode.rubber is not None:
            parts += [(MM * electrode.rubber.thickness, RUBBER), (MM * electrode.rubber.cover, self.gel)]
        resistance = sum(thickness / part.thermal_conductivity for thickness, part in parts)
        transfer = self.electrode_transfer / (1 + self.electrode_transfer * resistance)
        inward = 1 - transfer * gel / self.gel.thermal_conductivity / 2
        return Stack(transfer, inward, sum(thickness * part.storage for thickness, part in parts))


@dataclass(frozen=True, eq=False)
class Covered:
    """The skin under the electrodes, at the quadrature points of their contacts."""

    contacts: tuple[Contact, ...]
    start: Ints  # the points of contacts[k] are start[k]:start[k + 1]
    trace: sparse.csr_array  # takes a function to its values there
    areas: Floats  # m²
    transfer: Floats  # these three are each point's `Stack`
    inward: Floats
    storage: Floats

    @classmethod
    def of(cls, system: System, model: ThermalModel) -> "Covered":
        contacts = tuple(contact for contact in system.contacts if contact.electrode.shape)
        drops, areas = zip(*map(system.contact_drop, contacts), strict=True)
        counts = [len(each) for each in areas]
        trace = -sparse.vstack(drops, format="csr")[:, : system.space.size]
        stacks = np.repeat([model.stack(contact.electrode) for contact in contacts], counts, axis=0)
        return cls(contacts, np.cumsum([0, *counts]), trace, np.concatenate(areas), *stacks.T)

    def mass(self, coefficients: Floats) -> sparse.csr_array:
        return (self.trace.T @ (sparse.diags_array(coefficients * self.areas) @ self.trace)).tocsr()

    def load(self, densities: Floats) -> Floats:
        return self.trace.T @ (densities * self.areas)

    def highest(self, values: Floats) -> Floats:
        """Under each contact, along the first axis."""
        return np.maximum.reduceat(values, self.start[:-1])


@dataclass(frozen=True, eq=False)
class Bioheat:
    """Matrices are in W/K or J/K, and loads in W."""

    system: System
    model: ThermalModel

    @property
    def space(self) -> Space:
        return self.system.space

    @cached_property
    def covered(self) -> Covered:
        return Covered.of(self.system, self.model)

    @cached_property
    def to_air(self) -> Floats:
        """Takes θ − θ_air to the watts that leave through the skin and the electrodes."""
        bare = self.model.transfer * self.space.surface_load(self.system.head.skin.surface)
        return bare + self.covered.load(self.covered.transfer - self.model.transfer)

    def of_tissues(self, name: str) -> Floats:
        """One property of `Thermal`, by label."""
        return np.array([getattr(self.model.tissues[each], name) for each in self.space.mesh.tissues], float)

    def resting_load(self) -> Floats:
        metabolism = self.of_tissues("metabolism").take(self.space.mesh.labels)
        return self.space.load(metabolism) + self.model.air * self.to_air

    def storage(self) -> sparse.csr_array:
        return self.space.mass(self.of_tissues("storage")) + self.covered.mass(self.covered.storage)

    def solver(self, rate: float = 0.0) -> Solver:
        """Of the steady equation, plus ``rate`` (1/s) times the `storage`."""
        mesh, transfer, order = self.space.mesh, self.model.transfer, self.space.order
        conduction = self.of_tissues("thermal_conductivity")
        sinks = self.of_tissues("perfusion") + rate * self.of_tissues("storage")
        electrodes = self.covered.mass(self.covered.transfer - transfer + rate * self.covered.storage)

        def within(part: Mesh) -> sparse.csr_array:
            space = self.space if part is mesh else Space(part, order)
            return space.scalar_stiffness(conduction) + space.mass(sinks)

        def with_skin(space: Space, matrix: sparse.csr_array) -> sparse.csr_array:
            return matrix + transfer * space.surface_mass(skin_of(space.mesh).surface)

        if order != 1 or not is_prepared(mesh):
            return Solver(with_skin(self.space, within(mesh)) + electrodes, embedding=self.space.embedding)
        recipe = ["heat", transfer, rate, [astuple(self.model.tissues[name]) for name in mesh.tissues]]
        bare = BareHead(recipe, within, lambda matrix: with_skin(Space(mesh.unrefined), matrix))
        return prepared_solver(mesh, bare, electrodes + transfer * _change_of_skin(self.space))


def _change_of_skin(space: Space) -> sparse.csr_array:
    """What refining the mesh added to the skin's `Space.surface_mass`."""
    origin = space.mesh.origin
    if origin is None:
        return sparse.csr_array((space.size, space.size))

    def divided(skin: Surface) -> Surface:
        is_piece = np.append(origin.is_split, np.ones(len(origin.added), bool))
        return skin.select(is_piece[skin.elements])

    before = Space(origin.coarse).surface_mass(divided(skin_of(origin.coarse).surface))
    before.resize(space.size, space.size)
    return space.surface_mass(divided(skin_of(space.mesh).surface)) - before
