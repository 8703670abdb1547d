"""The hierarchy of smoothed aggregation (Vaněk, Mandel and Brezina, 1996).

Strength is measured against the strongest links at both ends, not against the diagonal, which keeps
aggregates from crossing the skull and makes them follow the short edges of slivers. Prolongations are real,
so the coarse matrices of a complex symmetric matrix are complex symmetric too.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from femstim.arrays import Ints, Phasors
from femstim.errors import ConvergenceError, InputError
from femstim.solver import sparse
from femstim.solver.kernels import coarsening
from femstim.solver.kernels.coarsening import PARENTS, Prolongation
from femstim.solver.sparse import Banded
from femstim.solver.threads import over_rows

STRENGTH = 0.35
DAMPING = 1.8  # of Jacobi's method with the rows' absolute sums, which converges below 2
CUTOFF = 0.1
COARSEST = 200  # rows of a matrix that is simply inverted
HUB_LINKS = 40  # a node spread over more links than this, such as an electrode, is its own aggregate


@dataclass(frozen=True)
class Level:
    matrix: Banded
    prolongation: Prolongation  # from the next level

    @cached_property
    def inverse_diagonal(self) -> Phasors:
        return 1 / self.matrix.diagonal


@dataclass(frozen=True)
class Hierarchy:
    levels: tuple[Level, ...]
    coarsest: Banded | None  # None if the last level has no links, so that its smoother is exact
    coarsest_inverse: Phasors

    @property
    def matrices(self) -> list[Banded]:
        return [level.matrix for level in self.levels] + ([self.coarsest] if self.coarsest else [])

    def rounded(self) -> "Hierarchy":
        """The same in single precision, but for the coarsest level, which is nearly singular."""
        single = np.complex64 if np.iscomplexobj(self.coarsest_inverse) else np.float32
        levels = []
        for level in self.levels:
            old, (parents, weights) = level.matrix, level.prolongation
            matrix = replace(old, rows=sparse.with_type(old.rows, single), sums=old.sums.astype(single))
            levels.append(Level(matrix, (parents, weights.astype(np.float32))))
        return replace(self, levels=tuple(levels))

    @classmethod
    def ending_in(cls, levels: Sequence[Level], coarsest: Banded) -> "Hierarchy":
        try:
            inverse = np.linalg.inv(sparse.to_scipy(coarsest.rows).toarray())
        except np.linalg.LinAlgError:
            raise ConvergenceError(
                "The matrix is singular: a part of the model is connected to nothing."
            ) from None
        return cls(tuple(levels), coarsest, np.ascontiguousarray((inverse + inverse.T) / 2))


def build_hierarchy(matrix: Banded, visits: Ints, embedding: Any = None) -> Hierarchy:
    """Coarsen down to a small matrix. ``embedding``, a scipy matrix, is the first prolongation if given.

    ``visits`` has the rows in their band's order, with the seam in its place between the halves.
    """
    levels: list[Level] = []
    while not levels or matrix.size > COARSEST:
        given = embedding is not None and not levels
        prolongation, count = (
            _in_row_order(embedding, visits) if given else _smoothed_aggregates(matrix, visits)
        )
        if count == 0:
            return Hierarchy(
                (*levels, Level(matrix, prolongation)), None, np.zeros((1, 1), matrix.sums.dtype)
            )
        product = sparse.galerkin(matrix.rows, prolongation, count)
        coarse, order = sparse.banded(product, np.arange(count, dtype=np.uint32))
        visits = sparse.ranks(order)
        levels.append(Level(matrix, (visits.take(prolongation[0]), prolongation[1])))
        matrix = coarse
    return Hierarchy.ending_in(levels, matrix)


def _in_row_order(embedding: Any, visits: Ints) -> tuple[Prolongation, int]:
    """Number the coarse unknowns as the rows first use them, so that they too have a narrow band."""
    embedding = sp.csr_matrix(embedding, dtype=float, copy=True)
    embedding.eliminate_zeros()
    used, first = np.unique(embedding[visits].indices, return_index=True)
    embedding = embedding[:, used[np.argsort(first)]]
    filled = np.arange(PARENTS) < np.diff(embedding.indptr)[:, None]
    if filled.sum() < embedding.nnz:
        raise InputError(f"A row of the embedding may have at most {PARENTS} entries.")
    parents, weights = np.zeros(filled.shape, np.uint32), np.zeros(filled.shape)
    parents[filled], weights[filled] = embedding.indices, embedding.data
    return (np.where(filled, parents, parents[:, :1]), weights), len(used)


def _smoothed_aggregates(matrix: Banded, visits: Ints) -> tuple[Prolongation, int]:
    start, columns, values = matrix.rows
    if np.iscomplexobj(values):  # conduction and capacitance both link nodes
        values = values.real + np.copysign(1.0, matrix.diagonal.imag.sum()) * values.imag
    links, size = (start, columns, values), matrix.size
    partners, strengths = np.empty(size, np.uint32), np.empty(size)
    over_rows(lambda low, high: coarsening.strongest_links(low, high, links, partners, strengths), size)
    hubs = (np.diff(start) > HUB_LINKS) & (values[matrix.middle] > HUB_LINKS * strengths**2) & (strengths > 0)
    if 2 * hubs.sum() > size:  # where all are hubs, none would be merged
        hubs[:] = False
    groups: Ints = np.where(strengths > 0, coarsening.FREE, coarsening.ISOLATED).astype(np.int32)
    count = coarsening.aggregate(links, visits, partners, strengths, hubs, STRENGTH, groups)
    out = np.zeros((size, PARENTS), np.uint32), np.zeros((size, PARENTS))

    def smooth(low: int, high: int) -> None:
        coarsening.smooth_aggregates(low, high, links, groups, hubs, DAMPING, CUTOFF, np.zeros(count), out)

    over_rows(smooth, size)
    return out, count
