"""Assembly and gradients for Lagrange elements on straight tetrahedra, whose corners come first."""

import numpy as np

from femstim.anatomy.kernels.tetrahedra import shape_gradients
from femstim.arrays import Floats, Ints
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
    tensors: Floats,
    values: Floats,
    scratch: Floats,
) -> None:
    """Add to ``values`` the entries of ∫ ∇u·σ∇v over some elements. ``scratch`` is (7, 3).

    ``reference[i, j, 3a + b]`` is the mean of ∂φᵢ/∂ξₐ ∂φⱼ/∂ξ_b over the reference element, and
    ``tensors`` has a row for each of ``elements``: one scalar, or the nine entries of σ.
    """
    gradients, metric = scratch[:4], scratch[4:]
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
def element_gradients(
    nodes: Floats, dofs: Ints, reference: Floats, values: Floats, out: Floats, gradients: Floats
) -> None:
    """Add to ``out`` a function's gradient in each element, where ``reference[i, a]`` is ∂φᵢ/∂ξₐ."""
    for element in range(len(dofs)):
        shape_gradients(nodes, dofs[element], gradients)
        for a in range(3):
            slope = 0.0
            for i in range(dofs.shape[1]):
                slope += reference[i, a] * values[dofs[element, i]]
            for x in range(3):
                out[element, x] += slope * gradients[a + 1, x]
