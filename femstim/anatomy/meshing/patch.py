"""A part of a mesh, taken out to be changed at a cost that does not depend on the rest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femstim.anatomy.mesh import Mesh
from femstim.anatomy.meshing.draft import Draft
from femstim.arrays import Bools, Ints


@dataclass(frozen=True, eq=False)
class Patch:
    draft: Draft  # on nodes of its own
    elements: Ints  # the mesh's number for each of the draft's elements
    nodes: Ints  # and for each of its nodes
    rim: Ints  # the draft's nodes that the rest of the mesh has too
    whole: Draft
    within: Bools  # which of the whole's elements it has

    @classmethod
    def around(cls, mesh: Mesh, chosen: Bools) -> "Patch":
        """The chosen elements, and two rings of neighbours in which changes can fade out."""
        whole = Draft.of(mesh)
        within = whole.touching(whole.nodes_of(whole.touching(whole.nodes_of(chosen))))
        part = whole.select(within)
        nodes = np.flatnonzero(part.nodes_of())
        rim = np.flatnonzero(whole.nodes_of(~within)[nodes])
        return cls(part.compacted(), np.flatnonzero(within), nodes, rim, whole, within)

    @cached_property
    def rest(self) -> Draft:
        return self.whole.select(~self.within)

    def put_back(self, changed: Draft) -> Draft:
        """The whole, with ``changed`` in the patch's place. Its rim must be as it was."""
        old = len(self.nodes)
        nodes = np.concatenate([self.rest.nodes, changed.nodes[old:]])
        nodes[self.nodes] = changed.nodes[:old]
        numbers = np.append(self.nodes, np.arange(len(self.rest.nodes), len(nodes))).astype(np.int32)
        return self.rest.joined(Draft(nodes, numbers[changed.tetrahedra], changed.labels))
