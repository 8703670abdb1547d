import itertools
from contextlib import contextmanager
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx

from femstim import progress
from femstim.cre.aims import Aim, Designer, rated
from femstim.cre.conditions import Deviation, RingSite, RingTolerances, SiteModel, deviated_slab, moved_depths
from femstim.cre.design import electrode_of, least_lengths
from femstim.cre.fitting import fit_weights
from femstim.cre.geometry import named_ring_electrode
from femstim.cre.hankel import bare_differences
from femstim.cre.planar import planar_system
from femstim.cre.rounding import whole_coefficients
from femstim.cre.search import RadiusCost, RadiusSpace, edges_of, search
from femstim.cre.site_design import design_for_site
from femstim.cre.slab import Slab, SlabLayer
from femstim.cre.strips import bare_surface
from femstim.cre.weights import ring_weights
from femstim.cre.worst_case import harden, worst_figures

SLAB = Slab((SlabLayer("skin", 0.4, 2), SlabLayer("fat", 0.04)), radius=40, depth=30)
SITE = RingSite(SLAB, (7, 15), contact_impedance=1e-3, noise=1e-6, moment=100)
TOLERANCES = RingTolerances(thickness=0.2, conductivity=0.25, contact_impedance=0.5, radii=0.05)
SPACE = RadiusSpace(tuple(least_lengths(10, 2, 0.4, 0.5)), Fraction(5))
T_LEAD, THREE_RINGS = named_ring_electrode("t-lead"), electrode_of([1, 1.5, 2, 2.2, 3, 4, 5])


@pytest.fixture(scope="module")
def model():
    return SiteModel(SITE, 10, TOLERANCES, lambda: None)


def test_boundary_elements_give_what_the_finite_elements_and_the_transform_give():
    depths, offsets = np.array([1.5, 4, 20]), np.array([0, 2, 9])
    surface, system = bare_surface(SLAB, depths, offsets, 5.2), planar_system(THREE_RINGS, SLAB, 1.5)
    # Rings that do not conduct need no strips. For metal, the tolerances are the mesh's and the strips' own.
    cases = [(None, bare_differences(THREE_RINGS, SLAB, depths, offsets), 1e-6)]
    for contact, tolerance in ((0.03, 2e-4), (1e-4, 2e-4), (1e-7, 1e-3)):
        cases.append((contact, system.lead_field(contact).at(depths[:, None], offsets), tolerance))
    for contact, expected, tolerance in cases:
        found, peak = surface.differences(edges_of(THREE_RINGS), contact), expected.magnitude.max(axis=(0, 2))
        for direction in ("radial", "tangential"):
            misfit = np.abs(getattr(found, direction) - getattr(expected, direction)).max(axis=(0, 2))
            assert (misfit < tolerance * peak).all(), contact


def test_the_ellipsoid_method_reaches_the_cone_programs_minimum(model):
    cone = fit_weights(model.measures(edges_of(THREE_RINGS)).fit, SITE.noise / SITE.moment).balanced
    expected = rated(model, THREE_RINGS, cone).error_with_noise
    assert Aim().fitted(model, THREE_RINGS).error_with_noise == approx(expected, rel=1e-6)


def test_no_ratio_within_the_bound_is_more_selective(model):
    measures, bound = model.measures(edges_of(T_LEAD)), 2 * Aim().fitted(model, T_LEAD).error_with_noise
    angles = np.linspace(-np.pi, np.pi, 4000)
    allowed = [w for w in np.c_[np.cos(angles), np.sin(angles)] if measures.error.value(w) <= bound]
    scanned, found = 1 / min(map(measures.leak.value, allowed)), Aim(bound).fitted(model, T_LEAD)
    assert found.error_with_noise <= bound
    assert scanned <= found.pooled_selectivity < 1.01 * scanned  # the scan's step


def test_deep_sources_in_a_uniform_medium_lead_to_the_known_optimum():
    site = RingSite(Slab((SlabLayer("brain", 0.33),), 200, 100), (100, 100), None, 0, 100)
    space = RadiusSpace(tuple(least_lengths(10, 2, None, None)), Fraction(5))
    found = Designer(SiteModel(site, 10, TOLERANCES, lambda: None), space).near(Aim(), [T_LEAD])
    assert found.geometry == named_ring_electrode("optimal")
    # The series leaves out terms of the order of (radius / depth)², which is 0.25%.
    assert found.weights == approx(ring_weights(found.geometry).values, rel=0.01)


def test_no_random_geometry_beats_the_design(model):
    found = Designer(model, SPACE).near(Aim(), [T_LEAD])
    assert SPACE.allows(found.geometry) and found.geometry.diameter_mm == 10
    for shares in np.random.default_rng(5).dirichlet(np.full(5, 0.4), 40):
        assert found.error_with_noise <= Aim().fitted(model, SPACE.electrode(shares)).error_with_noise


def test_the_search_finds_the_deeper_of_two_minima_and_says_that_there_are_two():
    def two_wells(edges):
        return min(1.5 + (edges[0] - 0.7) ** 2, 1 + (edges[0] - 2) ** 2)

    best, certainty = search(SPACE, RadiusCost(two_wells), [])
    assert float(best.disc) == approx(2, abs=0.01)
    assert (certainty.minima, certainty.runner_up) == (2, approx(0.5, abs=1e-3))
    assert 0 < certainty.agreeing < certainty.starts


def test_the_worst_case_is_the_worst_of_all_corners_and_the_hardened_design_lowers_it(model):
    designer = Designer(model, SPACE)
    stated = designer.near(Aim(), [T_LEAD])
    sturdy = harden(designer, Aim(), [stated.geometry], thorough=False).design
    corners = [Deviation(s[:1], s[1:3], s[3:4], s[4:]) for s in itertools.product((-1, 1), repeat=9)]
    every, worst = model.measures(edges_of(sturdy.geometry), corners), worst_figures(model, sturdy)
    assert worst.error_with_noise == approx(every.error.value(sturdy.weights))
    assert worst.pooled_selectivity == approx(1 / every.leak.value(sturdy.weights))
    assert worst.error_with_noise < 0.99 * worst_figures(model, stated).error_with_noise
    assert sturdy.error_with_noise > stated.error_with_noise


def test_sources_stay_in_their_layer_when_its_neighbour_thickens():
    thicker = deviated_slab(SLAB, TOLERANCES, Deviation(thickness=(1,), conductivity=(0, -1)))
    assert thicker.conductivities == approx([0.4, 0.03])
    assert moved_depths(np.array([1, 2, 7]), SLAB, thicker) == approx([1.2, 2.4, 7.4])


def test_no_whole_numbers_as_small_do_better(model):
    design, error = Aim().fitted(model, T_LEAD), model.measures(edges_of(T_LEAD)).error
    found = whole_coefficients(model, Aim(), design, worst_case=False)
    for each in found[:2]:
        size = max(map(abs, each.coefficients))
        least = min(
            error.value(np.array(pair)) for pair in itertools.product(range(-size, size + 1), repeat=2)
        )
        assert each.cost == approx(least / design.error_with_noise - 1)
    assert found[-1].cost < 0.001


def test_a_listener_that_raises_stops_the_search():
    @contextmanager
    def impatient(description, total):
        def advance(amount):
            raise KeyboardInterrupt

        yield advance

    with progress.listening(impatient), pytest.raises(KeyboardInterrupt):
        design_for_site(SITE, SPACE, TOLERANCES)
