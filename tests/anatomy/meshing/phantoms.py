"""Small label volumes with known geometry, and checks that hold for every mesh."""

from dataclasses import dataclass

import numpy as np

from femstim.anatomy.volume import LabelVolume

RADII = {"scalp": 36, "skull": 31, "csf": 27, "gray": 25, "white": 19}


def ball(radius):
    return 4 / 3 * np.pi * radius**3


def within(radius, center=(0, 0, 0)):
    return lambda points: sum((points[..., k] - center[k]) ** 2 for k in range(3)) < radius**2


def shells(radii=RADII):
    return [(tissue, within(radius)) for tissue, radius in radii.items()]


def phantom(parts, axes=(1, 1, 1), half_width=40):
    """Paint (tissue, predicate) pairs in turn, on voxels with these sides or this 3 × 3 matrix."""
    axes = np.diag(axes) if np.ndim(axes) == 1 else np.asarray(axes)
    shape = np.round(2 * half_width / np.linalg.norm(axes, axis=0)).astype(int)
    affine = np.eye(4)
    affine[:3] = np.column_stack([axes, -axes @ (shape - 1) / 2])
    points = np.moveaxis(np.tensordot(axes, np.indices(shape), 1), 0, -1) + affine[:3, 3]
    tissues = tuple(dict.fromkeys(tissue for tissue, _ in parts))
    labels = np.zeros(shape, np.uint8)
    for tissue, holds in parts:
        labels[holds(points)] = tissues.index(tissue) + 1
    return LabelVolume(labels, affine, tissues)


def contact_area(mesh, these, those):
    """In mm², from the areas of each and of their union."""
    one, other = mesh.within(these), mesh.within(those)
    areas = [mesh.boundary(inside).areas.sum() for inside in (one, other, one | other)]
    return (areas[0] + areas[1] - areas[2]) / 2


def tissue_at(mesh, point):
    (element,), _ = mesh.locate(np.array(point, float))
    return "air" if element < 0 else mesh.tissues[mesh.labels[element]]


def assert_sound(mesh):
    """Positive elements, no spare node, and no face with more than two elements."""
    assert mesh.volumes.min() > 0
    assert len(np.unique(mesh.tetrahedra)) == len(mesh.nodes)
    faces = np.sort(mesh.tetrahedra[:, [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]], axis=2).astype(np.int64)
    _, uses = np.unique(faces @ len(mesh.nodes) ** np.arange(3), return_counts=True)
    assert uses.max() == 2
    # By the divergence theorem, unless elements overlap.
    boundary = mesh.boundary()
    assert np.isclose((boundary.centroids * boundary.area_vectors).sum() / 3, mesh.volumes.sum(), rtol=1e-9)


@dataclass(frozen=True)
class FlatSheet:
    normal: np.ndarray
    offset: float
    thickness: float

    def height(self, points):
        return points @ self.normal - self.offset


def tilted_sheet(tissues, axes, seed, half_width=21):
    """A block of the tissues below, in and above a sheet of 2 to 4 mm, at a seeded tilt and offset."""
    random = np.random.default_rng(seed)
    normal = random.normal(size=3)
    sheet = FlatSheet(normal / np.linalg.norm(normal), random.uniform(-3, 3), random.uniform(2, 4))
    parts = [
        (tissues[0], lambda points: sheet.height(points) <= 0),
        (tissues[2], lambda points: sheet.height(points) > 0),
        (tissues[1], lambda points: np.abs(sheet.height(points)) < sheet.thickness / 2),
    ]
    return phantom(parts, axes, half_width), sheet


def folded_channels():
    """A ball of gray matter with rippled sheets of CSF, 1.5 mm thick, that a very coarse mesh loses."""

    def folds(points):
        rippled = points[..., 2] + 3 * np.sin(points[..., 0] / 2.5) * np.sin(points[..., 1] / 3)
        return within(34)(points) & (rippled % 9 < 1.5)

    return phantom([("gray", within(38)), ("csf", folds)])
