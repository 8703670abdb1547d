"""The part of a head that pictures show."""

from functools import lru_cache

import numpy as np

from femstim.anatomy.head import Head
from femstim.arrays import Floats


@lru_cache(maxsize=1)
def cranium_box(head: Head) -> tuple[Floats, Floats]:
    """The centre, and the half-lengths along the head's axes, of a box around it without a long neck."""
    axes = np.eye(3) if head.axes is None else head.axes
    points = head.skin.surface.centroids @ axes.T
    low, high = points.min(axis=0), points.max(axis=0)
    if head.axes is not None:
        low[2] = max(low[2], high[2] - 0.95 * (high[1] - low[1]))
    return (low + high) / 2 @ axes, (high - low) / 2
