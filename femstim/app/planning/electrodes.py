"""The list of electrodes, and the shape of the one that is selected."""

from collections.abc import Callable
from functools import partial
from typing import Any

from nicegui import ui

from femstim.app.controls import Choice, Complaint, NumberField, NumberRange, TextField, group, icon_button
from femstim.app.frame import Tab
from femstim.app.planning import edits
from femstim.app.planning.places import place_text, read_place
from femstim.app.planning.plan import Plan
from femstim.app.planning.stage import Stage, tool_button
from femstim.app.planning.studies import Keys
from femstim.errors import InputError
from femstim.units import FREQUENCY

_MA = 1e-3
_LENGTH = NumberRange(0.1, 400)
ANGLE = NumberRange(-360, 360)


class ElectrodeList:
    def __init__(self, tab: Tab, plan: Plan, stage: Stage) -> None:
        self._say, self._plan = tab.say, plan
        self._form: object = None  # what the rows were built for
        self._keys: Keys | None = None  # what their fields show
        self._complaints: list[Complaint] = []
        self._fillers: list[Callable[[], None]] = []
        say = tab.say
        with group(say("electrodes.title")):
            self._rows = ui.element().classes("stack")
            self._complaint = Complaint(say)
            with ui.element().classes("fields"):
                self._site = TextField(say("electrodes.add_at"), "", self._add_typed, self._complaint)
                self._site.props["placeholder"] = "Cz"
                tool_button(tab, plan, "add", "add")
            with ui.element().classes("fields"):
                self._balance = ui.checkbox(say("electrodes.balance"), on_change=self._set_balancing)
                self._balance.props("dense").classes("grow")
                span = NumberRange(0, 1e7, optional=True)
                self._frequency = NumberField(
                    say("electrodes.frequency"), None, self._tune, self._complaint, span
                )
                self._frequency.classes("narrow").props["placeholder"] = say("electrodes.direct")
            self._complaint.move()
        stage.on_pick["add"] = lambda at, _: self._complaint.attempt(self._add, at)
        stage.complaint_of = lambda n: self._complaints[n] if n < len(self._complaints) else stage.complaint
        self.update()
        plan.changed.subscribe(self.update)

    def update(self) -> None:
        plan = self._plan
        entries = plan.keys.get("electrodes", ())
        self._balance.value = plan.viewing.balancing
        form = [
            plan.viewing.selected,
            *((each.get("shape"), "current" in each, "channel" in each) for each in entries),
        ]
        is_new = form != self._form
        if is_new:
            self._form, self._complaints, self._fillers = form, [], []
            with self._rows.clear():
                for index in range(len(entries)):
                    self._row(index)
                if plan.keys and not entries:
                    ui.label(self._say("electrodes.none")).classes("hint")
        if is_new or plan.keys is not self._keys:
            if plan.keys is not self._keys and self._keys is not None:
                plan.viewing.unbalanced = {}
            self._keys = plan.keys
            for complaint in (self._complaint, *self._complaints):
                complaint.show(None)
            for fill in self._fillers:
                fill()
            channels = plan.keys.get("channels", {}).values()
            self._frequency.visible = not any("frequency" in each for each in channels)
            self._frequency.show_number(FREQUENCY.parse(plan.keys.get("frequency", "0 Hz")) or None)

    def _entry(self, index: int) -> Keys:
        return self._plan.keys["electrodes"][index]

    def _row(self, index: int) -> None:
        say, plan, entry = self._say, self._plan, self._entry(index)
        number, is_selected = index + 1, index == plan.viewing.selected
        with ui.element("section").classes("entry selected" if is_selected else "entry") as box:
            box.props["aria-label"] = say("entry.electrodes", number=number)
            complaint = Complaint(say)
            self._complaints.append(complaint)
            with ui.element().classes("fields"):
                badge = ui.button(str(number), on_click=partial(self._select, index)).classes("badge")
                badge.props("round dense").props["aria-label"] = say("electrodes.select", number=number)
                place = TextField(say("electrodes.place"), "", self._editor(index, _set_place), complaint)
                if "current" in entry:
                    setter = partial(self._set_current, index)
                    current = NumberField(
                        say("electrodes.current"), None, setter, complaint, NumberRange(-1e4, 1e4)
                    )
                    current.classes("narrow")
                else:
                    ui.label(say("electrodes.no_current")).classes("hint narrow")
                remove = partial(
                    complaint.attempt, plan.change, lambda keys: edits.remove_electrode(keys, index)
                )
                icon_button("close", say("electrodes.remove", number=number), remove)
            complaint.move()
            if is_selected:
                self._shape(index, complaint)
            idle = ui.label(say("electrodes.idle")).classes("hint")

        def fill() -> None:
            entry = self._entry(index)
            amperes = plan.viewing.unbalanced.get(index, edits.current_of(entry))
            place.show(place_text(entry["at"]))
            if "channel" in entry:
                hertz = plan.keys.get("channels", {}).get(entry["channel"], {}).get("frequency")
                place.label = say(
                    "electrodes.on_channel",
                    name=f"{entry['channel']}, {hertz}" if hertz else entry["channel"],
                )
            idle.visible = is_selected and amperes == 0
            badge.props["color"] = "grey-7" if not amperes else "anode" if amperes > 0 else "cathode"
            if amperes is not None:
                current.show_number(amperes / _MA)

        self._fillers.append(fill)

    def _shape(self, index: int, complaint: Complaint) -> None:
        say, shape = self._say, self._entry(index).get("shape", "point")

        def field(text: str, key: str, span: NumberRange, part: int | None = None) -> None:
            def put(entry: Keys, value: float) -> None:
                if part is None:
                    entry[key] = value
                else:
                    entry[key][part] = value

            def fill() -> None:
                value = self._entry(index).get(key, 0)
                made.show_number(value if part is None else value[part])

            made = NumberField(say(text), None, self._editor(index, put), complaint, span)
            self._fillers.append(fill)

        with ui.element().classes("pairs"):
            shapes = {name: say(f"shape.{name}") for name in edits.SIZES}
            Choice(say("electrodes.shape"), shapes, shape, self._editor(index, edits.set_shape), complaint)
            if shape == "rectangle":
                field("electrodes.rotation", "rotation", ANGLE)
                field("electrodes.first_side", "size", _LENGTH, 0)
                field("electrodes.second_side", "size", _LENGTH, 1)
            elif shape != "point":
                field("electrodes.diameter", "diameter", _LENGTH)
            if shape == "ring":
                field("electrodes.inner_diameter", "inner_diameter", _LENGTH)

    def _editor(self, index: int, edit: Callable[[Keys, Any], object]) -> Callable[[Any], Any]:
        return lambda value: self._plan.change(lambda keys: edit(keys["electrodes"][index], value))

    def _select(self, index: int) -> None:
        self._plan.viewing.selected = index
        self._plan.changed.emit()

    async def _set_current(self, index: int, milliamperes: float) -> None:
        viewing = self._plan.viewing
        if viewing.balancing and not viewing.unbalanced:
            await self._plan.change(
                lambda keys: edits.set_current_and_balance(keys, index, milliamperes * _MA)
            )
            return
        typed = viewing.unbalanced | {index: milliamperes * _MA}
        try:
            await self._plan.change(lambda keys: edits.set_currents(keys, typed))
        except InputError:
            viewing.unbalanced = typed
            raise
        viewing.unbalanced = {}

    def _set_balancing(self) -> None:
        viewing = self._plan.viewing
        if viewing.balancing != self._balance.value:
            viewing.balancing, viewing.unbalanced, self._keys = bool(self._balance.value), {}, None
            self.update()

    async def _add_typed(self, text: str) -> None:
        if text:
            await self._add(read_place(text))
            self._site.value = ""

    async def _add(self, at: Any) -> None:
        plan = self._plan
        like = plan.viewing.selected if plan.viewing.selected < len(plan.keys.get("electrodes", ())) else None
        await plan.change(lambda keys: edits.add_electrode(keys, at, like))
        self._select(len(plan.keys["electrodes"]) - 1)

    async def _tune(self, hertz: float | None) -> None:
        def put(keys: Keys) -> None:
            keys.pop("frequency", None)
            keys.update({"frequency": FREQUENCY.format(hertz, digits=10)} if hertz else {})

        await self._plan.change(put)


def _set_place(entry: Keys, text: str) -> None:
    entry["at"] = read_place(text)
