"""VTK's unstructured grids and polygons, as XML or legacy ``.vtk``, through VTK's own readers."""

import mmap
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femstim.arrays import Floats, Ints
from femstim.errors import InputError, located
from femstim.io.compressed import CUT_SHORT
from femstim.io.meshes.cells import CORNERS, PHYSICAL, StoredCells, check_counts, fans
from femstim.io.text import check_file, refuse_marked

NAME_PREFIX = "tissue:"  # of the field data in which a .vtu names its tissues

_VOXEL = 11  # a hexahedron whose corners are in the order of a grid
_SHAPES = {
    **dict.fromkeys((10, 24, 71, 78), "tetra"),
    **dict.fromkeys((14, 27, 37), "pyramid"),
    **dict.fromkeys((13, 26, 31, 32, 73, 80), "wedge"),
    **dict.fromkeys((_VOXEL, 12, 25, 29, 33, 72, 79), "hexahedron"),
}
_OTHER_SOLIDS = {15: "pentagonal prisms", 16: "hexagonal prisms", 41: "convex point sets", 42: "polyhedra"}
_FLAT, _STRIP = (5, 7, 9), 6  # triangles, polygons and quadrangles
_XML_KIND = re.compile(rb"<VTKFile[^>]*\stype=.(\w+)")
_LEGACY_KIND = re.compile(rb"(?im)^\s*DATASET\s+(\w+)\s")
_XML_COUNT = re.compile(rb"NumberOf(Points|Cells|Polys|Strips)=.\s*(\d{1,30})")
_LEGACY_COUNT = re.compile(rb"\n(POINTS|CELLS|POLYGONS|TRIANGLE_STRIPS) +(\d{1,30}) ")
_CELL_LIST = re.compile(rb"(?i)\n(?:CELLS|POLYGONS|TRIANGLE_STRIPS|LINES|VERTICES) +(\d+) +(\d+)[ \t\r]*\n")
_NOT_A_COUNT = re.compile(rb"[^\d\s]")
_LOCK = threading.Lock()  # VTK has one window for its complaints


def read(path: Path) -> StoredCells:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    grid = _dataset(path, polygons=False)
    if not grid.GetNumberOfCells():
        return StoredCells(np.empty((0, 3)), [], {})
    starts, corners = _starts_and_corners(grid.GetCells())
    types = vtk_to_numpy(grid.GetCellTypes())
    if len(starts) != len(types) + 1 or grid.GetPoints() is None:
        raise InputError(CUT_SHORT)
    blocks, chosen = [], [np.empty(0, int)]
    for kind in np.unique(types).tolist():
        if kind in _OTHER_SOLIDS:
            raise InputError(f"it has {_OTHER_SOLIDS[kind]}, which are not supported. Use tetrahedra.")
        if kind in _SHAPES:
            chosen.append(rows := np.flatnonzero(types == kind))
            order = [0, 1, 3, 2, 4, 5, 7, 6] if kind == _VOXEL else np.arange(CORNERS[_SHAPES[kind]])
            if np.diff(starts)[rows].min() < len(order):
                raise InputError(CUT_SHORT)
            blocks.append((_SHAPES[kind], corners[starts[rows, None] + order]))
    solid = np.concatenate(chosen)
    arrays = {
        name: values[solid]
        for name, values in _arrays(grid.GetCellData()).items()
        if values.shape == types.shape and not name.startswith("vtk")  # as vtkOriginalCellIds
    }
    names = {}
    for name, values in _arrays(grid.GetFieldData()).items():
        numbers = np.nan_to_num(values).ravel().tolist()
        if name.startswith(NAME_PREFIX) and len(numbers) == 1:
            names[int(numbers[0])] = name.removeprefix(NAME_PREFIX)
        elif PHYSICAL in arrays and numbers[1:] == [3]:
            names[int(numbers[0])] = name
    return StoredCells(vtk_to_numpy(grid.GetPoints().GetData()).astype(float), blocks, arrays, names)


def read_surface(path: Path) -> tuple[Floats, Ints]:
    """The vertices and triangles of polygons, or of an unstructured grid that has only those."""
    from vtkmodules.util.numpy_support import vtk_to_numpy

    check_file(path)
    with located(path):
        found = _dataset(path, polygons=True)
        if not found.GetNumberOfCells() or found.GetPoints() is None:
            return np.empty((0, 3)), np.empty((0, 3), int)
        if found.IsA("vtkPolyData"):
            polygons, strips = _by_size(found.GetPolys()), _by_size(found.GetStrips())
        elif np.isin(types := vtk_to_numpy(found.GetCellTypes()), [*_SHAPES, *_OTHER_SOLIDS]).any():
            raise InputError(f'this is a volume mesh. Give it as the whole head:  file = "{path.name}"')
        else:
            polygons, strips = (_by_size(found.GetCells(), np.isin(types, kind)) for kind in (_FLAT, _STRIP))
    for strip in strips:  # every second triangle is turned, so that all have one winding
        polygons += [strip[:, [k + k % 2, k + 1 - k % 2, k + 2]] for k in range(strip.shape[1] - 2)]
    return vtk_to_numpy(found.GetPoints().GetData()).astype(float), fans(polygons)


def holds_polygons(start: bytes) -> bool:
    """By the first bytes of a file."""
    kind = _XML_KIND.search(start) or _LEGACY_KIND.search(start)
    return kind is not None and kind[1].upper() == b"POLYDATA"


def _starts_and_corners(cells: Any) -> tuple[Ints, Ints]:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    starts, corners = vtk_to_numpy(cells.GetOffsetsArray()), vtk_to_numpy(cells.GetConnectivityArray())
    if starts[:1].any() or (np.diff(starts) < 0).any() or starts.max(initial=0) > len(corners):
        raise InputError(CUT_SHORT)
    return starts, corners


def _by_size(cells: Any, chosen: NDArray[Any] | None = None) -> list[Ints]:
    """The corners of the cells, in a block for each number of corners."""
    starts, corners = _starts_and_corners(cells)
    starts, sizes = starts[:-1], np.diff(starts)
    if chosen is not None:
        if len(chosen) != len(sizes):
            raise InputError(CUT_SHORT)
        starts, sizes = starts[chosen], sizes[chosen]
    return [corners[starts[sizes == size, None] + np.arange(size)] for size in np.unique(sizes)]


def _dataset(path: Path, polygons: bool) -> Any:
    """An unstructured grid or, with ``polygons``, perhaps those."""
    legacy, flat = _check_header(path, polygons)
    if legacy:
        from vtkmodules.vtkIOLegacy import vtkPolyDataReader, vtkUnstructuredGridReader

        reader = vtkPolyDataReader() if flat else vtkUnstructuredGridReader()
        reader.ReadAllScalarsOn()
        reader.ReadAllFieldsOn()
    else:
        from vtkmodules.vtkIOXML import vtkXMLPolyDataReader, vtkXMLUnstructuredGridReader

        reader = vtkXMLPolyDataReader() if flat else vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    with _complaints() as window:
        reader.Update()
    if said := window.GetOutput():
        text = said if isinstance(said, str) else said.decode(errors="replace")
        first = text.strip().split("\n")[1:2] or [text]
        raise InputError(f"{CUT_SHORT} (VTK says: {first[0].rpartition('): ')[2][:120].strip()})")
    return reader.GetOutput()


def _check_header(path: Path, polygons: bool) -> tuple[bool, bool]:
    """Refuse another kind of data, or too much. Tell if the format is legacy, and if it holds polygons."""
    with path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        start = data[: 2**16]
        legacy = start.lstrip().lower().startswith(b"# vtk")
        kind = (_LEGACY_KIND if legacy else _XML_KIND).search(start)
        if kind is None and not legacy and not start.lstrip().startswith((b"<", b"#")):
            refuse_marked(start)
            raise InputError("this is not a VTK file.")
        if kind is None or not (legacy or re.search(rb"</VTKFile>\s*$", data[-256:])):
            raise InputError(CUT_SHORT)
        flat = polygons and holds_polygons(start)
        if not flat and kind[1].upper().replace(b"_", b"") != b"UNSTRUCTUREDGRID":
            raise InputError(
                f"it holds VTK's {kind[1].decode()}, and an unstructured grid is needed. Give a surface "
                "under the key surfaces, and save voxels as NIfTI."
            )
        counts = (_LEGACY_COUNT if legacy else _XML_COUNT).findall(data)
        nodes = sum(int(count) for noun, count in counts if noun.upper() == b"POINTS")
        check_counts(nodes, sum(int(count) for _, count in counts) - nodes)
        if legacy and re.match(rb"[^\n\d]*[1-4]\.", start.lstrip()):
            _check_cell_lists(
                data, binary=re.search(rb"(?im)^\s*BINARY\s*$", start[: kind.start()]) is not None
            )
    return legacy, flat


def _check_cell_lists(data: mmap.mmap, binary: bool) -> None:
    """Before version 5, each cell is a count and that many corners. VTK crashes where a count is wrong."""
    for count, size, start in [
        (int(found[1]), int(found[2]), found.end()) for found in _CELL_LIST.finditer(data)
    ]:
        if binary:
            content = data[start : start + 4 * size]
            values = np.frombuffer(content, ">u4", len(content) // 4).astype(np.int64)
        else:
            end = word.start() if (word := _NOT_A_COUNT.search(data, start)) else len(data)
            values = np.fromstring(data[start:end], np.int64, sep=" ")
        listed, position, cells = values.data, 0, 0
        while position < min(size, len(values)):
            position, cells = position + listed[position] + 1, cells + 1
        if (cells, position) != (count, size) or len(values) < size:
            raise InputError(
                f"its list of cells does not have the {count:,} cells and {size:,} numbers that head it. "
                "The file is cut short, or those counts are wrong. Export it again."
            )


@contextmanager
def _complaints() -> Iterator[Any]:
    """Collect VTK's errors and warnings, which it would only print before it returns part of a mesh."""
    from vtkmodules.vtkCommonCore import vtkLogger, vtkObject, vtkOutputWindow, vtkStringOutputWindow

    with _LOCK:
        window, before = vtkStringOutputWindow(), vtkOutputWindow.GetInstance()
        verbosity, shown = vtkLogger.GetCurrentVerbosityCutoff(), vtkObject.GetGlobalWarningDisplay()
        vtkOutputWindow.SetInstance(window)
        vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
        vtkObject.SetGlobalWarningDisplay(True)
        try:
            yield window
        finally:
            vtkObject.SetGlobalWarningDisplay(shown)
            vtkLogger.SetStderrVerbosity(verbosity)
            vtkOutputWindow.SetInstance(before)


def _arrays(data: Any) -> dict[str, NDArray[Any]]:
    """Those of numbers, by name."""
    from vtkmodules.util.numpy_support import vtk_to_numpy

    arrays = (data.GetArray(index) for index in range(data.GetNumberOfArrays()))
    return {
        str(array.GetName()): vtk_to_numpy(array)
        for array in arrays
        if array is not None and array.GetDataTypeAsString() != "bit"
    }
