"""Opening a ready study, a study file, a head or a scan."""

import re
from pathlib import Path

from nicegui import background_tasks, ui

from femstim.app.activity import activity_bar
from femstim.app.controls import Action, Complaint, file_field
from femstim.app.dialogs import dialog
from femstim.app.frame import Tab
from femstim.app.planning import calls, edits, layouts
from femstim.app.planning.plan import Plan, plan_of
from femstim.app.planning.studies import Keys, first_study, ready_files, screen_of
from femstim.app.planning.viewing import Viewing
from femstim.app.wording import Refusal
from femstim.app.workers import Cancelled
from femstim.errors import FemstimError
from femstim.io.toml import read_toml

VOLUMES = (".nii", ".nii.gz", ".mgz", ".hdr")
_HEADS = (*VOLUMES, ".msh", ".vtu", ".vtk", ".mesh", ".h5", "-bem.fif")
_HEAD_FOLDERS = ("labels.nii.gz", "final_tissues.nii.gz")
_LABELS = "1 scalp, 2 skull, 3 csf, 4 gray, 5 white, 6 air"
_MONTAGE = ("electrodes", "arrays")


def begin(tab: Tab, plan: Plan) -> None:
    """A screen that is visited for the first time starts with the app's study, or with a usual one."""
    if plan.keys or plan.is_changing or plan.quick.title:
        plan.resume()
        return
    waiting: list[Path] = tab.desk.state("first study", lambda _: [])

    async def start() -> None:
        try:
            if waiting and screen_of(read_toml(waiting[0])) == plan.screen:
                await take(plan, await _read(plan, waiting.pop()))
            else:
                await take(plan, first_study(plan.screen))
        except FemstimError as error:
            plan.notice = error
            plan.changed.emit()
        except Cancelled:
            plan.changed.emit()

    background_tasks.create(start())


async def _read(plan: Plan, path: Path) -> Keys:
    return await plan.quick.run("plan.opening", calls.read_study, plan.folder, path)


async def take(plan: Plan, keys: Keys) -> None:
    edits.list_returns(keys)
    layouts.adopt_plan(keys)
    await plan.replace(keys)
    aim = keys.get("optimize", {}).get("target") if plan.screen == "stimulation" else None
    region = aim if isinstance(aim, str) else next(iter(keys.get("regions", ())), None)
    areas = plan.look.glance.areas if plan.look and region and plan.screen == "stimulation" else ()
    plan.viewing = Viewing(
        region=next((name for name in areas if name.casefold() == str(region).casefold()), None)
    )
    plan.changed.emit()


async def take_head(plan: Plan, head: Keys) -> None:
    """With the usual montage, or else bare and with the reason."""
    usual = first_study(plan.screen)
    head |= {key: value for key, value in usual["head"].items() if key == "properties"}
    bare = {name: value for name, value in usual.items() if name not in _MONTAGE} | {"head": head}
    await take(plan, bare)
    try:
        await plan.replace(usual | {"head": head}, undoable=False)
    except FemstimError as error:
        plan.notice = Refusal("open.bare", reason=error.with_traceback(None))
        plan.changed.emit()


def read_labels(text: str) -> dict[str, str]:
    """
    >>> read_labels('1 scalp, 2 = "skull"; 10-12: gray')
    {'1': 'scalp', '2': 'skull', '10-12': 'gray'}
    """
    parts = [part.strip() for part in re.split("[,;]", text.strip("{} ").replace('"', "")) if part.strip()]
    pairs = [re.fullmatch(r"(\d+(?:-\d+)?)[\s=:]+(\D.*)", part) for part in parts]
    labels = {pair[1]: pair[2] for pair in pairs if pair}
    if not labels or len(labels) < len(parts):
        raise Refusal("open.labels_form", example=_LABELS)
    return labels


def ask_to_open(tab: Tab, plan: Plan) -> None:
    say, folder, ready = tab.say, plan.folder, ready_files()

    async def open_study(path: Path) -> None:
        keys = await _read(plan, path)
        home = plan_of(tab.desk, screen_of(keys))
        if home is not plan:
            with bars:
                activity_bar(say, home.quick)
        await take(home, keys)
        if home is not plan:
            ui.navigate.to(tab.address(home.screen))

    async def open_head() -> None:
        head: Keys = {"file": folder.name_of(folder.existing(files["head"].value or ""))}
        if numbering.value != "own":
            head["labels"] = read_labels(typed.value) if numbering.value == "typed" else numbering.value
        await take_head(plan, head | ({"space": "mni"} if in_mni.value else {}))

    actions: dict[str, Action] = {
        "ready": lambda: open_study(ready[files["ready"].value]),
        "study": lambda: open_study(folder.existing(files["study"].value or "")),
        "head": open_head,
        "scan": lambda: take_head(plan, {"mri": folder.name_of(folder.existing(files["scan"].value or ""))}),
    }

    async def confirm() -> None:
        if await complaint.attempt(actions[kind.value]) and not box.is_deleted:
            box.close()

    with dialog(tab, say("common.open")) as box:
        kind = ui.toggle({name: say(f"open.{name}") for name in actions}, value="ready")
        kind.props("no-caps unelevated spread")
        files = {}
        for name in actions:
            with ui.element().classes("stack").bind_visibility_from(kind, "value", value=name):
                ui.label(say(f"open.{name}_hint", folder=folder.root.name)).classes("hint")
                if name == "ready":
                    files[name] = ui.select(list(ready), label=say("open.ready"), value=next(iter(ready)))
                    files[name].props("dense outlined options-dense")
                else:
                    files[name] = file_field(say(f"open.{name}_field"), _offered(plan, name))
                if name == "head":
                    conventions = {"own": say("open.own_labels"), "simnibs": "SimNIBS", "roast": "ROAST"}
                    conventions["typed"] = say("open.typed_labels")
                    numbering = ui.select(conventions, label=say("open.numbering"), value="own")
                    numbering.props("dense outlined options-dense")
                    typed = ui.input(say("open.labels"), placeholder=_LABELS).props(
                        "dense outlined stack-label"
                    )
                    typed.bind_visibility_from(numbering, "value", value="typed")
                    in_mni = ui.checkbox(say("open.in_mni")).props("dense")
        complaint = Complaint(say)
        kind.on_value_change(lambda: complaint.show(None))
        with ui.element() as bars:
            activity_bar(say, plan.quick)
        with ui.element().classes("buttons"):
            ui.button(say("common.close"), on_click=box.close).props("flat")
            ui.button(say("common.open"), on_click=confirm)


def _offered(plan: Plan, kind: str) -> list[str]:
    if kind == "head":
        return plan.folder.files(_HEADS, _HEAD_FOLDERS)
    return plan.folder.files((".toml",) if kind == "study" else VOLUMES)
