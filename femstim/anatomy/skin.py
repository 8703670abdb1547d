"""The skin: the outer surface of a mesh, without its cavities and cuts, and moving about on it."""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy.spatial import KDTree

from femstim.anatomy.cuts import Cut, find_cuts
from femstim.anatomy.mesh import Arrays, Mesh, Surface
from femstim.anatomy.refinement import refined_surface
from femstim.anatomy.triangles import Nearest, connected_pieces, joined, nearest_on
from femstim.arrays import Bools, Floats
from femstim.errors import InputError

_STEP_MM = 2.0
_SLIDE_MM = 2.0  # the most that a place may move from a cut onto its rim


@dataclass(frozen=True, eq=False)
class Skin:
    surface: Surface
    cuts: tuple[Cut, ...] = ()

    @cached_property
    def cut(self) -> Surface:
        """All the cuts together."""
        if not self.cuts:
            return self.surface.select(np.empty(0, int))
        return joined([cut.surface for cut in self.cuts])

    @cached_property
    def tree(self) -> KDTree:
        """Of the triangles' centroids."""
        return KDTree(self.surface.centroids, balanced_tree=False, compact_nodes=False)

    @cached_property
    def longest_edge(self) -> float:
        a, b, c = self.surface.nodes[self.surface.triangles.T]
        return max(float(np.einsum("ex,ex->e", edge, edge).max()) for edge in (a - b, b - c, c - a)) ** 0.5

    def nearest(self, points: Floats) -> Nearest:
        return nearest_on(self.surface, self.tree, points)

    def distance_to_cut(self, points: Floats) -> Floats:
        if not len(self.cut.triangles):
            return np.full(len(np.atleast_2d(points)), np.inf)
        return nearest_on(self.cut, self._cut_tree, points).distances

    def is_cut_off(self, points: Floats) -> Bools:
        """Which points lie on a cut or beyond it, so that the nearest skin is not where they belong."""
        to_skin = self.nearest(points).distances
        return (to_skin > _SLIDE_MM) & (self.distance_to_cut(points) < to_skin + 0.01)

    def nearest_cut(self, point: Floats) -> Cut:
        return min(self.cuts, key=lambda cut: np.linalg.norm(cut.surface.centroids - point, axis=1).min())

    @cached_property
    def _cut_tree(self) -> KDTree:
        return KDTree(self.cut.centroids)

    def normals_at(self, points: Floats, radius: float = 8.0) -> Floats:
        """Outward unit normals at points of the skin, averaged over about ``radius`` mm."""
        distances, triangles = self.tree.query(np.atleast_2d(points), min(160, self.tree.n))
        distances, triangles = np.atleast_2d(distances), np.atleast_2d(triangles)
        reach = np.minimum(np.maximum(radius, 2 * distances[:, :1] + 1e-9), 1.001 * distances[:, -1:])
        weights = np.maximum(1 - (distances / reach) ** 2, 0)
        normals = np.einsum("pt,ptx->px", weights, self.surface.area_vectors[triangles])
        return normals / np.linalg.norm(normals, axis=1, keepdims=True)

    def walk(self, starts: Floats, offsets: Floats) -> Floats:
        """Go straight along the skin from each start, in the direction and for the length of its offset.

        A walk that runs off the skin ends at NaN.
        """
        heading = np.atleast_2d(offsets).astype(float)
        here = np.broadcast_to(np.atleast_2d(starts), heading.shape).copy()
        left = np.linalg.norm(heading, axis=1)
        while len(going := np.flatnonzero(left > 1e-3)):
            normals = self.normals_at(here[going])
            ahead = heading[going] - normals * np.sum(heading[going] * normals, axis=1, keepdims=True)
            heading[going] = ahead / np.maximum(np.linalg.norm(ahead, axis=1, keepdims=True), 1e-12)
            step = np.minimum(left[going], _STEP_MM)
            there = self.nearest(here[going] + step[:, None] * heading[going]).points
            moved = np.linalg.norm(there - here[going], axis=1)
            stuck = (moved < 0.1 * step) & (step > 0.5)
            here[going] = np.where(stuck[:, None], np.nan, there)
            left[going] = np.where(stuck | (step < _STEP_MM), 0.0, left[going] - moved)
        return here

    def midway(self, first: Floats, second: Floats) -> Floats:
        """The point of the skin that is nearest to two others and equally far from both."""
        middle, span = (first + second) / 2, np.linalg.norm(second - first)
        if span < 1e-6:
            return first
        across = (second - first) / span
        corners = self.surface.nodes[self.surface.triangles]
        sides = (corners - middle) @ across
        crossing = self.surface.centroids[(sides.min(axis=1) <= 0) & (sides.max(axis=1) >= 0)]
        if not len(crossing):
            raise InputError("there is no skin between these two places. Give coordinates instead.")
        point = middle if span < 10 else crossing[np.linalg.norm(crossing - middle, axis=1).argmin()]
        normal = self.normals_at(point)[0]
        for _ in range(20):  # slide along the skin to where its normal passes through the chord's middle
            point = self.nearest(middle + normal * ((point - middle) @ normal)).points[0]
            point = self.nearest(point - across * ((point - middle) @ across)).points[0]
            normal = normal + 0.3 * self.normals_at(point, 20.0)[0]
            normal = normal - across * (normal @ across)
            normal /= np.linalg.norm(normal)
        return point


_skins: WeakKeyDictionary[Mesh, Skin] = WeakKeyDictionary()


def skin_of(mesh: Mesh) -> Skin:
    if mesh not in _skins:
        if mesh.origin is None:
            found = mesh.kept("skin", None, lambda: _skin_and_cuts(mesh))
            outside = Surface(mesh.nodes, found["triangles"], found["elements"])
            surfaces = [outside.select(faces) for faces in found["parts"]]
        else:
            coarse = skin_of(mesh.origin.coarse)
            before = [coarse.surface, *(cut.surface for cut in coarse.cuts)]
            surfaces = [refined_surface(mesh, each) for each in before]
        _skins[mesh] = Skin(surfaces[0], tuple(map(Cut, surfaces[1:])))
    return _skins[mesh]


def _skin_and_cuts(mesh: Mesh) -> Arrays:
    """The faces of the outside, and as ``parts`` which of them the skin has, and then each cut."""
    boundary = mesh.boundary()
    # The wall of a sinus is near enough to pass for exposed, and its bone would pass for a cut.
    exposed = boundary.select(_exposed(boundary))
    outside = exposed.select(_largest_piece(exposed))
    cuts = find_cuts(mesh, outside)
    skin = ~np.any([np.zeros(len(outside.areas), bool), *cuts], axis=0)
    skin[skin] = _largest_piece(outside.select(skin))
    # A cut borders on the skin, and the wall of a cavity that it has opened does not.
    cuts = [faces for faces in cuts if np.isin(outside.triangles[faces], outside.triangles[skin]).any()]
    return {"triangles": outside.triangles, "elements": outside.elements, "parts": np.array([skin, *cuts])}


def _largest_piece(surface: Surface) -> Bools:
    pieces = connected_pieces(surface.triangles)
    return pieces == np.bincount(pieces, surface.areas).argmax()


def _exposed(boundary: Surface) -> Bools:
    """The faces that a ball, a fingertip in size on a head, can come near from the outside."""
    from scipy import ndimage

    corners = boundary.nodes[boundary.triangles]
    low, extent = corners.min(axis=(0, 1)), np.ptp(corners, axis=(0, 1))
    step, ball = extent.max() / 72, 3
    low = low - (ball + 2) * step
    solid = np.zeros((extent / step).astype(int) + 2 * ball + 6, bool)
    samples = np.concatenate([(corners + np.roll(corners, 1, axis=1)).reshape(-1, 3) / 2, corners[:, 0]])
    solid[tuple(((np.concatenate([samples, boundary.centroids]) - low) / step).astype(int).T)] = True
    spaces, _ = ndimage.label(ndimage.distance_transform_edt(~solid) > ball)
    from_outside = ndimage.distance_transform_edt(spaces != spaces[0, 0, 0])
    return from_outside[tuple(((boundary.centroids - low) / step).astype(int).T)] <= ball + 3
