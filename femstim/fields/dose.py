"""The dose of channels that are on in turn. Fields are peak amplitudes, and powers are means over a cycle."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import combinations

import numpy as np

from femstim.anatomy.regions import Selection
from femstim.arrays import Floats, Phasors
from femstim.fields.field import Field
from femstim.fields.kernels import elements as kernels
from femstim.fields.phasors import peak_magnitude, squared_norm
from femstim.solver.threads import in_runs, over_rows, runs


@dataclass(frozen=True, eq=False)
class Dose:
    """In one region. The last axis of each array, or the one before x, y and z, runs over its elements."""

    volumes: Floats  # (n,) mm³
    vectors: Phasors  # (channels, n, 3) V/m
    power_densities: Floats  # (channels, n) W/m³, while each channel is on
    duties: Floats  # (channels,)

    @cached_property
    def intensities(self) -> Floats:
        """(channels, n) V/m."""
        return np.array([_for_each(peak_magnitude, vectors) for vectors in self.vectors])

    @property
    def min_field(self) -> Floats:
        """The local minimum field intensity (Ballo et al. 2019): the weakest channel's |E|."""
        return self.intensities.min(axis=0)

    @property
    def min_power_density(self) -> Floats:
        """The local minimum power density: the least of the channels' ½σ|E|². Duties play no part."""
        return self.power_densities.min(axis=0)

    @property
    def average_power_density(self) -> Floats:
        """Over a whole round of the channels."""
        return self.duties @ self.power_densities

    @cached_property
    def singular_values(self) -> Floats:
        """(up to 3, n) V/m, largest first, of the matrix of the channels' vectors (Korshoej 2019).

        Each vector is weighted by the root of its duty over the mean duty, so equal duties change nothing.
        """
        values, weights = np.empty((3, len(self.volumes))), self.duties / self.duties.mean()
        vectors = np.require(self.vectors, np.result_type(self.vectors, float), ["C", "W"])
        over_rows(
            lambda low, high: kernels.singular_values(low, high, vectors, weights, values), len(values[0])
        )
        return values[: len(self.duties)]

    @property
    def fractional_anisotropy(self) -> Floats:
        """0 where the singular values are equal, and 1 where all the fields lie along one line."""
        values, count = self.singular_values, len(self.singular_values)
        if count == 1:
            return np.ones(len(self.volumes))

        def anisotropy(rows: Floats) -> Floats:
            size = np.maximum(np.linalg.norm(rows.T, axis=0), np.finfo(float).tiny)
            return np.sqrt(count / (count - 1)) * np.linalg.norm(rows.T - rows.T.mean(axis=0), axis=0) / size

        return _for_each(anisotropy, values.T)

    @property
    def angle(self) -> Floats:
        """The widest angle, up to 90°, between the lines along which two channels' fields swing."""
        angles = [_for_each(angle_between, *pair) for pair in combinations(self.vectors, 2)]
        return reduce(np.maximum, angles) if angles else np.zeros(len(self.volumes))

    def mean(self, values: Floats) -> Floats:
        return values @ self.volumes / self.volumes.sum()

    def share_above(self, values: Floats, levels: float | Floats) -> Floats:
        """The share of the volume in which (n,) values reach each level: the dose-volume histogram."""
        if np.ndim(levels) == 0:
            return np.einsum("e,e", self.volumes, values >= levels) / self.volumes.sum()
        order = np.argsort(values)
        below = np.append(0.0, np.cumsum(self.volumes[order]))
        return 1 - below[np.searchsorted(values[order], levels)] / below[-1]


def angle_between(first: Phasors, second: Phasors) -> Floats:
    """In degrees, from 0 to 90, along the last axis."""
    lengths = np.sqrt(np.maximum(squared_norm(first) * squared_norm(second), np.finfo(float).tiny))
    return np.degrees(
        np.arccos(np.minimum(np.abs(np.einsum("...x,...x", first, second.conj())) / lengths, 1))
    )


def doses(fields: Sequence[Field], duties: Sequence[float], regions: Sequence[Selection]) -> list[Dose]:
    """For fields on one mesh, in each of these regions."""
    found = []
    for region in regions:
        count = len(region.elements)
        vectors = np.empty((len(fields), count, 3), np.result_type(*(field.solution for field in fields)))
        for field, own in zip(fields, vectors, strict=True):
            for run in runs(0, count):
                own[run] = field.vectors_in(region.elements[run])
        powers = np.array([field.power_density_in(region.elements) for field in fields])
        found.append(Dose(region.volumes, vectors, powers, np.array(duties, dtype=float)))
    return found


def least_field(fields: Iterable[Field]) -> Floats:
    """(T,) V/m: the local minimum field intensity in every element."""
    return reduce(np.minimum, [field.magnitude for field in fields])


def _for_each(function: Callable[..., Floats], *arrays: Phasors) -> Floats:
    """Of the arrays' rows."""
    return in_runs(lambda run: function(*(array[run] for array in arrays)), len(arrays[0]))
