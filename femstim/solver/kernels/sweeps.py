"""The passes over a block of vectors that make up one preconditioned iteration.

Memory traffic sets their speed, so each does two steps at once: the second follows ``lag`` rows (the
matrix's bandwidth) behind the first, where all that it needs is finished and still in the cache.
A call works on one `Span` of rows, so that two threads can share a pass, and it adds to the sums.

A matrix is the tuple (start, columns, values) of CSR. The entries of a row left of the diagonal come first,
and ``middle`` is where the diagonal is. Numbers that differ by column are blocks of one row.
"""

from typing import Any

import numpy as np

from femstim.arrays import Floats, Ints, Phasors
from femstim.solver.kernels.coarsening import AHEAD, PARENTS, Prolongation, Rows
from femstim.solver.kernels.jit import inner_kernel, kernel
from femstim.solver.kernels.lanes import Width, double, load, prefetch, squares, store, zeros

# The rows from low up to high, the lag, and the ticks from first up to last. At tick t the first step is t
# rows in, and the second t − lag.
Span = tuple[int, int, int, int, int]


@kernel(_nrt=False, forceinline=True)
def _product(matrix: Rows, first: int, end: int, block: Phasors, offset: Any, width: Width) -> Any:
    """Σ aₑ·(block[columnₑ] − offset) over a run of entries, four at a time.

    The last four repeat the last entry with a weight of zero. That costs less than a loop over the remainder,
    whose length the processor cannot predict.
    """
    _, columns, values = matrix
    one, four = np.uint64(1), np.uint64(4)
    a, stop = np.uint64(first), np.uint64(end)
    even = odd = zeros(block, width)
    while a + four < stop:
        b, c, d = a + one, a + one + one, a + four - one
        even = even + values[a] * (load(block, columns[a], width) - offset)
        odd = odd + values[b] * (load(block, columns[b], width) - offset)
        even = even + values[c] * (load(block, columns[c], width) - offset)
        odd = odd + values[d] * (load(block, columns[d], width) - offset)
        a += four
    if a < stop:
        d = stop - one
        b, c = (a + one if a < d else d), (a + one + one if a + one < d else d)
        even = even + values[a] * (load(block, columns[a], width) - offset)
        odd = odd + values[b] * np.float32(b > a) * (load(block, columns[b], width) - offset)
        even = even + values[c] * np.float32(c > b) * (load(block, columns[c], width) - offset)
        odd = odd + values[d] * np.float32(d > c) * (load(block, columns[d], width) - offset)
    return even + odd


@inner_kernel
def descend(
    span: Span,
    matrix: Rows,
    middle: Ints,
    inverse: Phasors,
    prolongation: Prolongation,
    step: Phasors,
    r: Phasors,
    z: Phasors,
    coarse: Phasors,
    norms: Phasors,
    width: Width,
) -> None:
    """r −= step·z and its squared norms; z = (D + L)⁻¹r, a Gauss-Seidel sweep; coarse += Pᵀ(r − Az)."""
    start = matrix[0]
    parents, weights = prolongation
    low, high, lag, first, last = span
    alpha = load(step, 0, width)
    zero = zeros(r, width)
    total = double(zero)
    for lead in range(low + first, low + last):
        if lead < high:
            prefetch(r, lead + AHEAD, width)
            prefetch(z, lead + AHEAD, width)
            rest = load(r, lead, width) - alpha * load(z, lead, width)
            store(r, lead, rest)
            total = total + squares(double(rest))
            rest = rest - _product(matrix, start[lead], middle[lead], z, zero, width)
            store(z, lead, inverse[lead] * rest)
        row = lead - lag
        if row >= low:
            # r − Az = −Uz
            rest = _product(matrix, np.uint32(middle[row] + 1), start[row + 1], z, zero, width)
            for k in range(PARENTS):
                prefetch(coarse, parents[min(row + AHEAD, high - 1), k], width)
                parent = parents[row, k]
                store(coarse, parent, load(coarse, parent, width) - weights[row, k] * rest)
    store(norms, 0, load(norms, 0, width) + total)


@inner_kernel
def ascend(
    span: Span,
    matrix: Rows,
    inverse: Phasors,
    prolongation: Prolongation,
    r: Phasors,
    z: Phasors,
    coarse: Phasors,
    products: Phasors,
    width: Width,
) -> None:
    """z += P·coarse; z += (D + U)⁻¹(r − Az), a backward Gauss-Seidel sweep; products = rᵀz."""
    start = matrix[0]
    parents, weights = prolongation
    low, high, lag, first, last = span
    zero = zeros(r, width)
    total = double(zero)
    for lead in range(high - 1 - first, high - 1 - last, -1):
        if lead >= low:
            prefetch(z, lead - AHEAD, width)
            value = load(z, lead, width)
            for k in range(PARENTS):
                prefetch(coarse, parents[max(lead - AHEAD, 0), k], width)
                value = value + weights[lead, k] * load(coarse, parents[lead, k], width)
            store(z, lead, value)
        row = lead + lag
        if low <= row < high:
            prefetch(r, row - AHEAD, width)
            prefetch(z, row - AHEAD, width)
            rest = load(r, row, width) - _product(matrix, start[row], start[row + 1], z, zero, width)
            value = load(z, row, width) + inverse[row] * rest
            store(z, row, value)
            total = total + double(load(r, row, width) * value)
    store(products, 0, load(products, 0, width) + total)


@inner_kernel
def advance(
    span: Span,
    matrix: Rows,
    sums: Phasors,
    step: Phasors,
    carry: Phasors,
    x: Phasors,
    p: Phasors,
    z: Phasors,
    products: Phasors,
    width: Width,
) -> None:
    """x += step·p; p = z + carry·p; z = Ap; products = pᵀAp.

    The product is taken as sᵢpᵢ + Σ aᵢⱼ(pⱼ − pᵢ), with s the row sums. Its rounding error then scales with
    the currents, not with the potentials, which is what lets it run in single precision.
    """
    start = matrix[0]
    low, high, lag, first, last = span
    alpha, beta = double(load(step, 0, width)), load(carry, 0, width)
    total = zeros(x, width)
    for lead in range(low + first, low + last):
        if lead < high:
            prefetch(x, lead + AHEAD, width)
            prefetch(p, lead + AHEAD, width)
            prefetch(z, lead + AHEAD, width)
            old = load(p, lead, width)
            store(x, lead, load(x, lead, width) + alpha * double(old))
            store(p, lead, load(z, lead, width) + beta * old)
        row = lead - lag
        if row >= low:
            prefetch(p, row + AHEAD, width)
            prefetch(z, row + AHEAD, width)
            own = load(p, row, width)
            value = sums[row] * own + _product(matrix, start[row], start[row + 1], p, own, width)
            store(z, row, value)
            total = total + double(own * value)
    store(products, 0, load(products, 0, width) + total)


@inner_kernel
def settle(
    span: Span,
    matrix: Rows,
    step: Phasors,
    sources: Phasors,
    slots: Ints,
    x: Phasors,
    p: Phasors,
    r: Phasors,
    norms: Phasors,
    width: Width,
) -> None:
    """x += step·p; r = b − Ax and its squared norms, in double precision. b[i] is sources[slots[i]]."""
    start, columns, values = matrix
    low, high, lag, first, last = span
    alpha = double(load(step, 0, width))
    total = zeros(x, width)
    for lead in range(low + first, low + last):
        if lead < high:
            prefetch(x, lead + AHEAD, width)
            prefetch(p, lead + AHEAD, width)
            store(x, lead, load(x, lead, width) + alpha * double(load(p, lead, width)))
        row = lead - lag
        if row >= low:
            prefetch(x, row + AHEAD, width)
            prefetch(r, row + AHEAD, width)
            rest = load(sources, slots[row], width)
            for entry in range(start[row], start[row + 1]):
                rest = rest - values[entry] * load(x, columns[entry], width)
            store(r, row, rest)
            total = total + squares(rest)
    store(norms, 0, load(norms, 0, width) + total)


@inner_kernel
def multiply_dense(matrix: Phasors, r: Phasors, z: Phasors, width: Width) -> None:
    for row in range(len(matrix)):
        value: Any = double(zeros(r, width))
        for column in range(len(matrix)):
            value = value + matrix[row, column] * double(load(r, column, width))
        store(z, row, value)


@inner_kernel
def deliver(
    low: int, high: int, x: Phasors, rank: Ints, scales: Floats, first: int, out: Phasors, width: Width
) -> None:
    """out[low:high, first : first + len(scales)] = scales·x[rank[low:high]]."""
    for row in range(low, high):
        prefetch(x, rank[min(row + AHEAD, high - 1)], width)
        source, target = x[rank[row]], out[row, first:]
        for lane in range(len(scales)):
            target[lane] = scales[lane] * source[lane]
