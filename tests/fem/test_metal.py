from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from femstim.anatomy.lesions import Lesion, add_lesion
from femstim.anatomy.regions import Sphere
from femstim.electrodes.electrode import Electrode
from femstim.electrodes.shapes import Disc
from femstim.fem.closed_forms import shell_field
from femstim.fem.system import System
from femstim.fields.drive import Drive, drive_fields
from femstim.fields.leadfield import solve_lead_field
from femstim.fields.metrics import region_metrics

POLES = np.array([[-64.0, 0, 66], [28, 83, 29]])
CURRENTS = {"a": 1e-3, "b": -1e-3}


def with_ball(head, name, center=(0, 0, 0), radius=30, replaces=None):
    return replace(head, mesh=add_lesion(head.mesh, Lesion(name, Sphere(center, radius), replaces=replaces)))


def solve(head, shape=None, **options):
    electrodes = [Electrode(name, tuple(at), shape) for name, at in zip(CURRENTS, POLES, strict=True)]
    return drive_fields(System.build(head, electrodes, **options), [Drive(CURRENTS)])[0]


@pytest.fixture(scope="module")
def cored(four_shells):
    return with_ball(four_shells, "core")


@pytest.mark.parametrize("conductivity", [1e4, 5.9e7, 1e12, 1e-14])
def test_the_field_in_a_ball_follows_the_series_at_any_conductivity(cored, conductivity):
    field = solve(cored.with_conductivity(core=conductivity))
    directions = np.random.default_rng(0).normal(size=(100, 3))
    points = 20 * directions / np.linalg.norm(directions, axis=1)[:, None]
    exact = shell_field(
        (30, 78, 80, 86, 92), (conductivity, 0.33, 1.79, 0.01, 0.33), POLES, (1e-3, -1e-3), points
    )
    # Twice the error of this coarse sphere without the ball.
    assert np.linalg.norm(field.at(points).vectors - exact) < 0.04 * np.linalg.norm(exact)


@pytest.mark.parametrize(
    ("order", "frequency", "properties"), [(1, 0, None), (2, 0, None), (1, 2e5, "ttfields")]
)
@pytest.mark.filterwarnings("ignore:Only .* of the lesion")
def test_metals_that_touch_each_other_and_an_electrode_act_like_a_good_conductor(
    four_shells, order, frequency, properties
):
    head = with_ball(four_shells, "Titanium", POLES[0], 14, ("scalp", "skull"))
    head = with_ball(head, "platinum", POLES[0] * 0.85, 8, ("skull", "csf", "brain", "Titanium"))
    head = replace(with_ball(head, "steel", (0, 0, -40), 10), properties=properties)
    good = head.with_conductivity(Titanium=900, platinum=900, steel=900)  # solved in the usual unknowns
    found, expected = (solve(each, Disc(20), order=order, frequency=frequency) for each in (head, good))
    means = [region_metrics(field, ["brain"])["brain"].magnitude.mean for field in (found, expected)]
    assert means[0] == approx(means[1], rel=0.005)  # 900 S/m is 500 times the best tissue
    assert found.electrodes[0].voltage == approx(expected.electrodes[0].voltage, rel=0.005)


def test_a_lead_field_has_the_same_field_in_the_metal(four_shells):
    field = solve(with_ball(four_shells, "platinum"))
    from_leads = solve_lead_field(field.system).field(CURRENTS)
    inside = field.head.mesh.within(["platinum"])
    difference = from_leads.current_density[inside] - field.current_density[inside]
    assert np.linalg.norm(difference) < 1e-3 * np.linalg.norm(field.current_density[inside])


def test_a_screw_that_plastic_encloses_changes_nothing_outside(four_shells):
    plastic = with_ball(four_shells, "PEEK")
    screwed = with_ball(plastic, "titanium", radius=10, replaces=("PEEK",))
    means = [region_metrics(solve(head), ["brain"])["brain"].magnitude.mean for head in (plastic, screwed)]
    assert means[0] == approx(means[1], rel=1e-3)
