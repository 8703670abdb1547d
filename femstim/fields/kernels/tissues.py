"""Figures of a function's values at the nodes, tissue by tissue."""

from femstim.arrays import Floats, Ints
from femstim.solver.kernels.jit import kernel


@kernel(_nrt=False)
def gather_by_tissue(
    tetrahedra: Ints, labels: Ints, volumes: Floats, values: Floats, highest: Floats, integrals: Floats
) -> None:
    """Raise ``highest`` and add to ``integrals``, (tissues, k), for the (nodes, k) ``values``."""
    for element in range(len(tetrahedra)):
        label = labels[element]
        for column in range(values.shape[1]):
            most, total = highest[label, column], 0.0
            for corner in range(4):
                value = values[tetrahedra[element, corner], column]
                most, total = max(most, value), total + value
            highest[label, column] = most
            integrals[label, column] += volumes[element] * total / 4
