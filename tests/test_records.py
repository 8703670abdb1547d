from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pytest import approx

from femstim.figures import figures_of, relative_changes
from femstim.records import BULK, INLINE, OPTIONAL, SETTING, UNLISTED, Quantity, plain, row_of, without_bulk


@dataclass(frozen=True)
class Lead:
    name: str
    position: Annotated[np.ndarray, Quantity("mm")]
    current: Annotated[complex | None, Quantity("A", phasor=True)]
    samples: Annotated[np.ndarray | None, BULK] = None


@dataclass(frozen=True)
class Load:
    density: Annotated[float, Quantity("A/m²", name="mean_density")]

    @property
    def angle(self) -> Annotated[float, Quantity("°")]:
        return 2 * self.density


@dataclass(frozen=True)
class Run:
    alternating: Annotated[bool, UNLISTED]
    seed: Annotated[float, SETTING]
    load: Annotated[Load, INLINE]
    leads: list[Lead]
    remark: Annotated[str | None, OPTIONAL] = None


LEADS = [Lead("a", np.array([3.0, 4.0, 0.0]), 1 + 2j, np.ones(9)), Lead("b", np.zeros(3), None)]
RUN = Run(True, 7.0, Load(5.0), LEADS)


def test_keys_follow_from_the_declarations():
    assert plain(RUN) == {
        "seed": 7.0,
        "mean_density_A_per_m2": 5.0,
        "angle_deg": 10.0,
        "leads": [
            {"name": "a", "position_mm": [3, 4, 0], "current_A": 1, "current_imag_A": 2},
            {"name": "b", "position_mm": [0, 0, 0], "current_A": None, "current_imag_A": None},
        ],
    }
    assert plain(replace(RUN, remark="yes"))["remark"] == "yes"
    assert "current_imag_A" not in plain(replace(RUN, alternating=False))["leads"][0]
    assert plain(Load(np.inf))["mean_density_A_per_m2"] is None


def test_a_row_has_a_column_for_each_part_of_a_vector():
    assert list(row_of(LEADS[0])) == ["name", "x_position_mm", "y_position_mm", "z_position_mm", "current_A"]


def test_figures_are_the_numbers_apart_from_settings():
    found = {(figure.item, figure.name): figure.value for figure in figures_of(RUN)}
    assert found["", "angle_deg"] == 10 and found["leads/a", "y_position_mm"] == 4
    assert ("", "seed") not in found and ("leads/b", "current_A") not in found
    twins = replace(RUN, leads=[LEADS[0], LEADS[0]])
    assert {figure.item for figure in figures_of(twins)} == {"", "leads/1", "leads/2"}


def test_changes_are_relative_and_only_between_records_of_the_same_thing():
    moved = replace(LEADS[0], position=np.array([3.0, 4.0, 1.0]), current=1.5 + 2j)
    changes = relative_changes(RUN, Run(True, 8.0, Load(4.0), [moved, replace(LEADS[1], name="c")]))
    assert changes == {
        "mean_density_A_per_m2": approx(-0.2),
        "angle_deg": approx(-0.2),
        "leads": [{"position_mm": approx(0.2), "current_A": 0.5, "current_imag_A": 0}, None],
    }


def test_a_record_without_its_bulk_has_the_same_summary():
    light = without_bulk(RUN)
    assert light.leads[0].samples is None and RUN.leads[0].samples is not None
    assert plain(light) == plain(RUN)
