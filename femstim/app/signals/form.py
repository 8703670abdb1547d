"""The fields of a screen's settings. Each row explains its own bad input."""

from collections.abc import Callable
from functools import partial
from typing import Any

from nicegui import ui

from femstim.app.controls import Action, Choice, Complaint, TextField, group
from femstim.app.signals.session import SignalSession
from femstim.app.signals.settings import CHOICES, Settings
from femstim.app.wording import Refusal, Wording

_SETS = ("emotiv", "10-20", "cap-32", "cap-128")
_IF_EMPTY = {
    "duration": "signals.to_the_end",
    "components": "signals.automatic",
    "threshold": "signals.unused",
}


class SettingsForm:
    def __init__(self, say: Wording, session: SignalSession) -> None:
        self.say, self.session = say, session
        self.fields: dict[str, ui.element] = {}
        self._updates: list[Callable[[], object]] = []

    @property
    def settings(self) -> Settings:
        return self.session.work.settings(self.session.screen)

    def on_update(self, update: Callable[[], object]) -> None:
        self._updates.append(update)

    def update(self) -> None:
        for update in self._updates:
            update()

    def checked(self, action: Action) -> Action:
        """The action, refused while a field shows a value that the settings have not taken."""

        def attempt() -> Any:
            for field in self.fields.values():
                if field.visible and field.props.get("error"):
                    raise Refusal("signals.mend_first", field=field.props["label"])
            return action()

        return attempt

    def row(self, *names: str) -> None:
        line = ui.element().classes("fields")
        complaint = Complaint(self.say)
        with line:
            for name in names:
                self.fields[name] = self._field(name, complaint)
        self.on_update(lambda: complaint.show(None))
        self.on_update(lambda: line.set_visibility(any(self.fields[name].visible for name in names)))

    def only_if(self, name: str, applies: Callable[[Settings], bool]) -> None:
        self._updates.insert(0, lambda: self.fields[name].set_visibility(applies(self.settings)))

    def _field(self, name: str, complaint: Complaint) -> ui.element:
        label, change = self.say(f"signals_field.{name}"), partial(self.session.change, name)
        if name in CHOICES:
            options = {each: self.say(f"signals_choice.{each}") for each in CHOICES[name]}
            choice = Choice(label, options, self.settings[name], change, complaint)
            self.on_update(lambda: choice.show(self.settings[name]))
            return choice
        if isinstance(self.settings[name], bool):
            return self.box(label, lambda: self.settings[name], change, complaint)

        field = TextField(label, "", partial(self.session.change_number, name), complaint)
        if name in _IF_EMPTY:
            field.props["placeholder"] = self.say(_IF_EMPTY[name])
        self.on_update(
            lambda: field.show("" if self.settings[name] is None else f"{self.settings[name]:.9g}")
        )
        return field

    def box(
        self, label: str, is_ticked: Callable[[], bool], action: Action, complaint: Complaint
    ) -> ui.checkbox:
        async def ticked() -> None:
            if box.value != is_ticked() and not await complaint.attempt(action, box.value):
                box.value = is_ticked()

        box = ui.checkbox(label, value=is_ticked(), on_change=ticked).props("dense")
        self.on_update(lambda: box.set_value(is_ticked()))
        return box

    def excerpt(self, one_channel: bool = False) -> None:
        with group(self.say("signals.excerpt")):
            self.row("start", "duration")
            line = ui.element().classes("fields")
            complaint = Complaint(self.say)
            with line:
                (self._channel if one_channel else self._channels)(complaint)
            self.on_update(lambda: complaint.show(None))

    def _channel(self, complaint: Complaint) -> None:
        facts = self.session.work.facts
        assert facts is not None
        names = {name: name for name in facts.channels}
        choice = Choice(
            self.say("signals.channel"),
            names,
            None,
            lambda name: self.session.change("channels", (name,)),
            complaint,
        )
        self.on_update(lambda: choice.show((self.settings["channels"] or facts.channels)[0]))

    def _channels(self, complaint: Complaint) -> None:
        """A named set, and beside it any choice of channels."""
        say, facts = self.say, self.session.work.facts
        assert facts is not None
        sets = {name: say(f"signals_set.{name}") for name in ("all", *_SETS, "others")}

        def named_set() -> str | None:
            channels = self.settings["channels"] or ("all",)
            return channels[0] if not self.settings["channels"] or channels[0] in facts.sets else None

        def members() -> list[str]:
            return list(facts.sets.get(named_set() or "") or self.settings["channels"])

        async def choose_set(name: str) -> None:
            if name == "others":
                others = tuple(each for each in facts.channels if each not in members())
                await self.session.change("channels", others if members() else ())
                update()
                return
            if name != "all" and name not in facts.sets:
                raise Refusal("signals.no_such_set", name=sets[name])
            await self.session.change("channels", () if name == "all" else (name,))

        async def pick() -> None:
            if set(picker.value) != set(members()):
                picked = tuple(name for name in facts.channels if name in picker.value)
                if not await complaint.attempt(self.session.change, "channels", picked):
                    update()

        def update() -> None:
            choice.show(named_set())
            picker.value = members()
            count = len(members()) or len(facts.channels)
            picker.props["display-value"] = say("signals.so_many", count=count, all=len(facts.channels))

        choice = Choice(say("signals.set"), sets, "all", choose_set, complaint)
        picker = ui.select(list(facts.channels), label=say("signals.pick"), multiple=True, value=members())
        picker.props("dense outlined options-dense stack-label popup-content-class=signals-picks").on(
            "popup-hide", pick
        )
        self.on_update(update)
