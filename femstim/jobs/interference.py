"""The envelope of two channels at nearby frequencies, and its files."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

from femstim.anatomy.directions import direction_vector
from femstim.anatomy.head import Head
from femstim.arrays import Floats, Point
from femstim.errors import located, warn
from femstim.fields.envelope_figures import Envelope, measure_envelope, measure_normal_envelope
from femstim.fields.field import Field
from femstim.io.fields import export_values
from femstim.jobs.model import Model
from femstim.jobs.outcome import Destination, Topic
from femstim.records import BULK, INLINE, OPTIONAL, UNLISTED, Quantity


@dataclass(frozen=True, eq=False)
class DirectedEnvelope:
    direction: str | Point
    direction_vector: Floats | None  # None for the cortex's normal
    envelope: Annotated[Envelope, INLINE]


@dataclass(frozen=True, eq=False)
class Beat:
    frequency: Annotated[float, Quantity("Hz", name="beat_frequency")]
    largest: Annotated[Envelope, INLINE]
    along: Annotated[DirectedEnvelope | None, OPTIONAL]


@dataclass(frozen=True, eq=False)
class Interference(Topic):
    beat: Annotated[Beat, Quantity(name="interference")]
    shown: Annotated[list[str], UNLISTED]  # the regions that pictures outline
    head: Annotated[Head, BULK]

    def write_files(self, to: Destination) -> None:
        values = {"envelope_V_per_m": self.beat.largest.values}
        if self.beat.along is not None:
            values["envelope_along_V_per_m"] = self.beat.along.envelope.values
        export_values(self.head, values, to.kinds, to.stage, "interference")


def measure_interference(model: Model, fields: Mapping[str, Field], shown: list[str]) -> Interference:
    first, second = fields.values()
    frequency = abs(first.frequency - second.frequency)
    if frequency > 0.2 * min(first.frequency, second.frequency):
        warn("the two channels' frequencies are far apart, and an envelope describes only nearby ones.")
    keys = model.study.interference
    if keys is None:
        along = None
    elif keys.direction == "normal":
        along = DirectedEnvelope(keys.direction, None, measure_normal_envelope(first, second))
    else:
        with located("interference.direction"):
            vector = direction_vector(first.head, keys.direction)
        along = DirectedEnvelope(
            keys.direction, vector, measure_envelope(first, second, model.probes, vector)
        )
    return Interference(
        Beat(frequency, measure_envelope(first, second, model.probes), along), shown, first.head
    )
