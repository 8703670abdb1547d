"""The weak form of ∇·(σ∇V) = 0 in scikit-fem, and its integrals over the reference element.

On a straight tetrahedron, an element matrix is these integrals contracted with the element's geometry
and σ. So scikit-fem integrates the form once, and a compiled loop does the contraction.
"""

from functools import cache
from typing import Any

import numpy as np
from skfem import Basis, BilinearForm, ElementTetP1, ElementTetP2, MeshTet
from skfem.helpers import dot, grad, mul
from skfem.quadrature import get_quadrature
from skfem.refdom import RefTet, RefTri

from femstim.arrays import Floats, Ints

ELEMENTS = {1: ElementTetP1(), 2: ElementTetP2()}


@BilinearForm
def conduction(u: Any, v: Any, w: Any) -> Any:
    return dot(mul(w.sigma, grad(v)), grad(u))


@cache
def reference_stiffness(order: int) -> Floats:
    """``[i, j, 3a + b]``: the mean of ∂φᵢ/∂ξₐ ∂φⱼ/∂ξ_b over the reference element."""
    basis = Basis(MeshTet.init_refdom(), ELEMENTS[order])
    local = basis.element_dofs[:, 0]
    units = np.eye(9).reshape(9, 3, 3, 1, 1) * np.ones_like(basis.dx)
    matrices = [conduction.assemble(basis, sigma=unit).toarray()[np.ix_(local, local)] for unit in units]
    return np.ascontiguousarray(np.stack(matrices, axis=-1) / basis.dx.sum())


@cache
def reference_mass(order: int) -> Floats:
    """``[i, j]``: the mean of φᵢφⱼ over an element."""
    basis = Basis(MeshTet.init_refdom(), ELEMENTS[order], intorder=2 * order + 1)
    local = basis.element_dofs[:, 0]
    product = BilinearForm(lambda u, v, _: u * v).assemble(basis).toarray()[np.ix_(local, local)]
    return np.ascontiguousarray(product / basis.dx.sum())


def shape_functions(order: int, barycentric: Floats) -> tuple[Floats, Floats]:
    """The values (P, k) and reference gradients (P, k, 3) of an element's k functions at P points."""
    element = ELEMENTS[order]
    pairs = [element.lbasis(barycentric[:, 1:].T, i) for i in range(len(element.doflocs))]
    return np.array([value for value, _ in pairs]).T, np.array([slope for _, slope in pairs]).transpose(
        2, 0, 1
    )


def edge_corners() -> Ints:
    """(6, 2): the corners between which a second-order element's further unknowns lie."""
    middles = ELEMENTS[2].doflocs[4:]
    return np.nonzero(np.column_stack([1 - middles.sum(axis=1), middles]))[1].reshape(6, 2)


def quadratic_rule() -> list[tuple[float, ...]]:
    """The barycentric coordinates of four points, whose mean is exact for a quadratic in an element."""
    points, _ = get_quadrature(RefTet, 2)
    return [(1 - sum(point), *point) for point in points.T.tolist()]


def triangle_rule(degree: int) -> tuple[Floats, Floats]:
    """Barycentric points (Q, 3) and weights that sum to one."""
    points, weights = get_quadrature(RefTri, degree)
    return np.column_stack([1 - points.sum(axis=0), points.T]), weights / weights.sum()
