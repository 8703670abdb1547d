"""Choosing a target, and optimizing a montage for it."""

from copy import deepcopy
from typing import Any

from nicegui import ui

from femstim.app.controls import Choice, Complaint, NumberField, NumberRange, TextField, button, group
from femstim.app.frame import Tab
from femstim.app.planning import calls
from femstim.app.planning.edits import written
from femstim.app.planning.figures import region_title
from femstim.app.planning.places import place_text, read_place
from femstim.app.planning.plan import Plan, Proposal
from femstim.app.planning.stage import Stage, shown_region, tool_button
from femstim.app.planning.studies import Keys, model_part
from femstim.app.wording import Refusal, shown
from femstim.jobs.live.records import Offer
from femstim.units import CURRENT

TARGET = "target"  # the name of the region that a click makes

_RADIUS_MM, _MA = 10.0, 1e-3
_DIRECTIONS = ("any", "normal", "PA", "AP", "LR", "RL", "BU", "UB")
_USUAL = {
    "method": "convex",
    "max_total": "2 mA",
    "max_per_electrode": "1 mA",
    "max_active": 8,
    "current_step": "10 µA",
}
_CARRIED = (  # from a study's own [optimize], whatever its method
    *("candidates", "shape", "diameter", "inner_diameter", "size", "rotation", "gel", "rubber", "connector"),
    *("impedance", "avoid", "forbidden", "min_spacing", "directions", *_USUAL),
)
_OTHER_DRIVES = ("arrays", "channels", "interference", "dose")


def ball_keys(place: Any) -> Keys:
    if isinstance(place, str):
        raise Refusal("place.form")
    return {"center": place["mni"], "space": "mni"} if isinstance(place, dict) else {"center": place}


def ball_text(ball: Keys) -> str:
    if "center" not in ball:
        return ""
    return place_text({"mni": ball["center"]} if ball.get("space") == "mni" else ball["center"])


def target_group(tab: Tab, plan: Plan, stage: Stage) -> None:
    say = tab.say

    def choose(name: str) -> None:
        plan.viewing.region = name
        if plan.look and name in plan.look.glance.areas:
            plan.viewing.cursor = plan.look.glance.areas[name].center.tolist()
        plan.changed.emit()

    def ball() -> Keys:
        return plan.keys.get("regions", {}).get(shown_region(plan), {})

    async def place(at: Any) -> None:
        in_brain = {"tissues": ["brain"]} if plan.look and plan.look.glance.whole == "brain" else {}
        region = ball_keys(at) | {"radius": ball().get("radius", _RADIUS_MM)} | in_brain
        await plan.change(lambda keys: keys.setdefault("regions", {}).update({TARGET: region}))
        choose(TARGET)

    async def resize(millimetres: float) -> None:
        name = shown_region(plan)
        await plan.change(lambda keys: keys["regions"][name].update(radius=millimetres))

    with group(say("target.title")):
        complaint = Complaint(say)
        with ui.element().classes("fields"):
            region = Choice(say("target.region"), {}, None, choose, complaint)
            tool_button(tab, plan, "target", "my_location")
        with ui.element().classes("fields"):
            center = TextField(say("target.center"), "", lambda text: place(read_place(text)), complaint)
            radius = NumberField(say("target.radius"), None, resize, complaint, NumberRange(1, 100)).classes(
                "narrow"
            )
        complaint.move()
    stage.on_pick["target"] = lambda at, _: complaint.attempt(place, at)

    def update() -> None:
        names = [plan.look.glance.whole, *plan.look.glance.areas] if plan.look else []
        region.show(shown_region(plan), {name: region_title(say, name) for name in names})
        center.show(ball_text(ball()))
        radius.show_number(ball().get("radius"))
        radius.enabled = "radius" in ball()

    update()
    plan.changed.subscribe(update)


def _goal(keys: Keys) -> Keys:
    """What the fields show: the study's own limits, and usual ones for the rest."""
    own = {key: value for key, value in keys.get("optimize", {}).items() if key in _CARRIED}
    return _USUAL | own | {"method": "convex", "directions": list(own.get("directions") or ["any"])[:1]}


def _question(plan: Plan) -> Keys:
    """The study that the optimizer is given."""
    model = {name: value for name, value in model_part(plan.keys).items() if value is not None}
    regions = {"regions": plan.keys["regions"]} if "regions" in plan.keys else {}
    return model | regions | {"optimize": _goal(plan.keys) | {"target": shown_region(plan)}}


def optimize_group(tab: Tab, plan: Plan) -> None:
    say = tab.say

    async def set_goal(**values: Any) -> None:
        def put(keys: Keys) -> None:
            own = keys.get("optimize", {})
            takes_them = own and own.get("method") not in ("interference", "sequence", "arrays")
            keys["optimize"] = (own if takes_them else _goal(keys)) | values

        await plan.change(put)

    async def take(offer: Offer) -> None:
        def put(keys: Keys) -> None:
            for table in _OTHER_DRIVES:
                keys.pop(table, None)
            keys.update(deepcopy(offer.keys))

        await plan.change(put)

    async def optimize() -> None:
        if plan.look is None or shown_region(plan) == plan.look.glance.whole:
            raise Refusal("optimize.no_target")
        asked = _question(plan)
        offers = await plan.job.run("optimize.running", calls.tradeoff, plan.folder, asked)
        if asked != _question(plan):
            raise Refusal("optimize.outdated")
        plan.proposal = Proposal(offers, asked)
        await take(offers.montages[len(offers.montages) // 2])

    async def slide(step: float) -> None:
        assert plan.proposal is not None
        await take(plan.proposal.offers.montages[int(step) - 1])

    with group(say("optimize.title")):
        complaint, most = Complaint(say), NumberRange(0.01, 1e4)
        with ui.element().classes("pairs"):
            way = Choice(say("optimize.direction"), {}, None, lambda to: set_goal(directions=[to]), complaint)
            active = NumberField(
                say("optimize.active"),
                None,
                lambda n: set_goal(max_active=n),
                complaint,
                NumberRange(2, 64, whole=True),
            )
            total = NumberField(
                say("optimize.total"), None, lambda n: set_goal(max_total=written(n * _MA)), complaint, most
            )
            each = NumberField(
                say("optimize.each"),
                None,
                lambda n: set_goal(max_per_electrode=written(n * _MA)),
                complaint,
                most,
            )
        button(say("optimize.button"), optimize, complaint)
        complaint.move()
        with ui.element().classes("stack") as result:
            with ui.element().classes("fields"):
                ui.label(say("optimize.focal")).classes("hint")
                slider = ui.slider(min=1, max=9, value=1).props("markers snap dense").classes("grow")
                slider.props["aria-label"] = say("optimize.slider")
                slider.on("change", lambda event: complaint.attempt(slide, event.args))
                ui.label(say("optimize.strong")).classes("hint")
            predicted, notes = ui.label().classes("hint"), ui.label().classes("warning")

    def update() -> None:
        goal = _goal(plan.keys)
        direction = goal["directions"][0] if isinstance(goal["directions"][0], str) else None
        way.show(direction, {name: say(f"direction.{name}") for name in _DIRECTIONS})
        active.show_number(goal["max_active"])
        for field, key in ((total, "max_total"), (each, "max_per_electrode")):
            field.show_number(CURRENT.parse(goal[key]) / _MA)
        result.visible = plan.proposal is not None and plan.proposal.asked == _question(plan)
        if plan.proposal is not None and result.visible:
            offers = plan.proposal.offers
            slider.props["max"] = len(offers.montages)
            notes.text, notes.visible = " ".join(map(say.message, offers.warnings)), bool(offers.warnings)
            predicted.text = say("optimize.edited")
            for step, offer in enumerate(offers.montages, start=1):
                if offer.keys["electrodes"] == plan.keys.get("electrodes"):
                    outside = "–" if offer.outside is None else shown(offer.outside)
                    slider.value = step
                    predicted.text = say("optimize.predicted", along=shown(offer.strength), outside=outside)

    update()
    plan.changed.subscribe(update)
