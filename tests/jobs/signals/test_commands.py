import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from femstim.io.recordings import read_recording, write_recording
from femstim.signals.recording import Event, Recording
from femstim.signals.scalp import directions, laplacian_matrix
from femstim.signals.synthesis import Recipe, synthesize

SITES = ["C3", "C4", "Cz", "Fz", "Pz", "FC1", "FC2", "CP1", "CP2", "F3", "F4", "P3", "P4", "POz"]
GAIN = 20 * np.exp(10 * (directions(SITES) @ directions(SITES[:2]).T - 1))
CUES = ("--task", "T1,T2", "--rest", "T0")


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Two runs in which sources under C3 and C4 lose half their power, with PhysioNet's channel names."""
    folder = tmp_path_factory.mktemp("runs")
    names = [site.capitalize().ljust(4, ".") for site in SITES]
    for seed in range(2):
        recipe = Recipe(100, 160, (10, 20), linewidth=1, erd=50, noise=0.5, seed=seed)
        write_recording(synthesize(GAIN, names, recipe).recording, folder / f"run{seed}.edf")
    return [folder / "run0.edf", folder / "run1.edf"]


def pictures(path):
    return path.read_text(encoding="utf-8").count("<img")


def test_erd_finds_and_detects_what_was_planted_through_the_laplacian(femstim, runs, tmp_path):
    summary = femstim("signals", "erd", *runs, *CUES, "--wavelets", "bior2.8", "-o", "out", "--json").json
    found = {(e["event"], e["site"], e["band"]): e["change_percent"] for e in summary["erd"]}
    seen = (laplacian_matrix(SITES, "spline") @ GAIN)[
        0
    ] ** 2  # with so few sites, C3 sees some of both sources
    own, other = -50 * seen / seen.sum()
    measured = [found["T1", "C3", "mu"], found["T2", "C4", "beta"], found["T1", "C4", "mu"]]
    assert measured == approx([own, own, other], abs=4) and own < -45  # three standard errors of 12 trials
    assert summary["detection"]["chosen"]["balanced_accuracy_percent"] >= 90
    assert summary["settings"]["laplacian"] == "spline"
    assert json.loads((tmp_path / "out/summary.json").read_text()) == summary
    assert pictures(tmp_path / "out/report.html") == 5
    assert len((tmp_path / "out/trials.csv").read_text().splitlines()) == 1 + 24


def test_synthesized_mains_is_filtered_out_and_the_truth_is_left(femstim, tmp_path):
    assert femstim("signals", "synthesize", "-o", "a.edf", "--duration", 20, "--noise", 0).status == 0
    before = (tmp_path / "a.edf").read_bytes()
    summary = femstim("signals", "filter", "a.edf", "-o", "b.mat", "--notch", 60, "--json").json
    assert [band["to_Hz"] for band in summary["passbands"]] == approx([58.45, 125], abs=0.02)  # 60 − 1.55
    truth, clean = (read_recording(tmp_path / name).samples[:, 500:-500] for name in ("a-truth.edf", "b.mat"))
    assert clean == approx(truth, abs=0.02)  # of 5 µV of mains: the notch takes 0.004% of the 11 Hz rhythm
    assert (tmp_path / "a.edf").read_bytes() == before
    assert pictures(tmp_path / "b.mat.html") == 3


def test_a_dipole_in_a_sphere_gives_its_closed_form_amplitudes(femstim, tmp_path):
    (tmp_path / "a.toml").write_text(
        '[head]\nshells = { brain = 90 }\nmesh_size = 9\n[sources]\nelectrodes = ["Cz", "T7", "T8"]\n'
        "[[dipoles]]\nposition = [0, 0, 0]\nmoment = [100, 0, 0]\n"
    )
    options = ("--duration", 10, "--rhythms", 10, "--json")
    (source,) = femstim("signals", "synthesize", "a.toml", "-o", "out", *options).json["sources"]
    side = 3 * 100e-9 * np.cos(np.radians(18)) / (4 * np.pi * 0.33 * 0.09**2) * 1e6  # T8 is 18° up
    assert source["gain_uV"]["T8"] == approx(side, rel=0.1)  # point electrodes on a coarse mesh
    truth = read_recording(tmp_path / "out/recording-truth.fif")
    assert truth.pick(["T8"]).samples.std() == approx(source["gain_uV"]["T8"] / 2**0.5, rel=0.01)


def test_convert_measures_its_own_rounding_and_keeps_names_as_text(femstim, tmp_path):
    samples = np.random.default_rng(0).uniform(-1e-4, 1e-4, (2, 300))
    write_recording(Recording(samples, 100, ("<b>C3", "$a$"), ("V", "V"), (Event(1, 0, "$\\x$"),)), "a.csv")
    summary = femstim("signals", "convert", "a.csv", "-o", "a.edf", "--json").json
    for channel in summary["recording"]["channels"]:
        assert channel["largest_rounding"] == approx(1e-4 / 65535, rel=0.05)  # half a step
    assert "<b>" not in (tmp_path / "a.edf.html").read_text(encoding="utf-8")


def test_ica_and_emd_change_only_what_was_chosen(femstim, tmp_path):
    times = np.arange(2500) / 250
    rhythm, mains = np.sin(2 * np.pi * np.outer([10, 50], times))
    samples = np.array([rhythm + 3 * mains, (rhythm - 2 * mains) / 1000, mains])
    write_recording(Recording(samples, 250, ("C3", "C4", "ECG"), ("µV", "mV", "µV")), "a.mat")
    for command, output in (("ica", "one"), ("emd --modes 2", "two")):
        result = femstim(
            "signals", *command.split(), "a.mat", "--channels", "C3,C4", "--remove", 1, "-o", output
        )
        assert result.status == 0 and "removed" in result.out
        found = read_recording(tmp_path / output / "recording.fif").samples
        assert (found[:2] * [[1], [1000]] - rhythm).std() < 0.1  # of an artefact of 1.8
        assert found[2] == approx(mains, abs=1e-6)
        assert pictures(tmp_path / output / "report.html") >= 3


def test_gait_decides_every_half_second(femstim, runs, tmp_path):
    (run,) = femstim("signals", "gait", *runs, *CUES, "-o", "out", "--json").json["runs"]
    assert run["file"] == "run1.edf" and run["balanced_accuracy_percent"] > run["chance_interval_percent"][1]
    times = np.loadtxt(tmp_path / "out/decisions.csv", delimiter=",", skiprows=1, usecols=1)
    assert times.tolist() == np.arange(12, 100.5, 0.5).tolist()


def test_synchrony_finds_a_coupling_that_comes_with_the_task(femstim, tmp_path):
    first, second, shared = np.random.default_rng(0).normal(size=(3, 16_000))
    shared *= np.arange(16_000) // 400 % 2
    events = tuple(Event(4.0 * n, 4, f"T{n % 2}") for n in range(40))
    write_recording(
        Recording(np.array([first, second]) + shared, 100, ("C3", "C4"), ("µV",) * 2, events), "a.mat"
    )
    (pair,) = femstim(
        "signals", "synchrony", "a.mat", "--task", "T1", "--rest", "T0", "-o", "out", "--json"
    ).json["pairs"]
    assert pair["event_related_coherence"] == approx(0.25, abs=0.1)  # 3 SE over 60 windows and 6 bins
    assert [pair["conditions"][name]["significant"] for name in ("task", "rest")] == [True, False]
    assert pair["conditions"]["task"]["zero_lag_correlation"] == approx(0.5, abs=0.04)
    assert pictures(tmp_path / "out/report.html") == 1


def test_predictors_fall_back_to_rest_alone_without_events(femstim, runs):
    (cued,), (whole,) = (
        femstim("signals", "predictors", runs[0], *cues, "-o", "out", "--json").json["recordings"]
        for cues in (CUES, ())
    )
    assert cued["engagement"] == approx(
        5 / 17, rel=0.2
    )  # equal rhythms, in bands of 5 and 17 bins, with tails
    assert whole["engagement"] is None and whole["performance_potential"] > 10


def test_one_table_and_a_folder_for_each_condition_compare_alike(femstim, tmp_path):
    groups = {"0.02": [61, 66.5, 70], "Sham": [60, 55, 58.5, 62], "0.06": [75, 71, 80]}
    lines = [
        f"{n};{name};{value}".replace(".", ",") for name in groups for n, value in enumerate(groups[name])
    ]
    (tmp_path / "a.csv").write_text("\n".join(["Results", "Subject;Condition;accuracy", *lines]), "utf-16")
    for name, values in groups.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / "trials.csv").write_text(
            "\n".join(["event,accuracy", "T2,0", *(f"T1,{v}" for v in values)])
        )
    (measure,) = femstim("signals", "compare", "a.csv", "-o", "out", "--json").json["measures"]
    assert femstim("signals", "compare", *groups, "--event", "T1", "--json").json["measures"] == [measure]
    assert [condition["name"] for condition in measure["conditions"]] == ["Sham", "0.02", "0.06"]
    assert [c["difference"] for c in measure["tukey_kramer"]] == approx([6.958, 16.458, 9.5], abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("filter RUN -o a.edf --band 8 90", "Nyquist frequency, 80 Hz"),
        ("filter RUN -o RUN --band 8 30", "never overwritten"),
        ("convert RUN -o RUN", "never overwritten"),
        ("ica RUN -o RUN", "never overwritten"),
        ("convert RUN -o a.set", "must end in .edf, .fif, .mat, .csv"),
        (
            "erd RUN --task T1 --rest T0 --channels C3,C9 -o a",
            'no channel "C9". The channels are: C3.., C4..',
        ),
        ("erd RUN --task T3 --rest T0 -o a", 'no event "T3". The events are: T0, T1, T2'),
        ("erd RUN --task T1 --rest T0 -o a", "too few trials: there are 6 windows of task"),
        ("erd RUN --task T1,T2 --rest T0 --window 3 6", "too few trials"),
        ("erd RUN RUN --task T1,T2 --rest T0", "same recording"),
        ("erd RUN --task T1,T0 --rest T0", "both task and rest"),
        ("erd RUN --task T1,T2 --wavelets bior28", 'Did you mean "bior2.8"'),
        ("gait RUN --task T1", "too few trials"),
        ("synchrony RUN --surrogates 20", "20 surrogates"),
        ("emd RUN --keep 1-x", "not a number or a range"),
        ("synthesize -o a.edf --rate 100", "Nyquist"),
        ("synthesize -o a.edf --duration 1e9", "GiB"),
    ],
)
def test_bad_input_gets_a_message_and_writes_nothing(femstim, runs, tmp_path, arguments, message):
    result = femstim("signals", *(runs[0] if word == "RUN" else word for word in arguments.split()))
    assert result.status == 2 and message in result.err
    assert not list(tmp_path.iterdir())


def test_few_channels_get_no_laplacian_and_the_summary_says_so(femstim, runs):
    write_recording(replace(read_recording(runs[0]).pick(["C3", "C4"]), start=None), "a.fif")
    summary = femstim("signals", "erd", "a.fif", *CUES, "--wavelets", "", "--json").json
    assert summary["settings"]["laplacian"] == "none" and "no Laplacian" in summary["warnings"][0]


def test_physionets_imagery_desynchronizes_the_opposite_hemisphere(femstim, real_data):
    files = sorted((real_data / "eeg").glob("S001R*.edf"))
    summary = femstim("signals", "erd", *files, *CUES, "--wavelets", "", "--json").json
    mu = {(entry["event"], entry["site"]): entry for entry in summary["erd"] if entry["band"] == "mu"}
    assert mu["T1", "C4"]["high_percent"] < 0 and mu["T2", "C3"]["high_percent"] < 0
