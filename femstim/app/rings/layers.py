"""The dialog in which the layers' tissues, thicknesses and conductivities are set."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from nicegui import ui

from femstim.anatomy.tissues import PROPERTIES
from femstim.app.controls import Choice, Complaint, NumberField, NumberRange, button, icon_button
from femstim.app.dialogs import dialog
from femstim.app.frame import Tab
from femstim.app.rings.bench import RingBench
from femstim.app.rings.draft import DEPTH, RingDraft
from femstim.cre.slab import CONDUCTIVITY_RANGE, THINNEST, SlabLayer

TISSUES = ("skin", "scalp", "fat", "muscle", "skull", "csf", "brain", "gray", "white")
_NEW_THICKNESS = 2.0  # mm


def _usual(tissue: str) -> float | None:
    material = PROPERTIES["resistive"].get("scalp" if tissue == "skin" else tissue)
    return None if material is None else material.conductivity


def with_layers(draft: RingDraft, layers: Sequence[SlabLayer]) -> RingDraft:
    """The last one loses its thickness. Only a conductivity that is not the tissue's usual one is named."""
    stack = [f"{layer.name}={layer.thickness:.15g}" for layer in layers[:-1]] + [layers[-1].name]
    own = {layer.name: layer.conductivity for layer in layers if layer.conductivity != _usual(layer.name)}
    conductivity = ",".join(f"{name}={value:.15g}" for name, value in own.items())
    return replace(draft, layers=",".join(stack), conductivity=conductivity or None)


def with_tissue(draft: RingDraft, index: int, tissue: str) -> RingDraft:
    """Layers of one tissue share their conductivity."""
    layers = list(draft.slab().layers)
    present = {layer.name: layer.conductivity for layer in layers}
    layers[index] = SlabLayer(tissue, present.get(tissue) or _usual(tissue) or 0, layers[index].thickness)
    return with_layers(draft, layers)


def with_thickness(draft: RingDraft, index: int, thickness: float) -> RingDraft:
    layers = list(draft.slab().layers)
    layers[index] = replace(layers[index], thickness=thickness)
    return with_layers(draft, layers)


def with_conductivity(draft: RingDraft, index: int, conductivity: float) -> RingDraft:
    layers = draft.slab().layers
    tissue = layers[index].name
    return with_layers(
        draft, [replace(one, conductivity=conductivity) if one.name == tissue else one for one in layers]
    )


def with_another_layer(draft: RingDraft) -> RingDraft:
    """Above the deepest, and of its tissue."""
    *upper, deepest = draft.slab().layers
    return with_layers(draft, [*upper, replace(deepest, thickness=_NEW_THICKNESS), deepest])


def without_layer(draft: RingDraft, index: int) -> RingDraft:
    layers = draft.slab().layers
    return with_layers(draft, [*layers[:index], *layers[index + 1 :]])


def edit_layers(tab: Tab, bench: RingBench) -> None:
    """Each change takes effect at once, and can be undone."""
    say = tab.say
    tissues = {name: say(f"ring_tissue.{name}") for name in TISSUES}
    fields: list[tuple[Choice, NumberField, NumberField]] = []

    def row(index: int, count: int) -> None:
        def edit(change: Callable[..., RingDraft], *values: object) -> None:
            bench.edit(change(bench.draft, index, *values))

        def number_field(label: str, change: Callable[..., RingDraft], span: NumberRange) -> NumberField:
            return NumberField(label, None, partial(edit, change), complaint, span)

        with ui.element().classes("fields"):
            label = say("rings.layer", layer=index + 1)
            tissue = Choice(label, tissues, None, partial(edit, with_tissue), complaint)
            thickness = number_field(say("rings.thickness"), with_thickness, NumberRange(THINNEST, DEPTH[1]))
            if index == count - 1:
                thickness.props.update(placeholder=say("rings.endless"), readonly=True)
            conductivity = number_field(
                say("rings.conductivity"), with_conductivity, NumberRange(*CONDUCTIVITY_RANGE)
            )
            label = say("rings.remove_layer", layer=index + 1)
            remover = icon_button("delete_outline", label, lambda: complaint.attempt(edit, without_layer))
            remover.enabled = count > 1
        fields.append((tissue, thickness, conductivity))

    def update() -> None:
        layers = bench.draft.slab().layers
        if len(fields) != len(layers):
            fields.clear()
            with rows.clear():
                for index in range(len(layers)):
                    row(index, len(layers))
        for layer, (tissue, thickness, conductivity) in zip(layers, fields, strict=True):
            tissue.show(
                layer.name, {layer.name: layer.name} | tissues if layer.name not in tissues else tissues
            )
            thickness.show_number(layer.thickness if math.isfinite(layer.thickness) else None)
            conductivity.show_number(layer.conductivity)

    with dialog(tab, say("rings.layers")) as box:
        ui.label(say("rings.layers_hint")).classes("hint")
        rows = ui.element().classes("ring-rows")
        complaint = Complaint(say)
        with ui.element().classes("buttons"):
            add = button(
                say("rings.add_layer"), lambda: bench.edit(with_another_layer(bench.draft)), complaint
            )
            add.props("flat")
            ui.button(say("common.close"), on_click=box.close)
        update()
        bench.edited.subscribe(update)
        box.on_value_change(lambda: bench.edited.unsubscribe(update))
