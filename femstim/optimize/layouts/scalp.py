"""The skin as a cloud of points, on which thousands of arrays are draped in a moment."""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from femstim.anatomy.head import Head
from femstim.anatomy.mesh import Arrays, Surface
from femstim.arrays import Floats, Ints
from femstim.electrodes.draping import unit
from femstim.optimize.layouts.kernels import walk_nearer

_SPACING_MM = 2.0
_SMOOTHING_MM = 10.0
_AROUND_MM = 12.0
_NEIGHBOURS = 12


@dataclass(frozen=True, eq=False)
class Scalp:
    points: Floats  # (P, 3) mm, about evenly spread
    areas: Floats  # (P,) mm² that each stands for
    elements: Ints  # (P,) of the mesh, behind each
    normals: Floats  # (P, 3) outward, smoothed
    neighbours: Ints  # (P, 12) the nearest points to each, itself first
    table: Ints  # a point near each cell of a grid
    corner: Floats  # of that grid

    @classmethod
    def of(cls, head: Head) -> "Scalp":
        return cls(**head.mesh.kept("scalp", None, lambda: _scattered(head.skin.surface)))

    def nearest(self, points: Floats) -> Ints:
        flat = np.ascontiguousarray(points.reshape(-1, 3))
        found = self._near(flat)
        walk_nearer(self.points, self.neighbours, flat, found)
        return found.reshape(points.shape[:-1])

    def project(self, points: Floats) -> tuple[Floats, Floats]:
        """Onto the skin, with its normals there."""
        nearest = self._near(points)
        normals = self.normals.take(nearest, axis=0)
        heights = np.einsum("px,px->p", points - self.points.take(nearest, axis=0), normals)
        return points - heights[:, None] * normals, normals

    def _near(self, points: Floats) -> Ints:
        cells = tuple(((points - self.corner) / _SPACING_MM).astype(int).T)
        return self.table.take(np.ravel_multi_index(cells, self.table.shape, "clip"))

    def disc_means(self, radius: float) -> sparse.coo_array:
        """Takes values at all points to their means over a disc around each."""
        return _disc_means(self.points, self.areas, radius)

    def tape(self, starts: Floats, ends: Floats) -> Floats:
        """(starts, ends) mm: the shortest ways along the skin, to about 1%."""
        places = KDTree(np.concatenate([starts, ends, self.points]))
        steps = places.sparse_distance_matrix(places, 4 * _SPACING_MM, output_type="coo_matrix")
        return dijkstra(steps.tocsr(), indices=np.arange(len(starts)))[:, len(starts) :][:, : len(ends)]


def _scattered(surface: Surface) -> Arrays:
    # Many random points, of which each cell of a grid keeps the one nearest to their mean.
    count = int(12 * surface.areas.sum() / _SPACING_MM**2)
    shares = np.cumsum(surface.areas) / surface.areas.sum()
    faces = np.searchsorted(shares, (np.arange(count) + 0.5) / count)
    weights = np.random.default_rng(0).dirichlet(np.ones(3), count)
    points = np.einsum("pc,pcx->px", weights, surface.nodes[surface.triangles[faces]])
    index = ((points - points.min(axis=0)) / _SPACING_MM).astype(np.int64)
    keys = np.ravel_multi_index(tuple(index.T), index.max(axis=0) + 1)
    _, cells, counts = np.unique(keys, return_inverse=True, return_counts=True)
    means = np.column_stack([np.bincount(cells, axis) for axis in points.T]) / counts[:, None]
    order = np.lexsort((np.linalg.norm(points - means[cells], axis=1), cells))
    kept = order[np.cumsum(counts) - counts]
    points, faces, areas = points[kept], faces[kept], counts * surface.areas.sum() / count

    corner = points.min(axis=0) - _AROUND_MM
    table = np.full(((points.max(axis=0) + _AROUND_MM - corner) / _SPACING_MM).astype(int), -1, np.int32)
    table[tuple(((points - corner) / _SPACING_MM).astype(int).T)] = np.arange(len(points))
    filled = scipy.ndimage.distance_transform_edt(table < 0, return_distances=False, return_indices=True)
    return {
        "points": points,
        "areas": areas,
        "elements": surface.elements[faces],
        "normals": unit(_disc_means(points, areas, _SMOOTHING_MM) @ surface.normals[faces]),
        "neighbours": KDTree(points).query(points, _NEIGHBOURS)[1].astype(np.int32),
        "table": table[tuple(filled)],
        "corner": corner,
    }


def _disc_means(points: Floats, areas: Floats, radius: float) -> sparse.coo_array:
    tree = KDTree(points, balanced_tree=False, compact_nodes=False)
    pairs = tree.sparse_distance_matrix(tree, radius + _SPACING_MM / 2, output_type="ndarray")
    rows, columns = pairs["i"].astype(np.int32), pairs["j"].astype(np.int32)
    weights = areas[columns] * np.clip((radius - pairs["v"]) / _SPACING_MM + 0.5, 1e-9, 1)
    weights /= np.bincount(rows, weights)[rows]
    return sparse.coo_array((weights, (rows, columns)), shape=(tree.n, tree.n))
