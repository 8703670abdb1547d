"""The controls of the model: a uniform medium, or flat layers with their options."""

from nicegui import ui

from femstim.app.controls import Choice, Complaint, NumberField, NumberRange, TextField, group
from femstim.app.frame import Tab
from femstim.app.rings.bench import RingBench
from femstim.app.rings.draft import CONTACT, MOMENT, NOISE
from femstim.app.rings.file import as_typed
from femstim.app.rings.layers import edit_layers
from femstim.cre.slab import recipe


def model_controls(tab: Tab, bench: RingBench) -> None:
    say = tab.say

    def set_sources(text: str) -> None:
        from femstim.jobs.cre.options import parse_range

        bench.set(fit_depths=parse_range(text.replace(",", ".")) if text else None)

    def set_stack(name: str) -> None:
        bench.set(layers=name, conductivity=None)

    def number_field(name: str, label: str, span: NumberRange) -> NumberField:
        return NumberField(label, None, bench.setter(name), complaint, span)

    def update() -> None:
        draft = bench.draft
        complaint.show(None)
        model.show(draft.model)
        planar.visible = draft.model == "planar"
        is_built_in = draft.layers in stacks and draft.conductivity is None
        stack.show(draft.layers if is_built_in else None)
        stack.props["display-value"] = stacks[draft.layers] if is_built_in else say("rings.own_layers")
        sources.show(as_typed(draft.fit_depths or (), "-"))
        contact.show_number(draft.contact_impedance)
        noise.show_number(draft.noise)
        moment.show_number(draft.moment)

    with group(say("rings.model")) as section:
        complaint = Complaint(say)
        models = {"paper": say("rings.uniform"), "planar": say("rings.planar")}
        model = Choice(say("rings.medium"), models, None, bench.setter("model"), complaint)
        with ui.element().classes("ring-rows") as planar:
            with ui.element().classes("fields"):
                stacks = {name: say(f"ring_stack.{name}") for name in recipe()["stacks"]}
                stack = Choice(say("rings.layers"), stacks, None, set_stack, complaint)
                ui.button(say("rings.edit_layers"), on_click=lambda: edit_layers(tab, bench)).props(
                    "flat dense"
                )
            with ui.element().classes("fields"):
                contact = number_field(
                    "contact_impedance", say("rings.contact"), NumberRange(*CONTACT, optional=True)
                )
                contact.props.update(placeholder=say("rings.no_metal"))
                noise = number_field("noise", say("rings.noise"), NumberRange(*NOISE))
            with ui.element().classes("fields"):
                sources = TextField(say("rings.sources"), "", set_sources, complaint)
                sources.props.update(placeholder=say("rings.usual_sources"))
                moment = number_field("moment", say("rings.moment"), NumberRange(*MOMENT))
        complaint.move(section)
    update()
    bench.edited.subscribe(update)
