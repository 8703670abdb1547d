"""Find where a label volume has a barrier or a channel that its mesh lacks. Volumes cannot show that."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import scipy

from femstim.anatomy.mesh import Mesh
from femstim.anatomy.meshing.contrast import contrasts, default_conductivity, insulates, may_insulate
from femstim.anatomy.meshing.draft import Draft
from femstim.anatomy.meshing.leaks import leak_points
from femstim.anatomy.meshing.voxels import INNER_AIR, Voxels
from femstim.anatomy.tissues import AIR, BONE
from femstim.anatomy.volume import LabelVolume
from femstim.arrays import Floats, Ints, Point
from femstim.errors import warn
from femstim.records import Quantity

Kind = Literal["barrier", "channel", "sheet"]

_ALIKE = 0.25  # tissues of less contrast can stand in for each other
_LEAST_LOSS = 100.0  # mm² of a sheet, times its contrast squared
_LEAST_LEAK = 3  # neighbouring cells of the mesh size
_LARGEST_IMPLANT = 50e3  # mm³
_SIZE_PER_THICKNESS = 3.0
_AROUND = np.indices((3, 3, 3)).reshape(3, -1).T - 1
_NAMED = 3  # places in a warning


@dataclass(frozen=True)
class LostSheet:
    """A place where the labels have a thin piece of tissue, and the mesh does not."""

    tissue: str
    kind: Kind  # "sheet" where a tissue has no default conductivity
    center: Annotated[Point, Quantity("mm")]
    area: Annotated[float, Quantity("mm²")]
    mesh_size: Annotated[float, Quantity("mm")]  # that would keep it


def lost_sheets(mesh: Mesh, voxels: Voxels, mesh_size: float) -> list[LostSheet]:
    """Sheets that the mesh lacks, and holes that it has in barriers. The largest come first."""
    truth = voxels.volume.thinned(voxels.detail)
    found = list(_missing(mesh, truth, mesh_size))
    for barrier in _barriers(truth):
        found += _leaks(mesh, voxels, barrier, mesh_size)
    return sorted(found, key=lambda sheet: -sheet.area)


def warn_of_losses(losses: list[LostSheet]) -> None:
    for tissue in dict.fromkeys(sheet.tissue for sheet in losses):
        own = [sheet for sheet in losses if sheet.tissue == tissue]
        places = ", ".join("({:z.0f}, {:z.0f}, {:z.0f})".format(*sheet.center) for sheet in own[:_NAMED])
        others = f" and at {len(own) - _NAMED} more places" if len(own) > _NAMED else ""
        area, size = sum(sheet.area for sheet in own), min(sheet.mesh_size for sheet in own)
        warn(
            f'The mesh lacks a thin {own[0].kind} of "{tissue}" that the labels have, near {places} mm'
            f"{others}: {area:,.0f} mm² in all. The field nearby may be wrong. To keep it, use mesh_size = "
            f"{size:g}; a sheet of single voxels may need finer voxels too. Run  femstim mesh  to see it."
        )


def _missing(mesh: Mesh, truth: LabelVolume, mesh_size: float) -> Iterator[LostSheet]:
    """Pieces of tissue for which the mesh has nothing alike, not even a voxel away."""
    names = [AIR, *truth.tissues]
    labels = np.array([names.index(name) for name in mesh.tissues], np.int16)[mesh.labels]
    painted = Draft(mesh.nodes, mesh.tetrahedra, labels).painted_on(truth)
    table = contrasts(names)
    insulating = np.array([insulates(name) for name in names])
    table[np.outer(insulating, insulating)] = 0

    wrong = np.argwhere((painted != truth.labels) & (painted > 0) & (truth.labels > 0))
    for step in _AROUND:
        near = np.clip(wrong + step, 0, np.array(painted.shape) - 1)
        wrong = wrong[table[truth.labels[*wrong.T], painted[*near.T]] > _ALIKE]
    wanted = truth.labels[*wrong.T]
    for label in np.unique(wanted):
        own = wrong[wanted == label]
        for rows in _pieces(own, int(_LEAST_LOSS / truth.spacing.max() ** 2 / 2)):
            piece = own[rows]
            instead = np.bincount(painted[*piece.T]).argmax()
            if (area := _area(piece, truth)) * table[label, instead] ** 2 >= _LEAST_LOSS:
                thickness = len(piece) * truth.voxel_volume / area
                keeping = _two_digits(min(_SIZE_PER_THICKNESS * thickness, 0.6 * mesh_size))
                kind, center = _kind(names[label], names[instead]), _middle(truth.to_points(piece))
                yield LostSheet(_plain(names[label]), kind, center, area, keeping)


def _barriers(truth: LabelVolume) -> list[list[str]]:
    """Bone and air together, and each tissue that is or may be an insulating implant."""
    volumes = truth.tissue_volumes
    natural = [name for name in volumes if name in (*BONE, INNER_AIR)]
    others = [[name] for name in volumes if may_insulate(name) and name not in natural]
    return [natural, *others] if natural else others


def _leaks(mesh: Mesh, voxels: Voxels, barrier: list[str], mesh_size: float) -> Iterator[LostSheet]:
    """The places where the mesh has this barrier, but with holes in it."""
    share = voxels.share(barrier, barrier=True)
    conducting = mesh.within(name for name in mesh.tissues if name not in barrier and not insulates(name))
    points = leak_points(mesh, conducting, mesh.within(barrier), share, mesh_size)
    if not len(points):
        return
    volumes = voxels.volume.tissue_volumes
    # Bone lets a little through anyway, so a pinhole matters less there than in an implant.
    least = 1 if sum(volumes[name] for name in barrier) < _LARGEST_IMPLANT else _LEAST_LEAK
    for piece in _pieces(np.round(points / mesh_size).astype(int), least):
        tissue, area = _plain(max(barrier, key=volumes.__getitem__)), len(piece) * mesh_size**2
        kind: Kind = "barrier" if insulates(tissue) else "sheet"
        yield LostSheet(tissue, kind, _middle(points[piece]), area, _two_digits(0.6 * mesh_size))


def _pieces(places: Ints, least: int) -> list[Ints]:
    """The rows of these cells of a grid, in groups of at least so many that hang together."""
    inside = places - places.min(axis=0)
    box = np.zeros(inside.max(axis=0) + 1, bool)
    box[*inside.T] = True
    numbers = scipy.ndimage.label(box, np.ones((3, 3, 3)))[0][*inside.T]
    large = np.flatnonzero(np.bincount(numbers) >= max(least, 1))
    return [np.flatnonzero(numbers == number) for number in large]


def _area(piece: Ints, truth: LabelVolume) -> float:
    """Of a sheet of voxels, from its shadows along the three axes."""
    faces = truth.voxel_volume / truth.spacing
    shadows = [len(np.unique(np.delete(piece, axis, 1), axis=0)) * faces[axis] for axis in range(3)]
    return float(np.linalg.norm(shadows))


def _middle(points: Floats) -> Point:
    """The point nearest to the mean, which may lie off a curved sheet."""
    x, y, z = points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()].tolist()
    return x, y, z


def _two_digits(value: float) -> float:
    return float(f"{value:.2g}")


def _kind(tissue: str, instead: str) -> Kind:
    own, other = default_conductivity(tissue), default_conductivity(instead)
    if own is None or other is None:
        return "sheet"
    return "barrier" if own < other else "channel"


def _plain(tissue: str) -> str:
    return AIR if tissue == INNER_AIR else tissue
