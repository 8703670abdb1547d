"""The LCMV beamformer's maps (Van Veen and others 1997). Gains are (P, k, L), with k = 3 or 1 orientations.

For a topography g, the filter with unit gain and least variance is C⁻¹g / gᵀC⁻¹g, and its power 1 / gᵀC⁻¹g.
"""

from collections.abc import Iterator

import numpy as np

from femstim.arrays import Floats
from femstim.sources.evoked import Whitening

_BATCH = 1024  # sources at a time, to stay in the processor's cache


def activity_index(gain: Floats, whitening: Whitening) -> Floats:
    """(P,): the power over that of noise alone, gᵀN⁻¹g / gᵀC⁻¹g, in the orientation where it is largest."""
    parts = []
    for basis in _bases(gain, whitening.noise):
        filtered = (basis @ whitening.data.T).transpose(1, 0, 2)
        parts.append(1 / np.linalg.eigvalsh(filtered @ filtered.transpose(0, 2, 1))[:, 0])
    return np.concatenate(parts)


def trace_index(gain: Floats, whitening: Whitening) -> Floats:
    """(P,): Van Veen's own index, which sums the orientations: tr (GᵀC⁻¹G)⁻¹ / tr (GᵀN⁻¹G)⁻¹."""

    def power(whitener: Floats) -> Floats:
        parts = np.split(gain, range(_BATCH, len(gain), _BATCH))
        singular = [np.linalg.svd(part @ whitener.T, compute_uv=False) for part in parts]
        return (np.concatenate(singular) ** -2.0).sum(axis=1)

    return power(whitening.data @ whitening.noise) / power(whitening.noise)


def pseudo_index(gain: Floats, whitening: Whitening, samples: Floats) -> Floats:
    """(P, n): |(GᵀC⁻¹G)^−½ GᵀC⁻¹y| for (L, n) samples y: the output over its own deviation, with no N."""
    return np.sqrt(explained(gain, whitening.data @ whitening.noise, samples))


def explained(gain: Floats, whitener: Floats, samples: Floats) -> Floats:
    """(P, n): the squared length of each whitened sample within the span of each whitened gain."""
    white = (whitener @ samples).astype(gain.dtype)
    parts = []
    for basis in _bases(gain, whitener):
        along = (basis.reshape(-1, len(white)) @ white).reshape(len(basis), -1, white.shape[1])
        parts.append(np.einsum("kpn,kpn->pn", along, along))
    return np.concatenate(parts)


def _bases(gain: Floats, whitener: Floats) -> Iterator[Floats]:
    """(k, batch, r): orthonormal bases of the whitened gains, by Gram and Schmidt."""
    scaled = (whitener.T / np.abs(whitener).max()).astype(gain.dtype)
    for first in range(0, len(gain), _BATCH):
        basis = gain[first : first + _BATCH].transpose(1, 0, 2) @ scaled
        for index, row in enumerate(basis):
            for earlier in basis[:index]:
                row -= np.einsum("pr,pr->p", row, earlier)[:, None] * earlier
            row /= np.sqrt(np.einsum("pr,pr->p", row, row))[:, None]
        yield basis
