from functools import cache

import numpy as np
import pytest
from pytest import approx
from skfem import FacetBasis

from benchmarks.cre_finite_volume import ring_differences
from benchmarks.cre_validation import DEPTHS, OFFSET, cases, half_space_differences
from femstim.cre.geometry import named_ring_electrode
from femstim.cre.hankel import bare_differences, surface_laplacian
from femstim.cre.planar import planar_system
from femstim.cre.sensitivity import half_sensitivity
from femstim.cre.slab import Slab, SlabLayer
from femstim.cre.weights import ring_weights
from femstim.errors import InputError
from femstim.jobs.cre.options import parse_slab

OFFSETS = np.array([0, OFFSET])
SIZES = [(10, 50), (100, 70), (600, 400)]


@cache
def system(layers="head", size=(100, 70), name="t-lead"):
    """On a mesh twice as coarse as the product's, which is still 20 times inside the 1% that is promised."""
    return planar_system(named_ring_electrode(name), parse_slab(layers, (), *size), coarsening=2)


def recorded(system, contact_impedance):
    return cases(system.lead_field(contact_impedance).at(DEPTHS[:, None], OFFSETS))


def assert_agree(found, expected, electrode, tolerance):
    weights = np.array(ring_weights(electrode).values)
    assert found == approx(expected, rel=tolerance, abs=0)
    assert weights @ found == approx(weights @ expected, rel=tolerance, abs=0)


@pytest.fixture(scope="module")
def closed_form():
    kinds = ((0, "radial"), (OFFSET, "radial"), (OFFSET, "tangential"))
    electrode = named_ring_electrode("t-lead")
    return np.array([half_space_differences(electrode, 0.33, z, *kind) for kind in kinds for z in DEPTHS]).T


@pytest.mark.parametrize("size", SIZES)
def test_bare_rings_on_a_half_space_record_the_closed_form_whatever_the_slabs_size(size, closed_form):
    model = system("half-space", size)
    assert_agree(recorded(model, None), closed_form, model.electrode, 0.002)


@pytest.mark.parametrize("size", SIZES)
def test_bare_rings_on_layers_record_the_hankel_transform_whatever_the_slabs_size(size):
    model = system("head", size)
    expected = cases(bare_differences(model.electrode, model.slab, DEPTHS, OFFSETS))
    assert_agree(recorded(model, None), expected, model.electrode, 0.002)


def test_a_dipole_on_a_boundary_lies_in_the_layer_under_it():
    field = system().lead_field(None)
    above, on, under = field.at(np.array([5.99999, 6, 6.00001]), 0).radial[0]
    assert on == approx(under, rel=0.002)
    assert on / above == approx(0.465 / 0.01, rel=0.02)  # the normal current is continuous


def test_the_hankel_transform_of_two_layers_is_the_series_of_images():
    upper, lower, thickness, depth, x = 0.4, 0.05, 3.0, 8.0, np.array([[0.0], [5.0], [60.0]])
    bounces = np.arange(400)
    strengths = ((upper - lower) / (upper + lower)) ** bounces * 1e-3 / (np.pi * (upper + lower))
    z = depth + 2 * thickness * bounces
    radial = 3 * z * (3 * x**2 - 2 * z**2) / (x**2 + z**2) ** 3.5
    tangential = 3 * x * (4 * z**2 - x**2) / (x**2 + z**2) ** 3.5
    slab = Slab((SlabLayer("upper", upper, thickness), SlabLayer("lower", lower)))
    found = surface_laplacian(slab, np.array([depth]), x.ravel())
    assert found.radial[0] == approx(radial @ strengths, rel=1e-5, abs=0)  # the integral is cut at exp(−32)
    assert found.tangential[0] == approx(tangential @ strengths, rel=1e-5, abs=0)


@pytest.mark.parametrize(("name", "contact_impedance"), [("t-lead", 1e-5), ("optimal", 1e-3)])
def test_metal_rings_agree_with_a_forward_solve_by_finite_volumes(name, contact_impedance):
    model = system(name=name)
    dipoles = [(z, x) for x in OFFSETS for z in DEPTHS]
    layers = np.diff(model.slab.tops), model.slab.conductivities
    radial, tangential = ring_differences(
        model.electrode.surfaces_mm, *layers, contact_impedance, dipoles, 0.06
    )
    metal = recorded(model, contact_impedance)
    assert_agree(metal, np.hstack([radial, tangential[:, 3:]]), model.electrode, 0.02)
    assert np.abs(metal / recorded(model, None) - 1).max() > 0.06  # so ignoring the metal would fail


def test_shunting_falls_in_inverse_proportion_to_the_contact_impedance():
    model = system(name="optimal")
    bare = recorded(model, None)
    shunting = np.array([np.abs(recorded(model, z) / bare - 1).max() for z in (0.1, 1, 10)])
    assert shunting[:-1] / shunting[1:] == approx(
        [10, 10], rel=0.02
    )  # the next term is of the shunting's size
    assert shunting[-1] < 1e-4


def test_metal_rings_over_a_dipole_carry_no_net_current_and_record_what_reciprocity_says():
    model, contact_impedance = system(name="optimal"), 1e-3
    source = -1e-3 * model.gradients(np.array([5.0]), np.array([0.0]))[1].toarray().T
    u, voltages = model.solve(contact_impedance, source, np.zeros((3, 1)))
    by_reciprocity = model.lead_field(contact_impedance).at(5, 0).radial
    assert (voltages[1:] - voltages[0]).ravel() == approx(by_reciprocity, rel=1e-8, abs=0)
    mesh = model.basis.mesh
    for inner, outer in model.electrode.surfaces_mm:
        r, z = mesh.p[:, mesh.facets].mean(axis=1)
        under = FacetBasis(
            mesh, model.basis.elem, facets=np.flatnonzero((z == 0) & (inner < r) & (r < outer))
        )
        # From the gradient in the tissue, which the equations do not constrain, so it is only approximate.
        current = under.interpolate(u[:, 0]).grad[1] * np.asarray(under.global_coordinates())[0] * under.dx
        assert abs(current.sum()) < 0.02 * np.abs(current).sum()


def test_the_half_sensitivity_volume_of_a_small_electrode_is_that_of_the_true_laplacian():
    electrode, top = named_ring_electrode("t-lead", diameter=2), 10.0
    field = planar_system(electrode, parse_slab("half-space"), top, coarsening=2).lead_field(None)
    z, x = np.meshgrid(top + (np.arange(600) + 0.5) * 0.005, (np.arange(1000) + 0.5) * 0.01)
    magnitude = np.hypot(z * (3 * x**2 - 2 * z**2), x * (4 * z**2 - x**2)) / (x**2 + z**2) ** 3.5
    volume = 2 * np.pi * x[magnitude >= 1 / top**4].sum() * 0.005 * 0.01
    found = half_sensitivity(field, np.array(ring_weights(electrode).values), top)
    assert found.volume == approx(volume, rel=0.005)  # both count cells


@pytest.mark.parametrize(
    ("depth", "offset"), [(0, 0), (-5, 0), (71, 0), (20, -101), (np.nan, 0), (20, np.nan)]
)
def test_a_dipole_outside_the_slab_is_refused(depth, offset):
    with pytest.raises(InputError, match="outside the slab"):
        system().lead_field(None).at(depth, offset)
