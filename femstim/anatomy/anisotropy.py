"""Conductivity that depends on direction. Each kind scales with its tissue's scalar conductivity."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
import scipy
from scipy import sparse
from scipy.spatial import KDTree

from femstim.anatomy.mesh import Mesh
from femstim.anatomy.tissues import BONE
from femstim.arrays import Bools, Floats, Ints
from femstim.errors import InputError, warn

Mode = Literal["direct", "volume-normalized", "mean-conductivity"]

_SYMMETRIC = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])  # xx, xy, xz, yy, yz, zz as a matrix
_UPPER = np.triu_indices(3)


@dataclass(frozen=True, eq=False)
class Tensor:
    """The same tensor everywhere, as a multiple of the tissue's conductivity."""

    relative: Floats  # (3, 3)

    def tensors(self, mesh: Mesh, elements: Ints, conductivity: float) -> Floats:
        return np.broadcast_to(conductivity * self.relative, (len(elements), 3, 3))


@dataclass(frozen=True)
class Layered:
    """σ = σ_t I + (σ_r − σ_t) n nᵀ, with n across the layer and (σ_r σ_t²)^⅓ the tissue's conductivity."""

    ratio: float  # tangential over radial

    def tensors(self, mesh: Mesh, elements: Ints, conductivity: float) -> Floats:
        radial = conductivity * self.ratio ** (-2 / 3)
        normals = layer_normals(mesh, _tissue_of(mesh, elements))
        across = normals[:, :, None] * normals[:, None, :]
        return radial * (across + self.ratio * (np.eye(3) - across))


@lru_cache(maxsize=3)
def layer_normals(mesh: Mesh, tissue: str) -> Floats:
    """The direction across a sheet of tissue at each of its elements, up to sign.

    It is the main axis of n nᵀ averaged over the nearby boundary, in which the opposite normals of the
    sheet's two faces agree. Compact and spongy bone count as one sheet.
    """
    elements = np.flatnonzero(mesh.within([tissue]))
    sheet = mesh.within(BONE if tissue in BONE else [tissue])
    boundary = mesh.boundary(sheet)
    structure = boundary.area_vectors[:, _UPPER[0]] * boundary.normals[:, _UPPER[1]]
    at_nodes = _incidence(boundary.triangles, len(mesh.nodes)).T @ structure
    corners = _incidence(mesh.tetrahedra[sheet], len(mesh.nodes))
    at_nodes = corners.T @ (corners @ at_nodes)  # one ring further, which evens out a rough boundary
    reached = at_nodes.any(axis=1)
    deep = np.setdiff1d(mesh.tetrahedra[elements], np.flatnonzero(reached))
    if len(deep):
        at_nodes[deep] = at_nodes[reached][KDTree(mesh.nodes[reached]).query(mesh.nodes[deep])[1]]
    at_nodes /= np.maximum(at_nodes[:, [0, 3, 5]].sum(axis=1, keepdims=True), 1e-300)
    in_elements = _incidence(mesh.tetrahedra[elements], len(mesh.nodes)) @ at_nodes
    return np.linalg.eigh(in_elements[:, _SYMMETRIC])[1][:, :, -1]


@dataclass(frozen=True, eq=False)
class Diffusion:
    """Conductivity with the eigenvectors of a diffusion tensor D, and σ₀ the tissue's conductivity.

    volume-normalized: σ = σ₀ D / det(D)^⅓. direct: σ = s D, with one s for the tissue such that the
    mean of det(σ) is σ₀³. mean-conductivity: the isotropic det(s D)^⅓.
    """

    components: Floats  # (nx, ny, nz, 6): xx, xy, xz, yy, yz, zz
    affine: Floats  # from voxel indices to mm
    axes: Floats  # (3, 3): columns are the directions, in the head's frame, of the components' x, y and z
    mode: Mode = "volume-normalized"
    max_ratio: float = 10.0  # of the largest eigenvalue to the smallest
    max_conductivity: float = 2.0  # S/m, for any eigenvalue

    def tensors(self, mesh: Mesh, elements: Ints, conductivity: float) -> Floats:
        volumes = mesh.volumes[elements]
        values, vectors = _principal(self, mesh, _tissue_of(mesh, elements))
        valid = values[:, 2] > 0
        values = np.maximum(values[valid], values[valid, 2:] / self.max_ratio)
        determinants = values.prod(axis=1, keepdims=True)
        if self.mode != "volume-normalized":
            determinants = np.average(determinants, weights=volumes[valid], axis=0)
        values = np.minimum(conductivity * values / np.cbrt(determinants), self.max_conductivity)
        if self.mode == "mean-conductivity":
            values[:] = np.cbrt(values.prod(axis=1, keepdims=True))
        turned = self.axes @ vectors[valid]
        tensors = np.tile(conductivity * np.eye(3), (len(elements), 1, 1))
        tensors[valid] = (turned * values[:, None, :]) @ turned.transpose(0, 2, 1)
        return tensors

    def check(self, mesh: Mesh, elements: Ints) -> None:
        """Refuse tensors that miss these elements, or whose components are in another order."""
        some = elements[:: 1 + len(elements) // 20_000]
        values = np.linalg.eigvalsh(self._sample(mesh.centroids[some])[:, _SYMMETRIC])
        _check_coverage(mesh.volumes[some], values[:, 2] > 0, values[:, 0] > 0)

    def _sample(self, points: Floats) -> Floats:
        """Linear interpolation among the voxels that have a tensor, and zero away from them."""
        inverse = np.linalg.inv(self.affine)
        index = (points @ inverse[:3, :3].T + inverse[:3, 3]).T
        layers = (self.components.any(axis=3).astype(np.float32), *np.moveaxis(self.components, 3, 0))
        weight, *sums = (
            scipy.ndimage.map_coordinates(v, index, float, order=1, mode="grid-constant") for v in layers
        )
        return np.column_stack(sums) * np.where(weight > 0.25, 1 / np.maximum(weight, 0.25), 0)[:, None]


@lru_cache(maxsize=2)
def _principal(diffusion: Diffusion, mesh: Mesh, tissue: str) -> tuple[Floats, Floats]:
    return np.linalg.eigh(diffusion._sample(mesh.centroids[mesh.within([tissue])])[:, _SYMMETRIC])


def _tissue_of(mesh: Mesh, elements: Ints) -> str:
    """Tensors are always asked for a whole tissue, and often, so what they need is kept by its name."""
    return mesh.tissues[mesh.labels[elements[0]]]


def fsl_axes(affine: Floats) -> Floats:
    """FSL gives tensors along the voxel axes, with the first reversed if the three are right-handed."""
    left, _, right = np.linalg.svd(affine[:3, :3] / np.linalg.norm(affine[:3, :3], axis=0))
    axes = left @ right
    return axes * [-1, 1, 1] if np.linalg.det(axes) > 0 else axes


def _check_coverage(volumes: Floats, valid: Bools, definite: Bools) -> None:
    covered = volumes[valid].sum() / volumes.sum()
    if covered < 0.5:
        raise InputError(
            f"the diffusion tensors cover only {covered:.0%} of the tissue. Register them to the head."
        )
    if volumes[definite].sum() < 0.8 * volumes[valid].sum():
        raise InputError(
            "many of the diffusion tensors have a negative eigenvalue, so their six values seem to be in "
            'another order. Set convention = "fsl" (xx, xy, xz, yy, yz, zz) '
            'or "mrtrix" (xx, yy, zz, xy, xz, yz).'
        )
    if covered < 0.95:
        warn(f"{1 - covered:.0%} of the tissue has no diffusion tensor, and is isotropic there.")


def _incidence(cells: Ints, nodes: int) -> sparse.csr_array:
    """A row for each cell, with a one at each of its corners."""
    starts = np.arange(len(cells) + 1) * cells.shape[1]
    return sparse.csr_array((np.ones(cells.size), cells.ravel(), starts), shape=(len(cells), nodes))
