"""A mesh as seen on a grid of voxels."""

import numpy as np

from femstim.anatomy.head import Grid
from femstim.anatomy.kernels.raster import paint
from femstim.anatomy.mesh import Mesh
from femstim.arrays import Ints


def grid_around(mesh: Mesh) -> Grid:
    """Voxels of 1 mm around a head, or of a power of two for a model that is much smaller or larger."""
    low, high = mesh.nodes.min(axis=0), mesh.nodes.max(axis=0)
    step = 2.0 ** np.round(np.log2((high - low).max() / 230))
    first, last = np.floor(low / step) - 1, np.ceil(high / step) + 1
    affine = np.diag([step, step, step, 1.0])
    affine[:3, 3] = first * step
    return Grid(tuple((last - first + 1).astype(int).tolist()), affine)


def elements_on(mesh: Mesh, grid: Grid) -> Ints:
    """The element at each voxel's centre, or −1, with the first axis running fastest in memory."""
    inverse = np.linalg.inv(grid.affine)[2::-1]
    voxels = np.full(grid.shape[::-1], -1, np.int32)
    paint(np.ascontiguousarray(mesh.nodes @ inverse[:, :3].T + inverse[:, 3]), mesh.tetrahedra, voxels)
    return voxels.T
