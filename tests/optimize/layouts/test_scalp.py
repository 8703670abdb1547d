import numpy as np
from pytest import approx

from femstim.electrodes.draping import unit
from femstim.optimize.layouts.scalp import Scalp


def test_a_tape_on_the_sphere_follows_great_circles(four_shells):
    starts, ends = unit(np.random.default_rng(0).normal(size=(2, 4, 3)))
    tapes = Scalp.of(four_shells).tape(92 * starts, 92 * ends)
    assert tapes == approx(92 * np.arccos(starts @ ends.T), rel=0.01)  # a path through points 2 mm apart
