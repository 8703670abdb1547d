"""VTK's ``.vtu`` files, for ParaView. Written here because meshio drops the field data that names tissues."""

import html
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pybase64
from numpy.typing import NDArray

from femstim.anatomy.mesh import Mesh
from femstim.arrays import Floats, Ints
from femstim.io.meshes.vtk import NAME_PREFIX
from femstim.io.msh import simnibs_tags
from femstim.solver.threads import runs

Arrays = Mapping[str, NDArray[Any]]

_CELL_TYPES = {3: 5, 4: 10}  # by the number of corners
_TYPES = {"Float32": "<f4", "Float64": "<f8", "Int32": "<i4", "UInt8": "u1"}


def write_vtu(
    path: Path, mesh: Mesh, node_data: Arrays | None = None, element_data: Arrays | None = None
) -> None:
    """The cell array ``tissue`` holds SimNIBS's tags, and the field data has each tag's name."""
    tags = simnibs_tags(mesh.tissues)
    cell_data = {"tissue": np.array(list(tags.values()))[mesh.labels], **(element_data or {})}
    names = {NAME_PREFIX + " ".join(tissue.split()): np.array([tag]) for tissue, tag in tags.items()}
    write_cells(path, mesh.nodes, mesh.tetrahedra, node_data or {}, cell_data, names)


def write_cells(
    path: Path, points: Floats, cells: Ints, point_data: Arrays, cell_data: Arrays, field_data: Arrays
) -> None:
    """Triangles or tetrahedra, with their data in single precision."""
    corners = cells.shape[1]
    with path.open("wb") as file:
        file.write(
            b'<?xml version="1.0" encoding="UTF-8"?>\n<VTKFile type="UnstructuredGrid" version="1.0" '
            b'byte_order="LittleEndian" header_type="UInt64">\n<UnstructuredGrid>\n'
        )
        _section(file, "FieldData", field_data)
        file.write(
            f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(cells)}">\n<Points>\n'.encode()
        )
        _array(file, "Points", points, "Float64")
        file.write(b"</Points>\n<Cells>\n")
        _array(file, "connectivity", cells.ravel(), "Int32")
        _array(file, "offsets", corners * np.arange(1, len(cells) + 1), "Int32")
        _array(file, "types", np.full(len(cells), _CELL_TYPES[corners]), "UInt8")
        file.write(b"</Cells>\n")
        _section(file, "PointData", point_data)
        _section(file, "CellData", cell_data)
        file.write(b"</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")


def _section(file: BinaryIO, tag: str, arrays: Arrays) -> None:
    file.write(f"<{tag}>\n".encode())
    for name, values in arrays.items():
        _array(file, name, values, "Float32" if values.dtype.kind == "f" else "Int32")
    file.write(f"</{tag}>\n".encode())


def _array(file: BinaryIO, name: str, values: NDArray[Any], kind: str) -> None:
    components = f' NumberOfComponents="{values.shape[1]}"' if values.ndim > 1 else ""
    opening = (
        f'type="{kind}" Name="{html.escape(name)}"{components} NumberOfTuples="{len(values)}" format="binary"'
    )
    file.write(f"<DataArray {opening}>".encode())
    # In pieces that stay in the cache. Base64 takes three bytes at a time, and carries the rest over.
    over = (values.size * np.dtype(_TYPES[kind]).itemsize).to_bytes(8, "little")
    for run in runs(0, len(values)):
        data = over + values[run].astype(_TYPES[kind]).tobytes()
        whole = len(data) - len(data) % 3
        file.write(pybase64.b64encode(memoryview(data)[:whole]))
        over = data[whole:]
    file.write(pybase64.b64encode(over))
    file.write(b"</DataArray>\n")
