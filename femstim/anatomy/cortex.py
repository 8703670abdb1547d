"""The cortex: which elements it has, its surface, and the direction into it."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from femstim.anatomy.head import Head
from femstim.anatomy.mesh import Arrays, Mesh, Surface
from femstim.anatomy.refinement import refined_surface
from femstim.arrays import Bools, Floats, Ints
from femstim.errors import InputError


def pial_surface(head: Head) -> Surface:
    """The faces of the brain's elements that border on anything but brain and lesions."""
    return _pial_surface(head.mesh, head.brain_tissues, head.lesions)


def cortex_elements(head: Head) -> Bools:
    """The gray matter, or, where the brain is one tissue, its elements that touch its surface."""
    if "gray" in head.mesh.tissues:
        return head.mesh.within(["gray"])
    outermost = np.zeros(len(head.mesh.nodes), bool)
    outermost[pial_surface(head).triangles] = True
    return head.mesh.within(head.brain_tissues) & outermost[head.mesh.tetrahedra].any(axis=1)


def cortex_normals(head: Head, elements: Ints) -> Floats:
    """Unit vectors into the cortex, from the nearest parts of its pial and white-matter surfaces."""
    mesh = head.mesh
    at_nodes = _inward_at_nodes(mesh, head.brain_tissues, head.lesions)
    normals = sum(at_nodes[corner] for corner in mesh.tetrahedra[elements].T) + np.zeros((len(elements), 3))
    away = np.einsum("ex,ex->e", normals, normals) < 1e-12
    if away.any():
        on_surface = np.flatnonzero(at_nodes.any(axis=1))
        if not len(on_surface):
            raise InputError("this head has no brain surface, so no direction is normal to the cortex.")
        # By way of the corners, which are several times fewer than the elements.
        corners, which = np.unique(mesh.tetrahedra[elements[away]], return_inverse=True)
        tree = KDTree(mesh.nodes[on_surface], balanced_tree=False)
        nearest = at_nodes[on_surface[tree.query(mesh.nodes[corners], workers=-1)[1]]]
        nearest /= np.linalg.norm(nearest, axis=1, keepdims=True)
        normals[away] = nearest[which.reshape(-1, 4)].transpose(0, 2, 1) @ [1.001, 1, 1, 1]  # never zero
    return normals / np.sqrt(np.einsum("ex,ex->e", normals, normals))[:, None]


@lru_cache(maxsize=1)
def cortex_with_normals(head: Head) -> tuple[Ints, Floats]:
    """All of the cortex's elements and their normals, which the fields on one head share."""
    mesh = head.mesh
    if mesh.origin is not None:
        divided = np.take(mesh.tissues, np.unique(mesh.labels[mesh.origin.split]))
        if {*head.brain_tissues, *head.lesions}.isdisjoint(divided):
            return _cortex(replace(head, mesh=mesh.origin.coarse))
    return _cortex(head)


def _cortex(head: Head) -> tuple[Ints, Floats]:
    def found() -> Arrays:
        elements = np.flatnonzero(cortex_elements(head))
        return {"elements": elements, "normals": cortex_normals(head, elements)}

    kept = head.mesh.kept("cortex", head.lesions, found)
    return kept["elements"], kept["normals"]


def tissue_surface(mesh: Mesh, tissues: tuple[str, ...]) -> Surface:
    """The outward faces of these tissues together."""
    if mesh.origin is not None:
        return refined_surface(mesh, tissue_surface(mesh.origin.coarse, tissues))

    def found() -> Arrays:
        surface = mesh.boundary(mesh.within(tissues))
        return {"triangles": surface.triangles, "elements": surface.elements}

    return Surface(mesh.nodes, **mesh.kept("surface", tissues, found))


@lru_cache(maxsize=1)
def _pial_surface(mesh: Mesh, brain: tuple[str, ...], lesions: tuple[str, ...]) -> Surface:
    outside = tissue_surface(mesh, (*brain, *lesions))
    return outside.select(mesh.within(brain)[outside.elements])


@lru_cache(maxsize=1)
def _inward_at_nodes(mesh: Mesh, brain: tuple[str, ...], lesions: tuple[str, ...]) -> Floats:
    """For each node, the sum of the inward area vectors of the cortical faces that meet at it."""
    surfaces = [_pial_surface(mesh, brain, lesions)]
    if {"gray", "white"} <= set(brain):
        deep = tissue_surface(mesh, ("white", *lesions))
        surfaces.append(deep.select(mesh.within(["white"])[deep.elements]))
    inward = np.zeros_like(mesh.nodes)
    for surface in surfaces:
        for axis in range(3):
            weights = np.repeat(surface.area_vectors[:, axis], 3)
            inward[:, axis] -= np.bincount(surface.triangles.ravel(), weights, len(inward))
    return inward
