import numpy as np
import pytest
from pytest import approx

import femstim as fs
from femstim.jobs.live import records
from femstim.jobs.live.glances import final_glance, first_glance
from femstim.jobs.live.offers import along_the_tradeoff
from femstim.study.schema import load_study

SPOT = {"regions": {"spot": {"center": [-40, 10, 45], "radius": 15, "tissues": ["brain"]}}}


def disc(at, current, **more):
    return {"at": at, "current": current, "shape": "disc", "diameter": 20, **more}


@pytest.fixture(scope="module")
def pair(sphere_study):
    return load_study(sphere_study | SPOT | {"electrodes": [disc("C3", "1 mA"), disc("Fp2", "-1 mA")]})


@pytest.fixture(scope="module")
def final(pair):
    return final_glance(pair)


@pytest.fixture(scope="module")
def result(pair):
    return fs.simulate(pair)


def test_the_final_figures_are_the_summarys(final, result):
    magnitude = final[1].shadings[0]
    for name in ("brain", "spot"):
        summary, reading = result.summary["regions"][name], magnitude.readings[name]
        wanted = [summary[key] for key in ("mean_V_per_m", "p99_9_V_per_m", "focality_50_mm3")]
        assert [reading.mean, reading.peak, reading.focality] == approx(
            wanted, rel=1e-5
        )  # the solver's tolerance


def test_each_voxel_has_the_field_at_its_own_place(final, result):
    scenery, glance = final
    centres = (
        scenery.first_voxel + scenery.step * np.argwhere(scenery.voxels == records.COLOURED)
    ) @ scenery.axes
    assert len(centres) * scenery.step**3 == approx(4 / 3 * np.pi * 78**3, rel=0.02)
    field = result.fields[""]
    there = field.magnitude[field.head.mesh.locate(centres[::97])[0]]
    errors = np.abs(glance.shadings[0].voxels[::97] / there - 1)
    # An element that was divided under an electrode shows the mean of its pieces.
    assert np.percentile(errors, 98) < 1e-3 and errors.max() < 0.3
    in_spot = centres[glance.areas["spot"].voxels]
    assert in_spot.mean(axis=0) == approx([-40, 10, 45], abs=2)


def test_current_enters_the_cortex_under_the_anode(final):
    scenery, glance = final
    anode, cathode = glance.entries
    assert [anode.patches[0].sign, cathode.patches[0].sign] == [1, -1]
    inward = glance.shadings[1].cortex
    assert np.isfinite(inward).all()
    for entry, point in ((anode, inward.argmax()), (cathode, inward.argmin())):
        assert np.linalg.norm(scenery.cortex.points[point] - entry.center) < 25  # it lies 14 mm deeper


def test_a_preview_is_marked_and_near_the_final_field(pair, final):
    scenery, glance = first_glance(fs.Previewer(), pair)
    assert scenery.key == final[0].key and final[1].is_final and not glance.is_final
    for name in ("brain", "spot"):  # on a mesh this coarse, the discs' rims are rough
        assert glance.shadings[0].readings[name].mean == approx(
            final[1].shadings[0].readings[name].mean, rel=0.06
        )


def test_one_electrode_is_laid_and_gives_no_field(pair):
    _, glance = first_glance(fs.Previewer(), pair.changed(electrodes=[disc("C3", "1 mA")]))
    assert [entry.name for entry in glance.entries] == ["C3"] and not glance.shadings


def test_channels_that_beat_lead_with_their_envelope_and_count_together(pair):
    sites = {"F7": "a", "P7": "a", "F8": "b", "P8": "b"}
    electrodes = [disc(at, "3 mA" if "F" in at else "-3 mA", channel=name) for at, name in sites.items()]
    study = pair.changed(
        electrodes=electrodes, channels={"a": {"frequency": "2 kHz"}, "b": {"frequency": "2010 Hz"}}
    )
    with pytest.warns(fs.FemstimWarning, match="6 mA"):
        glance, summary = final_glance(study)[1], fs.simulate(study).summary
    for shading, key in zip(glance.shadings, ("interference", "combined"), strict=False):
        assert shading.readings["spot"].mean == approx(
            summary[key]["regions"]["spot"]["mean_V_per_m"], rel=1e-5
        )
    assert glance.total_current == approx(0.006) and list(glance.warnings) == summary["warnings"]


def test_along_the_tradeoff_strength_costs_focality_and_the_limits_hold(pair):
    aim = {"method": "convex", "candidates": "10-20", "target": "spot", "directions": "LR", "max_active": 6}
    limits = {"max_total": "2 mA", "max_per_electrode": "1 mA"}
    montages = along_the_tradeoff(pair.changed(electrodes=None, optimize=aim | limits)).montages
    strengths, outside = np.array([(each.strength, each.outside) for each in montages]).T
    assert len(montages) == 9 and (np.diff(strengths) > 0).all() and (np.diff(outside) > 0).all()
    assert outside[-1] / strengths[-1] > 1.2 * outside[0] / strengths[0]
    summary = fs.simulate(pair.changed(**montages[4].keys)).summary
    currents = np.array([each["current_A"] for each in summary["electrodes"]])
    assert len(currents) <= 6 and np.abs(currents).max() <= 1.0001e-3 and np.abs(currents).sum() <= 4.0001e-3
    # Points were chosen among, and discs are laid.
    assert summary["regions"]["spot"]["mean_vector_V_per_m"][0] == approx(strengths[4], rel=0.1)
