"""The finite-element functions on a mesh: their unknowns, stiffness, values and gradients."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import sparse

from femstim.anatomy.head import Admittivity
from femstim.anatomy.kernels.tetrahedra import incidence
from femstim.anatomy.mesh import Mesh, Surface
from femstim.arrays import Floats, Ints, Phasors
from femstim.electrodes.patch import ContactPatch
from femstim.errors import InputError
from femstim.fem import forms, kernels
from femstim.solver.threads import in_threads, over_rows

MM = 1e-3  # metres
_MIDDLE = (0.25, 0.25, 0.25, 0.25)
_ALL = slice(None)
_LEAST_SHARED = 20_000  # elements


@dataclass(frozen=True, eq=False)
class Space:
    """The first unknowns are the values at the nodes; at second order, those at mid-edge follow."""

    mesh: Mesh
    order: int = 1

    def __post_init__(self) -> None:
        if self.order not in forms.ELEMENTS:
            raise InputError(f"the order of the elements is 1 or 2, not {self.order}.")

    @property
    def size(self) -> int:
        return len(self.mesh.nodes) + (len(self._edges[0]) if self.order == 2 else 0)

    @cached_property
    def dofs(self) -> Ints:
        """(T, 4) or (T, 10): each element's unknowns."""
        if self.order == 1:
            return self.mesh.tetrahedra
        return np.hstack([self.mesh.tetrahedra, len(self.mesh.nodes) + self._edges[1]], dtype=np.int32)

    @property
    def embedding(self) -> sparse.csr_array | None:
        """Takes a first-order function's values to this space's, where the two differ."""
        if self.order == 1:
            return None
        ends, count = self._edges[0], len(self.mesh.nodes)
        halves = _rows(np.full(ends.shape, 0.5), ends, count)
        return sparse.vstack([sparse.eye_array(count, format="csr"), halves], format="csr")

    def stiffness(self, admittivity: Admittivity) -> sparse.csr_array:
        """In siemens: takes the potentials to the currents that they draw."""
        everywhere = np.arange(len(self.mesh.labels))
        values = self._entries(everywhere, admittivity.scalars)
        if len(admittivity.anisotropic):
            values += self._entries(admittivity.anisotropic, admittivity.tensors)
        return self._matrix(values * MM)

    def scalar_stiffness(self, coefficients: Phasors) -> sparse.csr_array:
        """For a coefficient per metre in each tissue, such as an admittivity or a thermal conductivity."""
        return self.stiffness(
            Admittivity(coefficients[self.mesh.labels], np.empty(0, int), np.empty((0, 3, 3)))
        )

    def mass(self, coefficients: Floats) -> sparse.csr_array:
        """∫ c u v, for a coefficient per m³ in each tissue."""
        weights = (coefficients * MM**3).take(self.mesh.labels) * self.mesh.volumes
        values = np.zeros(len(self._pattern[1]))
        kernels.add_mass(self.dofs, *self._pattern, forms.reference_mass(self.order), weights, values)
        return self._matrix(values)

    def load(self, densities: Floats) -> Floats:
        """∫ q v, for a density per m³ in each element."""
        load, shares = np.zeros(self.size), forms.reference_mass(self.order).sum(axis=1) * MM**3
        kernels.add_load(self.dofs, shares, densities, self.mesh.volumes, load)
        return load

    def surface_mass(self, surface: Surface) -> sparse.csr_array:
        """∫ u v over faces of the mesh, in m²."""
        trace, areas = self.trace(ContactPatch(surface.nodes[surface.triangles], surface.elements))
        return (trace.T @ (sparse.diags_array(areas) @ trace)).tocsr()

    def surface_load(self, surface: Surface) -> Floats:
        """∫ v over faces of the mesh, in m²."""
        if self.order == 1:
            thirds = np.repeat(surface.areas * MM**2 / 3, 3)
            return np.asarray(np.bincount(surface.triangles.ravel(), thirds, self.size), float)
        return self.surface_mass(surface).sum(axis=1)

    def energy(self, elements: Ints, weights: Floats) -> sparse.csr_array:
        """K such that vᵀKv is the sum over these elements of weight × the element's mean |E|² in (V/m)²."""
        return self._matrix(self._entries(elements, weights / self.mesh.volumes[elements]) / MM**2)

    def values_at(self, elements: Ints, points: Floats) -> sparse.csr_array:
        """(P, size): takes a function to its values at points, each in its given element."""
        values, _ = forms.shape_functions(self.order, self._barycentric(elements, points))
        return _rows(values, self.dofs[elements], self.size)

    def trace(self, patch: ContactPatch) -> tuple[sparse.csr_array, Floats]:
        """Takes a function to its values at the patch's quadrature points, which stand for these m²."""
        barycentric, weights = forms.triangle_rule(2 * self.order)
        points = (barycentric @ patch.corners).reshape(-1, 3)
        values = self.values_at(np.repeat(patch.elements, len(weights)), points)
        values.data[np.abs(values.data) < 1e-10] = 0  # the unknowns off the skin, but for rounding
        values.eliminate_zeros()
        return values, np.outer(patch.areas, weights).ravel() * MM**2

    def faces_under(self, patch: ContactPatch) -> ContactPatch:
        """The whole faces of the mesh that the patch has pieces of."""
        opposite = self._barycentric(patch.elements, patch.corners.mean(axis=1)).argmin(axis=1)
        elements, opposite = np.unique([patch.elements, opposite], axis=1)
        corners = self.mesh.tetrahedra[elements[:, None], (opposite[:, None] + [1, 2, 3]) % 4]
        return ContactPatch(self.mesh.nodes[corners], elements)

    def field_at(self, elements: Ints, points: Floats | None = None) -> sparse.csr_array:
        """(3P, size): takes potentials to E = −∇V in V/m at points, or else to the elements' means."""
        where = np.array([_MIDDLE]) if points is None else self._barycentric(elements, points)
        slopes = forms.shape_functions(self.order, where)[1] @ self._inverse_jacobians(elements)
        entries = slopes.transpose(0, 2, 1).reshape(3 * len(elements), -1) / -MM
        return _rows(entries, np.repeat(self.dofs[elements], 3, axis=0), self.size)

    def element_fields(
        self, potentials: Phasors, elements: Ints | slice = _ALL, at: tuple[float, ...] = _MIDDLE
    ) -> Phasors:
        """(n, 3): the mean E in V/m of these elements or of all, or E ``at`` barycentric coordinates."""
        values = np.require(potentials, np.result_type(potentials, float), ["C", "W"])
        parts = values.view(float).reshape(len(values), -1)  # real and imaginary, side by side
        dofs = self.dofs[elements] if isinstance(elements, slice) else self.dofs.take(elements, axis=0)
        nodes, dofs, slopes = self.mesh.nodes, np.ascontiguousarray(dofs), _slopes(self.order, at)
        fields = np.empty((len(dofs), 3, parts.shape[1]))

        def fill(low: int, high: int) -> None:
            kernels.element_gradients(nodes, dofs[low:high], slopes, parts, fields[low:high])

        over_rows(fill, len(dofs), _LEAST_SHARED)
        return fields.view(values.dtype)[..., 0]

    def _inverse_jacobians(self, elements: Ints) -> Floats:
        return kernels.inverse_jacobians(self.mesh.nodes, self.mesh.tetrahedra, elements.astype(np.int64))

    def _barycentric(self, elements: Ints, points: Floats) -> Floats:
        offsets = points - self.mesh.nodes[self.mesh.tetrahedra[elements, 0]]
        local = np.einsum("pax,px->pa", self._inverse_jacobians(elements), offsets)
        return np.column_stack([1 - local.sum(axis=1), local])

    def _entries(self, elements: Ints, coefficients: Phasors) -> Phasors:
        tensors = np.require(coefficients, np.result_type(coefficients, float), ["C", "W"])
        tensors = tensors.reshape(len(elements), -1)
        fixed = (self.mesh.nodes, self.dofs, *self._pattern)

        def assemble(half: slice) -> Phasors:
            values, some = np.zeros(len(self._pattern[1]), tensors.dtype), elements[half].astype(np.int64)
            if self.order == 1 and tensors.shape[1] == 1:
                kernels.add_linear_stiffness(*fixed, some, tensors[half, 0], values, np.empty((4, 3)))
            else:
                reference, metric = forms.reference_stiffness(self.order), np.empty((3, 3), tensors.dtype)
                kernels.add_stiffness(
                    *fixed, reference, some, tensors[half], values, np.empty((4, 3)), metric
                )
            return values

        # Always in two halves, so that the sum does not depend on the number of cores.
        first, second = in_threads(assemble, [slice(len(elements) // 2), slice(len(elements) // 2, None)])
        return np.add(first, second, out=first)

    def _matrix(self, values: Phasors) -> sparse.csr_array:
        pointers, columns = self._pattern
        matrix = sparse.csr_array((values, columns.copy(), pointers.astype(np.int32)), (self.size, self.size))
        matrix.sort_indices()
        return matrix

    @cached_property
    def _pattern(self) -> tuple[Ints, Ints]:
        around = self.mesh.incidence if self.order == 1 else incidence(self.dofs, self.size)
        return kernels.sparsity(self.dofs, *around)

    @cached_property
    def _edges(self) -> tuple[Ints, Ints]:
        """Each edge's two nodes, and each element's six edges."""
        count = len(self.mesh.nodes)
        ends = self.mesh.tetrahedra[:, forms.edge_corners()].astype(np.int64)
        keys, edges = np.unique(ends.min(axis=2) * count + ends.max(axis=2), return_inverse=True)
        return np.column_stack(np.divmod(keys, count)), edges.reshape(-1, 6).astype(np.int32)


@cache
def _slopes(order: int, at: tuple[float, ...]) -> Floats:
    return np.ascontiguousarray(forms.shape_functions(order, np.array([at]))[1][0] / -MM)


def _rows(values: Floats, columns: Ints, width: int) -> sparse.csr_array:
    pointers = np.arange(len(values) + 1) * columns.shape[1]
    return sparse.csr_array((values.ravel(), columns.ravel(), pointers), shape=(len(values), width))
