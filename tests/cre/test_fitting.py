import numpy as np
import pytest
from pytest import approx

from femstim.cre.fitting import fit_problem, fit_weights
from femstim.cre.geometry import named_ring_electrode, ring_electrode
from femstim.cre.hankel import bare_differences, surface_laplacian
from femstim.cre.weights import ring_weights
from femstim.jobs.cre.options import parse_slab

T_LEAD = named_ring_electrode("t-lead")


def problem(electrode, depths):
    slab, depths, offsets = parse_slab("half-space"), np.array(depths, float), np.linspace(0, 60, 40)
    differences = bare_differences(electrode, slab, depths, offsets)
    return fit_problem(differences, surface_laplacian(slab, depths, offsets), offsets + 0.5)


def test_for_deep_sources_the_fit_tends_to_the_exact_weights():
    fit = fit_weights(problem(T_LEAD, [60, 70]), 0)
    assert fit.accurate == approx(ring_weights(T_LEAD).values, rel=0.02)  # (5 / 60)² apart


@pytest.mark.parametrize("noise", [3e-12, 1e-9])
def test_no_weights_in_a_scan_beat_the_fit(noise):
    posed = problem(T_LEAD, [10, 20])
    fit = fit_weights(posed, noise)
    scan = [posed.calibrated(np.array([np.cos(a), np.sin(a)])) for a in np.linspace(-0.25, 1.6, 2000)]

    def total(weights):
        return posed.error(weights) + noise * np.linalg.norm(weights) / posed.signal

    slack = 1 + 1e-5  # the solver's tolerance, over an error near 1%
    assert posed.error(fit.accurate) <= min(map(posed.error, scan)) * slack
    assert total(fit.balanced) <= min(map(total, scan)) * slack


def test_along_the_trade_error_falls_as_noise_rises():
    posed = problem(ring_electrode(1, [(2, 3), (4, 5), (6, 7)]), [10, 20])
    trade = fit_weights(posed, 1e-9).trade
    assert (np.diff(np.linalg.norm(trade, axis=1)) > 0).all()
    assert (np.diff([posed.error(weights) for weights in trade]) < 0).all()
    assert trade @ posed.gain == approx(np.ones(len(trade)))
