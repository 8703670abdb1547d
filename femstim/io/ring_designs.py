"""The electrode, weights and tissue in a summary of ``cre design``."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from femstim.cre.geometry import RingElectrode, ring_electrode
from femstim.errors import InputError, located
from femstim.io.summary import VERSION
from femstim.io.text import read_text

_NOT_ONE = "this is no design. Give the folder that `femstim cre design -o FOLDER` wrote."


@dataclass(frozen=True)
class SavedSite:
    """What a design was made for, as the arguments of ``cre evaluate`` would give it."""

    layers: str
    conductivities: list[str]
    contact_impedance: str
    slab_radius: float
    slab_depth: float
    fit_depths: tuple[float, float]
    noise: str
    moment: float


@dataclass(frozen=True)
class SavedDesign:
    electrode: RingElectrode  # as it is built: in mm, averaged by area
    estimates: dict[str, tuple[float, ...]]  # the fitted weights per mm², named "design", if there are any
    site: SavedSite | None


def read_design(path: Path) -> SavedDesign:
    text = read_text(path)
    with located(path):
        try:
            return design_in(json.loads(text))
        except json.JSONDecodeError as error:
            raise InputError(f"line {error.lineno} is not valid JSON, so {_NOT_ONE}") from None
        except RecursionError:
            raise InputError(_NOT_ONE) from None


def design_in(summary: Mapping[str, Any]) -> SavedDesign:
    try:
        if summary["version"] > VERSION:
            raise InputError("a later femstim wrote this design. Upgrade femstim.")
        settings, radii = summary["settings"], summary["electrode"]
        if "min_gap_mm" not in settings:
            raise InputError(_NOT_ONE)
        electrode = ring_electrode(radii["disc_mm"], radii["rings_mm"])
        if "model" not in settings:  # it is for a uniform medium
            return SavedDesign(electrode, {}, None)
        weights = tuple(map(float, summary["weights"]))
        if len(weights) != len(electrode.rings) or not (any(weights) and all(map(math.isfinite, weights))):
            raise InputError('"weights" must hold one number for each ring, and not only zeros.')
        return SavedDesign(electrode, {"design": weights}, _site(settings))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        raise InputError(_NOT_ONE) from None


def _site(settings: Mapping[str, Any]) -> SavedSite:
    layers, contact = settings["layers"], settings["contact_impedance_ohm_m2"]
    *upper, deepest = layers
    top, bottom = map(float, settings["fit_depths_mm"])
    return SavedSite(
        layers=",".join(
            [*(f"{each['name']}={each['thickness_mm']:.15g}" for each in upper), deepest["name"]]
        ),
        conductivities=[f"{each['name']}={each['conductivity_S_per_m']:.15g}" for each in layers],
        contact_impedance="none" if contact is None else f"{contact:.15g} ohm m2",
        slab_radius=float(settings["slab_radius_mm"]),
        slab_depth=float(settings["slab_depth_mm"]),
        fit_depths=(top, bottom),
        noise=f"{settings['noise_V']:.15g} V",
        moment=float(settings["moment_nAm"]),
    )
