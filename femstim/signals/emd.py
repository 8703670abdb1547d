"""Empirical mode decomposition, by PyEMD."""

from collections.abc import Collection

import numpy as np

from femstim.arrays import Floats
from femstim.errors import InputError, option, require


def empirical_modes(values: Floats, most: int = 8, siftings: int = 10) -> Floats:
    """Rows that sum to the signal: row 0 is the trend, and rows 1 to ``most`` the modes, fastest first.

    A fixed number of siftings gives every channel the same bank of filters, in a time that is known.
    A signal that runs out of modes has zeros in the last rows.
    """
    if not (1 <= most <= 30 and 1 <= siftings <= 500):
        raise InputError(f"use 1 to 30 modes and 1 to 500 siftings, not {most} and {siftings}.")
    modes = np.zeros((most + 1, len(values)))
    if scale := float(values.std()):  # PyEMD's thresholds are absolute, so it gets a signal without a unit
        sifter = require("PyEMD", "signals").EMD(FIXE=siftings)
        sifter.emd((values - values.mean()) / scale, max_imf=most)
        found = sifter.get_imfs_and_residue()[0]
        modes[1 : len(found) + 1] = found * scale
    modes[0] = values - modes.sum(axis=0)
    return modes


def chosen_modes(most: int, keep: Collection[int] = (), remove: Collection[int] = ()) -> list[int]:
    """The rows to rebuild a signal from."""
    if keep and remove:
        raise InputError(f"give {option('keep')} or {option('remove')}, not both.")
    for number in (*keep, *remove):
        if not 0 <= number <= most:
            raise InputError(f"there is no mode {number}. They run from 1 to {most}, and 0 is the trend.")
    return sorted(keep) or [number for number in range(most + 1) if number not in remove]
