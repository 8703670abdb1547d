"""``cre design --model planar``, and its result in ``cre evaluate`` and ``cre apply``."""

import json
import re
from pathlib import Path
from shlex import split
from xml.etree import ElementTree

import numpy as np
import pytest
from pytest import approx

import femstim as fs
from femstim.cre import search

BOUND = 0.08


@pytest.fixture(scope="module", autouse=True)
def few_starts():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "_STARTS", 2)
        patch.setattr(search, "_MOST_STARTS", 2)
        yield


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The most selective design in the worst case. Few sources and tolerances keep it quick."""
    result = fs.cre_design(
        model="planar",
        min_gap=0.6,
        min_width=0.5,
        layers="<b>skin=2,fat",
        conductivity={"<b>skin": 0.3},
        contact_impedance="50 ohm cm2",
        slab_radius=40,
        slab_depth=30,
        fit_depths=9,
        depths=[9],
        noise=0.2,
        max_error=100 * BOUND,
        tolerance={"thickness": "10%", "conductivity": 0, "contact": 0, "radii": 0},
        worst_case=True,
    )
    result.write(path := tmp_path_factory.mktemp("design"))
    return path


@pytest.fixture
def summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def test_the_design_keeps_its_limits_and_is_best_in_the_worst_case(summary):
    lengths = np.diff([0, summary["electrode"]["disc_mm"], *np.ravel(summary["electrode"]["rings_mm"])])
    assert (lengths > np.array([0.5, 0.6, 0.5, 0.6, 0.5]) - 1e-12).all() and lengths.sum() == approx(5)
    stated, sturdy, *rivals = summary["compared"]
    assert summary["design"] == sturdy and summary["weights"] == sturdy["weights_per_mm2"]
    assert sturdy["worst_case"]["error_with_noise"] <= BOUND < stated["worst_case"]["error_with_noise"]
    allowed = [each["pooled_selectivity"] for each in (sturdy, *rivals) if each["meets_bound"]]
    assert stated["meets_bound"] and stated["pooled_selectivity"] > max(allowed)


def test_each_curve_trades_one_figure_for_another(summary):
    quiet, selective = summary["noise_curve"], summary["selectivity_curve"]
    assert min(len(quiet), len(selective)) >= 5
    assert (np.diff([(p["noise_gain_per_mm2"], -p["error"]) for p in quiet], axis=0) > 0).all()
    assert (np.diff([(p["error_with_noise"], p["pooled_selectivity"]) for p in selective], axis=0) > 0).all()


def test_the_drawings_are_in_millimetres_and_names_stay_text(folder, summary):
    import ezdxf

    edges = [summary["electrode"]["disc_mm"], *np.ravel(summary["electrode"]["rings_mm"])]
    document = ezdxf.readfile(folder / "electrode.dxf")
    assert document.units == ezdxf.units.MM and not document.audit().has_errors
    assert [circle.dxf.radius for circle in document.modelspace().query("CIRCLE")] == approx(edges)
    assert [size.get_measurement() / 2 for size in document.modelspace().query("DIMENSION")] == approx(edges)
    mask = ElementTree.parse(folder / "electrode-mask.svg").getroot()
    assert mask.get("width") == f"{mask.get('viewBox').split()[2]}mm"
    arcs = [float(radius) for path in mask for radius in re.findall(r"A (\S+)", path.get("d"))]
    assert arcs[::2] == approx(edges)
    assert ElementTree.parse(folder / "electrode.svg").getroot().get("width") == "170.000mm"
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;skin" in page and "<b>skin" not in page


def test_evaluate_takes_the_design_with_its_tissue_and_agrees(femstim, folder, summary):
    judged = femstim("cre", "evaluate", "--design", folder, "--depths", "9", "--json").json
    for key in ("layers", "contact_impedance_ohm_m2", "noise_V", "fit_depths_mm", "slab_radius_mm"):
        assert judged["settings"][key] == summary["settings"][key]
    found = next(each for each in judged["estimates"] if each["name"] == "design")
    for key in ("error", "noise_over_signal", "weights_per_mm2"):
        assert found["calibrated"][key] == approx(summary["design"][key], rel=2e-3)  # the mesh's own error
    assert found["pooled_selectivity"] == approx(summary["design"]["pooled_selectivity"], rel=2e-3)


def test_apply_uses_the_designs_own_weights(summary):
    samples = np.random.default_rng(0).normal(size=(2, 500)) * [[1], [3]]
    rings = fs.Recording(samples, 250, ["middle", "outer"], "uV")
    signals = fs.cre_apply(rings, design=summary, no_filter=True, segment=2).recording
    assert signals.channels[0] == "design"
    assert signals.samples[0] == approx(summary["weights"] @ samples)


def test_a_bound_that_nothing_meets_is_answered_with_the_least_that_works(femstim):
    command = "cre design --model planar --rings 1 --min-gap 2 --min-width 1.5 --layers half-space --json"
    command += " --fit-depths 10 --depths 10 --slab-radius 30 --tolerance conductivity=0,contact=0,radii=0"
    refused = femstim(*split(command), "--max-error", "0.001", "-o", "out")
    assert refused.status == 2 and not Path("out").exists()
    nearest = re.search(r"--max-error\s+([\d.]+)", refused.err)[1]
    met = femstim(*split(command), "--max-error", nearest).json
    assert 100 * met["design"]["error_with_noise"] == approx(float(nearest), rel=1e-3)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (
            "design --model planar --min-gap 2 --min-width 1",
            "of 14 mm, not 10. Use fewer rings, or --min-gap 1,",
        ),
        ("design --model planar --min-gap 9 --min-width 9", "--min-gap 1 with --min-width 1"),
        ("design --model planar --fit-depths 20-90", "Move it up to 70 mm, or use --slab-depth 90"),
        ("design --model planar --fit-depths 0-9", "Move it down to 0.5 mm"),
        ("design --model planar --diameter 60 --fit-depths 1-9", "Use --diameter 40 or less"),
        ("design --model planar --steps 9", "Leave out --steps"),
        ("design --model planar --max-error low", "not a percentage"),
        ("design --model planar --tolerance thicknes=5%", 'Did you mean "thickness"'),
        ("design --model planar --tolerance thickness=0.2", "as a percentage"),
        ("design --model planar --tolerance contact=100%", "0 to 90%"),
        ("design --model planar --tolerance radii=0.3", "--tolerance radii=0.25 or less"),
        ("design --layers limb", "Add --model planar"),
        ("evaluate t-lead --design there", "Leave out --electrode"),
        ("apply --example --design there", "no such file"),
    ],
)
def test_bad_input_names_the_fix_and_writes_nothing(femstim, command, message):
    outcome = femstim("cre", *split(command), "-o", "out")
    assert (outcome.status, outcome.out) == (2, "")
    assert message in " ".join(outcome.err.split())
    assert not list(Path().iterdir())


@pytest.mark.parametrize("change", [{"weights": [1]}, {"electrode": None}, {"settings": {}}, {"version": 99}])
def test_a_damaged_design_is_refused(femstim, summary, change):
    Path("summary.json").write_text(json.dumps(summary | change), encoding="utf-8")
    outcome = femstim("cre", "evaluate", "--design", ".")
    assert outcome.status == 2 and "summary.json: " in outcome.err
