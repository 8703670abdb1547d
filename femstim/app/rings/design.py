"""The controls of the design, and what it found."""

from nicegui import ui

from femstim.app.controls import Complaint, NumberField, NumberRange, group
from femstim.app.rings.bench import RingBench
from femstim.app.rings.draft import ERROR, RADIUS
from femstim.app.wording import Wording


def design_controls(say: Wording, bench: RingBench) -> None:
    def number_field(name: str, label: str, span: NumberRange) -> NumberField:
        return NumberField(label, None, bench.setter(name), complaint, span)

    def update() -> None:
        draft = bench.draft
        gap.show_number(draft.min_gap)
        width.show_number(draft.min_width)
        planar.visible = draft.model == "planar"
        bound.show_number(draft.max_error)
        worst_case.value = draft.worst_case
        complaint.show(bench.design_failure)
        note.text = _note(say, bench)

    def enable() -> None:
        start.enabled = bench.job.title is None

    with group(say("rings.design")) as section:
        complaint = Complaint(say)
        with ui.element().classes("fields"):
            gap = number_field("min_gap", say("rings.min_gap"), NumberRange(*RADIUS))
            width = number_field("min_width", say("rings.min_width"), NumberRange(*RADIUS))
        with ui.element().classes("fields") as planar:
            bound = number_field("max_error", say("rings.max_error"), NumberRange(*ERROR, optional=True))
            bound.props["placeholder"] = say("rings.no_bound")
            worst_case = ui.checkbox(say("rings.worst_case"), value=bench.draft.worst_case).props("dense")
            worst_case.props["title"] = say("rings.tolerances")
            worst_case.on_value_change(lambda event: bench.set(worst_case=event.value))
        complaint.move(section)
        start = ui.button(say("rings.run"), icon="auto_fix_high", on_click=bench.design)
        note = ui.label().classes("hint")
    update()
    enable()
    bench.edited.subscribe(update)
    bench.designed.subscribe(update)
    bench.job.changed.subscribe(enable)


def _note(say: Wording, bench: RingBench) -> str:
    """What the design found, or else what it would seek."""
    draft, found = bench.draft, bench.proposal
    if found is not None and found.agreeing is not None:
        return say("rings.found_planar", agreeing=found.agreeing[0], starts=found.agreeing[1])
    if found is not None:
        return say("rings.found_uniform")
    if draft.model != "planar":
        aim = "rings.aim_uniform"
    else:
        aim = "rings.aim_error" if draft.max_error is None else "rings.aim_selectivity"
    return say(aim, diameter=f"{draft.diameter:g}")
