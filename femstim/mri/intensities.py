"""A scan's noise, its shading, and how bright each tissue of the brain is."""

import itertools
from dataclasses import dataclass

import numpy as np
import scipy
from scipy import special

from femstim.arrays import Bools, Floats
from femstim.mri.images import spread

_SHADING_VOXELS = 6.0  # of 4 mm. Finer shading is taken for anatomy: about 60 mm at half height, as in SPM
_ROUNDS = 4


@dataclass(frozen=True)
class Levels:
    """Brightness, where white matter is 1."""

    csf: float
    gray: float


def noise_level(values: Floats, even: Bools) -> float:
    """The noise's standard deviation, from where the anatomy is ``even``.

    Differences span two voxels, because interpolation makes the noise of neighbours alike.
    """
    i, j, k = np.nonzero(even[2:-2])
    curvature = values[i, j, k] - 2 * values[i + 2, j, k] + values[i + 4, j, k]
    return float(1.4826 * np.median(np.abs(curvature)) / np.sqrt(6))


def denoised(values: Floats, noise: float) -> Floats:
    """Non-local means among the 26 neighbours: each counts as far as its surroundings are alike."""
    total, weights = values.copy(), np.ones_like(values)
    for step in list(itertools.product((-1, 0, 1), repeat=3))[:13]:
        here = tuple(slice(max(-d, 0), n - max(d, 0)) for d, n in zip(step, values.shape, strict=True))
        there = tuple(slice(max(d, 0), n - max(-d, 0)) for d, n in zip(step, values.shape, strict=True))
        unlike = scipy.ndimage.uniform_filter((values[here] - values[there]) ** 2, 3) / np.float32(
            2 * noise**2
        )
        weight = np.exp(-np.clip(unlike - 1, 0, 30))
        for one, other in ((here, there), (there, here)):
            total[one] += weight * values[other]
            weights[one] += weight
    return total / weights


def fit_shading(
    values: Floats, gray: Floats, white: Floats, depth: Floats, usable: Bools
) -> tuple[Floats, Levels]:
    """The brightness of white matter at every second voxel, and the other tissues' levels.

    All arrays have voxels of 2 mm, sampled and not averaged, so that many are of one tissue only. ``gray``
    and ``white`` are prior probabilities, and ``depth`` is in mm beneath the skull. A mixture of the three
    tissues and of their two partial-volume classes alternates with a smooth fit to what it leaves.
    """
    usable = usable & (depth > 1.5)
    found = values[usable]
    ventricles = (depth[usable] > 15) & (gray + white < 0.2)[usable]
    priors = np.array([np.clip(1 - gray - white, 0, 1)[usable], gray[usable], white[usable]]) + 0.03
    priors = np.array(
        [priors[0], np.sqrt(priors[0] * priors[1]), priors[1], np.sqrt(priors[1] * priors[2]), priors[2]]
    )
    coarse = np.nonzero(usable)
    cells = np.ravel_multi_index([index // 2 for index in coarse], shape := values[::2, ::2, ::2].shape)

    def smooth(logarithms: Floats, weights: Floats, sigma: float) -> Floats:
        total = np.bincount(cells, weights, np.prod(shape)).reshape(shape).astype(float)
        means = np.bincount(cells, weights * logarithms, np.prod(shape)).reshape(shape) / (total + 1e-9)
        trend = _trend(means, total)
        return trend + spread(means - trend, total, sigma, 0.0)

    sure = np.clip(priors[4] - 0.8, 0, None) * (found > 0.5 * np.median(found[priors[4] > 0.8]))
    logarithms = np.log(np.maximum(found, 1e-3 * found.mean()))
    shading = smooth(logarithms, sure, 2 * _SHADING_VOXELS)
    flat = found / np.exp(shading.ravel()[cells])
    means = np.array([np.percentile(flat[ventricles], 25), np.median(flat[priors[2] > 0.75]), 1.0])
    widths, shares = np.array([0.08, 0.08, 0.06]), np.ones(5)
    for _ in range(_ROUNDS):
        flat = found / np.exp(shading.ravel()[cells])
        for _ in range(4):
            belief = priors * shares[:, None] * _densities(flat, means, widths)
            belief /= belief.sum(axis=0) + 0.01  # the rest are vessels, fat and lesions
            shares *= belief.sum(axis=1) / (priors * shares[:, None] / (shares @ priors)).sum(axis=1)
            shares = np.maximum(shares, 1e-6)  # a mixture is empty if its tissues are in the wrong order
            pure = belief[::2] / belief[::2].sum(axis=1, keepdims=True)
            means = pure @ flat
            means[0] = np.percentile(flat[ventricles], 25)  # elsewhere, little CSF is pure
            widths = np.clip(np.sqrt((pure * (flat - means[:, None]) ** 2).sum(axis=1)), 0.02, 0.12)
        weights = belief[[2, 4]] * (means[1:] / widths[1:])[:, None] ** 2
        expected = np.log(means[1:] / means[2]) @ weights / (weights.sum(axis=0) + 1e-9)
        shading = smooth(logarithms - expected, weights.sum(axis=0), _SHADING_VOXELS)
        widths, means = widths / means[2], means / means[2]
    return np.exp(shading), Levels(float(means[0]), float(means[1]))


def _densities(values: Floats, means: Floats, widths: Floats) -> Floats:
    """Of CSF, its mixture with gray, gray, its mixture with white, and white."""
    scores = ((values - means[:, None]) / widths[:, None]).astype(np.float32)
    pure = np.exp(-0.5 * scores**2) / (np.sqrt(2 * np.pi) * widths[:, None])
    below = special.ndtr(scores)
    mixed = np.maximum(below[:-1] - below[1:], 0) / np.maximum(np.diff(means), 0.02)[:, None]
    return np.array([pure[0], mixed[0], pure[1], mixed[1], pure[2]])


def _trend(values: Floats, weights: Floats) -> Floats:
    """The best plane, which carries the shading on from the brain into the rest of the head."""
    terms = np.concatenate([np.ones((1, *values.shape)), np.indices(values.shape)])
    used = weights > 0
    root = np.sqrt(weights[used])
    fit = np.linalg.lstsq((terms[:, used] * root).T, values[used] * root, rcond=None)[0]
    return np.tensordot(fit, terms, 1).real
