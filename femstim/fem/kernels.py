"""Assembly and gradients for Lagrange elements on straight tetrahedra, whose corners come first."""

import numpy as np

from femstim.anatomy.kernels.tetrahedra import shape_gradients
from femstim.arrays import Floats, Ints, Phasors
from femstim.solver.kernels.jit import kernel


@kernel()
def sparsity(dofs: Ints, start: Ints, around: Ints) -> tuple[Ints, Ints]:
    """The CSR pattern that joins the unknowns of each element. Columns are not sorted."""
    count = len(start) - 1
    pointers = np.zeros(count + 1, np.int64)
    columns = np.empty(0, np.int32)
    for filling in range(2):
        seen_by = np.full(count, -1, np.int32)
        entry = 0
        for row in range(count):
            for element in around[start[row] : start[row + 1]]:
                for local in range(dofs.shape[1]):
                    column = dofs[element, local]
                    if seen_by[column] != row:
                        seen_by[column] = row
                        if filling:
                            columns[entry] = column
                        entry += 1
            pointers[row + 1] = entry
        if not filling:
            columns = np.empty(entry, np.int32)
    return pointers, columns


@kernel(fastmath=True, _nrt=False)  # nothing is allocated, so no reference needs counting
def add_stiffness(
    nodes: Floats,
    dofs: Ints,
    pointers: Ints,
    columns: Ints,
    reference: Floats,
    elements: Ints,
    tensors: Phasors,
    values: Phasors,
    gradients: Floats,
    metric: Phasors,
) -> None:
    """Add to ``values`` the entries of ∫ ∇u·σ∇v over some elements. The last two are work space.

    ``reference[i, j, 3a + b]`` is the mean of ∂φᵢ/∂ξₐ ∂φⱼ/∂ξ_b over the reference element, and
    ``tensors`` has a row for each of ``elements``: one scalar, or the nine entries of σ.
    """
    for index in range(len(elements)):
        element = elements[index]
        volume = shape_gradients(nodes, dofs[element], gradients)
        for a in range(3):
            for b in range(3):
                total = 0.0
                for x in range(3):
                    if tensors.shape[1] == 1:
                        total += gradients[a + 1, x] * tensors[index, 0] * gradients[b + 1, x]
                    else:
                        for y in range(3):
                            total += gradients[a + 1, x] * tensors[index, 3 * x + y] * gradients[b + 1, y]
                metric[a, b] = volume * total
        for i in range(dofs.shape[1]):
            first = pointers[dofs[element, i]]
            for j in range(dofs.shape[1]):
                total = 0.0
                for a in range(3):
                    for b in range(3):
                        total += reference[i, j, 3 * a + b] * metric[a, b]
                entry = first
                while columns[entry] != dofs[element, j]:
                    entry += 1
                values[entry] += total


@kernel(fastmath=True, _nrt=False)
def add_linear_stiffness(
    nodes: Floats,
    dofs: Ints,
    pointers: Ints,
    columns: Ints,
    elements: Ints,
    scalars: Phasors,
    values: Phasors,
    gradients: Floats,
) -> None:
    """`add_stiffness` for first-order elements with a scalar σ, in which the gradients are constant."""
    for index in range(len(elements)):
        element = elements[index]
        weight = scalars[index] * shape_gradients(nodes, dofs[element], gradients)
        for i in range(4):
            for j in range(4):
                entry = pointers[dofs[element, i]]
                while columns[entry] != dofs[element, j]:
                    entry += 1
                product = 0.0
                for x in range(3):
                    product += gradients[i, x] * gradients[j, x]
                values[entry] += weight * product


@kernel(fastmath=True, _nrt=False)
def add_mass(
    dofs: Ints, pointers: Ints, columns: Ints, reference: Floats, weights: Floats, values: Floats
) -> None:
    """Add to ``values`` each element's weight times the ``reference`` matrix."""
    for element in range(len(dofs)):
        for i in range(dofs.shape[1]):
            for j in range(dofs.shape[1]):
                entry = pointers[dofs[element, i]]
                while columns[entry] != dofs[element, j]:
                    entry += 1
                values[entry] += weights[element] * reference[i, j]


@kernel(fastmath=True, _nrt=False)
def add_load(dofs: Ints, shares: Floats, densities: Floats, volumes: Floats, load: Floats) -> None:
    """Add to ``load`` each element's density times its volume, in these ``shares`` to its unknowns."""
    for element in range(len(dofs)):
        amount = densities[element] * volumes[element]
        for i in range(dofs.shape[1]):
            load[dofs[element, i]] += amount * shares[i]


@kernel()
def inverse_jacobians(nodes: Floats, tetrahedra: Ints, elements: Ints) -> Floats:
    """(n, 3, 3): the gradient of each reference coordinate."""
    result = np.empty((len(elements), 3, 3))
    gradients = np.empty((4, 3))
    for index, element in enumerate(elements):
        shape_gradients(nodes, tetrahedra[element], gradients)
        for a in range(3):
            for x in range(3):
                result[index, a, x] = gradients[a + 1, x]
    return result


@kernel(fastmath=True, _nrt=False)
def element_gradients(nodes: Floats, dofs: Ints, reference: Floats, values: Floats, out: Floats) -> None:
    """The gradients (n, 3, k) of the k columns of ``values``, where ``reference[i, a]`` is ∂φᵢ/∂ξₐ."""
    for element in range(len(dofs)):
        p, q, r, s = dofs[element, 0], dofs[element, 1], dofs[element, 2], dofs[element, 3]
        ax, ay, az = nodes[q, 0] - nodes[p, 0], nodes[q, 1] - nodes[p, 1], nodes[q, 2] - nodes[p, 2]
        bx, by, bz = nodes[r, 0] - nodes[p, 0], nodes[r, 1] - nodes[p, 1], nodes[r, 2] - nodes[p, 2]
        cx, cy, cz = nodes[s, 0] - nodes[p, 0], nodes[s, 1] - nodes[p, 1], nodes[s, 2] - nodes[p, 2]
        ux, uy, uz = by * cz - bz * cy, bz * cx - bx * cz, bx * cy - by * cx
        vx, vy, vz = cy * az - cz * ay, cz * ax - cx * az, cx * ay - cy * ax
        wx, wy, wz = ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx
        inverse = 1.0 / (ax * ux + ay * uy + az * uz)
        for column in range(values.shape[1]):
            u = v = w = 0.0
            for i in range(dofs.shape[1]):
                value = values[dofs[element, i], column] * inverse
                u, v, w = (
                    u + reference[i, 0] * value,
                    v + reference[i, 1] * value,
                    w + reference[i, 2] * value,
                )
            out[element, 0, column] = u * ux + v * vx + w * wx
            out[element, 1, column] = u * uy + v * vy + w * wy
            out[element, 2, column] = u * uz + v * vz + w * wz
