"""A study as the app shows it: at once from a preview, and then from ``simulate``."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from femstim.anatomy.head import LOW_FREQUENCY_HZ, Head
from femstim.anatomy.margin import with_margin
from femstim.anatomy.pathology import main_lesion
from femstim.anatomy.regions import Selection
from femstim.arrays import Floats
from femstim.electrodes.placement import lay_alone
from femstim.errors import collected_warnings, located
from femstim.fields import safety
from femstim.fields.channels import Channel, interferes, on_together, summed_fields
from femstim.fields.field import Field
from femstim.fields.metrics import distribution
from femstim.jobs.heating import HeatingFigures, MontageHeating
from femstim.jobs.live import quantities
from femstim.jobs.live.entries import laid_entries
from femstim.jobs.live.quantities import Measurable
from femstim.jobs.live.records import Area, Glance, Heat, Reading, Scenery, Shading
from femstim.jobs.live.scenery import Sampling, sampling_of
from femstim.jobs.model import build_model
from femstim.jobs.preview import Previewer
from femstim.jobs.simulate import simulate_once, warn_of_currents
from femstim.study.channels import checked_channels, connections_of
from femstim.study.dose import DoseKeys
from femstim.study.schema import Study

_SAMPLED = 20_000  # of a region's elements, for a preview's figures


def scenery_of(study: Study) -> Scenery:
    return sampling_of(build_model(study.changed(arrays=None)).head).scenery


def first_glance(previewer: Previewer, study: Study) -> tuple[Scenery, Glance]:
    electrodes = [each.electrode for each in connections_of(study)]
    if len({electrode.wire or number for number, electrode in enumerate(electrodes)}) >= 2:
        preview = previewer.preview(study)
        return _glance(study, preview.fields, preview.warnings)
    with collected_warnings() as warnings:
        head, contacts = build_model(study.changed(arrays=None)).head, []
        for electrode in electrodes:
            with located(electrode.origin):
                contacts.append(lay_alone(head, electrode))
    scenery, entries = sampling_of(head).scenery, laid_entries(study, head, contacts)
    areas, whole = _areas(head, None, 0.0), _whole(head)
    return scenery, Glance(scenery.key, entries, areas, tuple(warnings), whole=whole)


def final_glance(study: Study) -> tuple[Scenery, Glance]:
    outcome = simulate_once(study.changed(uncertainty=None))
    heating = outcome.topic(MontageHeating)
    return _glance(study, outcome.fields, outcome.warnings, heating.heating if heating else None)


def _glance(
    study: Study, fields: Mapping[str, Field], warnings: Sequence[str], heating: HeatingFigures | None = None
) -> tuple[Scenery, Glance]:
    channels, first = checked_channels(study), next(iter(fields.values()))
    head, is_final = first.head, not first.is_preview
    sums = summed_fields(channels, fields) if on_together(channels) else []
    with collected_warnings() as about_safety:
        warn_of_currents(fields, sums)
    has_dose, dose = channels[0].duty is not None or study.dose is not None, study.dose or DoseKeys()
    with located("dose"):
        target = dose.target_in(head) if has_dose else None
    regions = _regions(head, target, dose.margin)
    measurables = _measurables(channels, fields, sums, has_dose)
    if heating is not None:
        measurables.append(quantities.of_temperature(head, heating.sustained.warming.temperature))
    sampling, at_once = sampling_of(head), [sums] if sums else [[field] for field in fields.values()]
    is_slow = any(field.frequency < LOW_FREQUENCY_HZ for field in fields.values())
    glance = Glance(
        sampling.scenery.key,
        laid_entries(study, head, first.system.contacts),
        _areas(head, target, dose.margin),
        tuple(dict.fromkeys((*warnings, *about_safety))),
        is_final,
        [
            _shading(each, sampling.values(each.values, head.mesh), sampling, regions, is_final)
            for each in measurables
        ],
        whole=_whole(head),
        dose_region=next(iter(regions)) if has_dose else None,
        total_current=max(sum(field.total_current for field in group) for group in at_once),
        current_density=max((d for g in at_once for d in safety.mean_densities(*g).values()), default=None),
        limits=(safety.TOTAL_CURRENT_A, safety.CURRENT_DENSITY_A_PER_M2) if is_slow else None,
    )
    return sampling.scenery, glance if heating is None else replace(glance, heat=_heat(heating))


def _measurables(
    channels: Sequence[Channel], fields: Mapping[str, Field], sums: Sequence[Field], has_dose: bool
) -> list[Measurable]:
    if sums:
        return quantities.of_channels_together(fields, sums, interferes(channels))
    if has_dose:
        return quantities.of_channels_in_turn(fields)
    return quantities.of_one_circuit(fields[channels[0].name])


def _whole(head: Head) -> str:
    return "brain" if head.brain_tissues else head.mesh.tissues[0]


@lru_cache(maxsize=1)
def _regions(head: Head, dose_target: str | None, margin: float) -> dict[str, Selection]:
    """Under the summary's names, with the dose's main one first."""
    found = {}
    if dose_target is not None and margin and dose_target != "brain":
        found[f"{dose_target}+margin"] = with_margin(head, dose_target, margin)
    names = (dose_target, _whole(head), main_lesion(head.lesions), *head.lesions, *head.regions)
    return found | {name: head.region(name) for name in names if name is not None}


@lru_cache(maxsize=1)
def _areas(head: Head, dose_target: str | None, margin: float) -> dict[str, Area]:
    sampling, regions = sampling_of(head), _regions(head, dose_target, margin)
    return {name: sampling.area(head.mesh, each) for name, each in regions.items() if name != _whole(head)}


def _shading(
    shown: Measurable, values: Floats, sampling: Sampling, regions: Mapping[str, Selection], exact: bool
) -> Shading:
    voxels = values.astype(np.float32)[sampling.voxel_rows]
    cortex = (sampling.to_cortex @ values).astype(np.float32)
    some = np.abs(voxels[:: 1 + len(voxels) // _SAMPLED])
    skin, low, high = None, 0.0, float(np.nanpercentile(some, 99.9)) if np.isfinite(some).any() else 1.0
    if shown.at_nodes is not None:
        skin = shown.at_nodes[sampling.skin_nodes].astype(np.float32)
        low, high = float(skin.min()), max(float(skin.max()), high)
    readings = {name: _reading(shown, each if exact else _thinned(each)) for name, each in regions.items()}
    known = {name: reading for name, reading in readings.items() if reading is not None}
    return Shading(shown.kind, shown.channel, shown.unit, cortex, voxels, skin, low, high, known)


@lru_cache(maxsize=32)
def _thinned(selection: Selection) -> Selection:
    """Elements at equal steps of volume, each standing for as much."""
    if len(selection.elements) <= _SAMPLED:
        return selection
    step = selection.volume / _SAMPLED
    rows = np.searchsorted(np.cumsum(selection.volumes), (np.arange(_SAMPLED) + 0.5) * step)
    return Selection(selection.elements[rows], np.full(_SAMPLED, step))


def _reading(shown: Measurable, selection: Selection) -> Reading | None:
    values = shown.values(selection.elements)
    if not len(known := np.flatnonzero(~np.isnan(values))):
        return None
    if shown.kind in ("normal", "temperature"):
        return Reading(float(np.average(values[known], weights=selection.volumes[known])), None, None)
    found = distribution(values, Selection(known, selection.volumes[known]))
    return Reading(found.mean, found.p99_9, found.focality_50)


def _heat(heating: HeatingFigures) -> Heat:
    dose = heating.sustainable_dose
    density = None if dose is None else dose.headline.mean_min_power_density
    return Heat(heating.limit, heating.max_temperature, heating.sustainable_current, density)
