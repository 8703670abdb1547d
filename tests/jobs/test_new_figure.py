"""A regional figure that is declared in one place reaches every output, with no code of its own there."""

import csv
import json
from typing import Annotated

import pytest
from pytest import approx

import femstim as fs
from femstim.fields import metrics
from femstim.records import Quantity
from femstim.report.page import format_cell

KEY = "spread_V_per_m"


class WithSpread(metrics.RegionMetrics):
    """The whole of the addition."""

    @property
    def spread(self) -> Annotated[float, Quantity("V/m", label="Spread")]:
        return self.magnitude.p99 - self.magnitude.median


@pytest.fixture
def study(sphere_study, monkeypatch):
    monkeypatch.setattr(metrics, "RegionMetrics", WithSpread)
    pair = [{"at": "C3", "current": "1 mA"}, {"at": "C4", "current": "-1 mA"}]
    return sphere_study | {"electrodes": pair, "output": {"files": ["report", "csv"]}}


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_it_is_in_the_summary_the_csv_and_the_page(study, tmp_path):
    fs.simulate(study).write(tmp_path)
    brain = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))["regions"]["brain"]
    assert brain[KEY] == brain["p99_V_per_m"] - brain["median_V_per_m"] > 0
    in_csv = {row["region"]: float(row[KEY]) for row in rows(tmp_path / "field_regions.csv")}
    assert in_csv["brain"] == brain[KEY]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Spread (V/m)" in page and f">{format_cell(brain[KEY])}<" in page


def test_the_check_gives_its_change(study):
    result = fs.simulate(study, check=True)
    finer = study | {"head": study["head"] | {"mesh_size": round(study["head"]["mesh_size"] / 1.4, 3)}}
    coarse, fine = (each.summary["regions"]["brain"][KEY] for each in (result, fs.simulate(finer)))
    change = result.summary["check"]["relative_change"]["regions"]["brain"][KEY]
    assert change == approx(fine / coarse - 1) and change != 0
    table = result.tables[1]
    assert table.rows[0][table.columns.index("Spread (V/m)")].endswith(f"({100 * change:+.1f}%)")


def test_it_has_an_interval(study):
    summary = fs.simulate(study | {"uncertainty": {"conductivity": {"skull": [0.005, 0.02]}}}).summary
    intervals = {(each["item"], each["figure"]): each for each in summary["uncertainty"]["figures"]}
    interval = intervals["regions/brain", KEY]
    assert interval["low"] < interval["nominal"] == summary["regions"]["brain"][KEY] < interval["high"]


def test_a_sweep_has_it_for_each_case(study, tmp_path):
    values = [0.005, 0.02]
    fs.sweep(study | {"sweep": {"grid": {"conductivity.skull": values}}}, tmp_path, workers=0)
    table = rows(tmp_path / "sweep.csv")
    swept = [float(row["value"]) for row in table if (row["item"], row["figure"]) == ("regions/brain", KEY)]
    tables = [study["conductivity"] | {"skull": value} for value in values]
    direct = [fs.simulate(study | {"conductivity": table}).summary for table in tables]
    assert swept == [summary["regions"]["brain"][KEY] for summary in direct]
