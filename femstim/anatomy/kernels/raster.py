"""From elements to voxels."""

import numpy as np

from femstim.anatomy.kernels.tetrahedra import shape_gradients
from femstim.arrays import Floats, Ints
from femstim.solver.kernels.jit import kernel


@kernel()
def paint(nodes: Floats, tetrahedra: Ints, voxels: Ints) -> None:
    """Write each element's number into the voxels whose centres it holds. Nodes are in voxel indices."""
    gradients, low, high = np.empty((4, 3)), np.empty(3, np.int64), np.empty(3, np.int64)
    for element in range(len(tetrahedra)):
        a, b, c, d = tetrahedra[element]
        for axis in range(3):
            along = nodes[a, axis], nodes[b, axis], nodes[c, axis], nodes[d, axis]
            low[axis] = max(int(np.ceil(min(along) - 1e-9)), 0)
            high[axis] = min(int(np.floor(max(along) + 1e-9)) + 1, voxels.shape[axis])
        shape_gradients(nodes, tetrahedra[element], gradients)
        for i in range(low[0], high[0]):
            for j in range(low[1], high[1]):
                for k in range(low[2], high[2]):
                    x, y, z = i - nodes[a, 0], j - nodes[a, 1], k - nodes[a, 2]
                    least = 1 + gradients[0, 0] * x + gradients[0, 1] * y + gradients[0, 2] * z
                    for n in range(1, 4):
                        least = min(least, gradients[n, 0] * x + gradients[n, 1] * y + gradients[n, 2] * z)
                    if least >= -1e-9:
                        voxels[i, j, k] = element
