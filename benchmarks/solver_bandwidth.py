"""The solver's passes over the finest level, beside the machine's memory bandwidth."""

from time import perf_counter

import numba
import numpy as np
import scipy.sparse as sp

from femstim.solver import sparse
from femstim.solver.block import aligned
from femstim.solver.cg import block_width
from femstim.solver.kernels import sweeps
from femstim.solver.multigrid import build_hierarchy
from femstim.solver.threads import in_threads, thread_count

STREAM_BYTES = 2**27  # of each array of each thread: far more than any cache


@numba.njit(nogil=True)
def _stream(total, term):
    for index in range(len(total)):
        total[index] += 0.5 * term[index]


def _bytes(*arrays):
    return sum(_bytes(*array) if isinstance(array, tuple) else array.nbytes for array in arrays)


def _passes(level, coarse_size):
    """For each pass: a call, and the bytes that it must move if nothing is fetched twice."""
    a, lanes = level.matrix, block_width(63, float)
    r, z, p = (aligned(a.size, lanes, np.float32) for _ in range(3))
    x, coarse = aligned(a.size, lanes, float), aligned(coarse_size, lanes, np.float32)
    r[:] = p[:] = 1
    zero, sums, width = np.zeros((1, lanes), np.float32), np.zeros((1, lanes)), (0,) * lanes
    smoother = (level.inverse_diagonal, level.prolongation)
    span = (a.seam, a.size, a.bandwidth, 0, a.size - a.seam + a.bandwidth)  # all rows but the seam's few
    shared = _bytes(a.rows, level.inverse_diagonal, level.prolongation)
    total, term = np.ones(STREAM_BYTES // 8), np.ones(STREAM_BYTES // 8)
    return {
        "a += s·b on long arrays (the machine's bandwidth)": (lambda: _stream(total, term), 3 * STREAM_BYTES),
        "sparse product, with the updates of x and p": (
            lambda: sweeps.advance(span, a.rows, a.sums, zero, zero, x, p, z, sums, width),
            _bytes(a.rows, a.sums) + 2 * _bytes(x, p, z),
        ),
        "forward sweep, residual and restriction": (
            lambda: sweeps.descend(span, a.rows, a.middle, *smoother, zero, r, z, coarse, sums, width),
            shared + _bytes(a.middle) + 2 * _bytes(r, z, coarse),
        ),
        "prolongation and backward sweep": (
            lambda: sweeps.ascend(span, a.rows, *smoother, r, z, coarse, sums, width),
            shared + _bytes(r, coarse) + 2 * _bytes(z),
        ),
    }


def measure(path, rounds=9):
    """Seconds and bytes per second of each pass, with every thread running it on a block of its own."""
    with np.load(path) as stored:
        rows = sparse.from_scipy(sp.csr_matrix((stored["data"], stored["indices"], stored["indptr"])))
    band = sparse.band_order(rows)
    matrix, order = sparse.banded(rows, band)
    levels = build_hierarchy(matrix, sparse.ranks(order)[band]).rounded().levels
    threads = [_passes(levels[0], levels[1].matrix.size) for _ in range(thread_count())]

    def timed(call):
        began = perf_counter()
        for _ in range(3):
            call()
        return (perf_counter() - began) / 3

    times = {name: [] for name in threads[0]}
    for _ in range(rounds):
        for name in times:
            times[name].append(max(in_threads(timed, [passes[name][0] for passes in threads])))
    medians = {name: np.median(seconds) for name, seconds in times.items()}
    return {
        name: (seconds, len(threads) * threads[0][name][1] / seconds) for name, seconds in medians.items()
    }
