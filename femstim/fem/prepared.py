"""The matrix of a bare head, set up once and kept with its mesh. Electrodes are a local change to it."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from femstim import progress
from femstim.anatomy.mesh import Mesh
from femstim.anatomy.refinement import interpolation
from femstim.arrays import Floats, Ints, Phasors
from femstim.fem.space import Space
from femstim.solver.cg import Solver
from femstim.solver.setup import Multigrid

# With more new nodes than this to each old one around them, the old aggregates are too coarse to serve.
_MOST_REFINED = 3.0


def is_prepared(mesh: Mesh) -> bool:
    return mesh.unrefined.shelf is not None


def prepared_solver(
    mesh: Mesh,
    coefficients: Phasors,
    bare: tuple[object, Callable[[], sparse.csr_array]],
    added: sparse.csr_array,
    hubs: int,
) -> Solver:
    """For first-order elements, with a coefficient of the stiffness for each tissue.

    ``bare`` is the matrix on the unrefined mesh: plain values that it depends on, and how to assemble it.
    ``added`` is what the matrix on ``mesh`` has besides that and the refinement's change to the stiffness.
    Its unknowns are the nodes, then ``hubs`` that each link to many nodes, then any others.
    """
    recipe, assemble = bare
    coarse, origin = mesh.unrefined, mesh.origin

    def set_up() -> dict[str, Floats]:
        with progress.task("Preparing the head"):
            return Multigrid.of(assemble()).packed()

    kept = Multigrid.unpacked(coarse.kept("solver", [recipe, repr(coefficients.tolist())], set_up))
    size = added.shape[0]
    between = sparse.csr_array((0, len(coarse.nodes)))
    serves = size == len(mesh.nodes) + hubs
    if origin is not None:
        before, after = (
            _stiffness(coarse, origin.split, coefficients, size),
            _stiffness(mesh, origin.pieces, coefficients, size),
        )
        added, between = added + (after - before), interpolation(origin)
        serves &= between.shape[0] < _MOST_REFINED * np.count_nonzero(np.diff(before.indptr))
    between.resize(size - len(coarse.nodes), len(coarse.nodes))
    return Solver(kept.changed(added, between if serves else None) if added.nnz else kept)


def _stiffness(mesh: Mesh, elements: Ints, coefficients: Phasors, size: int) -> sparse.csr_array:
    """Of these elements alone."""
    part, nodes = mesh.part(elements)
    local = Space(part).scalar_stiffness(coefficients)
    counts = np.zeros(size + 1, np.int32)
    counts[nodes + 1] = np.diff(local.indptr)
    return sparse.csr_array((local.data, nodes[local.indices], counts.cumsum(dtype=np.int32)), (size, size))
