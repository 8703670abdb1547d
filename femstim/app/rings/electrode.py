"""The electrode, to drag in a drawing and to type in fields."""

from functools import partial

from nicegui import ui

from femstim.app.controls import Choice, Complaint, NumberField, NumberRange, button, group, icon_button
from femstim.app.rings.bench import RingBench
from femstim.app.rings.draft import RADIUS, built_in
from femstim.app.wording import Wording
from femstim.cre.geometry import NAMES


class _Drawing(ui.element, component="drawing.js"):
    pass


def electrode_drawing(say: Wording, bench: RingBench, complaint: Complaint) -> None:
    drawing = _Drawing()
    drawing.props.update(largest=RADIUS[1], label=say("rings.drawing"))

    def move(index: int, radius: float) -> None:
        if index < len(bench.draft.edges):  # a ring may have gone while the message was on its way
            bench.edit(bench.draft.with_edge(index, radius))

    async def on_moved(moved: dict[str, float]) -> None:
        if not await complaint.attempt(move, int(moved["index"]), float(moved["radius"])):
            drawing.run_method("reset")

    def update() -> None:
        drawing.props["edges"] = list(bench.draft.edges)

    drawing.on("moved", lambda event: on_moved(event.args))
    update()
    bench.edited.subscribe(update)


def electrode_controls(say: Wording, bench: RingBench) -> Complaint:
    """Returns the place for its complaints, which serves the drawing too."""
    radii: list[NumberField] = []  # of the rings

    def set_edge(index: int, radius: float) -> None:
        bench.edit(bench.draft.with_edge(index, radius))

    def set_diameter(size: float) -> None:
        bench.edit(bench.draft.with_diameter(size))

    def start_from(name: str) -> None:
        bench.edit(bench.draft.with_edges(built_in(name)))

    def remove(ring: int) -> None:
        bench.edit(bench.draft.without_ring(ring))

    def radius_field(label: str, index: int) -> NumberField:
        return NumberField(label, None, partial(set_edge, index), complaint, NumberRange(*RADIUS))

    def ring_row(ring: int) -> None:
        with ui.element().classes("fields"):
            radii.append(radius_field(say("rings.inner", ring=ring + 1), 2 * ring + 1))
            radii.append(radius_field(say("rings.outer", ring=ring + 1), 2 * ring + 2))
            label = say("rings.remove", ring=ring + 1)
            remover = icon_button("delete_outline", label, lambda: complaint.attempt(remove, ring))
            remover.enabled = len(bench.draft.rings) > 1

    def update() -> None:
        draft = bench.draft
        complaint.show(None)
        if len(radii) != 2 * len(draft.rings):
            radii.clear()
            with rows.clear():
                for ring in range(len(draft.rings)):
                    ring_row(ring)
        for field, radius in zip([disc, *radii], draft.edges, strict=True):
            field.show_number(radius)
        diameter.show_number(draft.diameter)
        start.show(draft.name)
        start.props["display-value"] = names[draft.name] if draft.name else say("rings.own_radii")

    with group(say("rings.electrode")) as section:
        complaint = Complaint(say)
        names = {name: say(f"ring_name.{name}") for name in NAMES}
        start = Choice(say("rings.start"), names, None, start_from, complaint)
        with ui.element().classes("fields"):
            disc = radius_field(say("rings.disc"), 0)
            diameter = NumberField(
                say("rings.diameter"), None, set_diameter, complaint, NumberRange(1, 2 * RADIUS[1])
            )
        rows = ui.element().classes("ring-rows")
        complaint.move(section)
        add = button(say("rings.add"), lambda: bench.edit(bench.draft.with_another_ring()), complaint, "add")
        add.props("flat dense").classes("ring-add")
    update()
    bench.edited.subscribe(update)
    return complaint
