"""How fine a mesh is at a lesion's surface, be it a label of the head or a shape that is carved."""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy.spatial import KDTree

from femstim.anatomy.pathology import is_pathology
from femstim.anatomy.volume import LabelVolume
from femstim.arrays import Floats

LESION_EDGE = 2.5  # mm, at most
GROWTH = 0.6  # of the edges, per mm from a surface; below 1, so that no element can hide a small shape


@dataclass(frozen=True, eq=False)
class LesionSizes:
    """The longest edge that a volume's lesions allow at each point. It is infinite far from them."""

    surfaces: KDTree
    mesh_size: float

    @staticmethod
    def of(volume: LabelVolume, mesh_size: float) -> "LesionSizes":
        points: list[Floats] = [np.empty((0, 3))]
        for tissue in filter(is_pathology, volume.tissue_volumes if mesh_size > LESION_EDGE else ()):
            own = volume.within([tissue])
            points.append(volume.to_points(np.argwhere(own & ~scipy.ndimage.binary_erosion(own, mask=own))))
        return LesionSizes(KDTree(np.concatenate(points)), mesh_size)

    def __call__(self, points: Floats) -> Floats:
        if not self.surfaces.n:
            return np.full(len(points), np.inf)
        return (
            LESION_EDGE + GROWTH * self.surfaces.query(points, distance_upper_bound=1.5 * self.mesh_size)[0]
        )
