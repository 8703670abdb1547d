from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from skfem import MeshTet

import femstim as fs
from femstim.anatomy.head import Head
from femstim.anatomy.meshing.clean import clean_mesh
from femstim.anatomy.thermal import Thermal
from femstim.fem.bioheat import ThermalModel
from femstim.fem.system import System
from femstim.fields.drive import Drive, drive_fields
from femstim.fields.heating import HeatSource, warm
from femstim.fields.heating_figures import heat_balance, probe_temperatures, temperature_over_time
from femstim.fields.power import power_balance

TISSUE = Thermal(0.5, 1000, 3600, perfusion=8000, metabolism=2000)
HALF, AREA, SIGMA, CURRENT = 0.012, 40e-3 * 30e-3, 0.465, 0.25  # of the slab, in SI units
BARE = 1e-7  # Ω·m²: a contact with no gel, and next to no heat
JOULE = (CURRENT / AREA) ** 2 / SIGMA
DEPTHS = np.array([[1.0, 2.0, 12.0], [1.0, 2.0, 18.0], [1.0, 2.0, 23.99]])
FROM_MIDDLE = DEPTHS[:, 2] / 1000 - HALF


def slab_field(contact, order=1, frequency=0.0):
    """Between two plates. The tests let no heat through its sides, so that it is one-dimensional."""
    layers = 25 if order == 1 else 7
    grid = MeshTet.init_tensor(np.linspace(-20, 20, 9), np.linspace(-15, 15, 7), np.linspace(0, 24, layers))
    head = Head(clean_mesh(grid.p.T, grid.t.T, np.zeros(grid.t.shape[1], int), ("scalp",)), space="sphere")
    plates = [fs.Electrode(str(z), (0, 0, z), fs.Rectangle(40, 30), contact=contact) for z in (0, 24)]
    system = System.build(head, plates, frequency, order)
    return drive_fields(system, [Drive({"0": CURRENT, "24": -CURRENT}, {})])[0]


def slab_model(transfer):
    return ThermalModel({"scalp": TISSUE}, transfer=0.0, electrode_transfer=transfer)


def steady_rise(x, joule, transfer, influx=0.0):
    """k θ″ − wθ + joule = 0, with k θ′ = influx − transfer θ at the face."""
    k, w = TISSUE.thermal_conductivity, TISSUE.perfusion
    m = np.sqrt(w / k)
    amount = (influx - transfer * joule / w) / (k * m * np.sinh(m * HALF) + transfer * np.cosh(m * HALF))
    return joule / w + amount * np.cosh(m * x)


def rises(warming):
    return [probe.temperature - probe.resting_temperature for probe in probe_temperatures(warming, DEPTHS)]


@pytest.mark.parametrize("order", [1, 2])
def test_a_heated_slab_has_its_closed_form(order):
    warming = warm(slab_model(60.0), [HeatSource([slab_field(BARE, order)])])
    assert rises(warming) == approx(steady_rise(FROM_MIDDLE, JOULE, 60.0), rel=2e-3)


def test_alternating_current_heats_by_half_of_its_peak_and_by_its_duty():
    warming = warm(slab_model(60.0), [HeatSource([slab_field(BARE, frequency=1e3)], duty=0.3)])
    assert rises(warming) == approx(steady_rise(FROM_MIDDLE, 0.15 * JOULE, 60.0), rel=2e-3)


def test_heat_made_in_the_gel_crosses_it_as_in_a_meshed_layer():
    thickness, k, h = 3e-3, 0.6, 200.0
    warming = warm(slab_model(h), [HeatSource([slab_field((fs.Layer(3.0, 0.5),))])])
    # In the gel, θ = a + b s − q s²/2k. Its outer face loses hθ, which makes the flux k b linear in a.
    q = (CURRENT / AREA) ** 2 / 0.5
    transfer = h * k / (k + h * thickness)
    influx = (q * thickness + h * q * thickness**2 / (2 * k)) * k / (k + h * thickness)
    assert rises(warming) == approx(steady_rise(FROM_MIDDLE, JOULE, transfer, influx), rel=2e-3)


@pytest.mark.parametrize("duration", [60.0, 1200.0, 36_000.0])
def test_a_slab_warms_over_time_as_its_series_of_cosines(duration):
    h, k = 60.0, TISSUE.thermal_conductivity
    warming = warm(slab_model(h), [HeatSource([slab_field(BARE)])])
    course = temperature_over_time(warming, duration, 100.0, DEPTHS[:2])

    def root(n):
        return brentq(lambda z: z * np.tan(z) - h * HALF / k, n * np.pi, (n + 0.5) * np.pi - 1e-9)

    z = np.array([root(n) for n in range(400)])
    rates = (k * (z / HALF) ** 2 + TISSUE.perfusion) / TISSUE.storage
    amounts = JOULE / TISSUE.storage / rates * 2 * np.sin(z) / (z + np.sin(z) * np.cos(z))
    exact = (amounts * np.cos(np.outer(FROM_MIDDLE[:2], z) / HALF)) @ -np.expm1(-np.outer(rates, course.time))
    assert course.probe_temperature - course.probe_temperature[:, :1] == approx(exact, rel=3e-3)
    assert course.time_to_limit is None


def test_the_time_to_the_limit_is_when_the_skin_gets_there():
    warming = warm(slab_model(60.0), [HeatSource([slab_field(BARE)])])
    limit = temperature_over_time(warming, 100.0, 100.0, DEPTHS).max_temperature[-1]
    assert temperature_over_time(warming, 1200.0, limit, DEPTHS).time_to_limit == approx(100.0, rel=5e-3)


def test_a_perfused_sphere_rests_at_its_closed_form():
    head = fs.load_head(shells={"scalp": 25}, mesh_size=1.6)
    discs = [fs.Electrode(site, site, fs.Disc(10), contact=0.004) for site in ("C3", "C4")]
    (field,) = drive_fields(System.build(head, discs), [Drive({"C3": 1e-3, "C4": -1e-3}, {})])
    warming = warm(ThermalModel({"scalp": TISSUE}), [HeatSource([field])])

    k, w, h, radius = TISSUE.thermal_conductivity, TISSUE.perfusion, 8.0, 0.025
    m, deep = np.sqrt(w / k), 37 + TISSUE.metabolism / w
    slope = m * np.cosh(m * radius) / radius - np.sinh(m * radius) / radius**2
    amount = -h * (deep - 24) / (k * slope + h * np.sinh(m * radius) / radius)
    r = np.maximum(np.linalg.norm(field.head.mesh.nodes, axis=1) / 1000, 1e-9)
    exact = deep + amount * np.sinh(m * r) / r
    assert np.ptp(exact) > 1
    assert np.abs(warming.resting - exact).max() < 0.05


@pytest.mark.parametrize("order", [1, 2])
def test_the_heat_is_the_stimulators_power_and_all_of_it_leaves(order):
    head = fs.load_head(shells={"brain": 78, "skull": 86, "scalp": 92}, mesh_size=14)
    pads = [
        fs.Electrode("C3", "C3", fs.Disc(40)),
        fs.Electrode("C4", "C4", fs.Rectangle(50, 40), rubber=fs.Rubber(cover=2.0)),
    ]
    (field,) = drive_fields(System.build(head, pads, 1e3, order), [Drive({"C3": 0.3, "C4": -0.3}, {})])
    # With no metabolism, nothing hides an error in the Joule heat.
    tissues = dict.fromkeys(head.mesh.tissues, replace(TISSUE, metabolism=0.0))
    balance = heat_balance(
        warm(ThermalModel(tissues, ambient=37.0, electrode_transfer=30.0), [HeatSource([field])])
    )
    assert balance.to_blood + balance.to_air == approx(power_balance(field).delivered, rel=1e-3)
    assert balance.mismatch < 1e-4
