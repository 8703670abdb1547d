"""Patterns as a part of a result: each solved directly, measured, drawn, and written as a study."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from femstim import progress
from femstim.errors import warn
from femstim.fields.field import Field
from femstim.fields.leadfield import LeadField
from femstim.fields.safety import exceeded_limits
from femstim.io.names import file_stems
from femstim.io.summary import Summary
from femstim.io.vtu import write_vtu
from femstim.optimize.figures import measure
from femstim.optimize.pattern import Pattern
from femstim.optimize.shunting import predicted_fields, verified_fields
from femstim.optimize.targets import direction_label
from femstim.report.field import field_sections, magnitude_map, map_blocks
from femstim.report.page import Section
from femstim.report.patterns import currents_table, pattern_tables
from femstim.study.exports import export_field
from femstim.study.optimize.written import electrode_entry, montage_study, write_currents
from femstim.study.result import Part
from femstim.study.running import Model
from femstim.study.summaries import field_summary, signed, write_figures

_SHUNTING = (
    "The prediction has every candidate on the skin, where the idle ones shunt some current. The verified "
    "field is a direct solve with only the active ones, and all other figures and files are of that."
)


def patterns_part(
    model: Model,
    leads: LeadField,
    patterns: Mapping[str, Pattern],
    verify: bool = True,
) -> tuple[Part, dict[str, Field]]:
    """The summary's ``patterns`` with their tables, pictures and files, and each pattern's field.

    Without ``verify``, the fields are sums over
    the lead field, which is exact for point electrodes.
    """
    fields = verified_fields(model.system, leads, patterns) if verify else predicted_fields(leads, patterns)
    stems = dict(zip(patterns, file_stems("pattern", patterns), strict=True))
    summaries: list[Summary] = []
    with progress.task("Measuring the patterns", len(patterns)) as advance:
        for name, field in fields.items():
            for sentence in exceeded_limits(field):
                warn(sentence)
            own = {"name": name, "study": f"{stems[name]}.toml", "verified": verify}
            summaries.append(own | _summary(field, patterns[name]) | field_summary(field, model.probes))
            field.release()
            advance(1)
    tables = pattern_tables(summaries)

    def sections() -> list[Section]:
        regions = list(dict.fromkeys(t.region for each in patterns.values() for t in each.targets))
        normal = any(t.direction == "normal" for each in patterns.values() for t in each.targets)
        regions = [name for name in regions if name != "brain"]
        electrodes, pictures = field_sections(fields, regions, normal)
        compared = {}
        for name, field in fields.items():
            if field.system is not leads.system:
                compared[f"{name}, predicted"] = magnitude_map(leads.field(patterns[name]))
                compared[f"{name}, verified"] = magnitude_map(field)
        for field in fields.values():
            field.release()
        found = [Section("Patterns", tables), electrodes, pictures]
        if compared:
            found.append(
                Section("Predicted and verified", [_SHUNTING, *map_blocks(compared, "|E|", regions)])
            )
        return [*found, Section("Currents", [currents_table(summaries)])]

    def files(stage: Path, folder: Path, kinds: Sequence[str]) -> None:
        if "vtu" in kinds and len(fields) > 1 and len({id(f.head.mesh) for f in fields.values()}) == 1:
            _write_together(stage / "patterns.vtu", {stems[name]: field for name, field in fields.items()})
            kinds = [kind for kind in kinds if kind != "vtu"]
        for (name, field), summary in zip(fields.items(), summaries, strict=True):
            entries = [electrode_entry(state.contact, state.current.real) for state in field.electrodes]
            study = montage_study(model.study, f"{model.study.name}: {name}", entries)
            (stage / summary["study"]).write_text(study.text(folder), encoding="utf-8")
            write_currents(stage / f"{stems[name]}_currents.csv", {name: field})
            export_field(field, kinds, stage, stems[name])
            if "csv" in kinds:
                write_figures(summary, stage, stems[name])
            field.release()

    return Part({"patterns": summaries}, tables, sections, files), fields


def _summary(field: Field, pattern: Pattern) -> Summary:
    figures, alternating = measure(field, pattern.targets), field.frequency > 0
    directions = {target.region: target.direction for target in pattern.targets}
    alike = len(set(directions.values())) == 1
    targets = [
        {
            "region": target.region,
            "weight": target.weight,
            "direction": target.direction,
            "direction_vector": target.vector,
            "intensity_V_per_m": each.intensity,
            "directionality": each.directionality,
            **signed("mean_along", "V_per_m", each.mean_along, alternating),
            "angle_deg": each.angle,
        }
        for target, each in zip(pattern.targets, figures.targets, strict=True)
    ]
    return {
        "method": pattern.method,
        "direction": pattern.targets[0].direction if alike else direction_label(directions),
        "direction_vector": pattern.direction,
        "currents_A": dict(pattern.currents),
        "total_current_A": pattern.total_current,
        "intensity_V_per_m": figures.intensity,
        "directionality": figures.directionality,
        **signed("mean_along", "V_per_m", figures.mean_along, alternating),
        "outside_rms_V_per_m": figures.outside_rms,
        "map_correlation": figures.correlation,
        "targets": targets,
        "predicted": {"mean_along_V_per_m": pattern.mean_along, "outside_rms_V_per_m": pattern.outside_rms},
        "gap": pattern.gap,
        "heuristic": pattern.heuristic,
    }


def _write_together(path: Path, fields: Mapping[str, Field]) -> None:
    """The mesh once. ParaView's Gradient filter gives the vectors, which would take four times the room."""
    nodes, elements = {}, {}
    for stem, field in fields.items():
        name = stem.removeprefix("pattern-")
        nodes[f"{name}_potential_V"] = field.potentials.real
        if np.iscomplexobj(field.potentials):
            nodes[f"{name}_potential_imag_V"] = field.potentials.imag
        elements[f"{name}_magnitude_V_per_m"] = field.magnitude
    write_vtu(path, next(iter(fields.values())).head.mesh, nodes, elements)
