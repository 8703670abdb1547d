from dataclasses import replace

import mne
import numpy as np
import pytest
from pytest import approx
from scipy.linalg import helmert
from scipy.spatial import ConvexHull

import femstim as fs
from femstim.errors import InputError
from femstim.fem.closed_forms import shell_field
from femstim.fem.system import System
from femstim.io.gains import mne_forward
from femstim.sources.beamformer import activity_index, pseudo_index, trace_index
from femstim.sources.dipole import fit_dipoles, position_bound, rms_distance, search_dipoles
from femstim.sources.estimate import estimate_ratio
from femstim.sources.evoked import TIMES, Evoked, simulate_trials, whiten
from femstim.sources.forward import forward_model
from femstim.sources.skull import skull_family
from femstim.sources.spaces import SourceSpace, cortical_sources

RADII = {"brain": 80, "skull": 86, "scalp": 92}
POSITION, MOMENT = np.array([[-30.0, 12, 50]]), np.array([[6.0, 8, 3]])
BASIS = helmert(64)


@pytest.fixture(scope="module")
def family():
    return skull_family(System.build(fs.load_head(shells=RADII, mesh_size=8), fs.cap("10-10-64")), 10, 200)


@pytest.fixture(scope="module")
def forward(family):
    return family.at(50)


@pytest.fixture(scope="module")
def cortex(forward):
    return cortical_sources(forward.head, 800)


def series_gain(forward, points, ratio=50):
    layers = [*RADII.values()], [0.33, 0.33 / ratio, 0.465]
    fields = np.stack([shell_field(*layers, at[None], [1], points, 50) for at in forward.positions], axis=2)
    return fields.mean(axis=2, keepdims=True) - fields


def evoked_of(potentials, noise, seed=0, trials=30):
    samples, deviation = simulate_trials(potentials, noise, trials, np.random.default_rng(seed))
    return replace(Evoked.pooled(TIMES, samples), noise=deviation**2 * np.eye(64))


def mne_power(forward, cortex, covariance, noise, **options):
    info = mne.create_info(list(forward.names), 250.0, "eeg")
    info = mne.EvokedArray(np.zeros((64, 2)), info).set_eeg_reference(projection=True).info
    data, noise = (
        mne.Covariance(each, info.ch_names, [], info["projs"], 4000) for each in (covariance, noise)
    )
    model = mne.convert_forward_solution(
        mne_forward(forward, cortex), force_fixed=options.pop("fixed", False)
    )
    filters = mne.beamformer.make_lcmv(info, model, data, noise_cov=noise, rank={"eeg": 63}, **options)
    return mne.beamformer.apply_lcmv_cov(data, filters).data[:, 0]


@pytest.mark.parametrize("source", [3, 250, 611])
def test_the_beamformer_peaks_where_mnes_does(forward, cortex, source):
    off_grid = cortex.positions[source] * 0.98 + 0.7
    evoked = evoked_of(forward.potentials(off_grid, MOMENT), 0.5)
    theirs = mne_power(
        forward, cortex, evoked.covariance, evoked.noise, weight_norm="nai", pick_ori="max-power"
    )
    gain, whitening = forward.gain(cortex), whiten(evoked, 0.05)
    assert activity_index(gain, whitening).argmax() == theirs.argmax() == source
    assert pseudo_index(gain, whitening, evoked.average[:, [evoked.peak]]).argmax() == source


def test_the_activity_index_is_mnes_power_over_that_of_coloured_noise(forward, cortex):
    mixing = np.random.default_rng(1).normal(size=(64, 200)) * 1e-8
    noise, topography = mixing @ mixing.T, forward.potentials(POSITION, MOMENT)
    evoked = Evoked(TIMES, np.zeros((64, 151)), 10, noise + topography.T @ topography, noise)
    data, alone = (
        mne_power(forward, cortex, each, noise, fixed=True, reg=0, weight_norm=None)
        for each in (evoked.covariance, noise)
    )
    ours = activity_index(cortex.along_normals(forward.gain(cortex)), whiten(evoked, 0))
    assert ours == approx(data / alone, rel=1e-5)  # MNE keeps a fixed gain in single precision


def test_the_trace_index_is_equation_1_8_of_colunga_gonzalez(forward, cortex):
    gain = forward.gain(cortex)
    evoked = evoked_of(1e-8 * gain[5, :1], 0.5)
    evoked = replace(evoked, noise=evoked.noise * np.linspace(0.5, 2, 64))
    leads = gain[:40] @ BASIS.T  # against the average, the covariances have an inverse
    data, noise = (
        np.linalg.inv(leads @ np.linalg.inv(BASIS @ each @ BASIS.T) @ leads.mT).trace(axis1=1, axis2=2)
        for each in (evoked.covariance, evoked.noise)
    )
    found = trace_index(gain, whiten(evoked, 0))
    assert found[:40] == approx(data / noise, rel=1e-6)
    assert found.argmax() == 5 and found[5] < 0.9 * activity_index(gain, whiten(evoked, 0))[5]


def test_the_pseudo_index_has_unit_variance_in_each_orientation(forward, cortex):
    trials, _ = simulate_trials(forward.potentials(POSITION, MOMENT), 1.0, 3, np.random.default_rng(0))
    index = pseudo_index(forward.gain(cortex), whiten(Evoked.pooled(TIMES, trials), 0), np.hstack(trials))
    assert np.mean(index**2, axis=1) == approx(3, rel=1e-8)


def test_a_singular_covariance_needs_regularization(forward, cortex):
    clean = Evoked.pooled(TIMES, forward.potentials(cortex.positions[9], MOMENT)[..., None] * np.sin(TIMES))
    with pytest.raises(InputError, match="singular: its rank is 1 of 63"):
        whiten(clean, 0)
    assert activity_index(forward.gain(cortex), whiten(clean, 0.05)).argmax() == 9


def test_directions_that_cleaning_removed_do_not_bias_the_fit(forward):
    evoked = evoked_of(forward.potentials(POSITION, MOMENT), 0.01)
    removed = np.linalg.qr(forward.gain([0, 70, 10])[0].T)[0]
    keep = np.eye(64) - removed @ removed.T
    cleaned = Evoked(TIMES, keep @ evoked.average, 30, keep @ evoked.covariance @ keep, keep @ evoked.noise)
    whitening = whiten(cleaned, 0.05)
    fit = search_dipoles(forward, whitening.noise, cleaned.average[:, [cleaned.peak]])
    assert whitening.data_rank == 60
    assert fit.positions == approx(POSITION, abs=0.05)  # five times the bound


def test_a_dipole_from_the_series_solution_is_found(forward):
    volts = np.einsum("px,pxl->lp", MOMENT * 1e-9, series_gain(forward, POSITION))
    fit = search_dipoles(forward, BASIS, volts)
    assert fit.positions == approx(POSITION, abs=1.0)  # the mesh's error, at 8 mm
    assert fit.moments == approx(MOMENT, abs=0.3)
    assert not fit.at_boundary[0]


def test_a_source_beyond_the_brain_is_held_at_its_surface_and_flagged(family):
    sharper = family.at(10).potentials([0, 30, 72], [0, 4, 9]).T
    fit = search_dipoles(family.at(200), BASIS, sharper)
    assert fit.at_boundary[0]
    assert np.linalg.norm(fit.positions) == approx(80, abs=0.3)  # flat faces
    around = family.check.dipoles.nearest(fit.positions + np.vstack([np.eye(3), -np.eye(3)]))[0]
    for gain in family.at(200).gain(around):
        assert np.linalg.lstsq(gain.T, sharper)[1][0] > 0.99 * fit.misfits[0]


def test_the_bound_is_the_inverse_fisher_information_of_the_series_solution(forward):
    gains = series_gain(forward, POSITION + 0.01 * np.vstack([np.zeros(3), np.eye(3)])) * 1e-9
    jacobian = np.vstack([MOMENT[0] @ (gains[1:] - gains[0]) / 0.01, gains[0]]) / 1e-8
    exact = np.linalg.inv(jacobian @ jacobian.T)[:3, :3]
    ours = position_bound(forward, BASIS / 1e-8, POSITION, MOMENT)[0]
    assert np.linalg.norm(ours - exact) < 0.1 * np.linalg.norm(exact)  # second derivatives, at 8 mm


def test_for_a_known_moment_the_bound_is_equation_4_2_of_colunga_gonzalez(forward):
    gains = series_gain(forward, POSITION + 0.01 * np.vstack([np.zeros(3), np.eye(3)])) * 1e-9
    slopes = MOMENT[0] @ (gains[1:] - gains[0]) / 0.01
    exact = np.linalg.inv(slopes @ slopes.T / 1e-8**2)
    known, unknown = (
        position_bound(forward, BASIS / 1e-8, POSITION, MOMENT, each)[0] for each in (True, False)
    )
    assert np.linalg.norm(known - exact) < 0.1 * np.linalg.norm(exact) < np.linalg.norm(unknown - exact)


def test_the_edges_between_sources_are_those_of_a_mesh_through_them():
    heights, turns = np.linspace(-1, 1, 2002)[1:-1], np.pi * (1 + 5**0.5) * np.arange(2000)
    normals = np.column_stack([*(np.sqrt(1 - heights**2) * [np.cos(turns), np.sin(turns)]), heights])
    corners = 70 * normals[ConvexHull(normals).simplices]
    lengths = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
    edges = SourceSpace(70 * normals, normals).edges()
    assert (edges.mean, edges.standard_deviation) == approx((lengths.mean(), lengths.std()), rel=0.03)


def test_with_little_noise_the_fits_spread_meets_the_bound(forward):
    noise = 1e-8 * np.random.default_rng(0).normal(size=(64, 300))
    samples = forward.potentials(POSITION, MOMENT).T + noise
    fits = fit_dipoles(forward, BASIS / 1e-8, samples, np.tile(POSITION + 4, (300, 1)))
    spread = np.sqrt(np.mean(np.sum((fits.positions - POSITION) ** 2, axis=1)))
    bound = rms_distance(position_bound(forward, BASIS / 1e-8, POSITION, MOMENT))[0]
    assert spread == approx(bound, rel=0.08)  # three standard errors of 300 trials


@pytest.fixture(scope="module")
def other_mesh():
    head = fs.load_head(shells=RADII, mesh_size=6.5).with_conductivity(skull=0.33 / 35)
    return forward_model(fs.lead_field(head, fs.cap("10-10-64")))


@pytest.mark.parametrize("fitted", [False, True])
@pytest.mark.parametrize("noise", [0.01, 2.0])  # the meshes' difference dominates, or the noise does
def test_the_ratio_is_recovered_from_data_of_another_mesh(family, other_mesh, fitted, noise):
    evoked = evoked_of(other_mesh.potentials(POSITION, MOMENT), noise)
    estimate = estimate_ratio(family, evoked, whiten(evoked, 0.05).noise, POSITION + 3 * fitted, fitted)
    low, high = estimate.interval
    assert 0.99 * low < 35 < 1.01 * high  # a mesh's error can mimic the ratio, unseen, by about 1%
    assert high / low < (4 if fitted else 2)


def test_the_ratios_interval_covers_as_often_as_it_says(family, forward):
    volts, covered = forward.potentials(POSITION, MOMENT), 0
    for seed in range(60):
        evoked = evoked_of(volts, 0.2, seed, trials=2)
        low, high = estimate_ratio(
            family, evoked, whiten(evoked, 0.05).noise, POSITION, confidence=0.7
        ).interval
        covered += low < 50 < high
    assert 34 <= covered <= 52  # 42, give or take 2.5 standard deviations and a cautious variance
