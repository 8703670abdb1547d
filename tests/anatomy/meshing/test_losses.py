import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from femstim.anatomy.meshing.labels import lost_in, mesh_labels
from femstim.anatomy.quality import tissue_volumes
from femstim.anatomy.template import template_volume
from femstim.errors import FemstimWarning
from tests.anatomy.meshing.phantoms import folded_channels, phantom, shells, tilted_sheet, within


def coin(points):
    """1,000 mm² and 2 mm thick, around (0, 0, 6)."""
    return (np.abs(points[..., 2] - 6) < 1) & (np.hypot(points[..., 0], points[..., 1]) < 17.84)


@pytest.mark.parametrize(("tissue", "kind"), [("skull", "barrier"), ("csf", "channel"), ("graft", "sheet")])
def test_a_sheet_that_the_mesh_lacks_is_found_though_the_volumes_agree(tissue, kind):
    head = [("gray", within(30))]
    labels = phantom([*head, (tissue, coin)], half_width=32)
    mesh = mesh_labels(phantom([*head, (tissue, within(7.8, (0, 0, -12)))], half_width=32))
    assert tissue_volumes(mesh) == approx(labels.tissue_volumes, rel=0.03)
    (lost,) = (sheet for sheet in lost_in(mesh, labels, 3.5) if sheet.tissue == tissue)
    assert lost.kind == kind
    assert lost.center == approx((0, 0, 6), abs=1) and lost.area == approx(1000, rel=0.05)


def test_a_hole_in_a_plate_is_found_even_if_it_is_one_element_wide():
    labels, sheet = tilted_sheet(("scalp", "peek", "scalp"), (1, 1, 1), seed=2)
    mesh = mesh_labels(labels)
    assert lost_in(mesh, labels, 3.5) == []
    middle = sheet.offset * sheet.normal
    pierced, _ = mesh.locate(middle + np.linspace(-3, 3, 200)[:, None] * sheet.normal)
    opened = mesh.labels.copy()
    opened[pierced] = mesh.tissues.index("scalp")
    (lost,) = lost_in(replace(mesh, labels=opened), labels, 3.5)
    assert (lost.tissue, lost.kind) == ("peek", "barrier") and np.linalg.norm(lost.center - middle) < 3.5


def test_too_coarse_a_size_gives_a_warning_with_a_size_that_keeps_the_sheets():
    labels = folded_channels()
    with pytest.warns(FemstimWarning, match=r'thin channel of "csf".* near \(') as caught:
        mesh_labels(labels, 14)
    sizes = re.findall(r"mesh_size = ([\d.]+\d)", " ".join(str(each.message) for each in caught))
    with warnings.catch_warnings(action="error", category=FemstimWarning):
        mesh_labels(labels, float(sizes[0]))


@pytest.mark.parametrize("mesh_size", [3.5, 6, 9])
def test_spheres_lose_nothing(mesh_size):
    labels = phantom(shells())
    assert lost_in(mesh_labels(labels, mesh_size), labels, mesh_size) == []


def test_even_a_coarse_template_loses_nothing(coarse_template):
    assert lost_in(coarse_template.mesh, template_volume(), 8) == []
