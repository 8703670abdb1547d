"""What both planning screens are made of."""

from collections.abc import Callable

from nicegui import ui

from femstim.app.frame import Tab
from femstim.app.planning.figures import figures_panel
from femstim.app.planning.opening import begin
from femstim.app.planning.plan import Plan, plan_of
from femstim.app.planning.stage import Stage
from femstim.app.planning.tools import planning_tools


def workspace(tab: Tab, screen: str, controls: Callable[[Tab, Plan, Stage], None]) -> None:
    plan = plan_of(tab.desk, screen)
    begin(tab, plan)
    with ui.element("main").classes("workspace planning"):
        left = ui.element().classes("panel")
        with ui.element().classes("stage"):
            stage = Stage(tab, plan)
        with ui.element().classes("panel"):
            figures_panel(tab, plan)
    with left:
        controls(tab, plan, stage)
    planning_tools(tab, plan, stage.complaint)

    def wait_for_a_study() -> None:
        left.props["inert"] = not plan.keys or None

    wait_for_a_study()
    plan.changed.subscribe(wait_for_a_study)
