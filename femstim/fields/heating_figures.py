"""What is measured of a head's temperature: under the electrodes, in the tissues, at probes and over time."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from femstim.arrays import Floats
from femstim.fem.recovery import find_elements
from femstim.fields.heating import Warming
from femstim.fields.kernels.tissues import gather_by_tissue
from femstim.records import BULK, Quantity

Celsius = Annotated[float, Quantity("°C")]
Watts = Annotated[float, Quantity("W")]

_TIMES = 40


@dataclass(frozen=True)
class ElectrodeTemperature:
    """Of the hottest skin under it."""

    name: str
    wire: str | None
    temperature: Celsius
    resting_temperature: Celsius
    sustainable_temperature: Celsius  # at the sustainable currents


@dataclass(frozen=True)
class TissueTemperature:
    max_temperature: Celsius
    mean_temperature: Celsius
    max_resting_temperature: Celsius
    max_rise: Annotated[float, Quantity("K")]
    max_sustainable_temperature: Celsius


@dataclass(frozen=True, eq=False)
class ProbeTemperature:
    position: Annotated[Floats, Quantity("mm")]
    temperature: Celsius
    resting_temperature: Celsius


@dataclass(frozen=True)
class HeatBalance:
    """In the steady state, the first three come in and the last two go out."""

    metabolism: Watts
    joule_in_tissues: Watts
    joule_in_gel: Watts
    to_blood: Watts
    to_air: Watts

    @property
    def mismatch(self) -> Annotated[float, Quantity(setting=True)]:
        """What is unaccounted for, as a share of the heat that comes in."""
        heat_in = self.metabolism + self.joule_in_tissues + self.joule_in_gel
        return abs(heat_in - self.to_blood - self.to_air) / max(heat_in, abs(self.to_air), 1e-300)


@dataclass(frozen=True, eq=False)
class TemperatureOverTime:
    """From rest, with the current switched on at time zero."""

    time: Annotated[Floats, Quantity("s", setting=True)]
    max_temperature: Annotated[Floats, Quantity("°C")]  # of the skin under the electrodes
    max_brain_temperature: Annotated[Floats | None, Quantity("°C", optional=True)]
    probe_temperature: Annotated[Floats, Quantity("°C")]  # (probes, times)
    time_to_limit: Annotated[float | None, Quantity("s")]  # None if it is not reached by the end
    final: Annotated[Floats, BULK]  # °C, of the space's unknowns


def electrode_temperatures(warming: Warming, sustainable: Floats) -> list[ElectrodeTemperature]:
    """``sustainable`` is the sources' powers at the sustainable currents."""
    states = [warming.under_electrodes(powers) for powers in (sustainable**0, 0 * sustainable, sustainable)]
    return [
        ElectrodeTemperature(contact.name, contact.electrode.wire, *map(float, values))
        for contact, *values in zip(warming.bioheat.covered.contacts, *states, strict=True)
    ]


def tissue_temperatures(warming: Warming, sustainable: Floats) -> dict[str, TissueTemperature]:
    """From the values at the nodes. ``brain`` stands for its tissues together."""
    head = warming.bioheat.system.head
    mesh, rise = head.mesh, warming.temperature - warming.resting
    columns = [warming.temperature, warming.resting, rise, warming.at(sustainable), np.ones(len(rise))]
    highest = np.full((len(mesh.tissues), len(columns)), -np.inf)
    integrals = np.zeros_like(highest)
    gather_by_tissue(mesh.tetrahedra, mesh.labels, mesh.volumes, np.column_stack(columns), highest, integrals)
    groups: dict[str, tuple[str, ...]] = {name: (name,) for name in mesh.tissues}
    if head.brain_tissues:
        groups = groups | {"brain": head.brain_tissues}
    found = {}
    for name, tissues in groups.items():
        labels = [mesh.tissues.index(tissue) for tissue in tissues]
        most, sums = highest[labels].max(axis=0).tolist(), integrals[labels].sum(axis=0).tolist()
        if sums[-1] > 0:
            found[name] = TissueTemperature(most[0], sums[0] / sums[-1], *most[1:4])
    return found


def skin_temperature(warming: Warming) -> float:
    """The hottest, whether bare or covered."""
    return float(warming.temperature[warming.bioheat.system.head.skin.surface.triangles].max())


def probe_temperatures(warming: Warming, probes: Floats) -> list[ProbeTemperature]:
    values = _at_probes(warming, probes, np.column_stack([warming.temperature, warming.resting]))
    return [ProbeTemperature(point, *pair) for point, pair in zip(probes, values.tolist(), strict=True)]


def heat_balance(warming: Warming) -> HeatBalance:
    """Each term is integrated by itself from the temperature and the sources."""
    bioheat, model = warming.bioheat, warming.bioheat.model
    space, covered = bioheat.space, bioheat.covered
    perfusion = space.load(bioheat.of_tissues("perfusion").take(space.mesh.labels))
    volumes = np.bincount(space.mesh.labels, space.mesh.volumes, len(space.mesh.tissues)) * 1e-9
    gel = np.sum([heat.gel for heat in warming.heats], axis=0) * covered.areas
    return HeatBalance(
        metabolism=float(bioheat.of_tissues("metabolism") @ volumes),
        joule_in_tissues=float(sum(heat.tissues.sum() for heat in warming.heats)),
        joule_in_gel=float(gel.sum()),
        to_blood=float(perfusion @ (warming.temperature - model.blood)),
        to_air=float(bioheat.to_air @ (warming.temperature - model.ambient) + gel @ (1 - covered.inward)),
    )


def temperature_over_time(
    warming: Warming, duration: float, limit: float, probes: Floats
) -> TemperatureOverTime:
    """Over ``duration`` in s, at times that are closest at the start, where it changes fastest."""
    head, trace = warming.bioheat.system.head, warming.bioheat.covered.trace
    times = duration * np.linspace(0, 1, _TIMES + 1) ** 2
    response = warming.over_time(times[1:])
    vectors = np.column_stack([warming.resting, *response.basis])

    def amounts(when: Floats) -> Floats:
        return np.vstack([np.ones(len(when)), response.amounts(when)])

    def hottest(rows: Floats, when: Floats) -> Floats:
        return np.array([(rows @ each).max() for each in amounts(when).T])

    covered, brain = trace @ vectors, None
    skin = hottest(covered, times)
    if head.brain_tissues:
        in_brain = np.zeros(len(vectors), bool)
        in_brain[head.mesh.tetrahedra[head.mesh.within(head.brain_tissues)]] = True
        brain = hottest(vectors[in_brain], times)
    reached = None
    if skin.max() >= limit:
        after = max(int(np.argmax(skin >= limit)), 1)
        between = np.linspace(times[after - 1], times[after], 17)
        reached = float(np.interp(limit, hottest(covered, between), between))
    at_probes = _at_probes(warming, probes, vectors) @ amounts(times)
    return TemperatureOverTime(times, skin, brain, at_probes, reached, vectors @ amounts(times)[:, -1])


def _at_probes(warming: Warming, probes: Floats, columns: Floats) -> Floats:
    if not len(probes):
        return columns[:0]
    return warming.bioheat.space.values_at(*find_elements(warming.bioheat.system.head, probes)) @ columns
