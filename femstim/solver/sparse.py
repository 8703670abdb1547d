"""Sparse matrices in the form that the kernels take, and threaded operations on them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from femstim.arrays import Ints, Phasors
from femstim.solver.kernels import coarsening
from femstim.solver.kernels.coarsening import PARENTS, Prolongation, Rows
from femstim.solver.threads import over_rows

_PIECE = 400_000  # entries of a product that are computed at a time
_LEAST_SHARED = 200_000  # entries. A pass over fewer takes less time than waking a second thread


@dataclass(frozen=True)
class Banded:
    """A symmetric matrix whose rows are stored as (left of the diagonal, diagonal, right of it).

    Its rows are a seam and then two halves, which have no link to each other. So once the seam is done, a
    sweep can run in both halves at once, and is still exactly that of Gauss and Seidel.
    """

    rows: Rows
    middle: Ints  # where each diagonal entry is
    sums: Phasors
    bandwidth: int  # within the halves
    seam: int  # where the first half starts
    half: int  # and the second; the size, if the matrix is too small to share

    @property
    def size(self) -> int:
        return len(self.middle)

    @property
    def diagonal(self) -> Phasors:
        return self.rows[2][self.middle]


def from_scipy(matrix: Any) -> Rows:
    """Indices are unsigned, which spares every access numba's test for a negative one."""
    start, columns = (
        np.require(part, np.int32, ["C", "W"]).view(np.uint32) for part in (matrix.indptr, matrix.indices)
    )
    return start, columns, np.require(matrix.data, complex if np.iscomplexobj(matrix) else float, ["C", "W"])


def with_type(rows: Rows, dtype: Any) -> Rows:
    return rows[0], rows[1], rows[2].astype(dtype, copy=False)


def _empty_rows(count: int, entries: int, dtype: Any) -> Rows:
    return np.empty(count, np.uint32), np.empty(entries, np.uint32), np.empty(entries, dtype)


def _stack(pieces: Iterable[Rows]) -> Rows:
    """Join runs of rows, each of which has the ends of its rows in place of their starts."""
    starts: list[Ints] = [np.zeros(1, np.uint32)]
    columns, values, filled = [], [], 0
    for ends, piece_columns, piece_values in pieces:
        starts.append(ends + np.uint32(filled))
        columns.append(piece_columns[: ends[-1]])
        values.append(piece_values[: ends[-1]])
        filled += int(ends[-1])
    return np.concatenate(starts), np.concatenate(columns), np.concatenate(values)


def band_order(rows: Rows) -> Ints:
    """An order that keeps neighbours close: breadth first from the least linked node, which is on the rim."""
    count = len(rows[0]) - 1
    order = np.empty(count + 1, np.uint32)
    coarsening.breadth_first(rows[0], rows[1], int(np.diff(rows[0]).argmin()), np.zeros(count, bool), order)
    return order[:count]


def ranks(order: Ints) -> Ints:
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order), dtype=order.dtype)
    return rank


def banded(rows: Rows, order: Ints) -> tuple[Banded, Ints]:
    """Renumber a matrix that has a diagonal entry in every row, and return the order that it then has.

    That is ``order``, but for the rows that join its two halves, which come first.
    """
    count = len(order)
    order, seam, half = _halved(rows, order) if rows[0][-1] >= _LEAST_SHARED else (order, 0, count)
    rank, out = ranks(order), _empty_rows(count + 1, int(rows[0][-1]), rows[2].dtype)
    out[0][0] = 0
    np.cumsum(np.diff(rows[0])[order], out=out[0][1:])
    middle, sums = np.empty(count, np.uint32), np.zeros(count, rows[2].dtype)
    widths = over_rows(
        lambda low, high: coarsening.arrange(low, high, rows, order, rank, seam, out, middle, sums), count
    )
    return Banded(out, middle, sums, max(widths), seam, half), order


def _halved(rows: Rows, order: Ints) -> tuple[Ints, int, int]:
    """The order with the seam in front, and where each half starts."""
    first, second = np.split(order, [int(0.48 * len(order))])  # the second gives up the rows of the seam
    in_first, joins = np.zeros(len(order), bool), np.zeros(len(second), bool)
    in_first[first] = True
    over_rows(
        lambda low, high: coarsening.link_across(rows, second[low:high], in_first, joins[low:high]),
        len(second),
    )
    seam = int(joins.sum())
    return np.concatenate([second[joins], first, second[~joins]]), seam, seam + len(first)


def galerkin(matrix: Rows, prolongation: Prolongation, count: int) -> Rows:
    """PᵀAP, where P has ``count`` columns."""
    size, dtype = len(matrix[0]) - 1, matrix[2].dtype
    restriction = (
        np.zeros(count + 2, np.uint32),
        np.empty(PARENTS * size, np.uint32),
        np.empty(PARENTS * size),
    )
    coarsening.transpose(prolongation, restriction)

    def some_rows(low: int, high: int) -> list[Rows]:
        fine, coarse = (
            (np.zeros(width, np.uint32), np.empty(width + 1, np.uint32), np.zeros(width, dtype))
            for width in (size, count)
        )
        pieces = []
        while low < high:
            out = _empty_rows(high - low, count + _PIECE, dtype)
            reached = coarsening.galerkin(low, high, restriction, matrix, prolongation, fine, coarse, out)
            pieces.append((out[0][: reached - low], out[1], out[2]))
            low = reached
        return pieces

    return _stack(piece for pieces in over_rows(some_rows, count, least=400) for piece in pieces)
