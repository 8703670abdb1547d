"""The strongest field under linear limits alone, with the count and the spacing, by HiGHS."""

import numpy as np
from scipy import sparse

from femstim.arrays import Floats
from femstim.optimize.problem import Answer, Problem


def strongest_linear(problem: Problem, seconds: float) -> Answer | None:
    """None if the time ran out before any currents were found."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    # The variables: the currents into and out of each electrode in units of the most that one may carry,
    # whether it is a source, whether it is a sink, and the strength.
    count, limits = problem.size, problem.limits
    reach = float(np.ptp(problem.gains, axis=1).min())
    gains, ones, each = problem.gains / reach, np.ones((1, count)), sparse.eye_array(count)
    groups = sparse.csr_array(_cliques(problem))
    blocks = [
        ([ones, -ones, None, None, None], 0, 0),
        ([ones, None, None, None, None], 0, limits.total / limits.each),
        ([each, None, -each, None, None], -np.inf, 0),
        ([None, each, None, -each, None], -np.inf, 0),
        ([None, None, ones, ones, None], 0, limits.max_active),
        ([None, None, groups, groups, None], 0, 1),
        ([gains, -gains, None, None, -np.ones((len(gains), 1))], 0, np.inf),
    ]
    matrix = sparse.block_array(
        [[b if b is None else sparse.csr_array(b) for b in row] for row, *_ in blocks]
    )
    heights = [next(block.shape[0] for block in row if block is not None) for row, *_ in blocks]
    low, high = np.repeat([ends for _, *ends in blocks], heights, axis=0).T
    found = milp(
        np.append(np.zeros(4 * count), -1),
        integrality=np.repeat([0, 1, 0], [2 * count, 2 * count, 1]),
        bounds=Bounds(0, np.append(np.ones(4 * count), np.inf)),
        constraints=LinearConstraint(matrix, low, high),
        options={"time_limit": max(seconds, 0.1), "mip_rel_gap": 1e-7},
    )
    if found.x is None:
        return None
    inward, outward, source, sink = found.x[:-1].reshape(4, count)
    shares = np.where(source + sink > 0.5, inward - outward, 0.0)
    currents = problem.repaired(limits.each * np.where(np.abs(shares) > 1e-7, shares, 0))
    return problem.answer(currents, found.mip_dual_bound * reach * limits.each)


def _cliques(problem: Problem) -> Floats:
    """Rows that each mark electrodes of which only one may be active, and that cover every clash."""
    uncovered, rows = problem.clashes.copy(), list(np.eye(problem.size))
    while uncovered.any():
        members = list(np.unravel_index(uncovered.argmax(), uncovered.shape))
        while (common := problem.clashes[members].all(axis=0)).any():
            members.append((common * (1 + uncovered[members].sum(axis=0))).argmax())
        uncovered[np.ix_(members, members)] = False
        rows.append(np.isin(np.arange(problem.size), members).astype(float))
    return np.array(rows)
