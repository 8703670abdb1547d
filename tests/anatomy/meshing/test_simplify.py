import numpy as np
import pytest
from pytest import approx

from femstim.anatomy.meshing.cut import PINNED, cut, sides_of
from femstim.anatomy.meshing.draft import Draft
from femstim.anatomy.meshing.kernels.shapes import qualities
from femstim.anatomy.meshing.lattice import cubic_lattice
from femstim.anatomy.meshing.simplify import flipped, merged
from tests.anatomy.meshing.phantoms import assert_sound

CONTRASTS = 1 - np.eye(2)


def divided(level):
    """A lattice of 2 mm, cut in two without moving a node, and so with slivers; and its outer nodes."""
    draft = cubic_lattice(np.full(3, -10.0), np.full(3, 10.0), 2).compacted()
    everything, pinned = np.ones(len(draft.labels), bool), np.full(len(draft.nodes), PINNED)
    draft, inside = cut(draft, level, everything, pinned, sides_of(draft, level, everything))
    holds = np.zeros(len(draft.nodes), int)
    holds[draft.as_mesh().boundary().triangles] = PINNED
    return Draft(draft.nodes, draft.tetrahedra, inside), holds


def volumes(draft):
    return np.bincount(draft.labels, draft.as_mesh().volumes)


def flat(points):
    return points @ [0.3, 0.5, 0.81] - 0.4


def test_merging_takes_most_nodes_from_a_flat_boundary_and_moves_no_volume():
    draft, holds = divided(flat)
    before, inner = volumes(draft), np.count_nonzero(holds == 0)
    simple = merged(draft, holds, np.full(len(holds), 6.0), CONTRASTS, tolerance=1e-9)
    assert_sound(simple.compacted().as_mesh())
    assert np.count_nonzero(simple.nodes_of() & (holds == 0)) < inner / 2
    assert volumes(simple) == approx(before, rel=1e-9)


@pytest.mark.parametrize("tolerance", [0.02, 0.3])
def test_a_curved_boundary_moves_no_more_than_the_tolerance_allows(tolerance):
    draft, holds = divided(lambda points: 7 - np.linalg.norm(points, axis=1))
    before, on_boundary = volumes(draft), draft.on_interfaces().sum()
    simple = merged(draft, holds, np.full(len(holds), 6.0), CONTRASTS, tolerance)
    taken = on_boundary - simple.on_interfaces()[simple.nodes_of()].sum()
    assert taken > 0 and abs(volumes(simple)[1] - before[1]) <= taken * tolerance


def test_flips_leave_fewer_poor_elements_in_the_same_space():
    draft, _ = divided(flat)
    before, poor = volumes(draft), (qualities(draft.nodes, draft.tetrahedra) < 0.3).sum()
    better = flipped(draft, CONTRASTS, tolerance=1e-9, longest=4)
    assert_sound(better.as_mesh())
    assert volumes(better) == approx(before, rel=1e-9)
    assert (qualities(better.nodes, better.tetrahedra) < 0.3).sum() < poor
