"""The triangle mesh of the half-plane (r, z) through a ring electrode's axis, with z the depth."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from femstim.anatomy.meshing.gmsh_session import gmsh_session
from femstim.arrays import Floats, Ints
from femstim.cre.geometry import RingElectrode
from femstim.cre.slab import Slab, recipe
from femstim.errors import InputError

_MAX_SLENDERNESS = 3000  # the slab's larger side over its thinnest layer


@dataclass(frozen=True)
class CrossSection:
    """The slab, and around it a collar of this thickness that stands for all the tissue beyond."""

    nodes: Floats  # (2, n)
    triangles: Ints  # (3, m)
    collar: float


def mesh_section(
    electrode: RingElectrode, slab: Slab, shallowest: float, coarsening: float = 1.0
) -> CrossSection:
    """A mesh that follows the layers and the metal's edges, fine enough for dipoles below ``shallowest``."""
    edges = [radius for surface in electrode.surfaces_mm for radius in surface][1:]
    side = max(slab.radius, slab.depth)
    check_meshable(edges[-1], slab)
    collar = recipe()["slab"]["collar"] * side
    columns = [0.0, slab.radius, slab.radius + collar]
    rows = [*slab.tops.tolist(), slab.depth, slab.depth + collar]
    rules = recipe()["mesh"]
    at_edge = rules["edge_size"] * np.diff([0, *edges]).min()
    layers = [
        (top, bottom, rules["layer_aspect"] * (bottom - top)) for top, bottom in itertools.pairwise(rows)
    ]
    del layers[-2]  # the slab's floor is no boundary between tissues, and may lie close under one

    def size(dim: int, tag: int, r: float, z: float, *_: float) -> float:
        distance = math.hypot(min(abs(r - edge) for edge in edges), z)
        return coarsening * min(
            at_edge + rules["edge_growth"] * distance,
            rules["growth"] * (distance + shallowest),
            *(largest + max(top - z, z - bottom, 0) for top, bottom, largest in layers),
        )

    with gmsh_session(side) as (pygmsh, gmsh):
        gmsh.option.setNumber("Mesh.LcIntegrationPrecision", 1e-4)  # the default asks for 100,000 sizes
        geometry = pygmsh.geo.Geometry()
        _add_cells(geometry, columns, rows, edges)
        geometry.set_mesh_size_callback(size)
        mesh = geometry.generate_mesh(dim=2)
    return CrossSection(
        mesh.points[:, :2].T.copy(), mesh.cells_dict["triangle"].T.astype(int, order="C"), collar
    )


def _add_cells(geometry: Any, columns: list[float], rows: list[float], edges: list[float]) -> None:
    """A table of rectangles that share their sides, the first one's top being divided at ``edges``."""
    points: dict[tuple[float, float], Any] = {}
    lines: dict[tuple[tuple[float, float], tuple[float, float]], Any] = {}
    for (left, right), (top, bottom) in itertools.product(*map(itertools.pairwise, (columns, rows))):
        metal = [(edge, top) for edge in edges] if left == top == 0 else []
        corners = [(left, top), *metal, (right, top), (right, bottom), (left, bottom)]
        points.update({place: geometry.add_point(place) for place in corners if place not in points})
        sides = list(itertools.pairwise([*corners, corners[0]]))
        for a, b in sides:
            lines[a, b] = -lines[b, a] if (b, a) in lines else geometry.add_line(points[a], points[b])
        geometry.add_plane_surface(geometry.add_curve_loop([lines[side] for side in sides]))


def check_meshable(electrode_radius: float, slab: Slab) -> None:
    if electrode_radius >= slab.radius:
        raise InputError(
            f"the electrode's radius, {electrode_radius:g} mm, reaches past the slab's, {slab.radius:g} mm. "
            "Use a wider slab."
        )
    thinnest = min(slab.layers, key=lambda layer: layer.thickness)
    if (side := max(slab.radius, slab.depth)) > _MAX_SLENDERNESS * thinnest.thickness:
        raise InputError(
            f"{thinnest.name} is too thin to mesh in a slab of {side:g} mm. "
            f"Use a slab of at most {_MAX_SLENDERNESS * thinnest.thickness:g} mm."
        )
