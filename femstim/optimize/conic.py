"""A program in cvxpy's standard form, solved by Clarabel on a subset of its electrodes.

The form is: minimize ½zᵀPz + qᵀz, with b − Az in a product of cones. Leaving an electrode out deletes its
columns, which spares the searches a compilation for each subset.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from femstim.arrays import Floats, Ints
from femstim.errors import ConvergenceError

_FEW = 80  # electrodes, up to which solving for all at once is quickest
_TOLERANCE = 1e-9


class Conic:
    def __init__(self, stated: Any, variables: Sequence[Any], likely: Ints) -> None:
        """``variables`` are the currents and, under a limit on their total, their positive parts."""
        import clarabel

        data = stated.get_problem_data("CLARABEL")[0]
        self._a, self._b, self._q, self._sizes = data["A"].toarray(), data["b"], data["c"], data["dims"]
        self._transposed = sparse.csr_array(data["A"].T)
        self._p = data["P"].toarray() if "P" in data else np.zeros((len(self._q),) * 2)
        self._starts = np.array([data["param_prob"].var_id_to_col[each.id] for each in variables])
        own = self._starts[:, None] + np.arange(variables[0].size)
        self._shared, self._likely = np.setdiff1d(np.arange(len(self._q)), own), likely
        self._settings = clarabel.DefaultSettings()
        self._settings.verbose, self._settings.max_threads = False, 1
        self._settings.tol_gap_abs = self._settings.tol_gap_rel = self._settings.tol_feas = _TOLERANCE

    def solve(self, subset: Ints) -> Floats | None:
        """The currents of these electrodes, or None if none meet the limits.

        A limit on the total leaves most of them idle. So start with a few, and bring in those whose reduced
        costs say that they would help, until none would: that is the optimum of the whole subset.
        """
        working = np.isin(subset, self._likely)
        limits_total = len(self._starts) == 2
        while limits_total and len(subset) > _FEW:
            if working.sum() <= 2 or 1.5 * working.sum() >= len(subset):
                break  # too few to start from, or too many to save any time
            try:
                found = self._solve(subset[working])
            except ConvergenceError:
                break
            if found is None:
                break
            z, duals = found
            reduced = self._p @ z + self._q + self._transposed @ duals
            outward, share = reduced[self._starts[:, None] + subset]
            profit = np.where(working, 0, np.maximum(outward, -outward - share))
            entering = np.flatnonzero(profit > 1e-7 * max(1.0, share.max()))
            if not len(entering):
                currents = z[self._starts[0] + subset]
                self._likely = subset[np.argsort(-np.abs(currents))[: np.sum(np.abs(currents) > 1e-6) + 2]]
                return currents
            working[entering[np.argsort(-profit[entering])[: max(10, working.sum() // 2)]]] = True
        found = self._solve(subset)
        return None if found is None else found[0][self._starts[0] + subset]

    def _solve(self, subset: Ints) -> tuple[Floats, Floats] | None:
        """The primal and the dual solution, with zeros for what was deleted."""
        import clarabel

        columns = np.concatenate([(self._starts[:, None] + subset).ravel(), self._shared])
        a, sizes = self._a[:, columns], self._sizes
        inequalities = slice(sizes.zero, sizes.zero + sizes.nonneg)
        rows = np.ones(len(a), bool)
        rows[inequalities] = a[inequalities].any(axis=1) | (self._b[inequalities] < 0)
        cones = [clarabel.ZeroConeT(sizes.zero), clarabel.NonnegativeConeT(int(rows[inequalities].sum()))]
        cones += [clarabel.SecondOrderConeT(size) for size in sizes.soc]
        p = sparse.csc_array(np.triu(self._p[np.ix_(columns, columns)]))
        self._settings.direct_solve_method = "faer" if len(subset) > 100 else "qdldl"
        found = clarabel.DefaultSolver(
            p, self._q[columns], sparse.csc_array(a[rows]), self._b[rows], cones, self._settings
        ).solve()
        status = str(found.status)
        if status.endswith("PrimalInfeasible"):
            return None
        if status not in ("Solved", "AlmostSolved"):
            raise ConvergenceError(f"the convex solver stopped short ({status}). Change a limit slightly.")
        z, duals = np.zeros(len(self._q)), np.zeros(len(self._b))
        z[columns], duals[rows] = found.x, found.z
        return z, duals
