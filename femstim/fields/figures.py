"""All that is measured of one field: at its electrodes, in the head's regions and at probes."""

from dataclasses import dataclass
from typing import Annotated

from femstim.arrays import Floats, Phasors
from femstim.fields.field import ElectrodeState, Field
from femstim.fields.metrics import RegionMetrics, region_metrics
from femstim.records import Quantity


@dataclass(frozen=True, eq=False)
class Probe:
    position: Annotated[Floats, Quantity("mm")]
    potential: Annotated[complex, Quantity("V", phasor=True)]
    field: Annotated[Phasors, Quantity("V/m", phasor=True)]


@dataclass(frozen=True, eq=False)
class FieldFigures:
    frequency: Annotated[float, Quantity("Hz")]
    electrodes: tuple[ElectrodeState, ...]
    regions: dict[str, RegionMetrics]
    probes: list[Probe]

    @property
    def alternating(self) -> bool:
        return self.frequency > 0


def field_figures(field: Field, points: Floats) -> FieldFigures:
    """With a probe at each of the (P, 3) points, in mm."""
    probes = []
    if len(points):
        samples = field.at(points)
        probes = [Probe(*each) for each in zip(points, samples.potentials, samples.vectors, strict=True)]
    return FieldFigures(field.frequency, field.electrodes, region_metrics(field), probes)
