"""The nearest point of a cloud, for the million discs that a search tries."""

from femstim.arrays import Floats, Ints
from femstim.solver.kernels.jit import inner_kernel


@inner_kernel
def walk_nearer(cloud: Floats, neighbours: Ints, points: Floats, found: Ints) -> None:
    """Move each of ``found`` from neighbour to neighbour until none is nearer to its point.

    The first neighbour of each is itself.
    """
    for index in range(len(points)):
        last = -1
        while last != found[index]:
            last, least = found[index], 1e300
            for other in neighbours[last]:
                distance = 0.0
                for axis in range(3):
                    distance += (cloud[other, axis] - points[index, axis]) ** 2
                if distance < least:
                    least, found[index] = distance, other
