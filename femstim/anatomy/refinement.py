"""Refining a small part of a mesh so that the rest, and all that is known of it, stays as it is."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from femstim.anatomy.kernels.tetrahedra import FACES
from femstim.anatomy.mesh import Mesh, Refinement, Surface
from femstim.anatomy.meshing.patch import Patch
from femstim.anatomy.meshing.refine import Size, bisected
from femstim.arrays import Bools, Ints

_ON_FACE_MM = 1e-9


def refine_in_place(mesh: Mesh, size: Size, near: Bools) -> Mesh:
    """As `refine`, but every element keeps its number, and the new mesh has its ``origin``."""
    patch = Patch.around(mesh, near)
    # Pieces follow each other in the order of their elements, so a label that alternates tells them apart.
    alternating = replace(patch.draft, labels=np.arange(len(patch.elements)) % 2)
    finer, rounds = bisected(replace(patch, draft=alternating), size, near[patch.elements])
    if not rounds:
        return mesh
    counts = np.diff(np.flatnonzero(np.diff(finer.labels, prepend=2, append=2)))
    split, start = patch.elements[counts > 1], np.append(0, np.cumsum(counts[counts > 1]))
    later = np.ones(start[-1], bool)
    later[start[:-1]] = False
    pieces = np.where(later, len(mesh.labels) - 1 + np.cumsum(later), np.repeat(split, np.diff(start)))

    old = len(patch.nodes)
    numbers = np.append(patch.nodes, len(mesh.nodes) + np.arange(len(finer.nodes) - old)).astype(np.int32)
    origin = Refinement(mesh, split, start, pieces.astype(np.int32), tuple(numbers[ends] for ends in rounds))
    corners = numbers[finer.tetrahedra[np.repeat(counts > 1, counts)]]
    tetrahedra = np.concatenate([mesh.tetrahedra, corners[later]])
    tetrahedra[split] = corners[~later]
    labels = np.concatenate([mesh.labels, mesh.labels[origin.parents[later]]])
    return origin.mesh(np.concatenate([mesh.nodes, finer.nodes[old:]]), tetrahedra, labels)


def interpolation(origin: Refinement) -> sparse.csr_array:
    """(new nodes, old nodes): takes the values of a first-order function to the new nodes."""
    count = len(origin.coarse.nodes)
    rows = sparse.csr_array((0, count))
    for ends in origin.bisected:
        pointers = np.arange(0, ends.size + 1, 2)
        halves = sparse.csr_array(
            (np.full(ends.size, 0.5), ends.ravel(), pointers), (len(ends), count + rows.shape[0])
        )
        rows = sparse.vstack([rows, halves[:, :count] + halves[:, count:] @ rows], format="csr")
    return rows


def refined_surface(mesh: Mesh, surface: Surface) -> Surface:
    """The faces of a refined mesh that make up a surface of its origin."""
    assert mesh.origin is not None
    was_split = mesh.origin.is_split[surface.elements]
    split = surface.select(was_split)
    faces, pieces = mesh.origin.pieces_of(split.elements)
    offsets = mesh.nodes[mesh.tetrahedra[pieces]] - split.centroids[faces, None]
    inward = np.abs(np.einsum("pcx,px->pc", offsets, split.normals[faces])) > _ON_FACE_MM
    outer = inward.sum(axis=1) == 1
    elements: Ints = pieces[outer]
    triangles = mesh.tetrahedra[elements[:, None], FACES[inward[outer].argmax(axis=1)]]
    return Surface(
        mesh.nodes,
        np.concatenate([surface.triangles[~was_split], triangles]),
        np.concatenate([surface.elements[~was_split], elements]),
    )
