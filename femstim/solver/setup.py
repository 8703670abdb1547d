"""A matrix with its ordering and its multigrid: all that a solve needs, to be kept and changed locally.

A change adds a few entries and some unknowns. The aggregates stay as they are, so each coarse matrix
changes by the Galerkin product of that change alone. The new unknowns join the seam of their level.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from femstim.arrays import Ints
from femstim.errors import InputError
from femstim.solver import sparse
from femstim.solver.kernels.coarsening import PARENTS, Prolongation
from femstim.solver.multigrid import Hierarchy, Level, build_hierarchy
from femstim.solver.sparse import Banded


@dataclass(frozen=True)
class Multigrid:
    order: Ints  # the unknown in each row of the finest level
    hierarchy: Hierarchy  # in double precision

    @classmethod
    def of(cls, matrix: Any, embedding: Any = None) -> "Multigrid":
        """Of a scipy matrix. ``embedding`` is a sparse prolongation to use as the first coarsening."""
        matrix = sp.csr_matrix(matrix)
        _check(matrix, embedding)
        rows = sparse.from_scipy(matrix)
        band = sparse.band_order(rows)
        banded, order = sparse.banded(rows, band)
        embedding = None if embedding is None else sp.csr_matrix(embedding)[order]
        return cls(order, build_hierarchy(banded, sparse.ranks(order)[band], embedding))

    @property
    def matrix(self) -> Banded:
        return self.hierarchy.levels[0].matrix

    def changed(self, change: Any, interpolation: Any | None) -> "Multigrid":
        """For this matrix plus ``change``, a symmetric scipy matrix that may have further unknowns.

        ``interpolation`` takes the old unknowns to the new ones. One with an empty row there, such as an
        electrode's voltage, is an unknown of every level. Without it, the aggregates are found anew.
        """
        size, added = len(self.order), change.shape[0] - len(self.order)
        sequence = np.arange(added)
        if interpolation is not None:
            interpolation = _renumbered(interpolation, sequence, sparse.ranks(self.order))
            # Each new unknown takes its turn when its neighbours do, which keeps them in the cache.
            sequence = np.argsort(interpolation @ np.arange(1.0, size + 1), kind="stable")
            interpolation = interpolation[sequence]
        order = np.concatenate([size + sequence, self.order]).astype(np.uint32)
        rank = sparse.ranks(order)
        change = _renumbered(change, rank, rank)
        hierarchy = None if interpolation is None else _changed(self.hierarchy, change, interpolation)
        if hierarchy is not None:
            return Multigrid(order, hierarchy)
        anew = Multigrid.of(sparse.to_scipy(sparse.plus(self.matrix, change).rows))
        return Multigrid(order[anew.order], anew.hierarchy)

    def packed(self) -> dict[str, Any]:
        """As named arrays."""
        arrays = {"order": self.order, "inverse": self.hierarchy.coarsest_inverse}
        for depth, matrix in enumerate(self.hierarchy.matrices):
            parts = (*matrix.rows, matrix.middle, matrix.sums, [matrix.bandwidth, matrix.seam, matrix.half])
            arrays |= {f"{name} {depth}": np.asarray(part) for name, part in zip(_PARTS, parts, strict=True)}
        for depth, level in enumerate(self.hierarchy.levels):
            arrays[f"parents {depth}"], arrays[f"weights {depth}"] = level.prolongation
        return arrays

    @classmethod
    def unpacked(cls, arrays: Mapping[str, Any]) -> "Multigrid":
        matrices: list[Banded] = []
        while f"start {len(matrices)}" in arrays:
            start, columns, values, middle, sums, shape = (arrays[f"{n} {len(matrices)}"] for n in _PARTS)
            matrices.append(Banded((start, columns, values), middle, sums, *shape.tolist()))
        levels = tuple(
            Level(matrix, (arrays[f"parents {depth}"], arrays[f"weights {depth}"]))
            for depth, matrix in enumerate(matrices)
            if f"parents {depth}" in arrays
        )
        coarsest = matrices[-1] if len(matrices) > len(levels) else None
        return cls(arrays["order"], Hierarchy(levels, coarsest, arrays["inverse"]))


_PARTS = ("start", "columns", "values", "middle", "sums", "shape")


def _renumbered(matrix: Any, rows: Ints, columns: Ints) -> Any:
    entries = sp.coo_matrix(matrix)
    return sp.csr_matrix((entries.data, (rows[entries.row], columns[entries.col])), entries.shape)


def _changed(hierarchy: Hierarchy, change: Any, interpolation: Any) -> Hierarchy | None:
    """None if the change links rows that the sweeps take to be apart."""
    if hierarchy.coarsest is None:
        return None
    levels, hubs = [], int(np.count_nonzero(np.diff(interpolation.indptr) == 0))
    for level, below in zip(hierarchy.levels, hierarchy.matrices[1:], strict=True):
        if not sparse.keeps_band(level.matrix, change):
            return None
        parents, weights = _extended(level.prolongation, interpolation, hubs)
        levels.append(Level(sparse.plus(level.matrix, change), (parents, weights)))
        touched = np.flatnonzero(np.diff(change.indptr))
        local = sparse.from_scipy(change[touched][:, touched])
        product = sparse.galerkin(local, (parents[touched], weights[touched]), hubs + below.size)
        change, interpolation = sparse.to_scipy(product), sp.csr_matrix((hubs, below.size))
    return Hierarchy.ending_in(levels, sparse.plus(hierarchy.coarsest, change))


def _extended(prolongation: Prolongation, interpolation: Any, hubs: int) -> Prolongation:
    """With rows in front for the hubs, and then for the unknowns that lie between old ones."""
    parents, weights = prolongation
    between = sp.coo_matrix(interpolation[hubs:])
    shares = (between.data[:, None] * weights[between.col]).ravel()
    places = (np.repeat(between.row, PARENTS), parents[between.col].ravel())
    mixed = sp.csr_matrix((shares, places), (between.shape[0], int(parents.max()) + 1))
    # Each keeps its heaviest parents, which share the weight of the rest.
    counts = np.diff(mixed.indptr)
    rows = np.repeat(np.arange(len(counts)), counts)
    heaviest = np.argsort(2.0 * rows - mixed.data / 2, kind="stable")
    chosen = heaviest[mixed.indptr[:-1, None] + np.minimum(np.arange(PARENTS), counts[:, None] - 1)]
    kept = mixed.data[chosen] * (np.arange(PARENTS) < counts[:, None])
    kept *= (np.bincount(rows, mixed.data) / np.maximum(kept.sum(axis=1), 1e-300))[:, None]
    new_parents = np.concatenate([np.zeros((hubs, PARENTS), np.uint32), mixed.indices[chosen], parents],
                                 dtype=np.uint32, casting="unsafe")  # fmt: skip
    new_parents[hubs:] += np.uint32(hubs)
    new_parents[:hubs] = np.arange(hubs)[:, None]
    return new_parents, np.concatenate([np.tile(np.eye(1, PARENTS), (hubs, 1)), kept, weights])


def _check(matrix: Any, embedding: Any) -> None:
    size = matrix.shape[0]
    if not size or matrix.shape[1] != size or (embedding is not None and embedding.shape[0] != size):
        raise InputError("The matrix must be square and not empty, and an embedding must have as many rows.")
    if not np.isfinite(matrix.data).all():
        raise InputError("The matrix has entries that are not finite: look for elements without volume.")
    diagonal = matrix.diagonal()
    bad = np.flatnonzero(diagonal.real + abs(diagonal.imag) <= 0)
    if len(bad):
        raise InputError(
            f"The matrix's diagonal is not positive in {len(bad)} of its rows, first in row {bad[0]}: "
            "look for nodes that belong to no conducting element."
        )
