"""Gray and white matter, and the blood around them."""

from dataclasses import dataclass

import numpy as np
import scipy

from femstim.arrays import Bools, Floats
from femstim.mri import images
from femstim.mri.images import blurred, grown, largest
from femstim.mri.intensities import Levels

_FACES = scipy.ndimage.generate_binary_structure(3, 1)
_BRIGHTEST = 1.3  # brighter voxels at the brain's surface are fat, marrow or vessels
_STEM = ((-70, -50, -35, -10), (-46, -38, -26, -22), (12, 12, 16, 14))  # at each z: its y and radius, in MNI
_NUCLEI = ((0, -6, 4), (36, 36, 22))  # an ellipsoid's centre and half-axes, in MNI space
_CORTEX_MM = 6.0  # gray matter that lies further than this from white needs the atlas's word for it
_LEAST_VESSEL_MM3 = 50


@dataclass(frozen=True, eq=False)
class Priors:
    """The atlas, warped to the person."""

    gray: Floats
    white: Floats
    depth: Floats  # mm beneath the skull
    stem: Bools
    nuclei: Bools

    def within(self, box: images.Box) -> "Priors":
        return Priors(self.gray[box], self.white[box], self.depth[box], self.stem[box], self.nuclei[box])


def brainstem(mni: Floats) -> Floats:
    """For (..., 3) points of MNI space: negative in and around the brainstem."""
    x, y, z = np.moveaxis(mni, -1, 0)
    heights, middles, radii = _STEM
    from_axis = np.hypot(x, y - np.interp(z, heights, middles))
    return np.maximum(from_axis - np.interp(z, heights, radii), z - heights[-1])


def deep_nuclei(mni: Floats) -> Floats:
    """For (..., 3) points of MNI space: negative in and around the thalamus and the basal ganglia."""
    centre, half = np.array(_NUCLEI, np.float32)
    return np.linalg.norm((mni - centre) / half, axis=-1) - 1


def find_brain(values: Floats, priors: Priors, levels: Levels) -> tuple[Bools, Bools]:
    """The brain, and its white matter. A voxel belongs to the tissue that fills most of it."""
    contrast = 1 - levels.gray
    tissue = values > (levels.csf + levels.gray) / 2
    tissue &= (priors.depth > -2) & ((values < _BRIGHTEST) | (priors.depth > 10))
    # The deep nuclei are nearly as bright as white matter, so there the atlas has a say. It has none in the
    # cortex, whose folds are each person's own. The brainstem is dark, and counts as white all the same.
    towards_gray = np.where(priors.stem, -1, priors.nuclei * (priors.gray - priors.white))
    white = tissue & (values > 1 - contrast * (0.5 - 0.4 * towards_gray))
    white = images.touching(white, (priors.white > 0.5) & (priors.depth > 5)) & (priors.depth > 1)

    # The dura and the sinuses are as bright as the cortex. They are cut off at the dark line between, and
    # the brain then grows back only downhill.
    solid = tissue & (values > levels.gray - 0.25 * (levels.gray - levels.csf))
    likely = blurred(priors.gray + priors.white, 1.0)
    solid &= (likely > 0.6) | ((likely > 0.15) & grown(white, _CORTEX_MM - 0.01))
    brain = grown(largest(images.shrunk(solid, 1.5)), 1.5)
    brain |= tissue & (priors.depth > 8) & (likely > 0.4)
    for _ in range(3):
        brightest = scipy.ndimage.grey_dilation(np.where(brain, values, 0), footprint=_FACES)
        brain |= tissue & (values < brightest + 0.02)
    brain = largest(brain & ~_narrow_sulci(values, levels))

    # A voxel that is half white matter and half CSF looks gray.
    lining = brain & ~white & (priors.gray < 0.3) & (priors.depth > 15) & grown(white, 1) & grown(~brain, 1)
    half = values > (1 + levels.csf) / 2
    brain &= ~lining | half
    return brain, brain & (white | lining)


def find_blood(values: Floats, around_brain: Bools, levels: Levels) -> Bools:
    """The venous sinuses and large vessels: what lies in the CSF, and is too bright for it."""
    bright = around_brain & (values > (levels.csf + levels.gray) / 2)
    return images.without_specks(bright & ~_narrow_sulci(values, levels), _LEAST_VESSEL_MM3)


def _narrow_sulci(values: Floats, levels: Levels) -> Bools:
    """The bottoms of dark valleys that hold half a voxel of CSF, though it fills no one voxel that far."""
    share = np.clip((levels.gray - values) / (levels.gray - levels.csf), 0, 1)
    held = np.full(values.shape, np.inf, np.float32)
    for axis in range(3):
        before, after = np.roll(share, 1, axis), np.roll(share, -1, axis)
        valley = (share > before) & (share >= after) & (2 * share - before - after > 0.15)
        held[valley] = np.minimum(held, before + share + after)[valley]
    return images.without_specks(np.isfinite(held) & (held > 0.5) & (share > 0.25) | (share > 0.5), 4)
