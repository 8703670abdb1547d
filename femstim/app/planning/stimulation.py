"""The screen for tDCS and tACS."""

from femstim.app.frame import Tab
from femstim.app.planning.aiming import optimize_group, target_group
from femstim.app.planning.electrodes import ElectrodeList
from femstim.app.planning.plan import Plan
from femstim.app.planning.stage import Stage
from femstim.app.planning.workspace import workspace


def show(tab: Tab) -> None:
    workspace(tab, "stimulation", _controls)


def _controls(tab: Tab, plan: Plan, stage: Stage) -> None:
    ElectrodeList(tab, plan, stage)
    target_group(tab, plan, stage)
    optimize_group(tab, plan)
