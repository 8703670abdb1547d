"""Each compiled loop of the search, against plain numpy."""

import numpy as np
import pytest
from pytest import approx
from scipy.spatial.distance import cdist

from femstim.optimize.layouts import kernels


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("count", [4, 36])
def test_a_networks_currents_are_those_of_a_dense_solve(rng, count):
    discs, contact = rng.uniform(-80, 80, (19, count, 3)), 30 - 40j  # 19 leaves a part of a batch over
    transfer = (100 - 5j) / (1 + np.arange(200.0))
    found = np.empty((len(discs), count, 4), complex)
    kernels.currents_per_volt(discs, transfer, contact, found)
    volts = np.repeat(np.eye(4), count // 4, axis=0)
    for own, currents in zip(discs, found, strict=True):
        impedances = transfer[np.minimum(cdist(own, own).round().astype(int), 199)] + contact * np.eye(count)
        assert currents == approx(np.linalg.solve(impedances, volts), rel=1e-9)


def test_points_are_apart_where_their_nearest_pair_is(rng):
    first, others, found = rng.random((200, 3, 3)), rng.random((200, 5, 3)), np.empty(200, bool)
    kernels.keep_apart(first, others, 0.25, found)
    assert found.tolist() == [cdist(*pair).min() >= 0.25 for pair in zip(first, others, strict=True)]
    assert 0 < found.sum() < 200


@pytest.mark.parametrize("most", [0.5, 100.0])
def test_the_golden_section_shares_the_heat_as_well_as_trying_every_share(rng, most):
    used, densities = rng.random((30, 2, 36)) ** 3, rng.random((30, 2, 50)) * rng.uniform(1, 4, (30, 2, 1))
    shares = np.linspace([0, 1], [1, 0], 2001)
    for own, density, found in zip(
        used, densities, kernels.sustainable_doses(used, densities, most), strict=True
    ):
        powers = shares / np.maximum((shares @ own).max(axis=1), shares.max(axis=1) / most)[:, None]
        # Thirteen steps leave the share uncertain by 0.2%.
        assert found == approx((powers[:, :, None] * density).min(axis=1).mean(axis=1).max(), rel=5e-3)
