import csv
import json
import math
import tomllib
from pathlib import Path

import mne
import numpy as np
import pytest
from pytest import approx

import femstim as fs
from femstim import load_head
from femstim.electrodes.positions import locate
from femstim.jobs.sources.setup import dipole_potentials
from tests.results import assert_survives_pickling

HEAD = "[head]\nshells = { brain = 80, skull = 86, scalp = 92 }\nmesh_size = 10\n"
NO_FILES = "[output]\nfiles = []\n"
CAP = '[sources]\nelectrodes = "10-20"\ncount = 500\n'
DIPOLE = "[[dipoles]]\nposition = [-30, 12, 50]\nmoment = [6, 8, 3]\n"
THREE = "".join(f'[[electrodes]]\nat = "{site}"\n' for site in ("Cz", "T7", "Oz"))
POSITION = [-30, 12, 50]


@pytest.fixture
def run(femstim):
    def command(name, text, *options):
        Path("study.toml").write_text(text, encoding="utf-8")
        return femstim("sources", name, "study.toml", *options)

    return command


@pytest.fixture(scope="module")
def raw():
    """Twenty responses 0.1 s after their events, against Cz, with offsets and an EOG channel."""
    head = {"shells": {"brain": 80, "skull": 86, "scalp": 92}, "mesh_size": 10}
    dipoles = [{"position": POSITION, "moment": [6, 8, 3]}]
    names, volts = dipole_potentials({"head": head, "sources": {"electrodes": "10-20"}, "dipoles": dipoles})
    random, times = np.random.default_rng(0), np.arange(2200) / 100
    course = np.exp(-(((times % 1 - 0.1) / 0.03) ** 2))
    samples = volts.T * course + 2e-8 * random.normal(size=(19, 2200)) + 1e-4 * random.normal(size=(19, 1))
    samples = np.vstack([samples - samples[names.index("Cz")], 1e-4 * random.normal(size=2200)])
    info = mne.create_info([*(name.upper() for name in names), "VEOG"], 100.0, ["eeg"] * 19 + ["eog"])
    raw = mne.io.RawArray(samples, info, verbose="error")
    return raw.set_annotations(mne.Annotations(np.arange(1, 21), 0, "tone"))


def write_csv_recording(raw):
    np.savetxt("data.csv", raw.get_data().T * 1e6, delimiter=",", header=",".join(raw.ch_names), comments="")
    return '[sources.recording]\nfile = "data.csv"\nrate = "100 Hz"\nunit = "uV"\n'


def test_forward_takes_electrodes_without_currents(run):
    outcome = run("forward", HEAD + THREE + DIPOLE + '[output]\nfiles = ["csv"]\n', "-o", "out", "--json")
    volts = outcome.json["dipoles"][0]["potentials_V"]
    assert [each["name"] for each in outcome.json["electrodes"]] == list(volts) == ["Cz", "T7", "Oz"]
    assert volts["Cz"] > 0 > volts["Oz"] and sum(volts.values()) == approx(0, abs=1e-15)
    assert json.loads(Path("out/summary.json").read_text()) == outcome.json
    assert sorted(path.name for path in Path("out").iterdir()) == ["potentials.csv", "summary.json"]


def test_a_ratio_is_the_same_as_its_conductivities(run):
    short = run(
        "forward", HEAD + THREE + DIPOLE + "[sources]\nthree_layers = true\nratio = 80\n", "--json"
    ).json
    long = run(
        "forward", HEAD + THREE + DIPOLE + "[conductivity]\nscalp = 0.33\nskull = 0.004125\n", "--json"
    ).json
    assert short["dipoles"][0]["potentials_V"] == approx(long["dipoles"][0]["potentials_V"], rel=1e-6, abs=0)
    assert long["ratio"] == approx(80)


def test_a_cap_alone_gives_all_its_electrodes(run):
    assert len(run("forward", 'cap = "biosemi16"\n' + HEAD + DIPOLE, "--json").json["electrodes"]) == 16


@pytest.mark.parametrize("space", ['space = "cortex"\ncount = 300', 'space = "volume"\nspacing = 18'])
def test_mne_localizes_with_the_exported_forward(run, space):
    tilted = (
        "landmarks = { nasion = [0, 88, -27], inion = [0, -88, 27], lpa = [-92, 0, 0], rpa = [92, 0, 0] }\n"
    )
    study = f'{HEAD}{tilted}[sources]\nelectrodes = "10-10-64"\n{space}\n{NO_FILES}'
    assert run("forward", study, "-o", "out").status == 0
    stored, forward = np.load("out/gain.npz"), mne.read_forward_solution("out/femstim-fwd.fif")
    source, moment = int(stored["source_positions_mm"][:, 2].argmax()), np.array([1e-8, 2e-8, 0])
    volts = stored["gain_V_per_Am"][:, source] @ moment
    turn = forward["mri_head_t"]["trans"]
    assert not np.allclose(turn, np.eye(4))
    assert forward["sol"]["data"][:, 3 * source : 3 * source + 3] @ turn[:3, :3] @ moment == approx(
        volts, abs=1e-11
    )
    assert forward["source_rr"] == approx(
        mne.transforms.apply_trans(turn, stored["source_positions_mm"] / 1e3), abs=1e-7
    )

    evoked = mne.EvokedArray(volts[:, None], mne.create_info(stored["electrodes"].tolist(), 100.0, "eeg"))
    evoked.set_eeg_reference(projection=True)
    inverse = mne.minimum_norm.make_inverse_operator(evoked.info, forward, mne.make_ad_hoc_cov(evoked.info))
    assert mne.minimum_norm.apply_inverse(evoked, inverse, method="eLORETA").data.argmax() == source


def test_localize_finds_two_simulated_dipoles_and_draws_them(run):
    dipoles = "".join(f"[[dipoles]]\nposition = {at}\nnormal = 10\n" for at in ([-50, 0, 58], [50, -40, 40]))
    summary = run("localize", HEAD + CAP + dipoles, "-o", "out", "--json").json
    assert [peak["error_mm"] for peak in summary["activity_index_peaks"]] == [0, 0]
    for instant, dipole in zip(summary["instants"], summary["dipoles"], strict=True):
        assert instant["pseudo_index_peak"]["position_mm"] == dipole["position_mm"]
        assert instant["dipole_fit"]["error_mm"] < 3 * instant["dipole_fit"]["bound_mm"] < 3
    assert Path("out/report.html").read_text(encoding="utf-8").count("<img") >= 5
    assert Path("out/sources.vtu").is_file()


@pytest.mark.parametrize("name", ["a_raw.fif", "a_raw.fif.gz", "a-epo.fif", "a-ave.fif"])
def test_raw_epochs_and_averages_give_the_dipole(run, raw, name):
    epochs = mne.Epochs(raw, tmin=-0.2, tmax=0.5, preload=True)
    (raw if "raw" in name else epochs if "epo" in name else epochs.average()).save(name)
    study = (
        HEAD
        + f'[sources]\ncount = 500\n[sources.recording]\nfile = "{name}"\n'
        + 'event = "tone"\n' * ("raw" in name)
    )
    summary = run("localize", study, "--json").json
    instant = summary["instants"][0]
    assert len(summary["electrodes"]) == 19 and instant["time_s"] == approx(0.1)
    fit = instant["dipole_fit"]
    assert np.linalg.norm(np.subtract(fit["position_mm"], POSITION)) < 3 * fit["bound_mm"] < 3
    assert fit["moment_nAm"] == approx([6, 8, 3], abs=0.3)


def test_positions_in_the_file_are_used_and_its_bad_channels_are_not(run, raw):
    head = load_head(shells={"brain": 80, "skull": 86, "scalp": 92}, mesh_size=10)
    named = {name: f"EEG {number:03}" for number, name in enumerate(raw.ch_names[:19])}

    def turned(point):  # into a digitizer's own frame
        return np.roll(point, 1) / 1e3 + 0.2

    nasion, _, lpa, rpa = map(turned, head.landmarks.points)
    places = {new: turned(locate(head, old)) for old, new in named.items()}
    digitized = raw.copy().rename_channels(named)
    digitized.set_montage(mne.channels.make_dig_montage(places, nasion, lpa, rpa))
    digitized.info["bads"] = ["EEG 003"]
    digitized.save("a_raw.fif")
    study = HEAD + '[sources]\ncount = 500\n[sources.recording]\nfile = "a_raw.fif"\nevent = "tone"\n'
    summary = run("localize", study, "--json").json
    assert summary["data"]["left_out"] == ["EEG 003", "VEOG"]
    assert summary["instants"][0]["dipole_fit"]["position_mm"] == approx(POSITION, abs=1.5)  # 3 bounds


def test_a_channel_with_no_position_is_named_and_can_be_excluded(run, raw):
    study = HEAD + "[sources]\ncount = 500\n" + write_csv_recording(raw)
    refused = run("localize", study)
    assert refused.status == 2 and "no position" in refused.err and 'exclude = ["VEOG"]' in refused.err
    summary = run("localize", study + 'exclude = ["VEOG"]\nband = ["1 Hz", "40 Hz"]\n', "--json").json
    assert summary["instants"][0]["dipole_fit"]["position_mm"] == approx(POSITION, abs=4)  # one trial


def test_a_singular_covariance_is_stated_or_refused(run, raw):
    table = write_csv_recording(raw) + 'exclude = "VEOG"\nwindow = [1.07, 1.13]\n'
    stated = run("localize", HEAD + CAP + table, "--json").json
    assert any("singular, of rank 7 of 18: 5% of its mean" in text for text in stated["warnings"])
    refused = run("localize", HEAD + CAP + "regularization = 0\n" + table)
    assert refused.status == 2 and "covariance is singular" in refused.err


def test_a_real_recording_is_localized_by_its_channel_names(run, real_data):
    study = HEAD + '[sources]\ncount = 300\n[sources.recording]\nfile = "none.edf"\nevent = ["T1", "T2"]\n'
    summary = run("localize", study, "--recording", real_data / "eeg" / "S001R04.edf", "--json").json
    assert (len(summary["electrodes"]), summary["data"]["trials"]) == (64, 15)
    assert "FC5" in [each["name"] for each in summary["electrodes"]]


def test_too_resistive_a_skull_costs_millimetres_and_the_right_one_nothing(run):
    study = (
        HEAD
        + CAP.replace("500", "3000")
        + "[sources.experiment]\nratios = [200, 15]\nnoise = 0.01\ntrials = 40\n"
    )
    summary = run(
        "conductivity", study + "[[dipoles]]\nposition = [-50, 0, 58]\nnormal = 10\n", "-o", "out", "--json"
    ).json
    (case,) = summary["experiment"]["cases"]
    errors = np.array(case["cortex"]["mean_error_mm"])
    assert summary["experiment"]["ratios"] == [15, 200] and summary["experiment"]["localizations"] == 160
    assert errors.diagonal().tolist() == [0, 0] and errors.max() > 2
    assert case["dipole_fit"]["rms_error_mm"] == approx(case["bound_mm"][1], rel=0.3)  # 40 trials
    with Path("out/errors.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["search"] == "cortex"]
    assert [float(row["mean_error_mm"]) for row in rows] == approx(errors.ravel())
    assert [(row["true_ratio"], row["assumed_ratio"]) for row in rows][1] == ("15.0", "200.0")


def test_the_experiment_searches_a_region_and_gives_errors_by_the_spacing_of_the_sources(run):
    study = HEAD + CAP + "known_moment = true\n[regions.motor]\ncenter = [-30, 0, 70]\nradius = 25\n"
    study += "[sources.experiment]\nratios = [15, 20]\nnoise = 0.01\ntrials = 5\nstandardize = true\n"
    study += '[[dipoles]]\nposition = [-70, 0, 30]\nnormal = 10\nsearch = "motor"\n'
    summary = run("conductivity", study, "--json").json
    (case,), edges = summary["experiment"]["cases"], summary["experiment"]["edges"]
    sources = fs.cortical_sources(fs.load_head(**tomllib.loads(HEAD)["head"]), 500).positions
    inside = sources[np.linalg.norm(sources - [-30, 0, 70], axis=1) < 25]
    assert case["patch_sources"] == len(inside) and "lies outside the region" in summary["warnings"][0]
    errors = np.array(case["patch"]["trimmed_mean_error_mm"])
    assert errors.min() > np.linalg.norm(inside - summary["dipoles"][0]["position_mm"], axis=1).min() - 1e-3
    assert case["cortex"]["mean_error_mm"][0][0] == 0
    assert case["patch"]["error_in_edges"] == approx(errors / edges["mean_mm"])
    standardized = (errors - edges["mean_mm"]) / edges["standard_deviation_mm"]
    assert case["patch"]["standardized_error"] == approx(standardized)


def test_localize_takes_the_trace_index_and_a_known_moment(run):
    usual, theirs = (
        run("localize", HEAD + CAP + keys + DIPOLE, "--json").json
        for keys in ("", 'activity_index = "trace"\nknown_moment = true\n')
    )
    assert theirs["activity_index_peaks"][0]["index"] < usual["activity_index_peaks"][0]["index"]
    assert theirs["instants"][0]["dipole_fit"]["bound_mm"] < usual["instants"][0]["dipole_fit"]["bound_mm"]


def test_the_ratio_is_estimated_from_data_of_another_mesh(run):
    study = HEAD + CAP + "[sources.simulation]\nratio = 60\nmesh_size = 8\nnoise = 2\n" + DIPOLE
    low, high = run("conductivity", study, "-o", "out", "--json").json["estimate"]["interval"]
    assert 20 < low < 60 < high < 200


@pytest.mark.parametrize("convert", [lambda raw: raw, fs.Recording.from_mne], ids=["Raw", "Recording"])
def test_a_recording_in_memory_gives_what_its_file_gives(raw, tmp_path, convert):
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    study = tomllib.loads(HEAD + '[sources]\ncount = 500\n[sources.recording]\nevent = "tone"\n')
    stored = fs.sources_localize(study, recording=tmp_path / "a_raw.fif").summary
    result = fs.sources_localize(study, recording=convert(raw))
    given = result.summary
    assert given["data"] == stored["data"] | {"file": None} and given["inputs"] == []
    fits = (each["instants"][0]["dipole_fit"]["position_mm"] for each in (given, stored))
    assert math.dist(*fits) < 0.01  # ten times the step at which a fit stops
    assert result.tables[0].note.startswith("The recording gives 19 channels and 20 trials")
    with pytest.raises(fs.InputError, match=r'"file" is missing\. Add it, or give `recording`'):
        fs.sources_localize(study)


@pytest.mark.parametrize(
    ("command", "table"),
    [
        ("forward", ""),
        ("localize", ""),
        ("conductivity", "[sources.estimate]\n[sources.experiment]\nratios = [20, 80]\ntrials = 3\n"),
    ],
)
def test_a_pickled_result_has_the_same_summary_and_writes_the_same_files(command, table, tmp_path):
    study = tomllib.loads(HEAD + CAP + table + DIPOLE + '[output]\nfiles = ["csv"]\n')
    assert_survives_pickling(getattr(fs, f"sources_{command}")(study), tmp_path)


def test_the_circle_s_result_can_be_pickled(tmp_path):
    assert_survives_pickling(fs.sources_circle(), tmp_path)


def test_the_circle_is_checked_and_recovered(femstim):
    circle = femstim("sources", "circle", "--center", "-100", "-o", "out", "--json").json["circle"]
    assert (
        circle["finite_element_error"] < 1e-3
        and circle["recovery_error"] < circle["unregularized_error"] / 10
    )
    assert circle["recovered_center_deg"] == approx(-100, abs=3)
    assert "--width: " in femstim("sources", "circle", "--width", "0").err


@pytest.mark.parametrize(
    ("command", "study", "message"),
    [
        (
            "forward",
            THREE + DIPOLE.replace("50]", "76]"),
            "dipoles[1]: the dipole at [-30, 12, 76] is in the skull",
        ),
        ("forward", THREE + "[[dipoles]]\nposition = [0, 0, 0]\n", "dipoles[1]: give either moment"),
        ("forward", THREE + "[[dipoles]]\nposition = [0, 0, 0]\nnormal = 1\n", "mm from the cortex"),
        ("forward", DIPOLE, "the study has no electrodes"),
        ("forward", THREE + CAP, "[[electrodes]] too"),
        ("forward", '[sources]\nelectrodes = "biosemi16"\n', 'cap = "biosemi16"'),
        ("forward", CAP + "ratio = 80\n[conductivity]\nskull = 0.01\n", "sources.ratio sets this too"),
        ("forward", THREE + '[sources]\nspace = "volume"\nspacing = 0.1\n', "the limit is 300,000"),
        ("localize", THREE + DIPOLE, "at least 8 electrodes"),
        ("localize", CAP, "there are no data"),
        ("localize", CAP + "times = 100\n" + DIPOLE, "100 s is outside the data"),
        ("localize", CAP + 'recording = "none.edf"\n', "none.edf"),
        ("conductivity", CAP, "MNI space"),
        ("conductivity", CAP + "[sources.estimate]\nrange = [80, 20]\n", "lower one first"),
    ],
)
def test_bad_input_names_its_place_and_writes_nothing(run, command, study, message):
    outcome = run(command, HEAD + study, "-o", "out")
    assert outcome.status == 2 and "study.toml" in outcome.err and message in outcome.err
    assert not Path("out").exists()
