"""How much a boundary between two tissues matters to the current, as far as their names tell.

A mesh serves any conductivities, so it is made for the default ones.
"""

from collections.abc import Sequence

import numpy as np

from femstim.anatomy.meshing.voxels import INNER_AIR
from femstim.anatomy.tissues import AIR, default_material
from femstim.arrays import Floats

_INSULATING = 0.03  # S/m, and less: bone, air and plastic


def default_conductivity(tissue: str) -> float | None:
    if tissue in (AIR, INNER_AIR):
        return 0.0
    material = default_material(tissue)
    return None if material is None else material.conductivity


def insulates(tissue: str) -> bool:
    conductivity = default_conductivity(tissue)
    return conductivity is not None and conductivity <= _INSULATING


def may_insulate(tissue: str) -> bool:
    return insulates(tissue) or default_conductivity(tissue) is None


def contrast(one: str, other: str) -> float:
    """|σ₁ − σ₂| / (σ₁ + σ₂), and 1 beside a tissue that has no default.

    >>> [round(contrast("gray", other), 2) for other in ("gray", "white", "csf", "skull", "glue")]
    [0.0, 0.37, 0.71, 0.93, 1.0]
    """
    first, second = default_conductivity(one), default_conductivity(other)
    if first is None or second is None:
        return float(one != other)
    return 0.0 if first == second else abs(first - second) / (first + second)


def contrasts(tissues: Sequence[str]) -> Floats:
    return np.array([[contrast(one, other) for other in tissues] for one in tissues])
