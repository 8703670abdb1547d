"""Unknowns for bodies of metal, in which the potential is constant to nine digits or more.

In the usual unknowns, the currents in such a body are differences of huge, nearly equal terms, and rounding
keeps the solver from converging. So its potentials are written V = U + αw: U is the potential of one of its
nodes, and α brings the equations for w to the size of the tissues'. A constant draws no current, so the
metal's own stiffness acts on w alone. This changes the unknowns, and approximates nothing.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from femstim.anatomy.head import Admittivity
from femstim.arrays import Bools, Floats, Ints, Phasors

_LEAST = 1e3  # S/m, for a material to count as metal
_CONTRAST = 1e3  # and over the median element, since a model that is all metal needs none of this


def has_metal(admittivities: Phasors) -> bool:
    """Whether any of them conducts well enough to be taken for metal."""
    return bool(np.abs(admittivities).max() > _LEAST)


def metal_elements(admittivity: Admittivity) -> Bools:
    sizes = np.abs(admittivity.scalars)
    if not has_metal(sizes):  # as in most heads, which are then spared the median
        return np.zeros(len(sizes), bool)
    return sizes > max(_LEAST, _CONTRAST * float(np.median(sizes)))


@dataclass(frozen=True, eq=False)
class MetalBodies:
    """For each unknown: the one that holds its body's U, and its α. Outside the metal, itself and 1."""

    anchors: Ints
    scales: Floats

    @classmethod
    def of(cls, stiffness: sparse.csr_array, typical: float) -> "MetalBodies":
        """From the stiffness of the metal alone, and a typical diagonal entry of the tissues'."""
        _, bodies = connected_components(stiffness != 0, directed=False)
        _, lowest = np.unique(bodies, return_index=True)  # so a node, and not the middle of an edge
        largest = np.full(len(lowest), typical)
        np.maximum.at(largest, bodies, np.abs(stiffness.diagonal()))
        anchors = lowest[bodies]
        scales = np.sqrt(typical / largest)[bodies]
        scales[lowest] = 1.0
        return cls(anchors, scales)

    @cached_property
    def basis(self) -> sparse.csr_array:
        """Takes the new unknowns to the potentials."""
        return (sparse.diags_array(self.scales) + self._from_anchors).tocsr()

    @property
    def inverse(self) -> sparse.csr_array:
        differences = sparse.eye_array(len(self.scales)) - self._from_anchors
        return (sparse.diags_array(1 / self.scales) @ differences).tocsr()

    def matrix(self, tissues: sparse.csr_array, metal: sparse.csr_array) -> sparse.csr_array:
        """The sum of these two matrices, in the new unknowns."""
        on_w = sparse.diags_array(self.scales * self._holds_w)
        return (self.basis.T @ tissues @ self.basis + on_w @ metal @ on_w).tocsr()

    def embedded(self, embedding: sparse.csr_array, coarse: Ints) -> sparse.csr_array:
        """The embedding between the new unknowns, of a space that has only the ``coarse`` ones."""
        return self.inverse @ (embedding @ self.basis[coarse][:, coarse])

    @property
    def _holds_w(self) -> Bools:
        return self.anchors != np.arange(len(self.anchors))

    @property
    def _from_anchors(self) -> sparse.csr_array:
        rows, size = np.flatnonzero(self._holds_w), len(self.anchors)
        return sparse.csr_array((np.ones(len(rows)), (rows, self.anchors[rows])), (size, size))
