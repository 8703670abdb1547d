"""How well shaped a mesh's elements are."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from femstim.anatomy.kernels.tetrahedra import FACES
from femstim.anatomy.mesh import Mesh
from femstim.anatomy.meshing.kernels.edges import EDGES
from femstim.anatomy.meshing.kernels.shapes import qualities
from femstim.arrays import Floats
from femstim.records import Quantity

SLIVER = 0.1  # the shape below which an element counts as a sliver


@dataclass(frozen=True)
class Quality:
    """Shape is 6√2 V / (RMS edge)³: 1 for a regular tetrahedron, 0.93 on the lattice, 0 for a flat one."""

    min_shape: float
    p1_shape: float  # the first percentile, by count
    median_shape: float
    sliver_share: float  # of the elements
    min_dihedral: Annotated[float, Quantity("°")]
    max_dihedral: Annotated[float, Quantity("°")]
    min_edge: Annotated[float, Quantity("mm")]
    median_edge: Annotated[float, Quantity("mm")]
    max_edge: Annotated[float, Quantity("mm")]


def element_shapes(mesh: Mesh) -> Floats:
    return qualities(mesh.nodes, mesh.tetrahedra)


def mesh_quality(mesh: Mesh) -> Quality:
    shapes = element_shapes(mesh)
    lengths, cosines = [], []
    for tetrahedra in np.array_split(mesh.tetrahedra, 1 + len(shapes) // 20_000):
        corners = mesh.nodes[tetrahedra.T]
        lengths.append(np.linalg.norm(corners[EDGES[:, 0]] - corners[EDGES[:, 1]], axis=2).astype(np.float32))
        a, b, c = corners[FACES.T]
        normals = np.cross(b - a, c - a)
        normals /= np.linalg.norm(normals, axis=2, keepdims=True)
        between = -np.einsum("ijk,ijk->ij", normals[EDGES[:, 0]], normals[EDGES[:, 1]])
        cosines += [between.min(), between.max()]
    edges = np.hstack(lengths)
    angles = np.degrees(np.arccos(np.clip(cosines, -1, 1)))
    return Quality(
        min_shape=float(shapes.min()),
        p1_shape=float(np.percentile(shapes, 1)),
        median_shape=float(np.median(shapes)),
        sliver_share=float(np.mean(shapes < SLIVER)),
        min_dihedral=float(angles.min()),
        max_dihedral=float(angles.max()),
        min_edge=float(edges.min()),
        median_edge=float(np.median(edges)),
        max_edge=float(edges.max()),
    )


def tissue_volumes(mesh: Mesh) -> dict[str, float]:
    """In mm³."""
    return dict(zip(mesh.tissues, np.bincount(mesh.labels, mesh.volumes).tolist(), strict=True))
