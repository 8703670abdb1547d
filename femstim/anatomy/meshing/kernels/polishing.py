"""Kernels that compare a mesh with voxels, and improve its elements by moving nodes."""

import numpy as np

from femstim.anatomy.kernels.tetrahedra import FACES
from femstim.anatomy.meshing.kernels.shapes import corner_of, shape_quality, worst_around
from femstim.arrays import Floats, Ints
from femstim.solver.kernels.jit import inner_kernel, kernel


@kernel()
def paint(nodes: Floats, tetrahedra: Ints, labels: Ints, voxels: Ints) -> None:
    """Give each voxel the label of the element that holds its centre. Nodes are in voxel indices."""
    planes = np.empty((4, 4))  # of the faces: outward normal, and its product with any point of the face
    for t in range(len(tetrahedra)):
        left = right = nodes[tetrahedra[t, 0], 0]
        back = front = nodes[tetrahedra[t, 0], 1]
        for face in range(4):
            p, q, r = (
                tetrahedra[t, FACES[face, 0]],
                tetrahedra[t, FACES[face, 1]],
                tetrahedra[t, FACES[face, 2]],
            )
            x, y, z = nodes[p, 0], nodes[p, 1], nodes[p, 2]
            ax, ay, az = nodes[q, 0] - x, nodes[q, 1] - y, nodes[q, 2] - z
            bx, by, bz = nodes[r, 0] - x, nodes[r, 1] - y, nodes[r, 2] - z
            nx, ny, nz = ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx
            planes[face, 0], planes[face, 1], planes[face, 2] = nx, ny, nz
            planes[face, 3] = nx * x + ny * y + nz * z
            x, y = nodes[tetrahedra[t, face], 0], nodes[tetrahedra[t, face], 1]
            left, right, back, front = min(left, x), max(right, x), min(back, y), max(front, y)
        for i in range(max(int(left + 1), 0), min(int(right + 1), voxels.shape[0])):
            for j in range(max(int(back + 1), 0), min(int(front + 1), voxels.shape[1])):
                low, high = -0.5, voxels.shape[2] - 0.5
                for face in range(4):
                    room = planes[face, 3] - planes[face, 0] * i - planes[face, 1] * j
                    if planes[face, 2] < 0:
                        low = max(low, room / planes[face, 2])
                    elif planes[face, 2] > 0:
                        high = min(high, room / planes[face, 2])
                    elif room < 0:
                        high = -1.0
                if low < high:
                    for k in range(int(low + 1), int(high + 1)):
                        voxels[i, j, k] = labels[t]


@kernel()
def area_vectors(nodes: Floats, triangles: Ints) -> tuple[Floats, Floats]:
    """For each node, the gradient of the volume behind these faces, and its share of their area."""
    vectors, areas = np.zeros((len(nodes), 3)), np.zeros(len(nodes))
    for face in range(len(triangles)):
        p, q, r = triangles[face, 0], triangles[face, 1], triangles[face, 2]
        ax, ay, az = nodes[q, 0] - nodes[p, 0], nodes[q, 1] - nodes[p, 1], nodes[q, 2] - nodes[p, 2]
        bx, by, bz = nodes[r, 0] - nodes[p, 0], nodes[r, 1] - nodes[p, 1], nodes[r, 2] - nodes[p, 2]
        x, y, z = (ay * bz - az * by) / 6, (az * bx - ax * bz) / 6, (ax * by - ay * bx) / 6
        for node in (p, q, r):
            vectors[node, 0] += x
            vectors[node, 1] += y
            vectors[node, 2] += z
            areas[node] += np.sqrt(x * x + y * y + z * z)
    return vectors, areas


@inner_kernel
def shift(
    nodes: Floats, tetrahedra: Ints, start: Ints, around: Ints, chosen: Ints, steps: Floats, floor: float
) -> None:
    """Move each chosen node by its step, or by as much as keeps its elements above ``floor`` in quality."""
    for row in range(len(chosen)):
        node = chosen[row]
        least = min(floor, worst_around(nodes, tetrahedra, start, around, node))
        x, y, z = nodes[node, 0], nodes[node, 1], nodes[node, 2]
        for share in (1.0, 0.5, 0.2, 0.0):
            nodes[node, 0] = x + share * steps[row, 0]
            nodes[node, 1] = y + share * steps[row, 1]
            nodes[node, 2] = z + share * steps[row, 2]
            if worst_around(nodes, tetrahedra, start, around, node) >= least:
                break


@inner_kernel
def relax(nodes: Floats, tetrahedra: Ints, start: Ints, around: Ints, chosen: Ints, normals: Floats) -> None:
    """One step of descent on Σ 1/quality² for each chosen node, square to its normal (if not zero)."""
    for row in range(len(chosen)):
        node = chosen[row]
        x, y, z = nodes[node, 0], nodes[node, 1], nodes[node, 2]
        energy = gx = gy = gz = stiffness = 0.0
        for slot in range(start[node], start[node + 1]):
            t = around[slot]
            own = corner_of(tetrahedra, t, node)
            p, q, r = tetrahedra[t, FACES[own, 0]], tetrahedra[t, FACES[own, 1]], tetrahedra[t, FACES[own, 2]]
            ax, ay, az = nodes[p, 0] - x, nodes[p, 1] - y, nodes[p, 2] - z
            bx, by, bz = nodes[q, 0] - x - ax, nodes[q, 1] - y - ay, nodes[q, 2] - z - az
            cx, cy, cz = nodes[r, 0] - x - ax, nodes[r, 1] - y - ay, nodes[r, 2] - z - az
            nx, ny, nz = by * cz - bz * cy, bz * cx - bx * cz, bx * cy - by * cx
            determinant = ax * nx + ay * ny + az * nz
            sx, sy, sz = 3 * ax + bx + cx, 3 * ay + by + cy, 3 * az + bz + cz
            face = bx * (bx - cx) + by * (by - cy) + bz * (bz - cz) + cx * cx + cy * cy + cz * cz
            squares = (sx * sx + sy * sy + sz * sz + 8 * face) / 3
            term = (squares / 6) ** 3 / (2 * determinant * determinant)
            energy += term
            gx += term * (6 * sx / squares - 2 * nx / determinant)
            gy += term * (6 * sy / squares - 2 * ny / determinant)
            gz += term * (6 * sz / squares - 2 * nz / determinant)
            stiffness += term * (nx * nx + ny * ny + nz * nz) / (determinant * determinant)
        if not np.isfinite(stiffness):  # an element is exactly flat
            continue
        along = gx * normals[row, 0] + gy * normals[row, 1] + gz * normals[row, 2]
        gx, gy, gz = gx - along * normals[row, 0], gy - along * normals[row, 1], gz - along * normals[row, 2]
        for step in (1.0, 0.25, 0.0):
            scale = step / stiffness * 0.6
            nodes[node, 0], nodes[node, 1], nodes[node, 2] = x + scale * gx, y + scale * gy, z + scale * gz
            trial = 0.0
            for slot in range(start[node], start[node + 1] if step else 0):
                t = around[slot]
                quality = shape_quality(
                    nodes, tetrahedra[t, 0], tetrahedra[t, 1], tetrahedra[t, 2], tetrahedra[t, 3]
                )
                trial += 1 / (quality * quality) if quality > 0 else np.inf
            if trial < energy:
                break
