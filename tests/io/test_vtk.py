"""Meshes as VTK itself saves them."""

import itertools

import numpy as np
import pytest
import pyvista
from vtkmodules.vtkIOLegacy import vtkUnstructuredGridWriter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

from femstim.errors import InputError
from femstim.io.meshes import read_mesh

NAMES = {1: "brain", 2: "scalp"}
VOLUMES = {"brain": 20_000, "scalp": 40_000}


def block(kind=np.int32, tetrahedra=True):
    """60 × 50 × 20 mm, of which the first 20 along x are brain."""
    grid = pyvista.ImageData(dimensions=(4, 3, 3), spacing=(20, 25, 10)).cast_to_unstructured_grid()
    grid = grid.triangulate() if tetrahedra else grid
    grid.cell_data["material"] = (1 + (grid.cell_centers().points[:, 0] > 20)).astype(kind)
    return grid


def volumes(path):
    found = read_mesh(path, NAMES)
    corners = found.nodes[found.tetrahedra]
    each = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 6
    return pytest.approx(dict(zip(found.tissues, np.bincount(found.labels, each), strict=True)))


def write(writer, grid, path):
    writer.SetInputData(grid)
    writer.SetFileName(str(path))
    assert writer.Write()
    return path


@pytest.mark.parametrize("kind", [np.int32, np.uint8, np.int64, np.float32])
@pytest.mark.parametrize(("version", "binary"), list(itertools.product([42, 51], [False, True])))
def test_legacy_files_are_read_whatever_the_type_of_their_labels(tmp_path, kind, version, binary):
    writer = vtkUnstructuredGridWriter()
    writer.SetFileVersion(version)
    writer.SetFileType(2 if binary else 1)
    assert volumes(write(writer, block(kind), tmp_path / "a.vtk")) == VOLUMES


@pytest.mark.parametrize("compressor", ["None", "ZLib", "LZ4", "LZMA"])
@pytest.mark.parametrize("mode", ["Ascii", "Binary", "Appended", "raw"])
def test_xml_files_are_read_in_every_encoding(tmp_path, compressor, mode):
    writer = vtkXMLUnstructuredGridWriter()
    getattr(writer, f"SetCompressorTypeTo{compressor}")()
    getattr(writer, f"SetDataModeTo{'Appended' if mode == 'raw' else mode}")()
    writer.SetEncodeAppendedData(mode != "raw")
    assert volumes(write(writer, block(), tmp_path / "cabeza ñ.vtu")) == VOLUMES


@pytest.mark.parametrize("name", ["a.vtu", "a.vtk"])
def test_voxels_and_what_a_filter_adds_change_nothing(tmp_path, name):
    block(tetrahedra=False).extract_cells(range(12)).save(tmp_path / name)
    assert volumes(tmp_path / name) == VOLUMES


def test_a_sound_file_of_another_kind_is_not_called_damaged(tmp_path):
    pyvista.ImageData(dimensions=(3, 3, 3)).save(tmp_path / "a.vtk")
    with pytest.raises(InputError, match="STRUCTURED_POINTS, and an unstructured grid is needed"):
        read_mesh(tmp_path / "a.vtk", NAMES)


@pytest.mark.parametrize("binary", [False, True])
def test_a_legacy_file_cut_anywhere_is_refused_or_whole(tmp_path, binary, capfd):
    block().save(path := tmp_path / "a.vtk", binary=binary)
    whole = path.read_bytes()
    before_labels = range(whole.index(b"CELL_DATA") - 1, whole.index(b"default\n") + 8)  # the cells are whole
    for size in range(1, len(whole), 23):
        path.write_bytes(whole[:size])
        try:
            assert volumes(path) == VOLUMES
        except InputError as error:
            assert "cut short" in str(error) or (size in before_labels and "no labels" in str(error)), size
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("binary", "right", "wrong"),
    [(True, b"\n\0\0\0\4", b"\n\x20\0\0\4"), (False, b"\n4 ", b"\n99999999 "), (False, b"72 360", b"72 288")],
)
def test_a_wrong_count_in_an_old_file_is_refused_before_vtk_follows_it(tmp_path, binary, right, wrong):
    writer = vtkUnstructuredGridWriter()
    writer.SetFileVersion(42)
    writer.SetFileType(2 if binary else 1)
    path = write(writer, block(), tmp_path / "a.vtk")
    path.write_bytes(path.read_bytes().replace(right, wrong, 1))
    with pytest.raises(InputError, match="list of cells does not have the 72 cells"):
        read_mesh(path, NAMES)
