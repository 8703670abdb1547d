"""Where a recording's channels are on a study's head."""

import json
import re
from dataclasses import replace

from femstim.electrodes.caps import cap
from femstim.electrodes.electrode import Electrode
from femstim.electrodes.sites import mni_sites
from femstim.errors import InputError
from femstim.io.caps import Cap
from femstim.signals.channels import site_key
from femstim.study.caps import CapKeys, fit_cap
from femstim.study.schema import Study
from femstim.study.sources.keys import RecordingKeys
from femstim.study.sources.model import stated_electrodes

_EAR = re.compile(r"-\s*([am][12])$", re.IGNORECASE)


def electrodes_for(
    study: Study, channels: list[str], own: Cap | None, keys: RecordingKeys
) -> tuple[list[Electrode], str]:
    """One for each channel, and a sentence on their origin: the study, else the file, else their names."""
    if len({ear[1].upper() for name in channels if (ear := _EAR.search(name))}) > 1:
        raise InputError("the channels are recorded against different ears. Give them one reference first.")
    if known := stated_electrodes(study):
        why, sentence = "the study has no electrodes of these names", "Their positions are the study's."
    elif own is not None:
        known, sentence = _digitized(study, own, channels, keys)
        why = "the file gives them none on this head"
    else:
        known = cap([*study.source().known.get("sites", ()), *(mni_sites() if study.has_frame else ())])
        why, sentence = "they are not known sites of this head", "Their positions follow from their names."
    by_key = {site_key(electrode.name): electrode for electrode in reversed(known)}
    by_key |= {electrode.name.casefold(): electrode for electrode in reversed(known)}
    found = [by_key.get(name.casefold()) or by_key.get(site_key(name)) for name in channels]
    if lost := [name for name, electrode in zip(channels, found, strict=True) if electrode is None]:
        fix = f"leave them out: exclude = {json.dumps([*keys.exclude, *lost], ensure_ascii=False)}"
        raise InputError(
            f"{len(lost)} of the {len(channels)} channels have no position, since {why}: "
            f"{', '.join(lost[:12])}{' and more' * (len(lost) > 12)}. "
            "Give them one with a cap or [[electrodes]]" + (f", or {fix}" if len(lost) <= 24 else ".")
        )
    return [replace(each, origin=each.origin or f"channel {each.name}") for each in found if each], sentence


def _digitized(
    study: Study, own: Cap, channels: list[str], keys: RecordingKeys
) -> tuple[tuple[Electrode, ...], str]:
    sites = {name: 1e3 * own.sites[name] for name in channels if name in own.sites}
    if not sites:
        return (), ""

    class Digitized(CapKeys):
        def read(self) -> Cap:
            return Cap(sites, {name: 1e3 * point for name, point in own.fiducials.items()}, "mm")

    fitted = fit_cap(Digitized(file=keys.file), study.build_head())
    return cap({name: tuple(point) for name, point in fitted.sites.items()}), fitted.sentence
