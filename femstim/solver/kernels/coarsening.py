"""The set-up of smoothed aggregation: ordering, aggregates, prolongation and sparse products.

A matrix is the tuple (start, columns, values) of CSR, with unsigned indices. Callers allocate all arrays.
Kernels that take ``low`` and ``high`` work on that range of rows, so that threads can share a matrix.
"""

import numpy as np

from femstim.arrays import Bools, Floats, Ints, Phasors
from femstim.solver.kernels.jit import inner_kernel
from femstim.solver.kernels.lanes import prefetch

Rows = tuple[Ints, Ints, Phasors]
Prolongation = tuple[Ints, Floats]  # parents and weights, each (rows, PARENTS) and padded with zero weights

PARENTS = 4  # a fixed number, so that loops over them need no branch

AHEAD = 14  # rows between asking memory for something and needing it
FREE, ISOLATED = -1, -2

_ONE = (0,)  # the width of a plain array


@inner_kernel
def breadth_first(start: Ints, columns: Ints, seed: int, seen: Bools, order: Ints) -> None:
    """Fill ``order``, which has one place to spare, with the nodes as a search from ``seed`` meets them."""
    found = unseen = 0
    for head in range(len(seen)):
        if head == found:  # the first piece of the graph, or another one
            while seen[seed]:
                seed = unseen
                unseen += 1
            seen[seed] = True
            order[found] = seed
            found += 1
        node = order[head]
        prefetch(start, order[min(head + 2 * AHEAD, found - 1)], _ONE)
        soon = start[order[min(head + AHEAD, found - 1)]]
        prefetch(columns, soon, _ONE)
        prefetch(columns, soon + 15, _ONE)
        for entry in range(start[node], start[node + 1]):
            other = columns[entry]
            order[found] = other
            found += not seen[other]
            seen[other] = True


@inner_kernel
def link_across(matrix: Rows, rows: Ints, marked: Bools, out: Bools) -> None:
    """Whether each of these rows has a link to a marked one."""
    start, columns, _ = matrix
    for index in range(len(rows)):
        for entry in range(start[rows[index]], start[rows[index] + 1]):
            out[index] |= marked[columns[entry]]


@inner_kernel
def arrange(
    low: int,
    high: int,
    matrix: Rows,
    order: Ints,
    rank: Ints,
    seam: int,
    out: Rows,
    middle: Ints,
    sums: Phasors,
) -> int:
    """Renumber a matrix, with each row as (left, diagonal, right), and sum the rows.

    Returns the bandwidth of what lies past the first ``seam`` rows and columns.
    """
    start, columns, values = matrix
    new_start, new_columns, new_values = out
    bandwidth = 0
    for row in range(low, high):
        soon = start[order[min(row + AHEAD, high - 1)]]
        prefetch(start, order[min(row + 2 * AHEAD, high - 1)], _ONE)
        for k in range(3):
            prefetch(columns, soon + 8 * k, _ONE)
            prefetch(values, soon + 8 * k, _ONE)
        left, right = new_start[row] + 0, new_start[row + 1] - 1
        diagonal = total = 0.0 * sums[row]
        for entry in range(start[order[row]], start[order[row] + 1]):
            column, value = rank[columns[entry]], values[entry]
            total += value
            diagonal += value if column == row else 0.0
            # Both free ends are written and one is kept: a branch here would be mispredicted half the time.
            new_columns[left] = new_columns[right] = column
            new_values[left] = new_values[right] = value
            left += column < row
            right -= column > row
            bandwidth = max(bandwidth, column - row if row >= seam else 0)
        for entry in range(left, right + 1):  # more than one only if the diagonal was given in parts
            new_columns[entry], new_values[entry] = row, diagonal if entry == left else 0.0
        middle[row], sums[row] = left, total
    return bandwidth


@inner_kernel
def splice(low: int, high: int, old: Rows, shift: int, new: Rows, slots: Ints, out: Rows) -> None:
    """Copy the rows of ``new`` that have a slot, and else those of ``old``, with its unknowns moved on."""
    start, columns, values = out
    for row in range(low, high):
        source, index, moved = (old, row - shift, shift) if slots[row] < 0 else (new, slots[row], 0)
        first, target = source[0][index], start[row]
        for entry in range(np.uint64(start[row + 1] - target)):
            columns[target + entry] = source[1][first + entry] + moved
            values[target + entry] = source[2][first + entry]


@inner_kernel
def strongest_links(low: int, high: int, matrix: Rows, partners: Ints, strengths: Floats) -> None:
    """Each row's most negative entry: its column, and the square root of its size (0 if there is none)."""
    start, columns, values = matrix
    for row in range(low, high):
        least, partner = 0.0, row
        for entry in range(start[row], start[row + 1]):
            partner = columns[entry] if values[entry] < least else partner
            least = min(least, values[entry])
        partners[row], strengths[row] = partner, (-least) ** 0.5


@inner_kernel
def aggregate(
    matrix: Rows, visits: Ints, partners: Ints, strengths: Floats, hubs: Bools, threshold: float, groups: Ints
) -> int:
    """Number the aggregates in ``groups``, which starts as FREE or ISOLATED, and return how many there are.

    A link is strong if it reaches ``threshold`` times the geometric mean of the strongest links at its two
    ends. A node whose strong neighbours are all free founds an aggregate with them; a hub founds its own.
    Nodes take their turns in the order of ``visits``.
    """
    start, columns, values = matrix
    count = 0
    for row in visits:
        if groups[row] != FREE:
            continue
        if not hubs[row]:
            bound = -threshold * strengths[row]
            blocked = hubs[partners[row]] or groups[partners[row]] != FREE
            for entry in range(start[row], start[row + 1]):
                other = columns[entry]
                blocked |= (values[entry] <= bound * strengths[other]) & (groups[other] >= 0) & ~hubs[other]
            if blocked:
                continue
            for entry in range(start[row], start[row + 1]):
                other = columns[entry]
                if values[entry] <= bound * strengths[other] and groups[other] == FREE and not hubs[other]:
                    groups[other] = count
            groups[partners[row]] = count
        groups[row] = count
        count += 1
    # The rest join the aggregate they are most strongly linked to. The sign keeps others from following them.
    for row in range(len(groups)):
        if groups[row] == FREE:
            least, group = 0.0, ISOLATED
            for entry in range(start[row], start[row + 1]):
                if values[entry] < least and groups[columns[entry]] >= 0:
                    least, group = values[entry], -3 - groups[columns[entry]]
            groups[row] = group
    for row in range(len(groups)):
        if groups[row] < ISOLATED:
            groups[row] = -3 - groups[row]
    return count


@inner_kernel
def smooth_aggregates(
    low: int,
    high: int,
    matrix: Rows,
    groups: Ints,
    hubs: Bools,
    damping: float,
    cutoff: float,
    dense: Floats,
    out: Prolongation,
) -> None:
    """Rows of P = (I − damping·D⁻¹A)T, with T the aggregates' indicators and D the rows' sums of |A|.

    A row keeps its own aggregate and the heaviest others that reach ``cutoff`` times the heaviest of all. The
    rest is shared among those, so constants stay exact. ``dense`` and ``out`` start as zeros.
    """
    start, columns, values = matrix
    parents, weights = out
    for row in range(low, high):
        own = groups[row]
        if own < 0:
            continue
        for k in range(PARENTS):
            parents[row, k] = own
        if hubs[row]:
            weights[row, 0] = 1.0
            continue
        size = total = diagonal = 0.0
        for entry in range(start[row], start[row + 1]):
            size += abs(values[entry])
            diagonal += values[entry] if columns[entry] == row else 0.0
            if groups[columns[entry]] >= 0:
                dense[groups[columns[entry]]] -= values[entry]
                total -= values[entry]
        whole = max(size, 2 * diagonal) / damping
        weights[row, 0], dense[own] = max(dense[own] + whole, 0.05 * whole), 0.0  # so no column is empty
        for entry in range(start[row], start[row + 1]):
            group = max(groups[columns[entry]], 0)
            weight, dense[group] = dense[group], 0.0
            if weight > weights[row, PARENTS - 1]:
                k = PARENTS - 1
                while k > 1 and weight > weights[row, k - 1]:
                    parents[row, k], weights[row, k] = parents[row, k - 1], weights[row, k - 1]
                    k -= 1
                parents[row, k], weights[row, k] = group, weight
        kept = weights[row, 0]
        least = cutoff * max(kept, weights[row, 1])
        for k in range(1, PARENTS):
            if weights[row, k] < least:
                parents[row, k], weights[row, k] = own, 0.0
            kept += weights[row, k]
        for k in range(PARENTS):
            weights[row, k] *= (1.0 + total / whole) / kept


@inner_kernel
def transpose(prolongation: Prolongation, out: Rows) -> None:
    """The rows of Pᵀ. The starts are zeros, with one to spare."""
    parents, weights = prolongation
    start, columns, values = out
    for row in range(len(parents)):
        for k in range(PARENTS):
            start[parents[row, k] + 2] += weights[row, k] != 0
    for parent in range(2, len(start)):
        start[parent] += start[parent - 1]
    for row in range(len(parents)):
        for k in range(PARENTS):
            if weights[row, k] != 0:
                entry = start[parents[row, k] + 1]
                columns[entry], values[entry] = row, weights[row, k]
                start[parents[row, k] + 1] += 1


@inner_kernel
def galerkin(
    low: int,
    high: int,
    restriction: Rows,
    matrix: Rows,
    prolongation: Prolongation,
    fine: Rows,
    coarse: Rows,
    out: Rows,
) -> int:
    """Rows of PᵀAP, as far as ``out`` has room: returns the next row. ``out`` gets the rows' ends.

    Each row of PᵀA is gathered in ``fine``, and multiplied by P into ``coarse`` at once, so that it is never
    stored. Both are the marks, the list of columns and the dense row of Gustavson's method, as zeros.
    """
    children_start, children, shares = restriction
    start, columns, values = matrix
    parents, weights = prolongation
    fine_marks, reached, fine_row = fine
    coarse_marks, _, coarse_row = coarse
    ends, new_columns, new_values = out
    filled = np.uint64(0)
    for row in range(low, high):
        if filled + len(coarse_marks) >= len(new_columns):
            return row
        first, count, mark = filled, np.uint64(0), np.uint32(row + 1)
        for child in range(children_start[row], children_start[row + 1]):
            inner, share = children[child], shares[child]
            for entry in range(start[inner], start[inner + 1]):
                column = columns[entry]
                fine_row[column] += share * values[entry]
                reached[count] = column
                count += np.uint64(fine_marks[column] != mark)
                fine_marks[column] = mark
        for index in range(count):
            inner = reached[index]
            value, fine_row[inner] = fine_row[inner], 0.0
            for k in range(PARENTS):
                column = parents[inner, k]
                coarse_row[column] += weights[inner, k] * value
                new_columns[filled] = column
                filled += np.uint64(coarse_marks[column] != mark)
                coarse_marks[column] = mark
        for entry in range(first, filled):
            new_values[entry], coarse_row[new_columns[entry]] = coarse_row[new_columns[entry]], 0.0
        ends[row - low] = filled
    return high
