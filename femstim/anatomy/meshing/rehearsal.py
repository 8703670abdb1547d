"""Compile the kernels on a second core, by meshing a tiny ball while a real head is being meshed.

Much of a head's meshing is spent in scipy's filters, which leave the other core idle.
"""

from collections.abc import Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event

import numpy as np
import scipy.sparse as sp

from femstim import progress
from femstim.anatomy.mesh import Mesh
from femstim.anatomy.meshing.labels import mesh_labels
from femstim.anatomy.volume import LabelVolume
from femstim.solver.cg import Solver
from femstim.solver.threads import thread_count

_RADII = {"scalp": 12, "skull": 9, "csf": 7, "gray": 6}
_rehearsed = Event()


def mesh_head(volume: LabelVolume, mesh_size: float) -> Mesh:
    with compiling_beside():
        return mesh_labels(volume, mesh_size)


@contextmanager
def compiling_beside() -> Iterator[None]:
    """Nothing depends on the rehearsal: a kernel that it does not reach is compiled when it is needed."""
    if _rehearsed.is_set() or thread_count() < 2:
        yield
        return
    _rehearsed.set()
    stop = Event()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(rehearse, stop)
        try:
            yield
        finally:
            stop.set()


def rehearse(stop: Event) -> None:
    """Raises `CancelledError` at the first step after ``stop`` is set."""

    def watch(_: float) -> None:
        if stop.is_set():
            raise CancelledError

    @contextmanager
    def watching(description: str, total: float | None) -> Iterator[progress.Advance]:
        watch(0)
        yield watch

    distances = np.linalg.norm(np.indices((30, 30, 30)) - 14.5, axis=0)
    labels = np.digitize(distances, list(_RADII.values())).astype(np.uint8)
    chain = sp.diags([-1.0, 2.1, -1.0], [-1, 0, 1], (1000, 1000))
    with progress.listening(watching):
        mesh_labels(LabelVolume(labels, np.eye(4), tuple(_RADII)), 3.0)
        Solver(chain).solve(np.ones(1000))
