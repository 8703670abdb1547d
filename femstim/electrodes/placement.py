"""Laying electrodes on a head: their places, their patches, and a mesh that is fine enough under them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from femstim import limits
from femstim.anatomy.cuts import UNDER_SKIN, has_skin, is_rounded
from femstim.anatomy.head import Head
from femstim.anatomy.mesh import Mesh
from femstim.anatomy.meshing.draft import Draft
from femstim.anatomy.missing import neck_of
from femstim.anatomy.refinement import refine_in_place
from femstim.anatomy.regions import around
from femstim.anatomy.tissues import BONE
from femstim.arrays import Floats
from femstim.electrodes.electrode import Electrode
from femstim.electrodes.meshed_in import blaming_old_electrodes, check_against_old
from femstim.electrodes.patch import Chart, ContactPatch, clipped, lay_outline
from femstim.electrodes.positions import is_neck, locate, rectangle_frame, sites_in, turned
from femstim.electrodes.shapes import Disc
from femstim.electrodes.sites import MOTOR_SITES, site_key
from femstim.errors import InputError, located, warn
from femstim.solver.threads import thread_count

# Current crowds at an electrode's rim, so edges there are no longer than this, and grow with distance.
_RIM_EDGE_MM = 1.8
_RIM_EDGES_ACROSS = 12
_INNER_EDGES_ACROSS = 3  # of a rubber or a connector, which the gel blurs
_GROWTH = 0.6
# Of an electrode's area. Specks of bone in a thin scalp take next to no current; those of CSF take much.
_MOST_ON_BONE, _MOST_ON_INNER = 0.05, 0.001
_CAP_FROM = 9  # electrodes with both mastoids are a cap, as are twice as many with one


@dataclass(frozen=True, eq=False)
class Contact:
    """An electrode on the skin. The patch of a point electrode is one triangle of no size.

    A return far down the body has no shape either, and its patch is the whole cut at the neck.
    """

    electrode: Electrode
    chart: Chart
    patch: ContactPatch

    @property
    def name(self) -> str:
        return self.electrode.name

    @property
    def position(self) -> Floats:
        return self.chart.center

    @property
    def is_point(self) -> bool:
        return self.electrode.shape is None and not self.is_neck

    @property
    def is_neck(self) -> bool:
        return self.electrode.shape is None and len(self.patch.elements) > 1

    @property
    def area(self) -> float | None:
        """In mm²."""
        return None if self.is_point else float(self.patch.areas.sum())

    def depth(self, points: Floats) -> Floats:
        """How far inside the outline points of the skin lie, in mm."""
        if self.electrode.shape is None:
            return -np.linalg.norm(points - self.position, axis=-1)
        return self.electrode.shape.depths(self.chart.flatten(points)).min(axis=-1) * self.chart.scale


def place(
    head: Head, electrodes: Sequence[Electrode], fineness: float = 1.0
) -> tuple[Head, tuple[Contact, ...]]:
    """The head, refined at the electrodes' rims, and their contacts on it."""
    contacts = lay(head, electrodes)
    mesh = _refined(head.mesh, [contact for contact in contacts if contact.electrode.shape], fineness)
    if mesh is head.mesh:
        return head, contacts
    head = replace(head, mesh=mesh)
    return head, tuple(_contact(head, contact.electrode, contact.chart) for contact in contacts)


def lay(head: Head, electrodes: Sequence[Electrode]) -> tuple[Contact, ...]:
    """The contacts on the mesh as it is. Electrodes that overlap or hang off the skin are refused."""
    check_electrodes(electrodes)
    _warn_of_m1(head, electrodes)
    contacts: list[Contact] = []
    for electrode in electrodes:
        with located(electrode.origin or electrode.name):
            contacts.append(lay_alone(head, electrode))
            for other in contacts[:-1]:
                _check_apart(contacts[-1], other)
    return tuple(contacts)


def lay_alone(head: Head, electrode: Electrode) -> Contact:
    """Its contact on the mesh as it is, whatever else lies there."""
    if is_neck(electrode.at, head):
        return _on_neck(head, electrode)
    if head.axes is None and electrode.has_sides:
        warn("this head has no landmarks, so a rectangle's first side follows the x axis of its file.")
    center = locate(head, electrode.at)
    reach = electrode.shape.reach if electrode.shape else 0.0
    normal = head.skin.normals_at(center, max(reach / 2, 4.0))[0]
    frame = turned(rectangle_frame(head, normal), electrode.rotation)
    with blaming_old_electrodes(head, center, reach):
        contact = _contact(head, electrode, Chart(center, frame))
    check_against_old(head, contact.name, contact.patch.elements, contact.depth)
    _check_on_skin(head, contact)
    return contact


def overlap(first: Contact, second: Contact) -> float:
    """In mm: how far the two must move apart, or zero where they at most touch."""
    if not _may_meet(first, second):
        return 0.0
    # Where both cover a point, the sum of its two depths is how far they must move apart there.
    points = np.concatenate([contact.patch.corners.reshape(-1, 3) for contact in (first, second)])
    depths = np.array([first.depth(points), second.depth(points)])
    deepest = float(depths.sum(axis=0)[depths.min(axis=0) > -0.02].max(initial=0.0))
    return deepest if deepest > 0.05 else 0.0


def check_electrodes(electrodes: Sequence[Electrode]) -> None:
    """What can be told without a head."""
    if not 2 <= len(electrodes) <= limits.ELECTRODES:
        raise InputError(f"a model takes from 2 to {limits.ELECTRODES} electrodes, not {len(electrodes)}.")
    wires = {electrode.wire for electrode in electrodes}
    names: set[str] = set()
    for electrode in electrodes:
        with located(electrode.origin):
            if electrode.name.casefold() in names or (electrode.wire is None and electrode.name in wires):
                raise InputError(
                    f'the name "{electrode.name}" is used twice. Give each electrode its own; two at one '
                    "place must not overlap."
                )
            if electrode.wire is not None and electrode.shape is None and not is_neck(electrode.at):
                raise InputError("a point electrode has no finite voltage to share. Give it a shape.")
        names.add(electrode.name.casefold())


def _on_neck(head: Head, electrode: Electrode) -> Contact:
    neck = neck_of(head)
    if electrode.shape is not None:
        warn(
            f'"neck" is the whole flat cut, as a return far down the body, so its {electrode.shape} is not '
            'modelled. For a pad on the skin of the neck, write a place such as "6 cm below the inion".'
        )
    chart, faces = Chart(neck.center, rectangle_frame(head, neck.normal)), neck.surface
    patch = ContactPatch(faces.nodes[faces.triangles], faces.elements)
    return Contact(replace(electrode, shape=None, rubber=None), chart, patch)


def _check_on_skin(head: Head, contact: Contact) -> None:
    """A head with no skin at all has had its warning, and a block may be driven through any face."""
    mesh = head.mesh
    areas = np.ones(1) if contact.is_point else contact.patch.areas
    shares = np.bincount(mesh.labels[contact.patch.elements], areas / areas.sum(), len(mesh.tissues))
    for tissue, share in zip(mesh.tissues, shares, strict=True):
        if share < _MOST_ON_INNER or tissue not in (*UNDER_SKIN, "eyes", *head.lesions):
            continue
        if not (has_skin(mesh, head.skin.surface) and is_rounded(head.skin.surface)):
            return
        found = f'{100 * share:.3g}% of the electrode {contact.name} lies on "{tissue}", and not on skin'
        if tissue in UNDER_SKIN and (tissue not in BONE or share > _MOST_ON_BONE):
            raise InputError(
                f"{found}: the head has no scalp there.\nMove it, or mend the segmentation. If the scalp is "
                "only thin, use a smaller mesh_size."
            )
        warn(f"{found}. Check the head there, in the slices of `femstim mesh`.")


def _warn_of_m1(head: Head, electrodes: Sequence[Electrode]) -> None:
    """In a cap, M1 is one of the two mastoids. Among a few electrodes, it is as likely a slip."""
    own = set(map(site_key, head.sites))
    sites = {
        site_key(site)
        for electrode in electrodes
        for at in [electrode.at]
        for site in ([at] if isinstance(at, str) and site_key(at) in own else sites_in(at))
    }
    if "m1" in sites and len(electrodes) < _CAP_FROM * (1 if "m2" in sites else 2):
        warn(
            'The site "M1" is the left mastoid, behind the ear, and not the primary motor cortex. '
            f'{MOTOR_SITES} If the mastoid is meant, write "left mastoid".'
        )


def _contact(head: Head, electrode: Electrode, chart: Chart) -> Contact:
    if is_neck(electrode.at, head):
        return _on_neck(head, electrode)
    if electrode.shape is None:
        element = head.skin.surface.elements[head.skin.nearest(chart.center).triangles]
        return Contact(electrode, chart, ContactPatch(np.tile(chart.center, (1, 3, 1)), element))
    patch, chart = lay_outline(head, electrode.shape, chart)
    return Contact(electrode, chart, patch)


def _may_meet(first: Contact, second: Contact) -> bool:
    if first.is_neck or second.is_neck:  # nothing else lies on the cut, and returns on the body may share it
        return False
    reach = sum(contact.electrode.shape.reach for contact in (first, second) if contact.electrode.shape)
    back_to_back = first.chart.frame[2] @ second.chart.frame[2] < -0.9  # as plates on a thin slab are
    return not back_to_back and math.dist(first.position, second.position) <= 1.2 * reach + 1e-6


def _check_apart(new: Contact, old: Contact) -> None:
    if new.is_point and old.is_point:
        if _may_meet(new, old) and new.electrode.channel == old.electrode.channel:
            raise InputError(
                f"{new.name} and {old.name} are at the same point of the skin. Move one of them."
            )
    elif depth := overlap(new, old):
        shapes = [contact.electrode.shape for contact in (new, old)]
        apart = math.dist(new.position, old.position)
        same = shapes[0] == shapes[1]
        smaller = same and isinstance(shapes[0], Disc) and apart > 1
        first, second = shapes[0] or "point", "one" if same else shapes[1] or "point"
        raise InputError(
            f"the {first} at {new.name} overlaps the {second} "
            f"at {old.name} by {depth:.1f} mm.\nMove one of them, or "
            + (f"use a diameter below {np.floor(apart * 10) / 10:g}." if smaller else "make them smaller.")
        )


def _refined(mesh: Mesh, contacts: Sequence[Contact], fineness: float) -> Mesh:
    rims: dict[float, list[Floats]] = {}
    for contact in contacts:
        assert contact.electrode.shape is not None
        shape = contact.electrode.shape
        edge = min(_RIM_EDGE_MM, max(shape.width / _RIM_EDGES_ACROSS, shape.reach / 40)) / fineness
        points = contact.patch.corners.reshape(-1, 3)
        rims.setdefault(edge, []).append(points[contact.depth(points) < edge / 4])
        for shape, offset in contact.electrode.rubber.outlines if contact.electrode.rubber else ():
            edge = min(_RIM_EDGE_MM, max(shape.width / _INNER_EDGES_ACROSS, shape.reach / 40)) / fineness
            points = clipped(contact.patch, shape, contact.chart, offset).corners.reshape(-1, 3)
            depths = shape.depths(contact.chart.flatten(points) - offset).min(axis=1)
            rims.setdefault(edge, []).append(points[depths < edge / 4])
    trees = {edge: _thinned_tree(np.concatenate(points), edge / 4) for edge, points in rims.items()}
    if not trees:
        return mesh
    under = np.unique(np.concatenate([contact.patch.elements for contact in contacts]))
    longest = 2 * float(np.cbrt(8.5 * mesh.part(under)[0].volumes.max()))
    reach = longest / _GROWTH

    def size(points: Floats) -> Floats:
        options = {
            "eps": 0.1,
            "distance_upper_bound": reach,
            "workers": thread_count() if len(points) > 5000 else 1,
        }
        distances = (tree.query(points, **options)[0] for tree in trees.values())
        return np.min([edge + _GROWTH * d for edge, d in zip(trees, distances, strict=True)], axis=0)

    close = around(mesh.nodes, np.concatenate([tree.data for tree in trees.values()]), reach)
    close[close] = size(mesh.nodes[close]) < longest
    near = Draft.of(mesh).touching(close)
    near[under] = True
    return refine_in_place(mesh, size, near)


def _thinned_tree(points: Floats, spacing: float) -> KDTree:
    """With one point in each cell of a grid, and plain splits, which are the quicker on curves."""
    cells = np.rint(points / spacing).astype(np.int64) @ [1, 2**20, 2**40]
    return KDTree(points[np.unique(cells, return_index=True)[1]], balanced_tree=False, compact_nodes=False)
