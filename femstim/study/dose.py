"""The ``[dose]`` table, and the dose of channels that are on in turn."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated

import numpy as np
import pydantic

from femstim import progress
from femstim.anatomy.head import Head
from femstim.anatomy.margin import with_margin
from femstim.anatomy.regions import Selection
from femstim.arrays import Floats
from femstim.errors import located
from femstim.fields.dose import doses
from femstim.fields.field import Field
from femstim.io.summary import Summary, plain
from femstim.optimize.targets import targets_of
from femstim.report.arrays import places_table
from femstim.report.maps import Map
from femstim.report.page import Section
from femstim.study.exports import export_values
from femstim.study.keys import FieldStrength, IsPositive, Keys, Name, Positive
from femstim.study.layouts.figures import (
    MW_PER_CM3,
    array_places,
    power_figures,
    region_figures,
    write_dose_tables,
)
from femstim.study.layouts.keys import MARGIN_MM, Margin
from femstim.study.old_dose_pictures import dose_slices, heating_picture, histogram_picture
from femstim.study.old_dose_tables import dose_tables, explanation
from femstim.study.result import Part

HEADLINE = ("mean_min_field_V_per_m", "mean_min_power_density_mW_per_cm3", "mean_dose_density_mW_per_cm3")


class DoseKeys(Keys):
    target: Name | None = None  # omitted: the tumour
    margin: Margin = MARGIN_MM
    threshold: Annotated[FieldStrength, IsPositive] = 100.0
    usage: Annotated[Positive, pydantic.Field(le=1)] = 1.0  # the share of the day that the device is on

    def check(self, head: Head) -> None:
        self.target_in(head)

    def target_in(self, head: Head) -> str | None:
        """By the head's own name. A target outside the brain is refused."""
        if self.target is None:
            lesions = [name for name in head.lesions if name.removesuffix("_core") == name]
            return "tumor" if "tumor" in lesions else lesions[0] if len(lesions) == 1 else None
        with located("target"):
            return targets_of(head, self.target, "any")[0].region

    def regions(self, head: Head) -> dict[str, Selection]:
        """The first is the one that the headline figures are for."""
        target, regions = self.target_in(head), {}
        if target is not None:
            if self.margin and target != "brain":
                regions[f"{target}+margin"] = with_margin(head, target, self.margin)
            regions[target] = head.region(target)
        rest = ("brain",) if head.brain_tissues else head.mesh.tissues
        return regions | {name: head.region(name) for name in rest}

    def figures(self, fields: Mapping[str, Field], duties: Mapping[str, float]) -> Summary:
        head = next(iter(fields.values())).head
        with progress.task("Measuring the dose"):
            selections = self.regions(head)
            each = doses(list(fields.values()), [duties[name] for name in fields], list(selections.values()))
            regions = {
                name: region_figures(dose, list(fields), self.threshold, self.usage)
                for name, dose in zip(selections, each, strict=True)
            }
            main = next(iter(regions))
            settings = {
                "target": self.target_in(head),
                "margin_mm": self.margin,
                "threshold_V_per_m": self.threshold,
                "usage": self.usage,
                "amplitudes": "peak" if any(field.frequency for field in fields.values()) else "constant",
                "region": main,
            }
            headline = {key: regions[main][key] for key in HEADLINE}
            return plain(settings | headline | {"regions": regions} | power_figures(fields, duties))

    def part(self, fields: Mapping[str, Field], duties: Mapping[str, float]) -> Part:
        system = next(iter(fields.values())).system
        head, dose = system.head, self.figures(fields, duties)
        places = plain(array_places(head, system.contacts))
        tables = [*dose_tables(dose), *[places_table("Places of the arrays", places)] * bool(places)]
        least = Map(head, least_field(fields))

        def sections() -> list[Section]:
            pictures = [
                histogram_picture({"": dose}),
                dose_slices({"": least}, dose),
                *([heating_picture(head, {"": (system.contacts, dose)})] if dose["discs"] else []),
            ]
            return [Section("Dose", [*explanation(dose), *tables, *pictures])]

        def files(stage: Path, folder: Path, kinds: Sequence[str]) -> None:
            export_dose(fields, dose, kinds, stage, "dose")

        summary = {"dose": dose} | ({"arrays": places} if places else {})
        return Part(summary, tables, sections, files, ("local minimum", least) if len(fields) > 1 else None)


def least_field(fields: Mapping[str, Field]) -> Floats:
    """(T,) V/m: the local minimum field intensity."""
    return np.min([field.magnitude for field in fields.values()], axis=0)


def export_dose(
    fields: Mapping[str, Field], dose: Summary, kinds: Sequence[str], folder: Path, stem: str
) -> None:
    if set(kinds) - {"report"}:
        power = np.min([field.power_density for field in fields.values()], axis=0) / MW_PER_CM3
        values = {"min_field_V_per_m": least_field(fields), "min_power_density_mW_per_cm3": power}
        export_values(next(iter(fields.values())).head, values, kinds, folder, stem)
    if "csv" in kinds:
        write_dose_tables(dose, folder, stem)
