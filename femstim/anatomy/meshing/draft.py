"""Tetrahedra while they are being worked on, and the splitting of their edges."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femstim.anatomy.kernels.tetrahedra import face_neighbours, incidence
from femstim.anatomy.mesh import Mesh
from femstim.anatomy.meshing.kernels import edges as kernels
from femstim.anatomy.meshing.kernels.polishing import paint
from femstim.anatomy.volume import LabelVolume
from femstim.arrays import Bools, Floats, Ints
from femstim.solver.threads import in_threads


@dataclass(frozen=True, eq=False)
class Draft:
    """Conforming, positively oriented tetrahedra. Unlike a `Mesh`, with any air, islands or spare nodes."""

    nodes: Floats
    tetrahedra: Ints
    labels: Ints  # any number for each element, which its pieces inherit

    def __post_init__(self) -> None:
        for name, dtype in (("nodes", np.float64), ("tetrahedra", np.int32), ("labels", np.int16)):
            object.__setattr__(self, name, np.require(getattr(self, name), dtype, ["C", "W"]))

    @classmethod
    def of(cls, mesh: Mesh) -> "Draft":
        return cls(mesh.nodes, mesh.tetrahedra, mesh.labels)

    @cached_property
    def incidence(self) -> tuple[Ints, Ints]:
        return incidence(self.tetrahedra, len(self.nodes))

    @cached_property
    def neighbours(self) -> Ints:
        """As `Mesh.neighbours`."""
        return face_neighbours(self.tetrahedra, *self.incidence)

    @cached_property
    def edges(self) -> tuple[Ints, Ints]:
        """Each edge's two nodes (E, 2), and each element's edges (T, 6) in the order of `EDGES`."""
        ends = np.empty((6 * len(self.tetrahedra), 2), np.int32)  # pages never written cost no memory
        numbers = np.empty((len(self.tetrahedra), 6), np.int32)
        count = kernels.number_edges(self.tetrahedra, *self.incidence, ends, numbers)
        return ends[:count].copy(), numbers

    def edges_of(self, elements: Bools | None = None) -> Ints:
        """The two nodes of each edge of the chosen elements, or of all, the lower first."""
        elements = np.ones(len(self.labels), bool) if elements is None else elements
        ends = np.empty((6 * np.count_nonzero(elements), 2), np.int32)
        return ends[: kernels.list_edges(self.tetrahedra, *self.incidence, elements, ends)].copy()

    def as_mesh(self) -> Mesh:
        """For the sake of its geometry: volumes, neighbours and boundaries. Its labels name no tissue."""
        return Mesh(self.nodes, self.tetrahedra, self.labels, ())

    def painted_on(self, volume: LabelVolume) -> Ints:
        """The label of the element at the centre of each of the volume's voxels, or 0."""
        painted = np.zeros(volume.labels.shape, np.uint8)
        paint(np.ascontiguousarray(volume.to_indices(self.nodes)), self.tetrahedra, self.labels, painted)
        return painted

    def on_interfaces(self) -> Bools:
        """Which nodes are shared by elements of different labels."""
        some = np.empty(len(self.nodes), np.int16)
        some[self.tetrahedra] = self.labels[:, None]
        shared = np.zeros(len(self.nodes), bool)
        shared[self.tetrahedra[some[self.tetrahedra] != self.labels[:, None]]] = True
        return shared

    def select(self, which: Bools | Ints) -> "Draft":
        """Some of the elements, on the same nodes."""
        rows = np.flatnonzero(which) if which.dtype == bool else which
        return Draft(self.nodes, self.tetrahedra.take(rows, axis=0), self.labels[rows])

    def joined(self, part: "Draft") -> "Draft":
        """With the elements of ``part``, whose nodes are these, perhaps moved, and then any new ones."""
        return Draft(
            part.nodes,
            np.concatenate([self.tetrahedra, part.tetrahedra]),
            np.concatenate([self.labels, part.labels]),
        )

    def compacted(self) -> "Draft":
        """Without unused nodes."""
        used = self.nodes_of()
        return Draft(self.nodes[used], (np.cumsum(used, dtype=np.int32) - 1)[self.tetrahedra], self.labels)

    def sorted(self) -> "Draft":
        """Without unused nodes, and with nodes and elements that are near in space near in memory."""
        used = np.flatnonzero(self.nodes_of())
        places = self.nodes[used] - self.nodes[used].min(axis=0)
        x, y, _ = np.floor(places / (4 * np.cbrt(places.max(axis=0).prod() / len(used)))).T
        order = used[np.lexsort((places[:, 2], y, x))]
        numbers = np.empty(len(self.nodes), np.int32)
        numbers[order] = np.arange(len(order))
        tetrahedra = numbers[self.tetrahedra]
        _, by_first_corner = incidence(tetrahedra[:, :1].copy(), len(order))
        return Draft(self.nodes[order], tetrahedra, self.labels).select(by_first_corner)

    def in_halves(self, work: Callable[[Ints], object], chosen: Bools) -> None:
        """Give the chosen nodes to ``work``, which may change what lies around each, in two threads.

        Those on the seam come last, so the outcome does not depend on the number of cores.
        """
        left, seam = self._halves
        in_threads(work, [np.flatnonzero(chosen & half & ~seam) for half in (left, ~left)])
        work(np.flatnonzero(chosen & seam))

    @cached_property
    def _halves(self) -> tuple[Bools, Bools]:
        left = self.nodes[:, 0] < np.median(self.nodes[:, 0])
        return left, self.nodes_of(self.touching(left) & self.touching(~left))

    def nodes_of(self, elements: Bools | None = None) -> Bools:
        """Which nodes are corners of the chosen elements, or of any."""
        used = np.zeros(len(self.nodes), bool)
        chosen = np.ones(len(self.labels), bool) if elements is None else elements
        kernels.mark_corners(self.tetrahedra, chosen, used)
        return used

    def touching(self, nodes: Bools) -> Bools:
        """Which elements have a corner among the chosen nodes."""
        return kernels.touching(self.tetrahedra, nodes)

    def split(self, ends: Ints, points: Floats) -> "Draft":
        """Split the edges between these pairs of nodes at these points, which become the last nodes.

        Every element takes its edges in the order given, so that neighbours divide their common face alike.
        """
        ends = np.require(ends, np.int32, ["C", "W"])
        edges = (ends, *incidence(ends, len(self.nodes)))
        parts = list(zip(np.array_split(self.tetrahedra, 2), np.array_split(self.labels, 2), strict=True))
        no_room = (self.tetrahedra[:0], self.labels[:0])
        first, second = in_threads(lambda part: kernels.split_elements(*part, *edges, *no_room), parts)
        tetrahedra, labels = np.empty((first + second, 4), np.int32), np.empty(first + second, np.int16)
        rooms = [(tetrahedra[:first], labels[:first]), (tetrahedra[first:], labels[first:])]
        in_threads(lambda k: kernels.split_elements(*parts[k], *edges, *rooms[k]), range(2))
        return Draft(np.concatenate([self.nodes, points]), tetrahedra, labels)
