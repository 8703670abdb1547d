"""The conductivities that ``[sources]`` gives a study's head."""

from dataclasses import replace

from femstim.anatomy import tissues
from femstim.anatomy.head import Head
from femstim.errors import InputError, located
from femstim.sources.skull import three_layers, with_ratio
from femstim.study.schema import Study
from femstim.study.sources.keys import SourcesKeys


def check_conductivities(study: Study, keys: SourcesKeys) -> None:
    if study.frequency:
        raise InputError("frequency: an EEG forward model is resistive, and has none. Remove it.")
    for name, value in study.conductivity.items():
        tissue = tissues.canonical(name)
        if keys.ratio is not None and tissue == "skull" and isinstance(value, float):
            raise InputError(f"conductivity.{name}: sources.ratio sets this too. Remove one of the two.")
        if keys.three_layers and tissue in (*tissues.BRAIN, "csf", "scalp"):
            raise InputError(
                f"conductivity.{name}: sources.three_layers sets this too. Remove one of the two."
            )


def with_conductivities(head: Head, keys: SourcesKeys) -> Head:
    if keys.three_layers:
        note = "Three layers: all soft tissue, the CSF too, has the brain's 0.33 S/m."
        head = replace(three_layers(head), assumptions=(*head.assumptions, note))
    if keys.ratio is not None:
        with located("sources.ratio"):
            head = with_ratio(head, keys.ratio)
    return head
