"""Turn any labelled tetrahedra into a `Mesh`."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from femstim.anatomy.kernels.tetrahedra import signed_volumes
from femstim.anatomy.mesh import Mesh
from femstim.anatomy.meshing.draft import Draft
from femstim.arrays import Bools, Floats, Ints
from femstim.errors import InputError, warn

_NOTICEABLE = 0.01  # of the whole volume
_NOTICEABLE_IN_TISSUE = 0.1


def clean_mesh(nodes: Floats, tetrahedra: Ints, labels: Ints, tissues: Sequence[str]) -> Mesh:
    """The largest conducting piece of these elements, with ``labels`` indexing ``tissues``.

    Air, unused nodes and unused tissues are dropped, tissues of one name are merged, and inverted elements
    are turned. A warning tells if the pieces left out are more than crumbs.
    """
    tetrahedra = np.asarray(tetrahedra)
    if tetrahedra.size and not 0 <= tetrahedra.min() <= tetrahedra.max() < len(nodes):
        raise InputError(f"an element names a node that is not among the mesh's {len(nodes):,}.")
    names = list(dict.fromkeys(tissue for tissue in tissues if tissue != "air"))
    renumbered = np.array([names.index(tissue) if tissue != "air" else -1 for tissue in tissues], np.int16)
    draft = Draft(nodes, tetrahedra, renumbered[labels])
    draft = draft.select(draft.labels >= 0).compacted()
    if not len(draft.labels):
        raise InputError("there is no conducting tissue to mesh.")
    if not np.isfinite(draft.nodes).all():
        raise InputError("some of the mesh's nodes have coordinates that are not finite numbers.")

    volumes = signed_volumes(draft.nodes, draft.tetrahedra)
    inverted = np.flatnonzero(volumes < 0)
    draft.tetrahedra[inverted, :2] = draft.tetrahedra[inverted, 1::-1]
    volumes = np.abs(volumes)
    _refuse_flat(draft, volumes)
    _refuse_overlaps(draft)

    pieces = pieces_of(draft)
    kept = pieces == np.bincount(pieces, volumes).argmax()
    if not kept.all():
        _warn_of_loss(draft.labels, volumes, kept, names)
        draft = draft.select(kept).compacted()
    return as_named_mesh(draft, names)


def _refuse_flat(draft: Draft, volumes: Floats) -> None:
    flat = np.flatnonzero(volumes <= 1e-15 * volumes.mean())
    if len(flat):
        x, y, z = draft.nodes[draft.tetrahedra[flat[0]]].mean(axis=0)
        raise InputError(
            f"{len(flat):,} of the tetrahedra have no volume, the first at ({x:.1f}, {y:.1f}, {z:.1f}) mm.\n"
            "Repair the mesh in the tool that made it, or give the label volume instead."
        )


def _refuse_overlaps(draft: Draft) -> None:
    """A repeated element would count its conductance twice. It has the same neighbour across two faces."""
    a, b, c, d = draft.neighbours.T
    own = np.arange(len(a), dtype=np.int32)
    faulty = np.zeros(len(a), bool)
    for beyond in (a, b, c, d):
        returned = sum((back[beyond] == own).view(np.uint8) for back in (a, b, c, d))
        faulty |= (beyond >= 0) & (returned != 1)
    if faulty.any():
        x, y, z = draft.nodes[draft.tetrahedra[faulty.argmax()]].mean(axis=0)
        raise InputError(
            f"some tetrahedra are repeated or overlap, the first at ({x:.1f}, {y:.1f}, {z:.1f}) mm.\n"
            "Repair the mesh in the tool that made it, so that each element is in one tissue, once."
        )


def pieces_of(draft: Draft) -> Ints:
    """A number for each element's piece. Pieces that meet only at an edge or a node carry no current."""
    neighbours = draft.neighbours
    count = len(neighbours)
    own = np.arange(count, dtype=np.int32)
    links = np.where(neighbours < 0, own[:, None], neighbours).ravel()
    graph = csr_array((np.ones(len(links)), links, 4 * np.arange(count + 1, dtype=np.int32)), (count, count))
    return connected_components(graph, directed=False)[1]


def as_named_mesh(draft: Draft, names: Sequence[str]) -> Mesh:
    """The draft as it is, with those of the tissues that its labels use."""
    present = np.bincount(draft.labels, minlength=len(names)) > 0
    found = tuple(name for name, there in zip(names, present, strict=True) if there)
    return Mesh(draft.nodes, draft.tetrahedra, (np.cumsum(present, dtype=np.int16) - 1)[draft.labels], found)


def _warn_of_loss(labels: Ints, volumes: Floats, kept: Bools, names: list[str]) -> None:
    total = np.bincount(labels, volumes, len(names))
    lost = np.bincount(labels[~kept], volumes[~kept], len(names))
    if lost.sum() > _NOTICEABLE * total.sum() or (lost > _NOTICEABLE_IN_TISSUE * total).any():
        listed = ", ".join(
            f"{lost[k] / total[k]:.0%} of the {names[k]}" for k in np.flatnonzero(lost > 0.005 * total)
        )
        warn(
            f"The head is in several pieces, and only the largest is kept: {lost.sum() / 1000:.3g} cm³ are "
            f"left out ({listed}). Tissues must share faces to conduct."
        )
