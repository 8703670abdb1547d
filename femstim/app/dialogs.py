"""The dialogs that ask where to save."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote

from nicegui import ui

from femstim.app.activity import Activity, activity_bar
from femstim.app.controls import Complaint
from femstim.app.frame import Tab
from femstim.app.wording import Refusal


@contextmanager
def dialog(tab: Tab, title: str) -> Iterator[ui.dialog]:
    """It opens at once, and is gone when it has closed."""
    with tab.dialogs, ui.dialog(value=True) as box, ui.card().classes("dialog"):
        box.on("hide", box.delete)
        box.props["aria-label"] = title
        ui.label(title).classes("heading")
        yield box


def ask_to_save(
    tab: Tab,
    title: str,
    name: str,
    save: Callable[[Path], Any],
    ending: str = "",
    activity: Activity | None = None,
) -> None:
    """``save`` writes there, and returns the command that repeats it, a page to open, or None.

    A name with no ending gets ``ending``. What exists is replaced only when the user says so.
    If saving is a long job, its ``activity`` is shown.
    """
    say, folder = tab.say, tab.desk.folder

    async def confirm() -> None:
        path = folder.inside(field.value)
        lacks_ending = path.suffix.lower() != ending if ending == ".toml" else not path.suffix
        if ending and lacks_ending:  # a study may well be named "pads 1.5 mA"
            path = folder.inside(f"{path}{ending}")
        if path.exists() and not replace.value:
            replace.visible = True
            raise Refusal("save.exists", name=folder.name_of(path))
        confirmed.props["loading"] = True
        try:
            result = save(path)
            result = await result if inspect.isawaitable(result) else result
        finally:
            confirmed.props["loading"] = False
        box.close()
        if not tab.dialogs.is_deleted:
            _show_saved(tab, path, result)

    with dialog(tab, title) as box:
        ui.label(say("save.where", folder=folder.root.name)).classes("hint")
        field = ui.input(say("save.name"), value=name).props("dense outlined autofocus")
        field.on("keydown.enter", lambda: complaint.attempt(confirm))
        complaint: Complaint = Complaint(say)
        replace: ui.checkbox = ui.checkbox(say("save.replace"))
        replace.visible = False
        if activity is not None:
            activity_bar(say, activity)
        with ui.element().classes("buttons"):
            ui.button(say("common.close"), on_click=box.close).props("flat")
            confirmed: ui.button = ui.button(say("common.save"), on_click=lambda: complaint.attempt(confirm))


def _show_saved(tab: Tab, path: Path, result: str | Path | None) -> None:
    say, folder = tab.say, tab.desk.folder
    with dialog(tab, say("save.done", name=folder.name_of(path))) as box:
        if isinstance(result, Path):
            ui.link(say("save.open_report"), f"/files/{quote(folder.name_of(result))}", new_tab=True)
        elif result:
            ui.label(say("save.command"))
            ui.label(result).classes("command")
        with ui.element().classes("buttons"):
            if isinstance(result, str):
                ui.button(say("save.copy"), on_click=lambda: ui.clipboard.write(result)).props("flat")
            ui.button(say("common.close"), on_click=box.close)
