"""The records that cross to the app. They load without the engine."""

from dataclasses import dataclass, field
from typing import Any, Literal

from femstim.arrays import Floats, Ints

Keys = dict[str, Any]  # of a study, as its file has them
Kind = Literal["magnitude", "normal", "combined", "envelope", "dose", "least", "temperature"]

OUTSIDE, SOFT, BONE, FLUID, COLOURED = range(5)  # what a voxel holds


@dataclass(frozen=True, eq=False)
class Triangles:
    points: Floats  # (V, 3) mm
    corners: Ints  # (F, 3)


@dataclass(frozen=True, eq=False)
class Scenery:
    """A head's anatomy. Its voxels run along ``axes``, and all else is in the head's frame."""

    key: str  # the same for the same scenery
    name: str
    axes: Floats  # unit rows: right, front and up; or x, y and z where those are not known
    is_oriented: bool
    skin: Triangles
    cortex: Triangles
    first_voxel: Floats  # mm along the axes
    step: float
    voxels: Ints  # (nx, ny, nz). A shading has a value for each that is COLOURED, in this order
    sites: dict[str, list[float]]


@dataclass(frozen=True, eq=False)
class LaidPatch:
    inside: Floats  # (M, 3, 3) triangles
    rim: Floats
    sign: int  # of its current. Of two pairs of arrays, the first is positive


@dataclass(frozen=True, eq=False)
class LaidEntry:
    """An entry of ``[[electrodes]]`` or ``[[arrays]]``, as it lies on the skin."""

    table: str
    index: int
    name: str
    center: Floats
    frame: Floats  # unit rows: along its first side, along its second, and outward
    reach: float  # mm
    turns: bool  # its rotation matters
    patches: list[LaidPatch]
    points: list[tuple[Floats, int]]  # of point electrodes, with their signs


@dataclass(frozen=True)
class Reading:
    """Of one quantity in one region."""

    mean: float
    peak: float | None  # the 99.9th percentile
    focality: float | None  # mm³ above half of the peak


@dataclass(frozen=True, eq=False)
class Shading:
    """One quantity, where the scenery shows it. NaN is no value."""

    kind: Kind
    channel: str
    unit: str
    cortex: Floats
    voxels: Floats
    skin: Floats | None
    low: float
    high: float
    readings: dict[str, Reading]  # by region


@dataclass(frozen=True, eq=False)
class Area:
    """A named region or a lesion."""

    center: Floats
    radius: float  # of a ball that is as widely spread
    voxels: Ints  # its places among the coloured ones


@dataclass(frozen=True)
class Heat:
    limit: float  # °C
    temperature: float  # of the hottest skin under an electrode
    sustainable_currents: dict[str, float]  # A
    sustainable_dose: float | None  # mW/cm³


@dataclass(frozen=True, eq=False)
class Glance:
    """One version of a study. With fewer than two electrodes, it has no shadings."""

    scenery_key: str
    entries: list[LaidEntry]
    areas: dict[str, Area]
    warnings: tuple[str, ...]
    is_final: bool = False
    shadings: list[Shading] = field(default_factory=list)  # the leading one is first
    whole: str = "brain"  # the region that stands for all that is coloured
    dose_region: str | None = None
    total_current: float | None = None  # A: the most that flows in at one time
    current_density: float | None = None  # A/m²: the largest of the electrodes' means
    limits: tuple[float, float] | None = None  # of these two, at low frequencies
    heat: Heat | None = None


@dataclass(frozen=True)
class Offer:
    """A montage that an optimizer found, as the keys that go into the study."""

    name: str
    keys: Keys
    strength: float  # V/m along the direction in the target, or a layout's dose in mW/cm³
    outside: float | None = None  # V/m: the RMS in the rest of the brain


@dataclass(frozen=True)
class Offers:
    montages: list[Offer]
    warnings: tuple[str, ...]
