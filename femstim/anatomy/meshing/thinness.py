"""Where the anatomy is too thin or too folded for the lattice, and how much that matters."""

from dataclasses import dataclass

import numpy as np
import scipy

from femstim.anatomy.meshing.contrast import contrast
from femstim.anatomy.meshing.layers import CRANIAL, NEAR_BRAIN
from femstim.anatomy.meshing.shares import Smooth
from femstim.anatomy.meshing.voxels import Voxels

THIN = 0.0165  # the thinness from which the lattice is made finer

# Lengths are in mm, so that the same places are made finer at every mesh size.
_LEAST_BLUR = 0.65  # as for voxels of 1 mm, so that finer ones give the same survey
_BLUR = 1.26  # hides a sheet of 1.5 mm, which a lattice of the default size would not follow
_CELL = 3.0
_NEIGHBOURHOOD = 5.0
_CLEARLY = 0.08  # how far past one half a blurred share must be, to have changed sides
_FAR_FROM_BRAIN = 0.2  # the weight of what lies in the face and the neck


@dataclass(frozen=True, eq=False)
class ThinPlaces:
    """Thinness is the share of the voxels around a point that a slight blur puts into another layer.

    Each counts by the contrast of the two layers. It is 0 at smooth boundaries, and about 0.025 in a cortex.
    """

    thinness: Smooth
    thin_volume: float  # mm³ in which it is `THIN` or more
    thin_area: float  # mm² of boundaries between layers there
    other_area: float


def survey_of(voxels: Voxels, layers: list[list[str]]) -> ThinPlaces:
    brain = voxels.share(CRANIAL, voxels.detail)
    missed, crossed = np.zeros_like(brain.values), np.zeros(brain.values.shape, bool)
    for k in range(1, len(layers)):
        deeper = [tissue for layer in layers[k:] for tissue in layer]
        fine = voxels.share(deeper, min(_LEAST_BLUR, voxels.detail))
        inside, coarse = fine.values > 0.5, fine.blurred(_BLUR).values
        changed = np.where(inside, coarse < 0.5 - _CLEARLY, coarse > 0.5 + _CLEARLY)
        missed[changed] = np.maximum(missed[changed], contrast(layers[k - 1][0], layers[k][0]))
        crossed[1:] |= inside[1:] != inside[:-1]
    # A surface has twice the area of its shadows along one axis, on average.
    area = Smooth(crossed * np.float32(2 / brain.spacing[0]), brain.to_grid).in_cells(_CELL)
    density, brain = Smooth(missed, brain.to_grid).in_cells(_CELL), brain.in_cells(_CELL)
    if (brain.values > 0.5).any():
        far = scipy.ndimage.distance_transform_edt(brain.values <= 0.5, brain.spacing) > NEAR_BRAIN
        density.values[far] *= _FAR_FROM_BRAIN
    thinness = density.blurred(_NEIGHBOURHOOD)
    thin, cell = thinness.values >= THIN, float(thinness.spacing.prod())
    totals = (thin.sum(), area.values[thin].sum(), area.values[~thin].sum())
    return ThinPlaces(thinness, *(cell * float(total) for total in totals))
