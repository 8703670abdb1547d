"""From a study to what a search for layouts needs, and from a layout back to a study."""

from femstim.anatomy import tissues
from femstim.anatomy.head import Head
from femstim.anatomy.margin import reaches_brain
from femstim.anatomy.regions import Shape, Sphere
from femstim.electrodes.array_rules import AllowedSkin
from femstim.electrodes.positions import Midway, locate
from femstim.errors import InputError, located, suggest
from femstim.optimize.layouts.planner import Layout
from femstim.optimize.layouts.verification import DUTIES
from femstim.study.dose import DoseKeys
from femstim.study.heating import HeatingKeys
from femstim.study.optimize.aims import warn_of_unused
from femstim.study.optimize.keys import AreaKeys, OptimizeKeys
from femstim.study.optimize.written import montage_study
from femstim.study.schema import Study
from femstim.units import CURRENT

_CLINICAL_CURRENT_A = 0.9
_BRAIN_WITHIN_MM = 3.0


def pair_current(keys: OptimizeKeys) -> float:
    """A, peak."""
    return keys.max_total or _CLINICAL_CURRENT_A


def check_plan(study: Study, keys: OptimizeKeys) -> None:
    """What can be told without the head."""
    if not study.frequency:
        raise InputError('arrays are driven by alternating current. Add  frequency = "200 kHz"  at the top.')
    if not study.has_frame:
        raise InputError(
            "keeping arrays off the face, ears and neck needs landmarks. "
            'In [head], give them, or space = "mni" if the head is registered to MNI.'
        )
    with located("optimize.forbidden"):
        _forbidden_regions(study, keys)
    if study.heating is not None:
        with located("heating"):
            study.heating.check(())
    warn_of_unused(study, "electrodes", "arrays", "channels", "interference")


def layout_study(study: Study, keys: OptimizeKeys, head: Head, layout: Layout) -> Study:
    allowed, entries = AllowedSkin(head), []
    for array, sign in zip(layout, (1, -1, 1, -1), strict=True):
        at = (
            f"midway between {array.at.first} and {array.at.second}"
            if isinstance(array.at, Midway)
            else array.at
        )
        entry = {"name": array.name, "at": at, "rotation": array.rotation, "channel": array.channel}
        entry |= {"current": CURRENT.format(sign * pair_current(keys), digits=14), **keys.array.as_written()}
        entries.append(entry | {"anywhere": True} if allowed.trespass(array) else entry)
    channels = {array.channel: {"duty": duty} for array, duty in zip(layout[::2], DUTIES, strict=True)}
    tables = {"arrays": entries, "channels": channels, "dose": dose_keys(study, keys).as_written()}
    if (heating := heating_keys(study, keys)) is not None:
        tables["heating"] = heating.as_written()
    return montage_study(study, study.name, (), **tables).changed(electrodes=None)


def heating_keys(study: Study, keys: OptimizeKeys) -> HeatingKeys | None:
    """``[heating]``, with no more current through a pair than ``[optimize]`` allows."""
    if study.heating is None:
        return None
    most = min(study.heating.max_current or pair_current(keys), pair_current(keys))
    return HeatingKeys.parse(study.heating.as_written() | {"max_current": CURRENT.format(most, digits=14)})


def dose_keys(study: Study, keys: OptimizeKeys) -> DoseKeys:
    """``[dose]``, with the target and margin of ``[optimize]``."""
    dose = study.dose or DoseKeys()
    target = keys.target or dose.target
    if not isinstance(target, str):
        with located("optimize"):
            raise InputError('the method "arrays" needs one region as its target, such as  target = "tumor".')
    margin = keys.margin if "margin" in keys.model_fields_set else dose.margin
    if tissues.folded(dose.target or target) != tissues.folded(target) or (
        "margin" in dose.model_fields_set and dose.margin != margin
    ):
        with located("dose"):
            raise InputError("its target or margin differs from that in [optimize]. Give them in one place.")
    return DoseKeys.parse(dose.as_written() | {"target": target, "margin": margin})


def check_reaches_brain(head: Head, target: str) -> None:
    """A lesion may have been put into the scalp or the neck."""
    if head.brain_tissues and not reaches_brain(head, target, _BRAIN_WITHIN_MM):
        raise InputError(
            f'the target "{target}" is outside the brain, by more than {_BRAIN_WITHIN_MM:g} mm. '
            "Check its place (mm, in the head's frame)."
        )


def _forbidden_regions(study: Study, keys: OptimizeKeys) -> list[str]:
    shaped = {tissues.folded(key): key for key, region in study.regions.items() if region.has_shape}
    names = [entry for entry in keys.forbidden if isinstance(entry, str)]
    for name in names:
        if tissues.folded(name) not in shaped:
            raise InputError(
                f'"{name}" is not one of the study\'s regions with a shape. {suggest(name, shaped.values())} '
                'For the skin around a place, write { at = "C4", radius = 25 }.'
            )
    return [shaped[tissues.folded(name)] for name in names]


def allowed_skin(study: Study, keys: OptimizeKeys, head: Head) -> AllowedSkin:
    areas: dict[str, Shape] = {}
    for name in _forbidden_regions(study, keys):
        shape = head.regions[name].shape
        assert shape is not None
        if shape.depth(head.skin.surface.centroids).max() < -head.skin.longest_edge / 2:
            with located("forbidden"):
                raise InputError(f'the region "{name}" does not reach the skin. Move it, or make it larger.')
        areas[f'the forbidden region "{name}"'] = shape
    for number, area in enumerate(keys.forbidden, start=1):
        if isinstance(area, AreaKeys):
            with located(f"forbidden[{number}]"):
                areas[f"forbidden area {number}"] = Sphere(locate(head, area.at), area.radius)
    return AllowedSkin(head, areas)
