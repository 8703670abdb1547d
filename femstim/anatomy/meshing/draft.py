"""Tetrahedra while they are being worked on, and the splitting of their edges."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femstim.anatomy.kernels.tetrahedra import face_neighbours, incidence
from femstim.anatomy.mesh import Mesh
from femstim.anatomy.meshing.kernels.cutting import EDGES, number_edges
from femstim.arrays import Bools, Floats, Ints

_AT_CORNER = np.array([[corner in edge for edge in EDGES] for corner in range(4)])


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
        count = number_edges(self.tetrahedra, *self.incidence, ends, numbers)
        return ends[:count].copy(), numbers

    def as_mesh(self) -> Mesh:
        """For the sake of its geometry: volumes, neighbours and boundaries. Its labels name no tissue."""
        return Mesh(self.nodes, self.tetrahedra, self.labels, ())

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
        return Draft(self.nodes[order], tetrahedra, self.labels).select(
            np.argsort(tetrahedra[:, 0], kind="stable")
        )

    def nodes_of(self, elements: Bools | None = None) -> Bools:
        """Which nodes are corners of the chosen elements, or of any."""
        used = np.zeros(len(self.nodes), bool)
        used[self.tetrahedra if elements is None else self.tetrahedra.compress(elements, axis=0)] = True
        return used

    def touching(self, nodes: Bools) -> Bools:
        """Which elements have a corner among the chosen nodes."""
        return nodes.take(self.tetrahedra).view(np.uint32)[:, 0] != 0

    def split(self, edges: Ints, points: Floats) -> "Draft":
        """Split these edges at these points, which become the last nodes.

        Every element takes its edges in the order given, so that neighbours divide their common face alike.
        """
        ends, numbers = self.edges
        unsplit = np.iinfo(np.int32).max
        new_node = np.full(len(ends), unsplit, np.int32)
        new_node[edges] = len(self.nodes) + np.arange(len(edges))
        corners, labels, pending = self.tetrahedra, self.labels, new_node[numbers]
        done_corners, done_labels = [], []
        while True:
            edge = pending.argmin(axis=1)
            node = pending[np.arange(len(edge)), edge]
            busy = node != unsplit
            done_corners.append(corners[~busy])
            done_labels.append(labels[~busy])
            if not busy.any():
                nodes = np.concatenate([self.nodes, points])
                return Draft(nodes, np.concatenate(done_corners), np.concatenate(done_labels))
            rows = np.repeat(np.flatnonzero(busy), 2)
            replaced = EDGES[edge[busy]].ravel()  # each half has the new node in place of one end
            corners, labels, pending = corners[rows], labels[rows], pending[rows]
            corners[np.arange(len(rows)), replaced] = node[rows]
            pending[_AT_CORNER[replaced]] = unsplit
