"""Gmsh 2.2 binary files, laid out and numbered as SimNIBS does."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from femstim.anatomy.kernels.tetrahedra import FACES
from femstim.anatomy.mesh import Mesh, Surface
from femstim.arrays import Floats, Ints
from femstim.io.labels import CONVENTIONS

SURFACE_OFFSET = 1000
_TAGS = {name: tag for tag, name in CONVENTIONS["simnibs"].items()} | {"rubber": 100, "saline": 500}
_FIRST_FREE_TAG = 51
_OUTWARD = (
    *("white", "gray", "brain", "blood", "csf", "spongy_bone", "compact_bone", "skull"),
    *("eyes", "muscle", "cartilage", "fat", "scalp", "saline", "rubber"),
)


def simnibs_tags(tissues: tuple[str, ...]) -> dict[str, int]:
    """SimNIBS's tag for each tissue that has one, and 51 upwards for the others."""
    known = _TAGS if "gray" in tissues else {**_TAGS, "brain": _TAGS["gray"]}
    free = (tag for tag in range(_FIRST_FREE_TAG, SURFACE_OFFSET) if tag not in known.values())
    return {tissue: known.get(tissue) or next(free) for tissue in tissues}


def write_msh(
    path: Path,
    mesh: Mesh,
    node_data: Mapping[str, Floats] | None = None,
    element_data: Mapping[str, Floats] | None = None,
) -> None:
    """A bare mesh has its tissues' names and surfaces.

    One with data has neither: SimNIBS's reader expects no names, and meshio's fails on data for two kinds
    of element.
    """
    names, bare = simnibs_tags(mesh.tissues), not node_data and not element_data
    tags = np.array(list(names.values()))[mesh.labels]
    faces = _interfaces(mesh) if bare else None
    count = len(faces.elements) if faces else 0
    with path.open("wb") as file:
        file.write(b"$MeshFormat\n2.2 1 8\n\x01\0\0\0\n$EndMeshFormat\n")
        if bare:
            lines = "".join(f'3 {tag} "{_quotable(name)}"\n' for name, tag in names.items())
            file.write(f"$PhysicalNames\n{len(names)}\n{lines}$EndPhysicalNames\n".encode())
        file.write(f"$Nodes\n{len(mesh.nodes)}\n".encode())
        _numbered(file, mesh.nodes)
        file.write(f"\n$EndNodes\n$Elements\n{count + len(tags)}\n".encode())
        if faces:
            _elements(file, 2, 1, faces.triangles, tags[faces.elements] + SURFACE_OFFSET)
        _elements(file, 4, 1 + count, mesh.tetrahedra, tags)
        file.write(b"\n$EndElements\n")
        for section, data in (("NodeData", node_data), ("ElementData", element_data)):
            for name, values in (data or {}).items():
                _view(file, section, name, values)


def _interfaces(mesh: Mesh) -> Surface:
    """Each face between tissues once, as a face of the deeper one. Lesions count as the deepest."""
    depths = [_OUTWARD.index(name) if name in _OUTWARD else -1 - k for k, name in enumerate(mesh.tissues)]
    ranks = np.append(np.array(depths, np.int16)[mesh.labels], np.int16(len(_OUTWARD)))
    elements, faces = np.nonzero(ranks[mesh.neighbours] > ranks[:-1, None])
    return Surface(mesh.nodes, mesh.tetrahedra[elements[:, None], FACES[faces]], elements)


def _quotable(name: str) -> str:
    return " ".join(name.replace('"', "'").replace("\\", "/").split())


def _numbered(file: BinaryIO, values: NDArray[Any]) -> None:
    rows = np.empty(len(values), [("number", "<i4"), ("values", "<f8", values.shape[1:])])
    rows["number"], rows["values"] = np.arange(1, len(values) + 1), values
    file.write(rows.data)


def _elements(file: BinaryIO, kind: int, first: int, cells: Ints, tags: Ints) -> None:
    rows = np.empty((len(cells), 3 + cells.shape[1]), "<i4")
    rows[:, 0], rows[:, 1:3], rows[:, 3:] = first + np.arange(len(cells)), tags[:, None], cells + 1
    file.write(np.array([kind, len(cells), 2], "<i4").data)
    file.write(rows.data)


def _view(file: BinaryIO, section: str, name: str, values: Floats) -> None:
    components = values.size // len(values)
    file.write(f'${section}\n1\n"{name}"\n1\n0\n3\n0\n{components}\n{len(values)}\n'.encode())
    _numbered(file, values)
    file.write(f"$End{section}\n".encode())
