"""Where the stimulator's power goes. All powers are in watts, as means over a cycle."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from femstim.anatomy.meshing.draft import Draft
from femstim.anatomy.meshing.layers import SOFT
from femstim.anatomy.regions import Region, Selection, around, select
from femstim.arrays import Floats
from femstim.electrodes.placement import Contact
from femstim.fem.space import MM
from femstim.fields.field import Field
from femstim.records import Quantity
from femstim.solver.threads import on_all_cores

_SCALP_DEPTH_MM = 15.0  # thick scalp ends here, or else at the bone


@dataclass(frozen=True)
class PowerBalance:
    """Of one channel while it is on. What is delivered is dissipated in the tissues and the contacts."""

    delivered: float
    tissues: float
    contacts: float
    impedance: complex | None  # Ω, where current flows between just two terminals


@dataclass(frozen=True)
class DiscHeating:
    """Over a whole round of the channels: an idle disc still carries current past the scalp under it."""

    name: str
    wire: str | None
    current: Annotated[float, Quantity("A")]  # while its channel is on
    scalp: Annotated[float, Quantity("W", name="scalp_power")]
    scalp_power_density: Annotated[float, Quantity("mW/cm³")]
    contact: Annotated[float, Quantity("W", name="contact_power")]


def power_balance(field: Field) -> PowerBalance | None:
    """None where there is a point electrode, which has no finite voltage."""
    system = field.system
    if any(contact.is_point for contact in system.contacts):
        return None
    voltages = field.solution[[system.voltage_rows[name] for name in system.terminals]]
    apparent = complex(voltages @ field.currents.conj())
    driven = np.flatnonzero(field.currents)
    return PowerBalance(
        apparent.real * _over_a_cycle(field),
        float(field.joule_heat @ field.head.mesh.volumes) * MM**3,
        sum(_contact_loss(field, contact) for contact in system.contacts),
        apparent / float(abs(field.currents[driven[0]])) ** 2 if len(driven) == 2 else None,
    )


def disc_heating(fields: Sequence[Field], duties: Sequence[float]) -> list[DiscHeating]:
    """For each electrode with a shape: in the scalp straight under it, and in its gel."""
    mesh = fields[0].head.mesh
    contacts = [contact for contact in fields[0].system.contacts if contact.electrode.shape]
    if not contacts:
        return []
    # The scalp may go by any name: it is also whatever tissue an electrode mostly lies on.
    touched = [mesh.tissues[np.bincount(mesh.labels[c.patch.elements]).argmax()] for c in contacts]
    columns = [_Column(contact) for contact in contacts]
    # Each selection searches a whole mesh, so it is given one of only the scalp near the electrodes.
    scalp = np.flatnonzero(mesh.within({*SOFT, *touched}))
    reach = max(column.reach for column in columns) + fields[0].head.skin.longest_edge
    scalp = scalp[
        Draft.of(mesh).touching(around(mesh.nodes, np.array([c.position for c in contacts]), reach))[scalp]
    ]
    near, _ = mesh.part(scalp)
    density = np.asarray(duties) @ [field.power_density[scalp] for field in fields]
    currents = {state.name: abs(state.current) for field in fields for state in field.electrodes}

    def scalp_under(index: int) -> Selection:
        return select(near, Region(columns[index], (*SOFT, touched[index])))

    heating = []
    for contact, under in zip(contacts, on_all_cores(scalp_under, range(len(contacts))), strict=True):
        in_gel = float(np.dot(duties, [_contact_loss(field, contact) for field in fields]))
        absorbed = float(density[under.elements] @ under.volumes) * MM**3
        name, wire, per_volume = contact.name, contact.electrode.wire, 1e6 * absorbed / under.volume
        heating.append(DiscHeating(name, wire, currents[name], absorbed, per_volume, in_gel))
    return heating


def contact_heat(field: Field, contact: Contact) -> Floats:
    """In W/m², between the metal and the skin, at the points of `System.contact_drop`."""
    (drop, _), (density, _) = field.system.contact_drop(contact), field.system.contact_density(contact)
    return ((drop @ field.solution) * (density @ field.solution).conj()).real * _over_a_cycle(field)


def _over_a_cycle(field: Field) -> float:
    return 0.5 if field.frequency else 1.0


def _contact_loss(field: Field, contact: Contact) -> float:
    return float(field.system.contact_drop(contact)[1] @ contact_heat(field, contact))


@dataclass(frozen=True, eq=False)
class _Column:
    """The space straight under an electrode."""

    contact: Contact

    @property
    def reach(self) -> float:
        assert self.contact.electrode.shape is not None
        return float(np.hypot(self.contact.electrode.shape.reach, _SCALP_DEPTH_MM))

    @property
    def bounds(self) -> Floats:
        return self.contact.position + np.array([[-self.reach], [self.reach]])

    def depth(self, points: Floats) -> Floats:
        normal = self.contact.chart.frame[2]
        height = (points - self.contact.position) @ normal
        sideways = self.contact.depth(points - height[..., None] * normal)
        return np.minimum(sideways, _SCALP_DEPTH_MM - np.abs(height))
