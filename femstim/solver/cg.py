"""Solve one sparse symmetric system for many right-hand sides."""

from contextlib import nullcontext
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from threading import Event
from typing import Any

import numpy as np
import scipy.sparse as sp

from femstim import progress
from femstim.arrays import Floats, Ints, Phasors
from femstim.errors import ConvergenceError, InputError
from femstim.solver import sparse
from femstim.solver.block import Block
from femstim.solver.kernels import sweeps
from femstim.solver.kernels.lanes import CACHE_LINE
from femstim.solver.setup import Multigrid
from femstim.solver.threads import in_threads, in_turn, over_rows, partnered, thread_count

MOST_BLOCKS = 8  # at a time. Each needs vectors of its own, and more would only wait for memory

# Stands for 0 in a right-hand side of norm 1. It is far below rounding, and keeps a sweep from a point
# source from decaying into subnormal numbers, which some processors handle very slowly.
_FLOOR = 1e-24


@dataclass(frozen=True)
class Solution:
    values: Phasors  # (unknowns, columns)
    iterations: Ints
    residuals: Floats  # ‖b − Ax‖ / ‖b‖ of each column, computed anew in double precision


class Solver:
    """Blocked conjugate gradients with algebraic multigrid, which is set up once, here.

    ``matrix`` is a scipy matrix, real positive definite or complex symmetric (not Hermitian). ``embedding``
    is a sparse prolongation to use as the first coarsening, such as linear elements within quadratic ones.
    ``basis`` is a sparse matrix B and its inverse. ``matrix`` is then BᵀAB, and `solve` solves Ax = b.
    A `Multigrid` in place of the matrix is set up already.

    >>> Solver(sp.csr_matrix([[2.0, -1.0], [-1.0, 2.0]])).solve([3.0, 0.0]).values.round(6).tolist()
    [[2.0], [1.0]]
    """

    def __init__(self, matrix: Any, *, embedding: Any = None, basis: tuple[Any, Any] | None = None) -> None:
        with progress.task("Preparing the solver"):
            multigrid = matrix if isinstance(matrix, Multigrid) else Multigrid.of(matrix, embedding)
            self._matrix, self._hierarchy = multigrid.matrix, multigrid.hierarchy.rounded()
            self._order, self._rank, self._basis = multigrid.order, sparse.ranks(multigrid.order), basis

    def solve(self, rhs: Any, *, tolerance: float = 1e-8, guess: Phasors | None = None) -> Solution:
        """Solve for a vector, or for the columns of a dense or sparse matrix, starting from ``guess``.

        Raises `ConvergenceError` unless every column's true relative residual is within ``tolerance``.
        """
        size, dtype = self._matrix.size, self._matrix.sums.dtype
        rhs = sp.csc_matrix(rhs) if sp.issparse(rhs) else _as_columns(rhs)
        if rhs.shape[0] != size or (guess is not None and _as_columns(guess).shape != rhs.shape):
            raise InputError(f"The right-hand side and any guess must have {size} rows and the same shape.")
        if not 0 < tolerance < 1:
            raise InputError(f"The solver's tolerance must lie between 0 and 1, not {tolerance}.")
        if self._basis is not None:
            rhs = sp.csc_matrix(self._basis[0].T @ rhs) if sp.issparse(rhs) else self._basis[0].T @ rhs
            guess = None if guess is None else self._basis[1] @ guess
        values = np.zeros(rhs.shape, complex if np.iscomplexobj(rhs) else dtype)
        if guess is not None:
            guess = _as_columns(guess)
            values[:] = guess if np.iscomplexobj(values) else guess.real
        parts = values.itemsize // dtype.itemsize  # a real matrix takes complex columns as two real ones
        job = _Job(_side_by_side(rhs) if parts == 2 else rhs, values.view(dtype), tolerance)
        with progress.task("Solving", int(np.count_nonzero(job.norms))) as advance:
            self._run(job, guess is not None, advance)
        norms, misfits = (
            np.hypot.reduce(a.reshape(-1, parts), 1) for a in (job.norms, job.norms * job.residuals)
        )
        residuals = misfits / np.where(norms > 0, norms, 1)
        if self._basis is not None:
            values = self._basis[0] @ values
        solution = Solution(values, job.iterations.reshape(-1, parts).max(1), residuals)
        _require_convergence(solution, tolerance)
        return solution

    def _run(self, job: "_Job", guessed: bool, advance: progress.Advance) -> None:
        count, threads = len(job.norms), thread_count()
        width = block_width(count, job.values.dtype)
        waiting: SimpleQueue[slice] = SimpleQueue()
        for first in range(0, count, width):
            waiting.put(slice(first, min(first + width, count)))
        # A thread with a block to itself waits for no other. Only threads that are left over share one.
        workers, stop = min(waiting.qsize(), threads, MOST_BLOCKS), Event()

        def work(_: int) -> None:
            with partnered() if 2 * workers <= threads else nullcontext(in_turn) as both:
                block = Block(self._matrix, self._hierarchy, width, both)
                while not stop.is_set():
                    try:
                        some = waiting.get_nowait()
                    except Empty:
                        return
                    solve(block, some)

        def solve(block: Block, some: slice) -> None:
            norms, used = job.norms[some], some.stop - some.start
            block.x.fill(0)
            if guessed:
                block.x[:, :used] = job.values[self._order, some] / np.where(norms > 0, norms, 1)
            sources, slots = job.sources(some, self._rank, width)
            iterations, residuals = block.solve(sources, slots, job.tolerance, stop, advance)
            job.iterations[some], job.residuals[some] = iterations[:used], residuals[:used]
            solved = (block.x, self._rank, norms, some.start, job.values, (0,) * width)
            over_rows(lambda low, high: sweeps.deliver(low, high, *solved), len(block.x))

        in_threads(work, range(workers), stop)


def block_width(columns: int, dtype: Any) -> int:
    """Columns side by side: one, or those that fill a cache line or a quarter of it in single precision."""
    line = 2 * CACHE_LINE // np.dtype(dtype).itemsize
    if columns == 1:
        return 1
    return line // 4 if columns <= line // 2 else line


class _Job:
    """The columns of one call to `Solver.solve`. Threads fill in different columns."""

    def __init__(self, rhs: Any, values: Phasors, tolerance: float) -> None:
        self.rhs, self.values, self.tolerance = rhs.astype(values.dtype, copy=False), values, tolerance
        squares = abs(self.rhs).power(2) if sp.issparse(rhs) else abs(self.rhs) ** 2
        self.norms = np.sqrt(np.asarray(squares.sum(0))).ravel()
        if not np.isfinite(self.norms).all():
            raise InputError("The right-hand side has entries that are not finite.")
        self.iterations = np.zeros(len(self.norms), int)
        self.residuals = np.zeros(len(self.norms))
        values[:, self.norms == 0] = 0

    def sources(self, columns: slice, rank: Ints, width: int) -> tuple[Phasors, Ints]:
        """Some columns, scaled to norm 1, as a table of their non-zero rows and each row's place in it."""
        part = self.rhs[:, columns]
        rows = np.unique(part.indices) if sp.issparse(part) else np.arange(len(part))
        table = np.zeros((len(rows) + 1, width), self.values.dtype)
        norms, entries = self.norms[columns], part[rows].toarray() if sp.issparse(part) else part
        table[0, : len(norms)] = _FLOOR * (norms > 0)
        table[1:, : len(norms)] = entries / np.where(norms > 0, norms, 1)
        slots = np.zeros(len(rank), np.uint32)
        slots[rank[rows]] = np.arange(1, len(table))
        return table, slots


def _as_columns(vectors: Any) -> Phasors:
    array = np.asarray(vectors)
    return array[:, None] if array.ndim == 1 else array


def _side_by_side(rhs: Any) -> Any:
    """Each complex column as its real and its imaginary part."""
    if sp.issparse(rhs):
        return sp.csc_matrix(sp.kron(rhs.real, [[1, 0]], "csc") + sp.kron(rhs.imag, [[0, 1]], "csc"))
    return np.ascontiguousarray(rhs, complex).view(float)


def _require_convergence(solution: Solution, tolerance: float) -> None:
    failed = np.flatnonzero(~(solution.residuals <= tolerance))
    if len(failed):
        named = ", ".join(map(str, failed[:12]))
        if len(failed) > 12:
            named += f" and {len(failed) - 12} more"
        raise ConvergenceError(
            f"The solver did not converge for {'columns' if len(failed) > 1 else 'column'} {named} of "
            f"{len(solution.residuals)} (counted from 0): the relative residual is up to "
            f"{solution.residuals[failed].max():.1e} after {solution.iterations[failed].max()} iterations, "
            f"and should be {tolerance:.1e}.\n"
            "Look for a part that is connected to nothing, or for a part or an electrode that an insulator "
            "cuts off from the rest."
        )
