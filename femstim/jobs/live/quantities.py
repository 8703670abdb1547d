"""What can be shown of a montage's fields, each as a function that gives its values in some elements."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from femstim.anatomy.cortex import cortex_with_normals
from femstim.anatomy.head import Head
from femstim.arrays import Floats, Ints, Phasors
from femstim.fields.beats import peak_vectors
from femstim.fields.dose_figures import MW_PER_CM3
from femstim.fields.envelope_figures import carriers_of
from femstim.fields.field import Field
from femstim.fields.phasors import peak_magnitude
from femstim.jobs.live.records import Kind


@dataclass(frozen=True, eq=False)
class Measurable:
    kind: Kind
    values: Callable[[Ints], Floats]
    channel: str = ""
    unit: str = "V/m"
    at_nodes: Floats | None = None  # of one that is shown on the skin too


def of_one_circuit(field: Field) -> list[Measurable]:
    known: dict[int, tuple[Ints, Phasors]] = {}  # holding the elements keeps their id their own

    def vectors(elements: Ints) -> Phasors:
        if id(elements) not in known:
            known[id(elements)] = elements, field.vectors_in(elements)
        return known[id(elements)][1]

    found = [Measurable("magnitude", lambda elements: peak_magnitude(vectors(elements)))]
    if field.head.brain_tissues and not np.iscomplexobj(field.solution):
        found.append(Measurable("normal", lambda elements: _normal(field.head, elements, vectors(elements))))
    return found


def of_channels_in_turn(fields: Mapping[str, Field]) -> list[Measurable]:
    def least_power(elements: Ints) -> Floats:
        return np.min([field.power_density_in(elements) for field in fields.values()], axis=0) / MW_PER_CM3

    def least_field(elements: Ints) -> Floats:
        return np.min([_magnitude(field, elements) for field in fields.values()], axis=0)

    dose = Measurable("dose", least_power, unit="mW/cm³")
    return [dose, Measurable("least", least_field), *_of_each(fields)]


def of_channels_together(fields: Mapping[str, Field], sums: Sequence[Field], beat: bool) -> list[Measurable]:
    """``sums`` has one field for each frequency, rising."""
    waves = [field for field in sums if field.frequency]

    def envelope(elements: Ints) -> Floats:
        return carriers_of(waves).envelope([wave.vectors_in(elements) for wave in waves])

    def combined(elements: Ints) -> Floats:
        if len(sums) == 1:
            return _magnitude(sums[0], elements)
        return np.linalg.norm(peak_vectors([field.vectors_in(elements) for field in sums]), axis=1)

    found = [Measurable("combined", combined), *_of_each(fields)]
    return [Measurable("envelope", envelope), *found] if beat else found


def of_temperature(head: Head, at_nodes: Floats) -> Measurable:
    def in_elements(elements: Ints) -> Floats:
        return at_nodes[head.mesh.tetrahedra[elements]].mean(axis=1)

    return Measurable("temperature", in_elements, unit="°C", at_nodes=at_nodes)


def _of_each(fields: Mapping[str, Field]) -> list[Measurable]:
    return [Measurable("magnitude", partial(_magnitude, field), name) for name, field in fields.items()]


def _magnitude(field: Field, elements: Ints) -> Floats:
    return peak_magnitude(field.vectors_in(elements))


def _normal(head: Head, elements: Ints, vectors: Floats) -> Floats:
    """Positive into the cortex, and NaN outside it."""
    rows, normals = _cortex_rows(head).take(elements), cortex_with_normals(head)[1]
    return np.where(rows < 0, np.nan, np.einsum("ex,ex->e", vectors, normals.take(rows, axis=0)))


@lru_cache(maxsize=1)
def _cortex_rows(head: Head) -> Ints:
    """Each element's place among the cortex's, or −1."""
    cortex, rows = cortex_with_normals(head)[0], np.full(len(head.mesh.labels), -1, np.int32)
    rows[cortex] = np.arange(len(cortex))
    return rows
