"""Tumours and resection cavities, carved into any mesh."""

from dataclasses import dataclass

import numpy as np

from femstim.anatomy import tissues
from femstim.anatomy.mesh import Mesh
from femstim.anatomy.meshing.carve import carve
from femstim.anatomy.meshing.draft import Draft
from femstim.anatomy.meshing.layers import CRANIAL, SOFT
from femstim.anatomy.meshing.size import check_nodes
from femstim.anatomy.regions import Ellipsoid, Mask, Shape
from femstim.anatomy.tissues import by_tissue
from femstim.arrays import Floats
from femstim.errors import InputError, warn
from femstim.progress import task

_LONGEST_EDGE = 2.5  # mm, on a lesion's surface
_EDGES_PER_RADIUS = 3.0
_SMALLEST = 0.05  # mm across
_SAMPLES = 48  # along each side of a shape's box, to measure it


@dataclass(frozen=True, eq=False)
class Lesion:
    """A shape that becomes the tissue ``name``. With the name "csf" it is a resection cavity."""

    name: str
    shape: Shape
    shell: float | None = None  # mm; what lies deeper is necrotic, and becomes the tissue NAME_core
    core: Shape | None = None  # or the necrotic core as a shape of its own
    cavity: Shape | None = None  # resected, from the lesion or beside it, and filled with CSF
    replaces: tuple[str, ...] | None = None  # omitted: the tissues inside the skull

    def __post_init__(self) -> None:
        if tissues.folded(self.name) == tissues.AIR:
            raise InputError('a lesion cannot be "air". Give it another name and a very low conductivity.')
        if self.shell is not None and self.core is not None:
            raise InputError("give the shell's thickness or the core's shape, not both.")
        if self.shell is not None and not self.shell > 0:
            raise InputError(f"a shell's thickness must be a positive number of mm, not {self.shell:g}.")
        for shape in (self.shape, self.core, self.cavity):
            if shape is not None and not (
                np.isfinite(shape.bounds).all() and _extent(shape).min() >= _SMALLEST
            ):
                raise InputError(
                    f'the lesion "{self.name}" needs a finite place, and a size of at least {_SMALLEST} mm. '
                    "Lengths are in mm."
                )

    @property
    def core_name(self) -> str | None:
        return None if self.shell is None and self.core is None else f"{self.name}_core"

    def replaceable(self, present: tuple[str, ...]) -> tuple[str, ...]:
        """Those of a head's tissues that it may replace, as far as their names tell."""
        if self.replaces is None:
            return tuple(name for name in present if name not in (*SOFT, *tissues.BONE))
        return tuple(by_tissue(dict.fromkeys(self.replaces, 1.0), present, "tissue"))


def add_lesion(mesh: Mesh, lesion: Lesion) -> Mesh:
    """The mesh with the lesion's tissues in it, refined around them. Far from them it is unchanged."""
    replaced = intracranial_tissues(mesh) if lesion.replaces is None else lesion.replaceable(mesh.tissues)
    with task(f"Meshing the lesion {lesion.name}"):
        core = lesion.core if lesion.shell is None else _beneath(lesion.shape, lesion.shell)
        mesh = _filled(mesh, lesion.shape, lesion.name, replaced, f'the lesion "{lesion.name}"')
        if core is not None and lesion.core_name is not None:
            mesh = _filled(mesh, core, lesion.core_name, (lesion.name,), f'the core of "{lesion.name}"')
        if lesion.cavity is not None:
            removed = (*replaced, lesion.name, lesion.core_name or lesion.name)
            mesh = _filled(mesh, lesion.cavity, "csf", removed, f'the cavity of "{lesion.name}"')
    if lesion.name not in mesh.tissues:
        raise InputError(f'nothing is left of the lesion "{lesion.name}": its core or its cavity covers it.')
    return mesh


def intracranial_tissues(mesh: Mesh) -> tuple[str, ...]:
    """Brain and CSF, and any tissue of another name, such as a lesion, that keeps away from the scalp."""
    known = (*CRANIAL, "blood")
    others = [name for name in mesh.tissues if name not in (*known, *SOFT, *tissues.BONE)]
    if others:
        outer = {name for name in mesh.tissues if name in SOFT}
        if not outer:  # the scalp has another name
            outer = {mesh.tissues[k] for k in np.unique(mesh.labels[mesh.boundary().elements])} - set(known)
        draft = Draft.of(mesh)
        beside = np.unique(mesh.labels[draft.touching(draft.nodes_of(mesh.within(outer)))])
        others = [name for name in others if mesh.tissues.index(name) not in beside]
    return tuple(name for name in mesh.tissues if name in known or name in others)


def _filled(mesh: Mesh, shape: Shape, tissue: str, replaced: tuple[str, ...], what: str) -> Mesh:
    volume, area = _measured(shape)
    carving = None
    if volume > 0:
        size = min(_LONGEST_EDGE, 3 * volume / area / _EDGES_PER_RADIUS)  # 3V/A is a sphere's radius
        check_nodes(len(mesh.nodes) + 10 * area / size**2, f"So thin a shape as {what}", "Make it thicker.")
        carving = carve(mesh, shape, replaced, size)
    share = carving.volume / volume if carving else 0.0
    if share < 0.5:
        centre = shape.bounds.mean(axis=0)
        (element,), _ = mesh.locate(centre)
        place = "({:.4g}, {:.4g}, {:.4g}) mm".format(*centre)
        if element < 0:
            low, high = (", ".join(f"{x:.0f}" for x in end) for end in (mesh.nodes.min(0), mesh.nodes.max(0)))
            raise InputError(
                f"{what}, at {place}, is outside the head, which reaches from ({low}) to ({high}).\n"
                "Give its place in mm, in the head's own frame."
            )
    if carving is None:
        raise InputError(
            f"{what}, at {place} in the {mesh.tissues[mesh.labels[element]]}, meets none of the tissues "
            f"that it may replace ({', '.join(replaced) or 'there are none'}).\n"
            "Move it, or name the tissues that it replaces."
        )
    if share < 0.9:
        warn(f"Only {share:.0%} of {what} lies in {', '.join(replaced)}. The rest of it is left out.")
    return carving.filled_with(tissue)


@dataclass(frozen=True, eq=False)
class _Inset:
    shape: Shape
    by: float

    @property
    def bounds(self) -> Floats:
        return self.shape.bounds + np.array([[self.by], [-self.by]])

    def depth(self, points: Floats) -> Floats:
        return self.shape.depth(points) - self.by


def _beneath(shape: Shape, thickness: float) -> Shape:
    """What lies more than ``thickness`` under the shape's surface."""
    core: Shape = _Inset(shape, thickness)
    if _extent(core).min() < _SMALLEST or _measured(core)[0] == 0:
        raise InputError(f"a shell of {thickness:g} mm leaves no core in this lesion. Make it thinner.")
    if isinstance(shape, Ellipsoid):  # whose depth is a distance only near its surface
        return Ellipsoid(shape.center, np.asarray(shape.radii) - thickness, shape.axes)
    return core


def _extent(shape: Shape) -> Floats:
    return shape.bounds[1] - shape.bounds[0]


def _measured(shape: Shape) -> tuple[float, float]:
    """A shape's volume and area, roughly. The area is 2/3 of that of the faces between its samples."""
    if isinstance(shape, Mask):
        inside, steps = shape.voxels, np.linalg.norm(shape.affine[:3, :3], axis=0)
    else:
        steps = _extent(shape) / _SAMPLES
        inside = (
            shape.depth(shape.bounds[0] + steps * (np.indices([_SAMPLES] * 3).reshape(3, -1).T + 0.5)) > 0
        )
        inside = inside.reshape([_SAMPLES] * 3)
    faces = [np.count_nonzero(np.diff(inside, axis=k, prepend=False, append=False)) for k in range(3)]
    return np.count_nonzero(inside) * float(steps.prod()), 2 / 3 * float(steps.prod() * (faces / steps).sum())
