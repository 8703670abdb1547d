"""Preconditioned conjugate gradients on a block of columns that lie side by side in memory.

Every column has its own recurrence; they share each reading of the matrix. Products are not conjugated, so
for a complex symmetric matrix this is COCG (van der Vorst and Melissen, 1990). The iteration runs in the
hierarchy's precision. The solution is summed in double precision, and the recurrence's residual is replaced
by the true one whenever it has fallen far enough for rounding to show.
"""

from collections.abc import Callable
from threading import Event
from typing import Any

import numpy as np

from femstim.arrays import Floats, Ints, Phasors
from femstim.progress import Advance
from femstim.solver.kernels import sweeps
from femstim.solver.kernels.lanes import CACHE_LINE
from femstim.solver.kernels.sweeps import Span
from femstim.solver.multigrid import Hierarchy
from femstim.solver.sparse import Banded
from femstim.solver.threads import Both, in_turn

PATIENCE = 100  # iterations in which the residual must halve
REPLACE_AFTER = 1e-4  # the fall of the residual between replacements; single precision holds 1e-7
MARGIN = 0.9  # the recurrence aims this far under the tolerance, so that the true residual passes at once
FAILED_CHECKS = 4  # a true residual that stays behind the recurrence so often is at the limit of rounding


def aligned(rows: int, width: int, dtype: Any) -> Phasors:
    """A block of zeros whose rows do not straddle cache lines."""
    size = rows * width * np.dtype(dtype).itemsize
    memory = np.zeros(size + CACHE_LINE, np.uint8)
    skip = -memory.ctypes.data % CACHE_LINE
    return memory[skip : skip + size].view(dtype).reshape(rows, width)


class Block:
    """The vectors of some columns. ``x`` holds the first guess before `solve`, and the solution after it."""

    def __init__(self, matrix: Banded, hierarchy: Hierarchy, width: int, both: Both) -> None:
        self._matrix, self._hierarchy, self._width, self._both = matrix, hierarchy, (0,) * width, both
        self._working = hierarchy.levels[0].inverse_diagonal.dtype
        sizes = [level.matrix.size for level in hierarchy.levels] + [len(hierarchy.coarsest_inverse)]
        self._r = [aligned(size, width, self._working) for size in sizes]
        self._z = [aligned(size, width, self._working) for size in sizes]  # z[0] is also Ap, in turn
        self._p = aligned(matrix.size, width, self._working)
        self.x = aligned(matrix.size, width, matrix.sums.dtype)
        self._zero = np.zeros((1, width), self._working)

    def solve(
        self, sources: Phasors, slots: Ints, tolerance: float, stop: Event, advance: Advance
    ) -> tuple[Ints, Floats]:
        """Solve for b = sources[slots], whose columns have norm 1 or 0. Returns iterations and ‖b − Ax‖.

        ``advance`` is given amounts of work that add up to the number of non-zero columns.
        """
        step, rho = self._zero, np.ones(self._zero.shape, self.x.dtype)
        residuals = replaced = self._settle(step, sources, slots)
        active = residuals > tolerance
        iterations, fresh = np.zeros(len(active), int), np.ones(len(active), bool)
        failures, columns, shown = np.zeros(len(active), int), int(sources.any(0).sum()), 0.0
        mark, deadline = residuals.copy(), np.full(len(active), PATIENCE)
        while active.any() and not stop.is_set():
            norms = _norms(self._descend(0, step))
            halved = norms < mark / 2
            mark[halved], deadline[halved] = norms[halved], iterations[halved] + PATIENCE
            active &= (norms > MARGIN * tolerance) & (iterations < deadline)
            if not active.any():
                residuals = replaced = self._settle(step, sources, slots)
                missed = residuals > tolerance
                failures += missed
                active = missed & (failures < FAILED_CHECKS) & (iterations < deadline)
                step, fresh = self._zero, active.copy()
                continue
            last, rho = rho, self._correct(0)
            curvature = self._advance(step, self._ratio(rho, last, active & ~fresh))
            step, fresh = self._ratio(rho, curvature, active), ~active
            iterations += active
            if (norms < REPLACE_AFTER * replaced)[active].all() and norms.max() > 30 * tolerance:
                replaced, step = self._settle(step, sources, slots), self._zero
            done = min(1.0, np.log(norms[active].max()) / np.log(tolerance))
            advance(columns * max(done - shown, 0.0))
            shown = max(shown, done)
        advance(columns * (1.0 - shown))
        if not np.isfinite(residuals).all():  # a breakdown must not reach the next columns
            for vectors in (self._p, *self._z):
                vectors.fill(0)
        return iterations, residuals

    def _ratio(self, above: Phasors, below: Phasors, wanted: Any) -> Phasors:
        with np.errstate(all="ignore"):
            return np.where(wanted, above / below, 0).astype(self._working)

    def _pass(self, matrix: Banded, kernel: Callable[[Span, int, Phasors], None]) -> Phasors:
        """Call ``kernel(span, half, sums)`` for the seam's first step, both halves, and the seam's second."""
        sums = np.zeros((2, *self._zero.shape), self.x.dtype)
        seam, lag, bounds = matrix.seam, matrix.bandwidth, (matrix.seam, matrix.half, matrix.size)

        def in_half(half: int) -> None:
            low, high = bounds[half : half + 2]
            kernel((low, high, lag, 0, high - low + lag), half, sums[half])

        if matrix.half == matrix.size:
            in_half(0)
            return sums[0]
        kernel((0, seam, seam, 0, seam), 0, sums[0])
        self._both(in_half)
        kernel((0, seam, seam, seam, 2 * seam), 0, sums[0])
        return sums[0] + sums[1]

    def _settle(self, step: Phasors, sources: Phasors, slots: Ints) -> Floats:
        a, vectors = self._matrix, (self.x, self._p, self._r[0])

        def kernel(span: Span, _: int, sums: Phasors) -> None:
            sweeps.settle(span, a.rows, step, sources, slots, *vectors, sums, self._width)

        return _norms(self._pass(a, kernel))

    def _advance(self, step: Phasors, carry: Phasors) -> Phasors:
        a, vectors = self._hierarchy.levels[0].matrix, (self.x, self._p, self._z[0])

        def kernel(span: Span, _: int, sums: Phasors) -> None:
            sweeps.advance(span, a.rows, a.sums, step, carry, *vectors, sums, self._width)

        return self._pass(a, kernel)

    def _descend(self, depth: int, step: Phasors) -> Phasors:
        """The first half of a V-cycle on one level. The next level's residual is left as r + z."""
        level, coarse = self._hierarchy.levels[depth], (self._r[depth + 1], self._z[depth + 1])
        a, vectors = level.matrix, (self._r[depth], self._z[depth])
        smoother = (a.rows, a.middle, level.inverse_diagonal, level.prolongation)

        def kernel(span: Span, half: int, sums: Phasors) -> None:
            sweeps.descend(span, *smoother, step, *vectors, coarse[half], sums, self._width)

        (in_turn if a.half == a.size else self._both)(lambda half: coarse[half].fill(0))
        return self._pass(a, kernel)

    def _correct(self, depth: int) -> Phasors:
        """The rest of the V-cycle. Returns rᵀz."""
        level, below = self._hierarchy.levels[depth], depth + 1
        if below < len(self._hierarchy.levels):
            self._descend(below, self._zero - 1)
            self._correct(below)
        else:
            self._r[below] += self._z[below]
            inverse = self._hierarchy.coarsest_inverse
            sweeps.multiply_dense(inverse, self._r[below], self._z[below], self._width)
        a, vectors = level.matrix, (self._r[depth], self._z[depth], self._z[below])

        def kernel(span: Span, _: int, sums: Phasors) -> None:
            sweeps.ascend(
                span, a.rows, level.inverse_diagonal, level.prolongation, *vectors, sums, self._width
            )

        return self._pass(a, kernel)


def _norms(squares: Phasors) -> Floats:
    return np.sqrt(squares[0].real + squares[0].imag)
