"""The envelope of two channels at nearby frequencies, as a part of a result."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from femstim.anatomy.cortex import cortex_with_normals
from femstim.anatomy.directions import direction_vector
from femstim.anatomy.head import Head
from femstim.anatomy.regions import Selection
from femstim.arrays import Floats
from femstim.errors import located, warn
from femstim.fields.field import Field
from femstim.fields.interference import envelope_along, largest_envelope
from femstim.fields.metrics import distribution
from femstim.io.summary import Summary
from femstim.report.field import map_blocks
from femstim.report.maps import Map
from femstim.report.page import Section
from femstim.study.exports import export_values
from femstim.study.old_tables import region_table
from femstim.study.result import Part
from femstim.study.running import Model
from femstim.study.summaries import distribution_summary
from femstim.units import FREQUENCY


def interference_part(model: Model, fields: Mapping[str, Field], shown: Sequence[str]) -> Part:
    first, second = fields.values()
    head, beat = first.head, abs(first.frequency - second.frequency)
    if beat > 0.2 * min(first.frequency, second.frequency):
        warn("the two channels' frequencies are far apart, and an envelope describes only nearby ones.")
    at_probes = [field.at(model.probes).vectors for field in (first, second)] if len(model.probes) else None

    largest = largest_envelope(first.vectors, second.vectors)
    maps = {"Largest envelope": largest}
    summary: Summary = {"beat_frequency_Hz": beat, "regions": _regions(head, largest)}
    summary["probes"] = _probes(model, largest_envelope(*at_probes)) if at_probes else []
    tables = [region_table(f"Largest envelope, beating at {FREQUENCY.format(beat)}", summary["regions"])]

    if model.study.interference is not None:
        direction = model.study.interference.direction
        if direction == "normal":  # defined in the cortex alone
            (cortex, normals), along = cortex_with_normals(head), np.full(len(largest), np.nan)
            along[cortex] = envelope_along(first.vectors[cortex], second.vectors[cortex], normals)
            vector, probes = None, []
        else:
            with located("interference.direction"):
                vector = direction_vector(head, direction)
            along = envelope_along(first.vectors, second.vectors, vector)
            probes = _probes(model, envelope_along(at_probes[0], at_probes[1], vector)) if at_probes else []
        regions = _regions(head, along)
        summary["along"] = {
            "direction": direction,
            "direction_vector": vector,
            "regions": regions,
            "probes": probes,
        }
        title = f"Envelope along {'the normal' if vector is None else direction}"
        maps[title] = along
        tables.append(region_table(title, regions))

    def sections() -> list[Section]:
        text = (
            "The envelope's amplitude is taken from trough to crest of the modulation, for peak fields: "
            "2 min(|E₁·n|, |E₂·n|) along a direction n. The largest envelope is its maximum over all n."
        )
        drawn = {title: Map(head, values) for title, values in maps.items()}
        pictures = map_blocks(drawn, "Envelope", shown)
        return [Section("Temporal interference", [text, *tables, *pictures])]

    def files(stage: Path, folder: Path, kinds: Sequence[str]) -> None:
        names = ("envelope_V_per_m", "envelope_along_V_per_m")
        export_values(head, dict(zip(names, maps.values(), strict=False)), kinds, stage, "interference")

    return Part({"interference": summary}, tables, sections, files, ("envelope", Map(head, largest)))


def _regions(head: Head, values: Floats) -> Summary:
    """Over the part of each region in which the values are defined."""
    regions = {}
    for name in head.region_names:
        whole = head.region(name)
        if (defined := ~np.isnan(values[whole.elements])).any():
            selection = Selection(whole.elements[defined], whole.volumes[defined])
            regions[name] = distribution_summary(distribution(values, selection))
    return regions


def _probes(model: Model, envelopes: Floats) -> list[Summary]:
    pairs = zip(model.probes, envelopes, strict=True)
    return [{"position_mm": point, "envelope_V_per_m": envelope} for point, envelope in pairs]
