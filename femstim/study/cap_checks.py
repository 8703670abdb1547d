"""Whether a cap has landed where it belongs, and if it has not, the likely cause."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from femstim.anatomy.frames import AXES, Frame, Origin, own_axes
from femstim.anatomy.head import Head
from femstim.arrays import Bools, Floats
from femstim.electrodes.electrode import Electrode
from femstim.electrodes.naming import Expected, is_mirrored, is_standard, standard_names
from femstim.electrodes.positions import REFUSE_BEYOND_MM, WARN_BEYOND_MM, sites_in
from femstim.errors import InputError, warn
from femstim.io.caps import Cap
from femstim.io.tables import listed
from femstim.study.cap_keys import UNIT_WORDS, CapKeys
from femstim.study.cap_placing import TRANS_DOUBT, PlacedCap, off_skin

_WAYS = {"R": "right", "L": "left", "A": "front", "P": "back", "S": "top", "I": "bottom"}
_ORIGINS = {"digitizer": "between the ears", "mni": "that of MNI space", "subject": "the head's own"}
_MIRRORED = "Left and right are swapped, in its numbers or in its names. Mend the file."
_MOST_TO_EXCLUDE = 24


def check_placed(cap: Cap, placed: PlacedCap, kept: Bools, keys: CapKeys, head: Head) -> None:
    """Refuse, or warn of, sites that are far off the skin or far from where their names belong."""
    sites = {name: point for (name, point), stays in zip(cap.sites.items(), kept, strict=True) if stays}
    landed = _Landed(replace(cap, sites=sites), replace(placed, points=placed.points[kept]), keys, head)
    names, nearest = np.array(list(sites)), head.skin.nearest(landed.placed.points)
    distances = nearest.distances
    if (far := distances > REFUSE_BEYOND_MM).any():
        raise InputError(
            f"the cap was {placed.method}, and then {far.sum()} of its {len(far)} sites are more than "
            f"{REFUSE_BEYOND_MM:g} mm from the skin ({names[distances.argmax()]} by "
            f"{distances.max():.0f} mm). {landed.why_off_skin(names[far].tolist())}"
        )
    landed.check_names(nearest.points)
    if (far := distances > WARN_BEYOND_MM).any():
        doubt = " Check its unit and its frame." if far.mean() > 0.25 and placed.way == "frame" else ""
        warn(
            f"{keys.name}: {far.sum()} of {len(far)} sites are more than {WARN_BEYOND_MM:g} mm from the "
            f"skin, at most {distances.max():.0f} mm, and were moved to it: {listed(names[far])}.{doubt}"
        )


def warn_of_misnamed(head: Head, electrodes: Sequence[Electrode], cap: Mapping[str, Floats]) -> None:
    """Of electrodes that a reader would take to lie at a 10-05 site, and that lie elsewhere."""
    own = list(cap)
    series = {name.casefold(): name for name in own if is_standard(name)}
    for row in standard_names(own):  # which were checked with the cap
        series.pop(own[row].casefold(), None)
    asked = [site.casefold() for each in electrodes if each.origin and series for site in sites_in(each.at)]
    if far := _misplaced(head, {series[site]: cap[series[site]] for site in asked if site in series}):
        warn(
            f"The cap numbers its electrodes in series, so these are not the 10-05 sites of their names: "
            f"{far}. If you mean those sites, remove the cap, or use its own names for them."
        )
    names = [each.name for each in electrodes]
    if not any(isinstance(each.at, tuple | list) for each in electrodes):
        return
    named = [electrodes[row] for row in standard_names(names)]
    points = {each.name: np.array(each.at, float) for each in named if isinstance(each.at, tuple | list)}
    if far := _misplaced(head, {name: point for name, point in points.items() if name not in cap}):
        warn(
            f"These electrodes are given as points far from the 10-05 sites of their names: {far}. "
            "Points are mm in the head's frame: check their axes, and left and right."
        )


def _misplaced(head: Head, sites: Mapping[str, Floats]) -> str:
    names, points = list(sites), np.array(list(sites.values()))
    if (expected := Expected.on_head(head, names, list(range(len(names))))) is None:
        return ""
    found = zip(expected.rows, expected.misses(points), expected.astray(points), strict=True)
    return listed((f"{names[row]} ({miss:.0f} mm off)" for row, miss, astray in found if astray), 8)


@dataclass(frozen=True, eq=False)
class _Landed:
    cap: Cap
    placed: PlacedCap
    keys: CapKeys
    head: Head

    @property
    def names(self) -> list[str]:
        return list(self.cap.sites)

    @cached_property
    def expected(self) -> Expected | None:
        return Expected.on_head(self.head, self.names, standard_names(self.names))

    def check_names(self, on_skin: Floats) -> None:
        mirrored = is_mirrored(self.names, self.placed.points)
        if self.expected is None:
            if mirrored:
                warn(f"{self.keys.name}: by its names the cap is mirrored, unless the head is. {_MIRRORED}")
            return
        astray, misses = self.expected.astray(on_skin), self.expected.misses(on_skin)
        if not astray.any():
            return
        worst = [self.names[self.expected.rows[row]] for row in np.argsort(-misses) if astray[row]]
        found = (
            f"{len(worst)} of its {len(misses)} sites with 10-05 names lie far from where those belong, by "
            f"up to {misses.max():.0f} mm: {listed(worst, 8)}."
        )
        if len(worst) < 2 or astray.mean() < 0.25:
            cause, is_sure = "Check their names and their numbers.", False
        elif other := self.other_frame():
            cause, is_sure = other, len(misses) > 3
        elif mirrored:
            cause, is_sure = f"The cap is mirrored. {_MIRRORED}", True
        else:
            cause, is_sure = self.doubt(), False
        # A study that says how its cap is to be read gets what it asks for.
        if is_sure and not (self.keys.axes or self.keys.space or self.keys.align == "none"):
            raise InputError(f"the cap was {self.placed.method}, and then {found} {cause}")
        warn(f"{self.keys.name}: {found} {cause}")

    def why_off_skin(self, far: list[str]) -> str:
        few = len(far) < len(self.names) / 4
        fits = self.expected is None or self.expected.astray(self.placed.points).mean() < 0.25
        if not (few and fits) and (other := self.other_frame() or self.other_unit()):
            return other
        if few and fits and len(far) <= _MOST_TO_EXCLUDE and off_skin(self.placed.points, self.head) < 5:
            return f"Mend them, or to leave them out, {self.keys.advice(exclude=[*self.keys.exclude, *far])}."
        if self.placed.way == "frame" and self.cap.is_spherical:
            if other := replace(self, placed=replace(self.placed, way="angles")).other_frame(align="angles"):
                return f"They lie on a sphere. {other}"
            return (
                f"They lie on a sphere: if x is right, y front and z up, {self.keys.advice(align='angles')}."
            )
        if is_mirrored(self.names, self.placed.points):
            return f"By its names the cap is mirrored. {_MIRRORED}"
        if few and len(far) <= _MOST_TO_EXCLUDE:
            return (
                f"{self.doubt()} To leave them out, {self.keys.advice(exclude=[*self.keys.exclude, *far])}."
            )
        return self.doubt()

    def doubt(self) -> str:
        """What may be wrong with the way that the cap took."""
        if self.placed.way == "trans":
            return TRANS_DOUBT
        if self.placed.way == "fiducials":
            return "Check its nasion, LPA and RPA, and the head's landmarks."
        if self.placed.way == "angles":
            return "Check the convention of its angles, and that its fiducials are among them."
        if len(self.cap.fiducials) >= 3 and self.keys.align == "none":
            return "It seems not to be in the head's frame. Remove align, so that its fiducials place it."
        if len(self.cap.fiducials) >= 3:
            return "Check that its sites are in the same frame and unit as its fiducials."
        return (
            "It seems not to be in the head's frame. Add its nasion, LPA and RPA, to meet the head's "
            f"landmarks; or if its origin is between the ears, {self.keys.advice(space='digitizer')}."
        )

    def other_unit(self) -> str | None:
        """One in which it lies on the skin."""
        if self.placed.way != "frame":
            return None
        space = self.cap.frame.space if self.cap.frame.space in self._spaces() else None
        for unit in UNIT_WORDS.keys() - {self.cap.frame.unit}:
            frame = replace(self.cap.frame, unit=unit, space=space)
            if off_skin(frame.onto(self.head, self.cap.points), self.head) < WARN_BEYOND_MM:
                return f"The numbers look like {UNIT_WORDS[unit]}: {self.keys.advice(units=unit)}."
        return None

    def other_frame(self, **keys: str) -> str | None:
        """One in which its named sites would lie where they belong, with these keys besides."""
        if self.expected is None or len(self.expected.rows) < 2 or self.placed.way not in ("frame", "angles"):
            return None
        expected, now = self.expected, self.cap.frame
        is_own = self.placed.way == "frame" and now.space in (None, "subject")
        now = now | Frame(own_axes(self.head) if is_own else "RAS")
        if self.placed.way == "angles":
            expected = Expected.on_sphere(self.names, expected.rows)
        # Of frames that fit alike, the one that changes least.
        fitting = [
            (expected.misses(points).mean() + 2 * _changes(now, frame), frame)
            for frame, points in self._readings(expected)
            if expected.astray(points).mean() < 0.2
        ]
        if not fitting or not _changes(now, frame := min(fitting, key=lambda each: each[0])[1]):
            return None
        causes = []
        if frame.unit != now.unit and frame.unit:
            causes.append(f"the numbers look like {UNIT_WORDS[frame.unit]}")
            keys["units"] = frame.unit
        if frame.axes != now.axes and frame.axes:
            x, y, z = (_WAYS[letter] for letter in frame.axes)
            flipped = np.linalg.det(AXES[frame.axes] @ AXES[now.axes or "RAS"]) < 0
            causes.append(
                f"{'it is mirrored: ' if flipped else ''}x points to the {x}, y to the {y} and z to the {z}"
            )
            keys["axes"] = frame.axes
        if frame.space != now.space and frame.space:
            causes.append(f"the origin is {_ORIGINS[frame.space]}")
            keys["space"] = frame.space
            keys |= {"axes": frame.axes} if frame.axes and now.axes != "RAS" else {}
        return f"By its names, {', and '.join(causes)}. If so, {self.keys.advice(**keys)}."

    def _spaces(self) -> list[Origin]:
        """Those from which this head can be reached."""
        spaces: list[Origin] = ["subject"]
        if self.head.landmarks is not None:
            spaces.append("digitizer")
        if self.head.warp is not None or self.head.space == "mni":
            spaces.append("mni")
        return spaces

    def _readings(self, expected: Expected) -> Iterator[tuple[Frame, Floats]]:
        """Each frame that the numbers could be in, and where they would then be."""
        now, points = self.cap.frame, self.cap.points
        if self.placed.way == "angles":
            radius = np.linalg.norm(expected.places[0, 0])
            for axes, turn in AXES.items():
                yield (
                    replace(now, axes=axes),
                    radius * points @ turn / np.linalg.norm(points, axis=1)[:, None],
                )
            return
        for axes, unit, space in product(AXES, UNIT_WORDS, self._spaces()):
            converted = Frame(axes, unit).converted(points)
            if 20 < np.abs(converted).max() < 1000 and (space != "mni" or axes in ("RAS", "LPS", "LAS")):
                stated = None if space == "subject" and now.space is None else space
                frame = Frame(axes, unit, stated)
                try:
                    yield frame, frame.onto(self.head, points)
                except InputError:  # beyond the warp
                    continue


def _changes(now: Frame, other: Frame) -> int:
    axes = sum(ours != theirs for ours, theirs in zip(now.axes or "RAS", other.axes or "RAS", strict=True))
    return axes + (now.unit != other.unit) + 2 * (now.space != other.space)
