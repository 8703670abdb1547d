"""The right of a planning screen: safety, warnings, the figures of each montage, and keeping one."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from nicegui import ui

from femstim.app.controls import Complaint, button, group, icon_button, table
from femstim.app.frame import Tab
from femstim.app.planning.looks import Look, shading_name
from femstim.app.planning.plan import Companion, Plan
from femstim.app.planning.stage import companion_title, shading_title, shown_region, shown_shading
from femstim.app.planning.studies import can_be_solved
from femstim.app.wording import Refusal, Wording, catalogue, shown
from femstim.jobs.live.records import Glance, Reading, Shading

Row = tuple[str, Callable[[Look], float | None]]

_MOST_KEPT = 3
_MA, _MA_PER_CM2, _CM3 = 1e-3, 10.0, 1e3  # in A, A/m² and mm³


def region_title(say: Wording, name: str) -> str:
    """femstim's own regions have names in each language, and users' keep theirs."""
    if name.endswith("+margin"):
        return say("figures.with_margin", region=region_title(say, name.removesuffix("+margin")))
    return say(f"region.{name}") if f"region.{name}" in catalogue() else name


def figures_panel(tab: Tab, plan: Plan) -> None:
    say = tab.say
    tables = ui.element()
    _keeping(tab, plan)
    drawn: list[object] = []

    def update() -> None:
        others = [(each.name, each.look, each.is_current) for each in plan.companions]
        state = [plan.look, plan.problem, plan.proposal, shown_region(plan), shown_shading(plan), others]
        if state != drawn:
            drawn[:] = state
            with tables.clear():
                if plan.look is not None:
                    _tables(say, plan, plan.look)

    update()
    plan.changed.subscribe(update)


def _tables(say: Wording, plan: Plan, look: Look) -> None:
    looks = [look, *(each.look if each.is_current else None for each in plan.companions)]
    names = [companion_title(say, each) for each in plan.companions]
    columns = ["", say("figures.now"), *names] if names else []

    def filled(rows: Sequence[Row]) -> None:
        cells = [
            [title, *("…" if each is None else _cell(read(each)) for each in looks)] for title, read in rows
        ]
        table(columns, cells)

    if look.glance.shadings:
        with group(say("figures.safety")):
            filled(list(_safety_rows(say, look.glance, "heating" in plan.keys)))
            if limits := look.glance.limits:
                words = {"current": f"{limits[0] / _MA:g}", "density": f"{limits[1] / _MA_PER_CM2:g}"}
                ui.label(say("figures.limits", **words)).classes("hint")
    problems = [plan.problem, *(each.problem for each in plan.companions if each.is_current)]
    with group(say("common.warnings")):
        for problem in filter(None, problems):
            ui.label(say.message(problem)).classes("complaint")
        for warning in look.glance.warnings:
            ui.label(say.message(warning)).classes("warning")
        if not (look.glance.warnings or any(problems)):
            waits = "heating" in plan.keys and not look.glance.is_final
            ui.label(say("figures.heat_follows" if waits else "figures.no_warnings")).classes("hint")
    if (shading := shown_shading(plan)) is not None and (region := shown_region(plan)) is not None:
        with group(say("figures.title", region=region_title(say, region))):
            filled(list(_field_rows(say, look, shading, region)))
            if look.glance.dose_region is not None:
                ui.label(say("figures.dose_is")).classes("hint")
            if not look.glance.is_final:
                ui.label(say("figures.preview")).classes("hint")


def _cell(value: float | None) -> str:
    return "–" if value is None else shown(value)


def _safety_rows(say: Wording, glance: Glance, heated: bool) -> Iterator[Row]:
    def over(value: float | None, size: float) -> float | None:
        return None if value is None else value / size

    yield say("figures.current"), lambda look: over(look.glance.total_current, _MA)
    yield say("figures.density"), lambda look: over(look.glance.current_density, _MA_PER_CM2)
    if heated:
        yield (
            say("figures.temperature"),
            lambda look: look.glance.heat.temperature if look.glance.heat else None,
        )
        for place, name in enumerate(glance.heat.sustainable_currents if glance.heat else ()):
            yield say("figures.sustainable", channel=name), partial(_sustainable, place)


def _sustainable(place: int, look: Look) -> float | None:
    """In mA, of its first or second channel. Layouts name theirs differently."""
    currents = list(look.glance.heat.sustainable_currents.values()) if look.glance.heat else []
    return currents[place] / _MA if place < len(currents) else None


def _field_rows(say: Wording, look: Look, chosen: Shading, region: str) -> Iterator[Row]:
    """The leading quantities in the target, the one that is shown, and how far the first one spreads."""
    glance, leading = look.glance, look.glance.shadings[0]

    def row(key: str, shading: Shading, place: str, read: Callable[[Reading], float | None]) -> Row:
        def value(other: Look) -> float | None:
            own = other.shading(shading_name(shading))
            return read(own.readings[place]) if own and place in own.readings else None

        words = {
            "what": shading_title(say, shading),
            "region": region_title(say, place),
            "unit": shading.unit,
        }
        return say(key, **words), value

    for shading in dict.fromkeys((*glance.shadings[:2], chosen)):
        # Over the whole cortex, as much current leaves as enters.
        if region in shading.readings and (shading.kind, region) != ("normal", glance.whole):
            yield row("figures.mean", shading, region, lambda reading: reading.mean)
    if leading.kind != "dose":
        yield row("figures.peak", leading, glance.whole, lambda reading: reading.peak)
        yield row("figures.focality", leading, glance.whole, lambda r: r.focality and r.focality / _CM3)
    elif glance.heat is not None:
        yield (
            say("figures.sustainable_dose"),
            lambda each: each.glance.heat.sustainable_dose if each.glance.heat else None,
        )


def _keeping(tab: Tab, plan: Plan) -> None:
    say = tab.say
    listed: list[Companion] = []

    def keep() -> None:
        taken = {each.name for each in plan.kept}
        if len(plan.kept) >= _MOST_KEPT:
            raise Refusal("keep.full", most=_MOST_KEPT)
        chosen = name.value.strip()[:40] or next(letter for letter in "ABCD" if letter not in taken)
        if chosen in taken:
            raise Refusal("keep.taken", name=chosen)
        name.value = ""
        plan.keep(chosen)

    def row(kept: Companion) -> None:
        with ui.element().classes("fields"):
            ui.label(kept.name or "").classes("grow ellipsis")
            icon_button(
                "edit",
                say("keep.restore", name=kept.name),
                lambda: complaint.attempt(plan.replace, kept.keys),
            )
            icon_button("close", say("keep.drop", name=kept.name), lambda: plan.drop(kept))

    with group(say("keep.title")):
        rows, complaint = ui.element(), Complaint(say)
        with ui.element().classes("fields"):
            name = ui.input(say("keep.name")).props("dense outlined stack-label")
            name.on("keydown.enter", lambda: complaint.attempt(keep))
            keeper = button(say("keep.button"), keep, complaint, "push_pin").props("outline")
        complaint.move()

    def update() -> None:
        keeper.enabled = can_be_solved(plan.keys)
        if listed != plan.kept:
            listed[:] = plan.kept
            with rows.clear():
                for kept in plan.kept:
                    row(kept)

    update()
    plan.changed.subscribe(update)
