"""The noisy scalp potential in a summary of ``sources circle``."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from femstim.arrays import Floats
from femstim.errors import InputError
from femstim.io.text import read_text

_NOT_ONE = "this is no measurement. Give the folder that `femstim sources circle -o FOLDER` wrote."


def read_summary(path: Path) -> Any:
    try:
        return json.loads(read_text(path))
    except json.JSONDecodeError:
        raise InputError(_NOT_ONE) from None


def measurement_in(summary: Mapping[str, Any]) -> tuple[Floats, Floats]:
    """Angles in degrees, and the potentials there in V."""
    try:
        both = np.array([summary["circle"][key] for key in ("electrode_angles_deg", "measured_V")], float)
    except (KeyError, TypeError, ValueError, IndexError):
        raise InputError(_NOT_ONE) from None
    if both.ndim != 2 or both.shape[1] < 3 or not np.isfinite(both).all():
        raise InputError(_NOT_ONE)
    return both[0], both[1]
