"""The controls of the design, and what it found."""

from nicegui import ui

from femstim.app.controls import Complaint, NumberField, Span, group
from femstim.app.rings.bench import RingBench
from femstim.app.rings.draft import RADIUS
from femstim.app.wording import Wording


def design_controls(say: Wording, bench: RingBench) -> None:
    def update() -> None:
        draft = bench.draft
        gap.show_number(draft.min_gap)
        width.show_number(draft.min_width)
        complaint.show(bench.design_failure)
        aim.text = say("rings.found" if bench.proposal else "rings.aim", diameter=f"{draft.diameter:g}")

    def enable() -> None:
        start.enabled = bench.job.title is None

    with group(say("rings.design")) as section:
        complaint = Complaint(say)
        with ui.element().classes("fields"):
            gap = NumberField(say("rings.min_gap"), None, bench.setter("min_gap"), complaint, Span(*RADIUS))
            width = NumberField(
                say("rings.min_width"), None, bench.setter("min_width"), complaint, Span(*RADIUS)
            )
        complaint.move(section)
        start = ui.button(say("rings.run"), icon="auto_fix_high", on_click=bench.design)
        aim = ui.label().classes("hint")
    update()
    enable()
    bench.edited.subscribe(update)
    bench.designed.subscribe(update)
    bench.job.changed.subscribe(enable)
