"""Sparse matrices in the form that the kernels take, and threaded operations on them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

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


def to_scipy(rows: Rows) -> Any:
    """A square matrix on the same arrays."""
    start, columns, values = rows
    return sp.csr_matrix((values, columns.view(np.int32), start.view(np.int32)), (len(start) - 1,) * 2)


def with_type(rows: Rows, dtype: Any) -> Rows:
    start, columns, values = rows
    if values.dtype == dtype:
        return rows
    converted = np.empty(len(values), dtype)
    over_rows(lambda low, high: np.copyto(converted[low:high], values[low:high]), len(values), _LEAST_SHARED)
    return start, columns, converted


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


def keeps_band(matrix: Banded, change: Any) -> bool:
    """Whether `plus` leaves the halves apart and the band as wide as it is."""
    if matrix.half == matrix.size:
        return True
    links, added = sp.coo_matrix(change), change.shape[0] - matrix.size
    past_seam = np.minimum(links.row, links.col) >= added + matrix.seam
    rows, columns = links.row[past_seam] - added, links.col[past_seam] - added
    same_half = (rows < matrix.half) == (columns < matrix.half)
    return bool(same_half.all() and (np.abs(rows - columns) <= matrix.bandwidth).all())


def plus(matrix: Banded, change: Any) -> Banded:
    """The sum with a scipy CSR matrix that has few entries. Its further unknowns come first, in the seam."""
    count, added = change.shape[0], change.shape[0] - matrix.size
    old = with_type(matrix.rows, np.result_type(matrix.sums, change.dtype))
    touched = np.flatnonzero(np.diff(change.indptr))
    lengths, left = np.zeros(count, np.uint32), np.zeros(count, np.uint32)
    lengths[added:], left[added:] = np.diff(old[0]), matrix.middle - old[0][:-1]
    pointers = np.append(0, np.cumsum(lengths[touched], dtype=np.int64))
    firsts = old[0][touched[added:] - added] - pointers[added:-1]
    entries = np.repeat(firsts, lengths[touched[added:]]) + np.arange(pointers[-1])
    new = sp.csr_matrix((old[2][entries], old[1][entries] + added, pointers), (len(touched), count))
    new = new + change[touched]
    new.sort_indices()

    lengths[touched] = np.diff(new.indptr)
    left[touched] = np.flatnonzero(new.indices == np.repeat(touched, lengths[touched])) - new.indptr[:-1]
    out = _empty_rows(count + 1, int(lengths.sum()), old[2].dtype)
    out[0][0] = 0
    np.cumsum(lengths, out=out[0][1:])
    slots, sums = np.full(count, -1, np.int32), np.append(np.zeros(added, old[2].dtype), matrix.sums)
    slots[touched], sums[touched] = np.arange(len(touched)), new @ np.ones(count)
    over_rows(lambda low, high: coarsening.splice(low, high, old, added, from_scipy(new), slots, out), count)
    # Where there are no halves, the whole matrix is one band, which the new rows widen.
    shared = matrix.half < matrix.size
    bandwidth, seam = (matrix.bandwidth, matrix.seam + added) if shared else (count, 0)
    return Banded(out, out[0][:-1] + left, sums, bandwidth, seam, matrix.half + added)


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
