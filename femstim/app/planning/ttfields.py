"""The screen for TTFields: the tumour, the arrays and the search."""

from collections.abc import Callable
from copy import deepcopy
from functools import partial
from typing import Any

from nicegui import ui

from femstim.app.activity import activity_bar
from femstim.app.controls import (
    Choice,
    Complaint,
    NumberField,
    NumberRange,
    TextField,
    button,
    file_field,
    group,
)
from femstim.app.dialogs import dialog
from femstim.app.frame import Tab
from femstim.app.planning import calls, layouts
from femstim.app.planning.aiming import ball_keys, ball_text
from femstim.app.planning.electrodes import ANGLE
from femstim.app.planning.opening import VOLUMES
from femstim.app.planning.places import place_text, read_place, rounded
from femstim.app.planning.plan import Plan, Proposal
from femstim.app.planning.stage import Stage, array_title, tool_button
from femstim.app.planning.studies import Keys
from femstim.app.planning.workspace import workspace
from femstim.app.wording import Refusal, shown

_RADIUS_MM, _MA = 10.0, 1e-3


def show(tab: Tab) -> None:
    workspace(tab, "ttfields", _controls)


def _controls(tab: Tab, plan: Plan, stage: Stage) -> None:
    _tumour(tab, plan, stage)
    _arrays(tab, plan, stage)
    _search(tab, plan)


async def _set_tumour(plan: Plan, shape: Keys) -> None:
    await plan.change(lambda keys: layouts.set_tumour(keys, shape))
    plan.viewing.cursor = None  # the slices go to it
    plan.changed.emit()


def _tumour(tab: Tab, plan: Plan, stage: Stage) -> None:
    say = tab.say

    def tumour() -> Keys:
        return layouts.tumour_of(plan.keys) if plan.keys else {}

    async def place(at: Any, inward: list[float] | None = None) -> None:
        """A click on the cortex is where the tumour touches it."""
        size = tumour().get("radius", _RADIUS_MM)
        if inward is not None:
            at = rounded([point + size * way for point, way in zip(at, inward, strict=True)])
        await _set_tumour(plan, ball_keys(at) | {"radius": size})

    async def resize(millimetres: float) -> None:
        await plan.change(lambda keys: layouts.tumour_of(keys).update(radius=millimetres))

    with group(say("tumour.title")):
        complaint = Complaint(say)
        with ui.element().classes("fields"):
            center = TextField(say("target.center"), "", lambda text: place(read_place(text)), complaint)
            radius = NumberField(say("target.radius"), None, resize, complaint, NumberRange(1, 60)).classes(
                "narrow"
            )
        mask = ui.label().classes("hint")
        with ui.element().classes("buttons"):
            tool_button(tab, plan, "tumour", "my_location")
            ui.button(say("tumour.load"), on_click=lambda: _ask_for_mask(tab, plan)).props("outline")
        complaint.move()
    stage.on_pick["tumour"] = partial(complaint.attempt, place)

    def update() -> None:
        center.show(ball_text(tumour()))
        radius.show_number(tumour().get("radius"))
        radius.enabled, mask.visible = "radius" in tumour(), "mask" in tumour()
        mask.text = say("tumour.from_mask", name=tumour().get("mask"))

    update()
    plan.changed.subscribe(update)


def _ask_for_mask(tab: Tab, plan: Plan) -> None:
    say, folder = tab.say, plan.folder

    async def load() -> None:
        shape = {"mask": folder.name_of(folder.existing(file.value or ""))}
        shape |= {} if numbering.value == "one" else {"labels": numbering.value}
        await _set_tumour(plan, shape | ({"space": "mni"} if in_mni.value else {}))
        box.close()

    with dialog(tab, say("tumour.load")) as box:
        file = file_field(say("tumour.mask"), folder.files(VOLUMES))
        years = {f"brats{year}": f"BraTS {year}" for year in (2021, 2023, 2024)}
        numbering = ui.select(
            {"one": say("tumour.one_label"), **years}, label=say("open.numbering"), value="one"
        )
        numbering.props("dense outlined options-dense")
        in_mni = ui.checkbox(say("open.in_mni")).props("dense")
        complaint = Complaint(say)
        activity_bar(say, plan.quick)
        with ui.element().classes("buttons"):
            ui.button(say("common.close"), on_click=box.close).props("flat")
            button(say("common.open"), load, complaint)


def _arrays(tab: Tab, plan: Plan, stage: Stage) -> None:
    say = tab.say
    complaints: list[Complaint] = []
    fillers: list[Callable[[], None]] = []
    filled: list[Keys | None] = [None]

    def row(index: int) -> None:
        def put(**values: Any) -> Any:
            return plan.change(lambda keys: keys["arrays"][index].update(values))

        def fill() -> None:
            entry = plan.keys["arrays"][index]
            place.label = say("arrays.place", name=array_title(say, str(entry.get("name", index + 1))))
            place.show(place_text(entry["at"]))
            rotation.show_number(entry.get("rotation", 0))

        complaints.append(own := Complaint(say))
        with ui.element("section").classes("fields") as line:
            line.props["aria-label"] = say("entry.arrays", number=index + 1)
            place = TextField("", "", lambda text: put(at=read_place(text)), own)
            rotation = NumberField(say("electrodes.rotation"), None, lambda to: put(rotation=to), own, ANGLE)
            rotation.classes("narrow")
        own.move()
        fillers.append(fill)

    def set_current(milliamperes: float) -> Any:
        return plan.change(lambda keys: layouts.set_pair_current(keys, milliamperes * _MA))

    def set_limit(celsius: float | None) -> Any:
        return plan.change(lambda keys: layouts.set_heat_limit(keys, celsius))

    def set_beside() -> None:
        if plan.viewing.beside != beside.value:
            plan.viewing.beside = bool(beside.value)
            plan.changed.emit()

    with group(say("arrays.title")):
        rows, complaint = ui.element().classes("stack"), Complaint(say)
        with ui.element().classes("pairs"):
            current = NumberField(say("arrays.current"), None, set_current, complaint, NumberRange(1, 5000))
            limit = NumberField(
                say("arrays.limit"), None, set_limit, complaint, NumberRange(30, 60, optional=True)
            )
            limit.props["placeholder"] = say("arrays.no_heating")
        beside = ui.checkbox(say("arrays.beside"), on_change=set_beside).props("dense")
        button(say("arrays.conventional"), lambda: plan.change(layouts.lay_conventionally), complaint).props(
            "outline"
        )
        complaint.move()

    def complaint_of(number: int) -> Complaint:
        index = number - len(plan.keys.get("electrodes", ()))
        return complaints[index] if index >= 0 else complaint

    def update() -> None:
        beside.value = plan.viewing.beside
        if plan.keys is filled[0]:
            return
        filled[0] = plan.keys
        if (count := len(plan.keys.get("arrays", ()))) != len(fillers):
            fillers.clear()
            complaints.clear()
            with rows.clear():
                for index in range(count):
                    row(index)
        for each in (complaint, *complaints):
            each.show(None)
        for fill in fillers:
            fill()
        current.show_number(layouts.pair_current(plan.keys) / _MA)
        limit.show_number(layouts.heat_limit(plan.keys))

    stage.complaint_of = complaint_of
    update()
    plan.changed.subscribe(update)


def _search(tab: Tab, plan: Plan) -> None:
    say = tab.say

    def question() -> Keys | None:
        region = plan.look and plan.look.glance.dose_region
        if plan.look is None or region in (None, plan.look.glance.whole):
            return None
        asked = layouts.search_study(plan.keys, str(region).removesuffix("+margin"))
        return {name: value for name, value in asked.items() if name != "title"}

    async def take(index: int) -> None:
        assert plan.proposal is not None
        offer = plan.proposal.offers.montages[index]
        await plan.change(lambda keys: keys.update(deepcopy(offer.keys)))

    async def search() -> None:
        if (asked := question()) is None:
            raise Refusal("search.no_tumour")
        offers = await plan.job.run("search.running", calls.search, plan.folder, asked)
        if asked != question():
            raise Refusal("optimize.outdated")
        plan.proposal = Proposal(offers, asked)
        await take(0)

    with group(say("search.title")):
        complaint = Complaint(say)
        button(say("search.button"), search, complaint)
        complaint.move()
        found = Choice(say("search.found"), {}, None, take, complaint)
        notes = ui.label().classes("warning")

    def update() -> None:
        now = question()
        found.visible = notes.visible = False
        if plan.proposal is not None and now is not None and _alike(plan.proposal.asked, now):
            offers = plan.proposal.offers
            names = {
                n: say("search.layout", rank=n + 1, dose=shown(o.strength))
                for n, o in enumerate(offers.montages)
            }
            laid = [
                n for n, each in enumerate(offers.montages) if each.keys["arrays"] == plan.keys.get("arrays")
            ]
            found.show(next(iter(laid), None), names)
            notes.text = " ".join(map(say.message, offers.warnings))
            found.visible, notes.visible = True, bool(offers.warnings)

    update()
    plan.changed.subscribe(update)


def _alike(first: Keys, second: Keys) -> bool:
    """Taking a layout spells out its ``dose``, and changes nothing in that."""
    return first | {"dose": None} == second | {"dose": None}
