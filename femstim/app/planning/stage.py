"""The middle of a planning screen: the heads in 3D, their slices and their colour scale."""

from collections.abc import Awaitable, Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from nicegui import events, ui
from nicegui.elements import scene as _scene  # noqa: F401  # it brings three.js

from femstim.app.activity import activity_bar
from femstim.app.blobs import Blob
from femstim.app.controls import Choice, Complaint, NumberField, NumberRange
from femstim.app.frame import Tab
from femstim.app.planning import edits
from femstim.app.planning.looks import Look, shading_name
from femstim.app.planning.places import rounded
from femstim.app.planning.plan import Companion, Plan
from femstim.app.planning.studies import Keys, can_be_solved
from femstim.app.wording import Wording
from femstim.jobs.live.records import Shading

# Of a point or a site, and of the way into the head, where the point is on the cortex.
Picked = Callable[[list[float] | str, list[float] | None], Awaitable[object]]

_VIEW_TEXTS = (
    *("view.left", "view.right", "view.top", "view.front", "view.back", "view.sagittal", "view.coronal"),
    *("view.axial", "view.l", "view.r", "view.a", "view.p", "view.turn", "view.no_webgl"),
)
_ARRAYS = ("left", "right", "front", "back")
_COLOURS = {"normal": "RdBu_r", "temperature": "inferno"}


class HeadView(ui.element, component="head_view.js"):
    """It shows its one prop, ``scene``, and says what the mouse did."""


@cache
def _colour_maps() -> Blob:
    from matplotlib import colormaps

    names = ("viridis", *_COLOURS.values())
    return Blob({name: colormaps[name](np.arange(256), bytes=True)[:, :3] for name in names})


def shading_title(say: Wording, shading: Shading) -> str:
    title = say(f"shading.{shading.kind}")
    return f"{title}, {shading.channel}" if shading.channel else title


def array_title(say: Wording, name: str) -> str:
    """The conventional arrays have names in each language, and others keep theirs."""
    return say(f"array.{name}") if name in _ARRAYS else name


def companion_title(say: Wording, companion: Companion) -> str:
    return say("figures.conventional") if companion.name is None else companion.name


def shown_region(plan: Plan) -> str | None:
    if plan.look is None:
        return None
    glance = plan.look.glance
    return plan.viewing.region if plan.viewing.region in glance.areas else glance.dose_region or glance.whole


def shown_shading(plan: Plan) -> Shading | None:
    if plan.look is None:
        return None
    return plan.look.shading(plan.viewing.shading) or plan.look.shading(None)


def entry_of(keys: Keys, number: int) -> Keys:
    """Counting the electrodes, and then the arrays."""
    return [*keys.get("electrodes", ()), *keys.get("arrays", ())][number]


class Stage:
    def __init__(self, tab: Tab, plan: Plan) -> None:
        self._say, self._plan, self._stamp = tab.say, plan, 0
        self.on_pick: dict[str, Picked] = {}  # by tool
        self.complaint_of: Callable[[int], Complaint] = lambda _: self.complaint
        say = tab.say
        with ui.element().classes("view-bar"):
            self.complaint = Complaint(say)
            self._shading = Choice(say("view.colour"), {}, None, self._set_shading, self.complaint)
            span = NumberRange(1e-9, 1e9, optional=True)
            self._top = NumberField(say("view.scale"), None, self._setter("top"), self.complaint, span)
            self._top.props["placeholder"] = say("view.automatic")
            surfaces = {name: say(f"surface.{name}") for name in ("cortex", "slices", "skin")}
            self._surface = Choice(
                say("view.surface"), surfaces, None, self._setter("surface"), self.complaint
            )
            self._sites = ui.checkbox(say("view.sites"), on_change=lambda e: self._setter("sites")(e.value))
            self._sites.props("dense")
        self._view = HeadView()
        for name in ("selected", "moved", "turned", "picked", "cursor"):
            self._view.on(name, getattr(self, f"_{name}"))
        with ui.element().classes("over-view"):
            self.complaint.move()
            self._notice = Complaint(say)
            activity_bar(say, plan.quick, only_with_steps=True)
            activity_bar(say, plan.job)
        self.update()
        plan.changed.subscribe(self.update)
        plan.quick.changed.subscribe(self._show_status)

    def _setter(self, name: str) -> Callable[[Any], None]:
        def set_value(value: Any) -> None:
            if getattr(self._plan.viewing, name) != value:
                setattr(self._plan.viewing, name, value)
                self._plan.changed.emit()

        return set_value

    def _set_shading(self, name: str) -> None:
        viewing = self._plan.viewing
        if name.startswith("temperature") or str(viewing.shading).startswith("temperature"):
            viewing.surface = "skin" if name.startswith("temperature") else "cortex"
        viewing.shading, viewing.top = name, None
        self._plan.changed.emit()

    def update(self) -> None:
        plan, say, viewing, shading = self._plan, self._say, self._plan.viewing, shown_shading(self._plan)
        options = {
            shading_name(s): shading_title(say, s) for s in (plan.look.glance.shadings if plan.look else ())
        }
        self._shading.show(shading and shading_name(shading), options)
        self._top.show_number(viewing.top if self._is_chosen(shading) else None)
        self._surface.show(viewing.surface)
        self._sites.value = viewing.sites
        self._notice.show(plan.notice)
        self._stamp += 1
        self._view.props["scene"] = self._scene(shading)
        self._show_status()

    def _is_chosen(self, shading: Shading | None) -> bool:
        """A preview has no temperature, and shows the leading quantity meanwhile."""
        return shading is None or self._plan.viewing.shading in (None, shading_name(shading))

    def _scene(self, shading: Shading | None) -> dict[str, Any] | None:
        plan, say, viewing = self._plan, self._say, self._plan.viewing
        if plan.backdrop is None:
            return None
        others = [each for each in plan.companions if each.look and each.is_current]
        others = [each for each in others if each.name is not None or viewing.beside]
        name, region = shading_name(shading) if shading else None, shown_region(plan)
        panes = [
            {"title": say("figures.now") if others else "", "head": plan.backdrop.blob.url, "look": None}
        ]
        shadings: list[Shading] = []
        if plan.look is not None:
            panes[0]["look"] = self._look_url(plan.look, name, region, shadings)
        for each in others:
            assert each.look is not None
            url = self._look_url(each.look, name, region, shadings)
            panes.append(
                {"title": companion_title(say, each), "head": each.look.backdrop.blob.url, "look": url}
            )
        is_chosen = self._is_chosen(shading)
        return {
            "stamp": self._stamp,
            "version": plan.version,
            "panes": panes,
            "scale": self._scale(shadings, is_chosen) if shadings else None,
            "surface": viewing.surface if is_chosen or viewing.surface != "skin" else "cortex",
            "sites": viewing.sites,
            "selected": viewing.selected,
            "tool": viewing.tool,
            "cursor": viewing.cursor,
            "names": [[name, array_title(say, name)] for name in _ARRAYS if plan.screen == "ttfields"],
            "hint": say(f"hint.{viewing.tool}"),
            "texts": {key.removeprefix("view."): say(key) for key in _VIEW_TEXTS},
        }

    @staticmethod
    def _look_url(look: Look, name: str | None, region: str | None, shadings: list[Shading]) -> str:
        """Adds the shading that it shows, if it has that one."""
        shading = look.shading(name)
        if shading is not None and shadings and shading_name(shading) != shading_name(shadings[0]):
            shading = None
        shadings += [shading] if shading else []
        return look.blob(shading, region).url

    def _scale(self, shadings: Sequence[Shading], is_chosen: bool) -> dict[str, Any]:
        low, high = self._plan.viewing.scale(shadings, is_chosen)
        return {
            "low": low,
            "high": high,
            "maps": _colour_maps().url,
            "map": _COLOURS.get(shadings[0].kind, "viridis"),
            "label": f"{shading_title(self._say, shadings[0])} ({shadings[0].unit})",
        }

    def _show_status(self) -> None:
        plan = self._plan
        if plan.quick.title is not None:
            status = "updating" if plan.look else "opening"
        elif plan.look is None or not can_be_solved(plan.keys):
            status = "empty" if plan.look else "nothing"
        else:
            status = "final" if plan.look.glance.is_final else "unsettled" if plan.problem else "preview"
        self._view.props["status"] = {"name": status, "text": self._say(f"status.{status}")}

    def _selected(self, event: events.GenericEventArguments) -> None:
        self._setter("selected")(int(event.args))

    def _cursor(self, event: events.GenericEventArguments) -> None:
        self._plan.viewing.cursor = rounded(event.args)

    async def _moved(self, event: events.GenericEventArguments) -> None:
        at = event.args["at"] if isinstance(event.args["at"], str) else rounded(event.args["at"])
        await self._change_entry(int(event.args["entry"]), lambda entry: entry.update(at=at))

    async def _turned(self, event: events.GenericEventArguments) -> None:
        await self._change_entry(
            int(event.args["entry"]), lambda entry: edits.turn(entry, event.args["degrees"])
        )

    async def _change_entry(self, number: int, edit: Callable[[Keys], object]) -> None:
        self._setter("selected")(number)
        complaint = self.complaint_of(number)
        if not await complaint.attempt(self._plan.change, lambda keys: edit(entry_of(keys, number))):
            self.update()  # which puts it back

    async def _picked(self, event: events.GenericEventArguments) -> None:
        tool, at = self._plan.viewing.tool, event.args["at"]
        if tool in self.on_pick:
            self._setter("tool")("move")
            await self.on_pick[tool](at if isinstance(at, str) else rounded(at), event.args["inward"])


def tool_button(tab: Tab, plan: Plan, tool: str, icon: str) -> ui.button:
    """It makes the next click on the head do this."""

    def toggle() -> None:
        plan.viewing.tool = "move" if plan.viewing.tool == tool else tool
        plan.changed.emit()

    def update() -> None:
        is_on = plan.viewing.tool == tool
        made.props.update({"outline": not is_on, "aria-pressed": str(is_on).lower()})

    made = ui.button(tab.say(f"tool.{tool}"), icon=icon, on_click=toggle)
    update()
    plan.changed.subscribe(update)
    return made
