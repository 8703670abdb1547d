"""Flat layers of tissue, and the part of them in which dipoles may lie."""

import math
import tomllib
from dataclasses import dataclass, field
from functools import cache
from typing import Annotated, Any

import numpy as np

from femstim import resources
from femstim.arrays import Floats, Ints
from femstim.errors import InputError, option
from femstim.records import Quantity

MAX_LAYERS = 12
THINNEST = 0.1  # mm
SIZE_RANGE = (5.0, 1000.0)  # mm
CONDUCTIVITY_RANGE = (1e-5, 100.0)  # S/m
SHALLOWEST = 0.5  # mm
VOLTS = 1e-3  # what 1 nA·m / (1 S/m × 1 mm²) is in volts


@cache
def recipe() -> dict[str, Any]:
    """The slab's usual size, the rules of its mesh, and the built-in stacks of layers."""
    return tomllib.loads((resources.folder("meshes") / "planar.toml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class SlabLayer:
    """A tissue. The deepest layer has no end."""

    name: str
    conductivity: Annotated[float, Quantity("S/m")]
    thickness: Annotated[float, Quantity("mm")] = math.inf


@dataclass(frozen=True)
class Slab:
    """Layers from the surface down, without bound; dipoles lie within ``radius`` and ``depth`` (mm)."""

    layers: tuple[SlabLayer, ...]
    radius: float = field(default_factory=lambda: float(recipe()["slab"]["radius"]))
    depth: float = field(default_factory=lambda: float(recipe()["slab"]["depth"]))

    def __post_init__(self) -> None:
        if not 1 <= len(self.layers) <= MAX_LAYERS:
            raise InputError(f"a slab has from 1 to {MAX_LAYERS} layers, not {len(self.layers)}.")
        for name, size in (("radius", self.radius), ("depth", self.depth)):
            if not SIZE_RANGE[0] <= size <= SIZE_RANGE[1]:
                raise InputError(f"the slab's {name} must lie between 5 and 1000 mm, not {size:g}.")
        for layer in self.layers:
            if not CONDUCTIVITY_RANGE[0] <= layer.conductivity <= CONDUCTIVITY_RANGE[1]:
                raise InputError(
                    f"the conductivity of {layer.name} must lie between 0.00001 and 100 S/m, "
                    f"not {layer.conductivity:g}."
                )
        for layer in self.layers[:-1]:
            if not THINNEST <= layer.thickness < math.inf:
                raise InputError(f"the layer {layer.name} needs a thickness of at least {THINNEST} mm.")
        if self.layers[-1].thickness != math.inf:
            raise InputError(f"the deepest layer, {self.layers[-1].name}, has no end. Give it no thickness.")
        if self.tops[-1] >= self.depth:
            raise InputError(
                f"{self.layers[-1].name} begins {self.tops[-1]:g} mm down, and the slab is only "
                f"{self.depth:g} mm deep. Use a deeper slab, or thinner layers."
            )

    @property
    def tops(self) -> Floats:
        return np.r_[0.0, np.cumsum([layer.thickness for layer in self.layers[:-1]])]

    @property
    def conductivities(self) -> Floats:
        return np.array([layer.conductivity for layer in self.layers])

    def layer_at(self, depths: Floats) -> Ints:
        """The layer of each depth. A boundary belongs to the layer under it."""
        return np.searchsorted(self.tops, np.asarray(depths) + 1e-9, side="right") - 1

    def check_dipoles(self, depths: Floats, offsets: Floats) -> None:
        for depth in (np.min(depths), np.max(depths)):
            if not SHALLOWEST <= depth <= self.depth:
                fix = f"Move it down to {SHALLOWEST} mm or more: depths are positive"
                if depth > self.depth:
                    deeper = (
                        f", or use {option('slab_depth', float(depth))}" if depth <= SIZE_RANGE[1] else ""
                    )
                    fix = f"Move it up to {self.depth:g} mm{deeper}"
                raise InputError(
                    f"a dipole at a depth of {depth:g} mm is outside the slab, which holds dipoles from "
                    f"{SHALLOWEST} to {self.depth:g} mm under the surface. {fix}."
                )
        if not (farthest := np.max(np.abs(offsets))) <= self.radius:
            raise InputError(
                f"a dipole {farthest:g} mm off the axis is outside the slab, whose radius is "
                f"{self.radius:g} mm. Move it, or use a wider slab."
            )


@dataclass(frozen=True)
class Response:
    """What a dipole of 1 nA·m gives at each (..., depth, offset): volts, or V/mm² for a Laplacian.

    The dipole lies on the x axis, ``offset`` from the electrode's axis. A radial one points to the surface,
    and a tangential one along +x. One along y gives nothing, by symmetry.
    """

    radial: Floats
    tangential: Floats

    def combined(self, weights: Floats) -> "Response":
        """The weighted sum over the rings, which are the first axis."""
        return Response(np.tensordot(weights, self.radial, 1), np.tensordot(weights, self.tangential, 1))

    @property
    def magnitude(self) -> Floats:
        """The response to a dipole in its best direction."""
        return np.hypot(self.radial, self.tangential)
