"""The answers of ``mesh``, ``segment`` and ``leadfield``, which prepare a head."""

from __future__ import annotations

from typing import TYPE_CHECKING

from femstim.records import declarations
from femstim.report.answers import answers
from femstim.report.answers.phrases import amount, counted, joined
from femstim.units import FREQUENCY

if TYPE_CHECKING:
    from femstim.jobs.leadfield import StoredLeadField
    from femstim.jobs.mesh import MeshedHead
    from femstim.jobs.outcome import Outcome
    from femstim.jobs.segment import SegmentedHead


@answers
def mesh_answer(meshed: MeshedHead, _: Outcome) -> list[str]:
    tissues, quality = sum(each.tetrahedra > 0 for each in meshed.tissues.values()), meshed.quality
    found = [
        f"The mesh has {meshed.mesh.nodes:,} nodes and {meshed.mesh.tetrahedra:,} tetrahedra in "
        f"{counted(tissues, 'tissue')}, with a median edge of {amount(quality.median_edge, 'mm')}.",
        f"On a scale from 0 (flat) to 1 (regular), the median element has a shape of "
        f"{amount(quality.median_shape)} and the worst one {amount(quality.min_shape)}.",
    ]
    if meshed.lost_sheets:
        places = counted(len(meshed.lost_sheets), "place")
        found.append(f"In {places}, it lacks a thin sheet of tissue that the labels have.")
    elif meshed.lost_sheets is not None:
        found.append("It has every thin barrier and channel that was looked for in the labels.")
    return found


@answers
def segment_answer(head: SegmentedHead, _: Outcome) -> list[str]:
    from femstim.mri.survey import USUAL, Survey

    survey, declared = head.quality, declarations(Survey)
    unusual = [
        f"“{declared[name].label}”"
        for name, (low, high) in USUAL.items()
        if not low <= getattr(survey, name) <= high
    ]
    verdict = f"All {len(USUAL)} volumes and thicknesses that were checked are in the usual range of adults"
    if unusual:
        verdict = (
            f"{joined(unusual)} {'is' if len(unusual) == 1 else 'are'} outside the usual range of adults"
        )
    return [
        f"The scan was divided into {counted(len(head.volumes), 'tissue')}, with "
        f"{amount(survey.intracranial_volume, 'cm³')} inside the skull, which has a median thickness of "
        f"{amount(survey.skull_thickness, 'mm')} over the vault.",
        f"{verdict}.",
        "Check the outlines over the scan before you use this head.",
    ]


@answers
def lead_field_answer(stored: StoredLeadField, _: Outcome) -> list[str]:
    current = f"at {FREQUENCY.format(stored.frequency)}" if stored.frequency else "for direct current"
    return [
        f"{stored.file.name} holds the lead field of {counted(len(stored.electrodes), 'electrode')} "
        f"{current}, on a mesh of {stored.mesh.nodes:,} nodes."
    ]
