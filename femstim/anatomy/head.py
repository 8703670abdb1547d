"""A head: a mesh, its tissues' properties, its frame and its regions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Protocol

import numpy as np

from femstim.anatomy import tissues
from femstim.anatomy.landmarks import Landmarks
from femstim.anatomy.lesions import Lesion, add_lesion
from femstim.anatomy.mesh import Mesh
from femstim.anatomy.pathology import lesion_regions, lesions_among
from femstim.anatomy.regions import Region, Selection, Sphere, kept_selection, select
from femstim.anatomy.skin import Skin, skin_of
from femstim.anatomy.tissues import Material, by_tissue
from femstim.anatomy.warp import Warp
from femstim.arrays import Floats, Ints, Phasors, Point
from femstim.errors import InputError, warn
from femstim.pickling import without_caches
from femstim.units import FREQUENCY, VACUUM_PERMITTIVITY

LOW_FREQUENCY_HZ = 10e3  # up to here the resistive values, and the usual limits of tDCS and tACS, apply


class Anisotropy(Protocol):
    def tensors(self, mesh: Mesh, elements: Ints, conductivity: float) -> Floats:
        """(n, 3, 3) conductivity tensors in S/m, for the elements of a tissue with this scalar value."""


@dataclass(frozen=True, eq=False)
class Grid:
    """The voxel grid that a head came from."""

    shape: tuple[int, ...]
    affine: Floats


@dataclass(frozen=True, eq=False)
class Admittivity:
    """σ + jωε₀εᵣ in S/m: a scalar for every element, plus a real tensor for the anisotropic ones."""

    scalars: Phasors  # (T,); only jωε₀εᵣ where there is a tensor
    anisotropic: Ints  # (n,) elements
    tensors: Floats  # (n, 3, 3)


@dataclass(frozen=True, eq=False, repr=False)
class Head:
    """A meshed head, from `load_head`. It never changes: each ``with_`` method returns a new one."""

    mesh: Mesh  # its nodes and tetrahedra, and the tissue of each tetrahedron
    name: str = "head"
    space: Literal["mni", "sphere"] | None = None  # either one: x is right, y front and z up
    landmarks: Landmarks | None = None  # None if it has none; `load_head` takes them as ``landmarks``
    sites: Mapping[str, Point] = field(default_factory=dict)  # positions that came with the head
    lesions: tuple[str, ...] = ()  # those of the tissues that are lesions
    regions: Mapping[str, Region] = field(default_factory=dict)  # besides the tissues and "brain"
    properties: str | None = None  # a key of tissues.PROPERTIES; unstated: "resistive", up to 10 kHz
    conductivities: Mapping[str, float] = field(default_factory=dict)  # in place of the defaults
    permittivities: Mapping[str, float] = field(default_factory=dict)
    anisotropy: Mapping[str, Anisotropy] = field(default_factory=dict)
    grid: Grid | None = None
    assumptions: tuple[str, ...] = ()  # sentences for the report
    warp: Warp | None = None  # to MNI space and back, for a head that is not in it
    doubts: tuple[str, ...] = ()  # warnings about its anatomy, which every result repeats

    __getstate__ = without_caches

    def __repr__(self) -> str:
        return f"<Head {self.name}: {len(self.mesh.nodes):,} nodes; {', '.join(self.mesh.tissues)}>"

    @property
    def tissues(self) -> tuple[str, ...]:
        """The names of its tissues, lesions too."""
        return self.mesh.tissues

    @property
    def skin(self) -> Skin:
        return skin_of(self.mesh)

    @property
    def axes(self) -> Floats | None:
        """Unit rows right, front and up, where they are known."""
        if self.space is not None:
            return np.eye(3)
        return None if self.landmarks is None else self.landmarks.axes

    def known_axes(self, purpose: str) -> Floats:
        axes = self.axes
        if axes is None:
            raise InputError(
                f"{purpose} needs to know how this head is oriented. "
                'In [head], give its landmarks, or space = "mni" if it is registered to MNI.'
            )
        return axes

    def to_mni(self, points: Point) -> Floats:
        """The MNI coordinates of a point of this head, or of (n, 3) of them, in mm."""
        warp = known_warp(self.space, self.warp)
        return np.array(points, float) if warp is None else warp.to_mni(np.asarray(points))

    def from_mni(self, points: Point) -> Floats:
        """Where a point of MNI space is in this head, or (n, 3) of them, in mm."""
        warp = known_warp(self.space, self.warp)
        return np.array(points, float) if warp is None else warp.from_mni(np.asarray(points))

    @property
    def brain_tissues(self) -> tuple[str, ...]:
        return tuple(name for name in self.mesh.tissues if name in tissues.BRAIN)

    @property
    def region_names(self) -> tuple[str, ...]:
        """Every name that `Head.region` takes: "brain", the tissues, and the named regions."""
        brain = ("brain",) if self.brain_tissues else ()
        return tuple(dict.fromkeys((*brain, *self.mesh.tissues, *self.regions)))

    def region(self, name: str) -> Selection:
        """The ``elements`` of a tissue, a lesion, "brain" or a named region, with their ``volumes`` in mm³.

        >>> import femstim as fs
        >>> head = fs.load_head(shells={"brain": 80, "scalp": 92}, mesh_size=15)
        >>> round(head.region("brain").volume / 1e6)  # litres
        2
        """
        name = tissues.match(name, self.region_names, "region")
        if name not in self._selections:
            whole = Region(tissues=self.brain_tissues if name == "brain" else (name,))
            region = self.regions.get(name, whole)
            if region.shape is None:
                selection = select(self.mesh, region)
            else:
                selection = kept_selection(self.mesh, region.fingerprint, lambda mesh: select(mesh, region))
            if not len(selection.elements):
                raise InputError(
                    f'the region "{name}" is empty: no part of its tissues lies inside it. '
                    "Check its place (mm, in the head's frame), its size and its tissues."
                )
            self._selections[name] = selection
        return self._selections[name]

    @cached_property
    def _selections(self) -> dict[str, Selection]:
        return {}

    def material(self, tissue: str) -> Material:
        """A tissue's ``conductivity`` in S/m and its relative ``permittivity``, as they are used.

        >>> import femstim as fs
        >>> head = fs.load_head(shells={"brain": 80, "scalp": 92}, mesh_size=15)
        >>> head.with_conductivity(scalp=0.4).material("scalp").conductivity
        0.4
        """
        table = self.properties or "resistive"
        default = tissues.default_material(tissue, table)
        if default is None and tissue not in self.conductivities:
            raise InputError(
                f'the "{table}" properties have no conductivity for "{tissue}". '
                f"Give one in S/m: under [conductivity], add  {tissue} = ...\n"
                "Or, if it is a usual tissue, name it white, gray, csf, skull, scalp or air."
            )
        default = default or Material(self.conductivities[tissue])
        return Material(
            self.conductivities.get(tissue, default.conductivity),
            self.permittivities.get(tissue, default.permittivity),
        )

    def admittivity(self, frequency: float = 0.0) -> Admittivity:
        values = self.admittivities(frequency)
        elements: list[Ints] = [np.empty(0, int)]
        tensors: list[Floats] = [np.empty((0, 3, 3))]
        for tissue, anisotropy in self.anisotropy.items():
            label = self.mesh.tissues.index(tissue)
            elements.append(np.flatnonzero(self.mesh.labels == label))
            tensors.append(anisotropy.tensors(self.mesh, elements[-1], values[label].real))
            values[label] -= values[label].real
        return Admittivity(values[self.mesh.labels], np.concatenate(elements), np.concatenate(tensors))

    def admittivities(self, frequency: float = 0.0) -> Phasors:
        """σ + jωε₀εᵣ of each tissue in S/m, as if none were anisotropic."""
        check_properties(self.properties, frequency)
        materials = [self.material(tissue) for tissue in self.mesh.tissues]
        values = np.array([material.conductivity for material in materials], float)
        displacement = (
            2 * np.pi * frequency * VACUUM_PERMITTIVITY * np.array([m.permittivity for m in materials])
        )
        return values + 1j * displacement if displacement.any() else values

    def with_conductivity(self, **values: float) -> "Head":
        """Set conductivities in S/m, by tissue. ``brain`` sets gray and white too.

        >>> import femstim as fs
        >>> head = fs.load_head(shells={"brain": 80, "scalp": 92}, mesh_size=15)
        >>> head.with_conductivity(brain=0.3).material("brain").conductivity
        0.3
        """
        chosen = by_tissue(values, self.mesh.tissues, "conductivity")
        return replace(self, conductivities={**self.conductivities, **chosen})

    def with_permittivity(self, **values: float) -> "Head":
        """Set relative permittivities, by tissue. They count at a frequency.

        >>> import femstim as fs
        >>> head = fs.load_head(shells={"brain": 80, "scalp": 92}, mesh_size=15)
        >>> head.with_permittivity(scalp=5000.0).material("scalp").permittivity
        5000.0
        """
        chosen = by_tissue(values, self.mesh.tissues, "permittivity")
        return replace(self, permittivities={**self.permittivities, **chosen})

    def with_region(
        self, name: str, center: Point, radius: float, tissues: Sequence[str] | None = None
    ) -> "Head":
        """Name the part of the head, or of some ``tissues``, within ``radius`` mm of ``center`` (mm).

        >>> import femstim as fs
        >>> head = fs.load_head(shells={"brain": 80, "scalp": 92}, mesh_size=15)
        >>> head.with_region("spot", (0, 0, 60), 15, ["brain"]).region_names
        ('brain', 'scalp', 'spot')
        """
        chosen = None if tissues is None else tuple(tissues)
        return self.with_named_region(name, Region(Sphere(center, radius), chosen))

    def with_named_region(self, name: str, region: Region) -> "Head":
        if tissues.folded(name) in map(tissues.folded, ("brain", *self.mesh.tissues)):
            raise InputError(f'"{name}" is a tissue, and so a region already. Choose another name.')
        if region.tissues is not None:
            named = by_tissue(dict.fromkeys(region.tissues, 1.0), self.mesh.tissues, "tissue")
            region = replace(region, tissues=tuple(named))
        kept = {key: old for key, old in self.regions.items() if tissues.folded(key) != tissues.folded(name)}
        head = replace(self, regions={**kept, name: region})
        head.region(name)
        return head

    def with_lesion(
        self, name: str, center: Point, radius: float, conductivity: float | None = None
    ) -> "Head":
        """Mesh a sphere as a tissue of its own. ``center`` and ``radius`` are in mm.

        ``conductivity`` is in S/m. It has a default for "tumor", "necrosis", "edema", "cavity" and "stroke".

        >>> import femstim as fs
        >>> head = fs.load_head(shells={"brain": 80, "scalp": 92}, mesh_size=15)
        >>> head.with_lesion("tumor", center=(0, 0, 50), radius=15).tissues
        ('brain', 'scalp', 'tumor')
        """
        name = tissues.canonical(name)
        mesh = add_lesion(self.mesh, Lesion(name, Sphere(center, radius)), self.lesions)
        head = with_known_lesions(replace(self, mesh=mesh), [name])
        return head if conductivity is None else head.with_conductivity(**{name: conductivity})


def with_known_lesions(head: Head, declared: Sequence[str] = ()) -> Head:
    """The head, knowing its lesions and their regions: its own, those ``declared``, and any by name."""
    lesions = lesions_among(head.mesh.tissues, (*head.lesions, *declared))
    outdated = lesion_regions(head.lesions).keys() - lesion_regions(lesions).keys()
    regions = {name: region for name, region in head.regions.items() if name not in outdated}
    return replace(head, lesions=lesions, regions=regions | lesion_regions(lesions))


def known_warp(space: str | None, warp: Warp | None) -> Warp | None:
    """A head's warp, or None if it is in MNI space itself. A head with neither is refused."""
    if warp is None and space != "mni":
        raise InputError(
            "MNI space is unknown on this head, which has no warp. In [head], give a scan as mri, a folder "
            'from femstim segment, or a SimNIBS subject with its toMNI folder; or set space = "mni" if the '
            "head is registered to MNI."
        )
    return warp


def check_properties(properties: str | None, frequency: float) -> None:
    if properties == "ttfields" and not 100e3 <= frequency <= 300e3:
        used = FREQUENCY.format(frequency) if frequency else "direct current"
        warn(f'the "ttfields" properties hold from 100 to 300 kHz, and are used here for {used}.')
    if properties is None and frequency > LOW_FREQUENCY_HZ:
        raise InputError(
            f"at {FREQUENCY.format(frequency)} the tissues' properties must be chosen. In [head], set "
            'properties = "ttfields" (the values at 200 kHz) or "resistive" (those at low frequencies).'
        )
