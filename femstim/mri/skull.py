"""The skull's two surfaces, found along rays that leave the brain.

In a T1-weighted scan such a ray meets dark CSF, a faint line of dura, the dark inner table, marrow of any
brightness, the dark outer table, and bright scalp.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy import special

from femstim.arrays import Bools, Floats
from femstim.mri import images
from femstim.mri.fluid import Fluid
from femstim.mri.images import blurred
from femstim.mri.intensities import Levels
from femstim.mri.rays import DEPTHS, STEP_MM, Rays, cast_rays, normals_at

THINNEST_MM = 2.0
THINNEST_SCALP_MM = 2.5
_THINNEST_CSF_MM = 0.8
# The dura conducts about a quarter as well as CSF. On spheres, counting it as bone halves the error of
# counting it as CSF, and that is also where a T2, in which it is dark, puts it.
_DURA_MM = 0.8
_HULL_MM = 12.0  # the radius of the ball that bridges sulci and cisterns
_USUAL_MM, _USUAL_SPREAD_MM = 6.0, 3.0  # the vault's thickness in adults
_BRIGHTEST = 1.3  # fat that is brighter makes no better an edge
_SOFT = 0.85  # muscle and the galea are about this bright
_FAT = 1.05  # a scalp that is nowhere brighter was scanned with its fat suppressed
_DOUBT = 0.03  # the faint inner edge may lie wherever its score is about this near to the best
_DARK = 0.5  # the outer table is darker than this, and muscle is not


@dataclass(frozen=True, eq=False)
class Skull:
    cavity: Bools
    bone: Bools
    rays: Rays
    inner: Floats  # mm along each ray
    outer: Floats
    skin: Floats
    contrast: Floats  # of the outer edge on each ray; zero where the scan does not show it
    darkest_csf: float  # near the skull


def find_skull(
    values: Floats,
    shown: Bools,
    brain: Bools,
    inside: Bools,
    head: Bools,
    levels: Levels,
    fluid: Fluid | None,
) -> Skull:
    """``inside`` is surely within the skull."""
    hull = images.filled(images.closed(brain | inside, _HULL_MM))
    distance = blurred(images.signed_distance(hull), 2.0)
    rays = cast_rays(distance)
    profiles = np.minimum(rays.profiles(values), _BRIGHTEST)
    known = scipy.ndimage.minimum_filter1d(rays.profiles(shown | ~head), 7, axis=1) > 0.5
    in_head = np.logical_and.accumulate(rays.profiles(head) > 0.5, axis=1)
    skin = DEPTHS[0] + STEP_MM * in_head.sum(axis=1)

    edges = _outer_edges(profiles) * known * (skin[:, None] - THINNEST_SCALP_MM > DEPTHS)
    outer = rays.best_layer(_outer_scores(edges, profiles, skin), 0.02)
    # Bone ends at the first soft tissue, which lies a little short of the much brighter fat.
    softer = _outer_edges(np.minimum(profiles, _SOFT)) * (edges > 0)
    outer = rays.best_layer(softer - 0.1 * np.maximum(np.abs(DEPTHS - outer[:, None]) - 1, 0) ** 2, 0.02)
    # Without the cortex's own edge, all that lies inside the dura is as bright as CSF.
    level = profiles - (levels.gray - levels.csf) * rays.profiles(blurred(brain, 0.7))
    level = np.where(rays.profiles(brain) > 0.5, levels.csf, level)
    sulci = values[(distance < -2) & (distance > -10) & shown & ~brain]
    darkest_csf = min(levels.csf, float(np.percentile(sulci, 10)))
    evidence = _inner_edges(level, levels, darkest_csf) * known
    in_t2 = np.zeros(len(outer), bool)
    if fluid is not None:
        in_t2 = rays.profiles(fluid.seen)[:, DEPTHS < 8].min(axis=1) > 0.5
        evidence[in_t2] = _fluid_edges(rays.profiles(np.maximum(fluid.share, brain)))[in_t2]
    inner = rays.likely_layer(evidence + _inner_prior(outer), _DOUBT) - _DURA_MM * ~in_t2
    inner = np.maximum(inner, _THINNEST_CSF_MM)
    outer = np.maximum(outer, inner + THINNEST_MM)

    near = (distance > 0) & (distance < outer.max() + 1)
    points = np.argwhere(near).astype(float)
    feet = points - distance[near][:, None] * normals_at(distance, points)
    cavity, within = distance <= 0, distance <= 0
    cavity[near], within[near] = (
        distance[near][:, None] < rays.spread_out(np.column_stack([inner, outer]), feet)
    ).T
    cavity = images.filled(images.largest((blurred(cavity, 0.8) > 0.5) | images.grown(brain, 1)))
    within = images.filled((blurred(within, 0.8) > 0.5) | images.grown(cavity, THINNEST_MM))
    at_outer = np.abs(DEPTHS - outer[:, None]) < 1.5
    return Skull(
        cavity, within & ~cavity, rays, inner, outer, skin, (edges * at_outer).max(axis=1), darkest_csf
    )


def _shifted(profiles: Floats, millimetres: float) -> Floats:
    """At each depth, the value that much further out."""
    samples = np.arange(len(DEPTHS)) + round(millimetres / STEP_MM)
    return profiles[:, samples.clip(0, len(DEPTHS) - 1)]


def _outer_edges(profiles: Floats) -> Floats:
    """How clearly each depth is a step from dark bone up to soft tissue."""
    before = (_shifted(profiles, -1) + _shifted(profiles, -1.5)) / 2
    after = (_shifted(profiles, 1) + _shifted(profiles, 1.5)) / 2
    darkest = np.minimum.reduce([_shifted(profiles, -back) for back in (0.5, 1, 1.5, 2)])
    return np.maximum(after - before, 0) * special.expit((_DARK - darkest) / 0.07)


def _outer_scores(edges: Floats, profiles: Floats, skin: Floats) -> Floats:
    """Of two steps, the second ends the bone where fat is bright, because marrow then makes the first.

    Where fat was suppressed, marrow is dark, and the second step only leads from dark fat up to the skin.
    """
    under_skin = special.expit((26 - skin) / 2)[:, None]  # and not at the skull's base, over other bones
    in_scalp = np.abs(DEPTHS - skin[:, None] + 6) < 6
    fat = special.expit((np.median((profiles * in_scalp).max(axis=1)[skin < 26]) - _FAT) / 0.04)
    following = np.maximum.reduce([_shifted(edges, ahead) for ahead in np.arange(3, 10, 1.0)])
    preceding = np.maximum.reduce([_shifted(edges * (DEPTHS > 3), -back) for back in np.arange(3, 10, 1.0)])
    rival = under_skin * (fat * following + (1 - fat) * preceding)
    scores = edges * (1 - 0.8 * np.minimum(rival / (edges + 0.05), 1))
    scores -= 0.001 * (DEPTHS - 7) ** 2 * (1.5 - under_skin)
    return scores - 0.3 * np.maximum(THINNEST_MM + _THINNEST_CSF_MM - DEPTHS, 0)


def _inner_edges(level: Floats, levels: Levels, darkest_csf: float) -> Floats:
    """How clearly each depth is a step down from CSF or dura to bone, with no bone before it."""
    fall = _shifted(level, -1) - _shifted(level, 1)
    dark = special.expit((levels.csf + 0.05 - _shifted(level, 1)) / 0.05)
    bone_so_far = STEP_MM * np.cumsum(np.clip(0.8 * darkest_csf - level, 0, None) * (DEPTHS > 0), axis=1)
    marrow_so_far = STEP_MM * np.cumsum(np.clip(level - levels.gray, 0, None) * (DEPTHS > 0), axis=1)
    return np.clip(fall, 0, 0.25) * dark - 0.7 * bone_so_far - 0.2 * marrow_so_far


def _fluid_edges(fluid: Floats) -> Floats:
    """Highest where the fluid ends."""
    return 0.3 * STEP_MM * (np.cumsum(fluid - 0.4, axis=1) - (fluid - 0.4) / 2)


def _inner_prior(outer: Floats) -> Floats:
    thickness = outer[:, None] - DEPTHS
    unusual = 0.02 * ((thickness - _USUAL_MM) / _USUAL_SPREAD_MM) ** 2 + 0.02 * ((DEPTHS - 2) / 3) ** 2
    # The step from marrow down to the outer table must not pass for it.
    too_thin = np.maximum(np.minimum(3.3, outer[:, None] - _THINNEST_CSF_MM) - thickness, 0)
    return -unusual - 0.2 * too_thin - 0.3 * np.maximum(-DEPTHS, 0)
