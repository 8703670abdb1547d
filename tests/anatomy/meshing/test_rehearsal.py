import threading
import warnings
from concurrent.futures import CancelledError

import numpy as np
import pytest
import scipy.ndimage

from femstim.anatomy.meshing import rehearsal
from femstim.anatomy.meshing.shares import blur


def test_the_rehearsal_runs_to_its_end_and_says_nothing():
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        rehearsal.rehearse(threading.Event())
    assert not raised


def test_the_rehearsal_can_be_stopped():
    stop = threading.Event()
    stop.set()
    with pytest.raises(CancelledError):
        rehearsal.rehearse(stop)


def test_an_interrupted_meshing_stops_the_rehearsal_and_leaves_no_thread(monkeypatch):
    stopped, before = [], threading.active_count()
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    monkeypatch.setattr(rehearsal, "_rehearsed", threading.Event())
    monkeypatch.setattr(rehearsal, "rehearse", lambda stop: stopped.append(stop.wait(60)))
    with pytest.raises(KeyboardInterrupt), rehearsal.compiling_beside():
        raise KeyboardInterrupt
    assert stopped == [True] and threading.active_count() <= before


@pytest.mark.parametrize("widths", [(0.8, 1.5, 0.6), (0, 1, 0), (0, 0, 0)])
@pytest.mark.parametrize("kind", [bool, np.float32])
def test_blurring_in_slabs_is_scipys_filter_bit_for_bit(widths, kind, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    values = (np.random.default_rng(0).random((70, 65, 9)) > 0.6).astype(kind)
    whole = scipy.ndimage.gaussian_filter(values, widths, output=np.float32, mode="nearest", truncate=3)
    assert np.array_equal(blur(values, np.array(widths)), whole)
