"""A page opens with its answer, whose figures are those of the summary, and has a table of contents."""

import pkgutil
import re
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
from pytest import approx

import femstim as fs
from femstim import jobs
from femstim.jobs.outcome import Topic
from femstim.jobs.sweep import run_sweep
from femstim.report.answers import answering, outcome_answer
from femstim.report.page import Section, page_text

pytestmark = pytest.mark.filterwarnings("ignore::femstim.errors.FemstimWarning")

# These never lead an outcome: the answer of the topic that does reads them, if it needs them.
SUPPORTING = {"ModelUsed", "ErrorEstimate", "Uncertainty", "Sensors", "GainMatrix", "Groups", "Patterns"}
SUPPORTING |= {"Combined", "Interference", "MontageDose", "MontageHeating"}
HEAD = {"shells": {"brain": 78, "skull": 86, "scalp": 92}, "mesh_size": 20}
SPOT = {"center": [-35, 10, 45], "radius": 20}
DISC = {"shape": "disc", "diameter": 30}
IN_TURN = {"a": {"duty": 0.5}, "b": {"duty": 0.5}}
BEATING = {"a": {"frequency": "2000 Hz"}, "b": {"frequency": "2010 Hz"}}
DIGITS = 5e-3  # an answer has three significant digits


def pair(source="C3", sink="C4", milliamperes=1, **keys):
    return [
        {"at": at, "current": f"{sign * milliamperes} mA", **keys} for at, sign in ((source, 1), (sink, -1))
    ]


def two_pairs(milliamperes=1, **keys):
    return pair("C3", "C4", milliamperes, channel="a", **keys) + pair(
        "Fz", "Pz", milliamperes, channel="b", **keys
    )


def study(electrodes, **keys):
    return {"head": HEAD, "regions": {"spot": SPOT}, "electrodes": electrodes} | keys


def said(result):
    sentences = outcome_answer(result.outcome)
    assert 1 <= len(sentences) <= 3 and all(sentence.endswith(".") for sentence in sentences)
    return " ".join(sentences).replace("\u00a0", " ")


def figures(text, pattern):
    """The numbers that stand at each # of the pattern."""
    found = re.search(re.escape(pattern).replace(r"\#", r"([+-]?[\d.]+(?:e[+-]\d+)?)"), text)
    assert found, text
    return approx([float(number) for number in found.groups()], rel=DIGITS)


def mean_in(summary, region="spot"):
    return summary["regions"][region]["mean_V_per_m"]


def test_every_topic_has_an_answer_unless_it_only_supports_another():
    topics = set()
    for module in pkgutil.walk_packages(jobs.__path__, "femstim.jobs."):
        members = vars(import_module(module.name)).values()
        topics |= {each for each in members if isinstance(each, type) and Topic in each.__mro__[1:]}
    assert {topic.__name__ for topic in topics if answering(topic) is None} == SUPPORTING


def test_a_page_has_its_title_answer_warnings_and_contents_in_that_order():
    sections = [Section("<i>First", ["one"]), Section("Second", ["two"])]
    page = page_text("Title", sections, ["<i>It is so."], ["<i>Mind this."])
    places = [page.index(text) for text in ("<h1>", "It is so.", "Mind this.", "<nav", "<p>one")]
    assert places == sorted(places) and "<i>" not in page
    links = re.findall(r'<li><a href="#(.*?)">(.*?)</a>', page)
    assert [text for _, text in links] == ["Answer", "Warnings (1)", "&lt;i&gt;First", "Second"]
    assert all(page.count(f'id="{anchor}"') == 1 for anchor, _ in links)
    assert "Warnings" not in page_text("Title", sections, ["It is so."])


def test_a_written_page_and_a_notebook_show_the_answer_and_each_warning_once(tmp_path):
    result = fs.Result(fs.cre_weights(disc=3, rings=[(5, 6), (8, 9)]).outcome.with_warnings(["Mind this."]))
    result.write(tmp_path)
    for page in ((tmp_path / "report.html").read_text(encoding="utf-8"), result._repr_html_()):
        assert figures(page, "by # and # per mm²") == list(result.summary["weights"])
        assert page.count("Mind this.") == 1
    assert [section.title for section in result.sections()][:2] == ["Warnings", "Weights"]


def test_a_simulation_gives_the_mean_in_each_region_and_lesion_with_its_interval():
    head = HEAD | {"lesions": [{"name": "tumor", "center": [27, -22, 36], "radius": 12}]}
    result = fs.simulate(study(pair(), head=head, uncertainty={"conductivity": {"skull": [0.005, 0.02]}}))
    for region, named in (("spot", "“spot”"), ("tumor", "“tumor”"), ("brain", "the brain")):
        intervals = result.summary["uncertainty"]["figures"]
        (own,) = [
            one for one in intervals if (one["item"], one["figure"]) == (f"regions/{region}", "mean_V_per_m")
        ]
        expected = [mean_in(result.summary, region), own["low"], own["high"]]
        assert figures(said(result), f"# V/m (95% interval # to #) in {named}") == expected


def test_a_head_with_no_brain_and_no_regions_gives_its_tissues():
    result = fs.simulate({"head": {"shells": {"scalp": 90}, "mesh_size": 25}, "electrodes": pair()})
    assert figures(said(result), "# V/m in “scalp”") == [mean_in(result.summary, "scalp")]


def test_of_many_regions_the_weakest_and_the_strongest_are_given():
    regions = {f"r{z}": {"center": [-30, 0, z], "radius": 18} for z in range(-40, 60, 20)}
    result = fs.simulate(study(pair(), regions=regions))
    low, high = (mean_in(result.summary, name) for name in ("r-40", "r40"))
    assert figures(said(result), "from # V/m in “r-40” up to # V/m in “r40”") == [low, high]


@pytest.mark.parametrize(
    ("keys", "verdict"),
    [
        (study(pair(milliamperes=4, **DISC)), "are kept, which is no proof of safety"),
        (study(pair(milliamperes=2, shape="disc", diameter=10)), "is exceeded"),
        (study(pair()), "a point electrode has no current density to check"),
        (study(two_pairs(3)), "is exceeded: the total current reaches 6 mA"),
        (study(two_pairs(3), channels=IN_TURN), "are kept: the total current reaches 3 mA"),
        (
            study(pair(milliamperes=9), head=HEAD | {"properties": "ttfields"}, frequency="200 kHz"),
            "not checked",
        ),
    ],
    ids=["at the limit", "dense", "points", "together", "in turn", "200 kHz"],
)
def test_the_verdict_on_safety_agrees_with_the_warnings(keys, verdict):
    result = fs.simulate(keys)
    assert verdict in said(result)
    assert ("is exceeded" in said(result)) == any("usual limit" in each for each in result.warnings)


@pytest.mark.parametrize(
    ("keys", "quantity", "path"),
    [
        ({}, "field", ["combined"]),
        ({"channels": BEATING}, "envelope", ["interference"]),
        (
            {"channels": BEATING, "interference": {"direction": "LR"}},
            "envelope along LR",
            ["interference", "along"],
        ),
    ],
)
def test_channels_that_are_on_together_give_what_the_head_receives(keys, quantity, path):
    result = fs.simulate(study(two_pairs(), **keys))
    summary = result.summary
    for key in path:
        summary = summary[key]
    assert figures(said(result), f"the mean {quantity} is # V/m in “spot”") == [mean_in(summary)]


def test_channels_in_turn_give_their_dose_and_their_sustainable_currents():
    keys = {"head": HEAD | {"properties": "ttfields"}, "frequency": "200 kHz", "dose": {"target": "spot"}}
    result = fs.simulate(study(two_pairs(500, **DISC), channels=IN_TURN, heating={}, **keys))
    text, dose, heating = said(result), result.summary["dose"], result.summary["heating"]
    means = sorted(mean_in(channel) / 100 for channel in result.summary["channels"])
    assert figures(text, "# to # V/cm in “spot”") == means
    least = [dose["mean_min_field_V_per_m"] / 100, dose["mean_min_power_density_mW_per_cm3"]]
    assert figures(text, "# V/cm (peak), and the local minimum power density # mW/cm³") == least
    assert figures(text, "# °C, above the limit of 41 °C") == [heating["max_temperature_C"]]
    currents = [1e3 * current for current in heating["sustainable_current_A"].values()]
    assert figures(text, "# mA on channel a and # mA on channel b.") == currents


def test_a_comparison_names_its_winner_and_says_that_the_currents_differ():
    result = fs.compare([study(pair(milliamperes=each), title=f"{each} mA") for each in (2, 5, 4)])
    best = mean_in(result.summary["studies"][1])
    pattern = "“5 mA” gives the highest mean field: # V/m, which is #% more than the runner-up, “4 mA”"
    assert figures(said(result), pattern) == [best, 25]  # the field is linear in the current
    assert "differ, from 2 mA to 5 mA, and “5 mA” exceeds" in said(result)


def test_a_comparison_has_no_winner_among_equals_or_between_a_field_and_an_envelope():
    assert "give the same mean field" in said(fs.compare([study(pair()), study(pair("C4", "C3"))]))
    assert "are not ranked" in said(fs.compare([study(pair()), study(two_pairs(), channels=BEATING)]))


def test_an_optimization_gives_its_currents_and_their_field():
    keys = {"candidates": ["C3", "C4", "Fz"], "target": "spot", "directions": ["RL"], "max_total": "2 mA"}
    result = fs.optimize_study({"head": HEAD, "regions": {"spot": SPOT}, "optimize": keys})
    (pattern,) = result.summary["patterns"]
    assert "+2 mA at C4 and -2 mA at C3" in said(result)
    expected = [pattern["mean_along_V_per_m"], pattern["outside_rms_V_per_m"]]
    assert figures(said(result), "# V/m along RL in “spot”, with an RMS of # V/m") == expected


def test_a_sweep_counts_its_failures_and_names_its_extremes(tmp_path):
    keys = study(pair(), sweep={"grid": {"conductivity.skull": [0.02, -1, 0.005]}})
    text = said(fs.Result(run_sweep(keys, tmp_path, 0, None)))
    assert "2 of 3 cases finished and 1 failed" in text
    assert re.search(r"from .* in case 3 \(conductivity.skull = 0.005\) to .* in case 1", text)


def test_a_cleaning_says_what_it_removed_or_that_it_changed_nothing():
    times = np.arange(1000) / 250
    waves = fs.Recording([np.sin(2 * np.pi * 50 * times) + np.sin(2 * np.pi * 5 * times)], 250, ["Cz"], "uV")
    assert figures(said(fs.signals_emd(waves, modes=2, remove=1)), "without mode 1 (about # Hz)") == [50]
    assert "unchanged" in said(fs.signals_emd(waves, modes=2))


@pytest.mark.parametrize(("alpha", "verdict"), [(0.05, "is not significant"), (0.1, "is significant")])
def test_a_difference_is_significant_only_at_its_level(alpha, verdict, tmp_path):
    (tmp_path / "a.csv").write_text("condition,score\nsham,4\nsham,6\ntDCS,1\ntDCS,2\n")  # p = 0.089
    text = said(fs.signals_compare(tmp_path / "a.csv", alpha=alpha))
    assert verdict in text and "3.50 lower in tDCS than in sham" in text


def test_an_open_interval_of_the_skulls_ratio_is_not_given_an_end():
    sources = {"electrodes": "10-20", "simulation": {"ratio": 40}}
    dipoles = [{"position": [0, 0, 50], "moment": [0, 0, 10]}]
    outcome = fs.sources_conductivity({"head": HEAD, "sources": sources, "dipoles": dipoles}).outcome
    topic = outcome.topics[1]
    unbounded = replace(topic, estimate=replace(topic.estimate, interval=(30.0, None)))
    text = said(fs.Result(replace(outcome, topics=(unbounded,))))
    assert figures(text, "at # (95% interval: # to over #)") == [topic.estimate.ratio, 30, topic.tried[1]]
