"""All that is measured of an envelope of two fields: in the head's regions and at probes."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from femstim.anatomy.cortex import cortex_with_normals
from femstim.arrays import Floats, Phasors
from femstim.fields.field import Field
from femstim.fields.interference import envelope_along, largest_envelope
from femstim.fields.metrics import Distribution, distributions
from femstim.records import BULK, Quantity


@dataclass(frozen=True, eq=False)
class EnvelopeProbe:
    position: Annotated[Floats, Quantity("mm")]
    envelope: Annotated[float, Quantity("V/m")]


@dataclass(frozen=True, eq=False)
class Envelope:
    regions: dict[str, Distribution]
    probes: list[EnvelopeProbe]
    values: Annotated[Floats, BULK]  # (T,) V/m, and NaN where it is not defined


def measure_envelope(
    first: Field, second: Field, points: Floats, direction: Floats | None = None
) -> Envelope:
    """Along a unit vector, or else the largest over all directions, with probes at (P, 3) points in mm."""

    def envelope(one: Phasors, other: Phasors) -> Floats:
        return largest_envelope(one, other) if direction is None else envelope_along(one, other, direction)

    probes = []
    if len(points):
        at_points = envelope(first.at(points).vectors, second.at(points).vectors)
        probes = [EnvelopeProbe(*each) for each in zip(points, at_points, strict=True)]
    values = envelope(first.vectors, second.vectors)
    return Envelope(distributions(first.head, values), probes, values)


def measure_normal_envelope(first: Field, second: Field) -> Envelope:
    """Along the cortex's normal. It is defined in the cortex alone, so it has no probes."""
    cortex, normals = cortex_with_normals(first.head)
    values = np.full(len(first.vectors), np.nan)
    values[cortex] = envelope_along(first.vectors[cortex], second.vectors[cortex], normals)
    return Envelope(distributions(first.head, values), [], values)
