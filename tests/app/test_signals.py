"""What lies behind the screens for recordings, without a browser."""

import re
import subprocess
import sys
import tomllib
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import edfio
import mne
import numpy as np
import pytest
from scipy.io import savemat

import femstim.app
from femstim import limits, progress
from femstim.app.folder import Folder
from femstim.app.signals import calls
from femstim.app.signals.answers import RecordingFacts
from femstim.app.signals.settings import DEFAULTS, circle_step, read_number, steps_of
from femstim.app.signals.steps import SignalChain, SignalStep, stamp_of
from femstim.app.wording import Refusal, Wording
from femstim.errors import InputError
from femstim.io.recordings import read_recording, write_recording
from femstim.jobs.signals.rebuilding import handed_on
from femstim.signals.channel_sets import CHANNEL_SETS
from femstim.signals.envelopes import Extremes, peak_levels
from femstim.signals.recording import Recording, check_size
from tests.app.recordings import repeat, with_blinks
from tests.io.recordings.test_formats import write_cnt

pytestmark = pytest.mark.filterwarnings("ignore::femstim.errors.FemstimWarning")

FACTS = RecordingFacts(("C3", "a,b"), 250.0, 30.0, 0, {}, False, ())
CATALOGUE = Path(femstim.app.__file__).with_name("texts") / "signals-messages.toml"


def opened(path, **options):
    return SignalChain(path.parent, (SignalStep.of("open", file=path.name, stamp=stamp_of(path), **options),))


def then(chain, screen, **settings):
    [step] = steps_of(screen, {**DEFAULTS[screen], **settings}, calls.facts_of(chain))
    return chain.then(step)


@pytest.mark.parametrize("at", [0, 31, 32, 123_457, 400_002])
def test_an_envelope_has_a_spike_of_one_sample_in_its_place_at_every_zoom(at):
    samples = np.zeros((2, 400_003), np.float32)
    samples[:, at] = 1, -1
    extremes = Extremes(samples)
    for width in np.geomspace(2, 800_000, 60).astype(int):
        seen = extremes.envelope([0, 1], at - width // 3, at + width, columns=500)
        up, down = seen.values.reshape(2, seen.values.shape[1], -1)
        column = (at - seen.first) // seen.stride
        assert (up[column].max(), down[column].min()) == pytest.approx((1, -1), abs=1e-5)  # less the mean
        assert (up.max(axis=1) > 0.5).sum() == 1 and len(up) <= 1500


def test_a_thinned_spectrum_keeps_the_height_of_a_narrow_line():
    frequencies = np.arange(4001) / 4
    shown, levels = peak_levels(frequencies, np.where(frequencies == 350, 1000.0, 1.0), 200)
    assert len(shown) <= 200 and levels.max() == pytest.approx(30)
    assert shown[levels.argmax()] == pytest.approx(350, rel=0.03)  # the points are 4% apart


def test_excerpts_sets_and_a_file_with_no_rate_are_repeated_by_the_commands(femstim, tmp_path):
    names = ["COUNTER", *CHANNEL_SETS["emotiv"][0], "GYROX"]
    savemat(tmp_path / "-my run.mat", {"eeg": with_blinks(8).recording.samples[:16], "labels": names})
    chain = opened(tmp_path / "-my run.mat", rate=250.0, unit="uV")
    assert calls.facts_of(chain).is_emotiv
    chain = then(chain, "convert", channels=("emotiv",), start=0.5)
    chain = then(
        chain, "filter", shape="bandstop", families=("elliptic",), ripple=0.5, start=1.0, duration=5.0
    )
    (tmp_path / "out-step1.fif").write_text("someone's own")
    calls.save(chain, "out.csv")
    saved = (tmp_path / "out.csv").read_bytes()
    (tmp_path / "out.csv").unlink()
    repeat("\n".join(chain.commands("out.csv", Folder(tmp_path).free_name)), femstim)
    assert (tmp_path / "out.csv").read_bytes() == saved
    assert read_recording(tmp_path / "out.csv").samples.shape == (14, 1250)
    assert (tmp_path / "out-step1.fif").read_text() == "someone's own"


@pytest.mark.parametrize(
    ("name", "text", "key", "told"),
    [
        ("high", "125", "signals.nyquist", "below 125 Hz"),
        ("low", "-1", "number.range", "to 125"),
        ("start", "30", "signals.late_start", "below 30"),
        ("duration", "25,5", "signals.past_the_end", "at most 20 s"),
        ("duration", "ten", "number.range", "to 30"),
        ("order", "2.5", "number.whole", "1 to 24"),
        ("components", "3", "number.whole", "2 to 2"),
    ],
)
def test_a_value_out_of_range_is_refused_with_the_valid_form(name, text, key, told):
    with pytest.raises(Refusal, match=told) as refused:
        read_number(name, text, {**DEFAULTS["filter"], "start": 10.0}, FACTS)
    assert refused.value.key == key


def test_settings_that_contradict_each_other_are_refused():
    with pytest.raises(Refusal, match="from 50 down to 40 Hz"):
        steps_of("filter", {**DEFAULTS["filter"], "low": 50.0}, FACTS)
    with pytest.raises(Refusal, match="below 25 Hz"):
        steps_of("ica_lowpass", DEFAULTS["ica"], replace(FACTS, rate=50.0))
    with pytest.raises(Refusal, match="has a comma"):
        steps_of("emd", {**DEFAULTS["emd"], "channels": ("a,b",)}, FACTS)
    with pytest.raises(Refusal, match=r"at most 1\.79°"):
        circle_step({**DEFAULTS["synthetic"], "terms": 100})
    with pytest.raises(Refusal, match="radius above 80"):
        circle_step({**DEFAULTS["synthetic"], "head_radius": 70.0})


def test_a_recording_whose_other_part_lies_outside_the_folder_is_refused(tmp_path):
    (inside := tmp_path / "folder").mkdir()
    (tmp_path / "far.dat").write_bytes(bytes(400))
    (inside / "a.vhdr").write_text("[Common Infos]\nDataFile=../far.dat\n")
    savemat(inside / "b.set", {"EEG": {"data": "../far.dat"}})
    raw = Recording(np.zeros((2, 400_000)), 1000, ["C3", "C4"], "uV").to_mne()
    raw.save(inside / "c_raw.fif", split_size="3MB", verbose="error")
    whole = (inside / "c_raw.fif").read_bytes()
    assert calls.facts_of(opened(inside / "c_raw.fif")).duration == 400
    (inside / "d_raw.fif").write_bytes(whole.replace(b"c_raw-1.fif", b"../next.fif"))
    for name in ("a.vhdr", "b.set", "d_raw.fif"):
        with pytest.raises(Refusal, match="outside the folder"):
            calls.facts_of(opened(inside / name))


def test_a_file_that_has_changed_is_not_taken_for_the_one_that_was_opened(tmp_path):
    write_recording(with_blinks(2).recording, tmp_path / "a.edf")
    chain = opened(tmp_path / "a.edf")
    write_recording(with_blinks(3).recording, tmp_path / "a.edf")
    with pytest.raises(Refusal, match="has changed"):
        calls.facts_of(chain)


def test_the_server_loads_these_screens_without_the_engine():
    code = "import sys, femstim.app.signals.screen; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert {"numba", "scipy", "mne", "matplotlib", "femstim.jobs"}.isdisjoint(loaded.split())


def said_by_the_engine(folder, monkeypatch):
    """Its steps, warnings and errors, on files and settings such as users have."""
    said = []

    @contextmanager
    def listen(description, total):
        said.append(description)
        yield lambda amount: None

    def hear(call, *arguments):
        try:
            with progress.listening(listen):
                answer = call(*arguments)
            said.extend(np.ravel(getattr(answer, "warnings", answer)).tolist())
        except InputError as error:
            said.append(str(error))

    def run(chain, command, **options):
        hear(calls.findings_of, chain, (SignalStep.of(command, **options),))

    good = with_blinks(2).recording.pick("Fpz,T8,Oz")
    write_recording(good, folder / "good.edf")
    whole, gap = (folder / "good.edf").read_bytes(), np.where(np.eye(2, 50), np.nan, 1)
    files = {
        "empty.edf": b"",
        "a.doc": b"x",
        "text.edf": b"x",
        "cut.edf": whole[:-99],
        "junk.set": b"x" * 200,
    }
    files |= {"a.fdt": b"x", "a.vhdr": b"DataFile=b.eeg", "on.edf": whole[:236] + b"-1      " + whole[244:]}
    for name, content in files.items():
        (folder / name).write_bytes(content)
    matrices = {"bare": {"x": good.samples}, "two": {"a": gap, "b": gap, "fs": 9}, "gap": {"x": gap, "fs": 9}}
    for name, variables in matrices.items():
        savemat(folder / f"{name}.mat", variables)
    write_cnt(folder / "a.cnt", with_blinks(4).truth, count=1234)
    for name in ("a.cnt", *files, *(f"{name}.mat" for name in matrices)):
        hear(calls.facts_of, opened(folder / name))
    for name, options in (("bare.mat", {"rate": 9}), ("good.edf", {"rate": 9}), ("good.edf", {"unit": "V"})):
        hear(calls.facts_of, opened(folder / name, **options))

    chain = opened(folder / "good.edf")
    run(chain, "convert", duration=9.0)
    run(chain, "filter", highpass=0.1)
    run(chain, "filter", highpass=1e-8)
    run(chain, "filter", lowpass=9.0, family="elliptic", ripple=9.0, attenuation=5.0)
    run(chain, "ica", channels=("Oz",))
    run(chain, "ica", components=9)
    run(chain, "ica", components=3, iterations=1, duration=0.5)
    run(chain, "emd", channels=("Oz",), modes=1, siftings=1, threshold=1e-9)
    converted = chain.then(SignalStep.of("convert"))
    hear(calls.facts_of, converted)
    hear(calls.save, converted, "good.edf")
    hear(calls.save, converted, "good.doc")

    good.samples[0, 9] = 1e6
    types = {"Fpz": "eeg", "T8": "eeg", "Oz": "misc"}
    odd = replace(good, units=("uV", "uV", "g"), bad_channels=("T8",), channel_types=types)
    write_recording(replace(odd, positions={"T8": (80, 0, 0)}), folder / "odd.mat")
    write_recording(replace(good, channels=("Señal", "T8", "Oz")), folder / "named.mat")
    run(opened(folder / "odd.mat"), "filter", lowpass=9.0)
    run(opened(folder / "odd.mat"), "ica", channels=("T8", "Oz"))
    for name in ("odd", "named"):
        hear(calls.save, opened(folder / f"{name}.mat").then(SignalStep.of("convert")), f"{name}.edf")

    edfio.Edf(
        [edfio.EdfSignal(np.arange(rate, dtype=float), rate, label=f"{rate}") for rate in (8, 16)]
    ).write(folder / "rates.edf")
    hear(calls.facts_of, opened(folder / "rates.edf"))
    mne.make_fixed_length_epochs(good.to_mne(), verbose="error").save(folder / "a-epo.fif", verbose="error")
    run(opened(folder / "a-epo.fif"), "convert", start=0.5)
    hear(handed_on, good, folder / "gone")
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    hear(check_size, 11)
    return said


def test_what_the_engine_says_has_a_translation_and_each_translation_is_of_something_said(
    tmp_path, monkeypatch
):
    said = said_by_the_engine(tmp_path, monkeypatch)
    assert [text for text in said if Wording("es").message(text).startswith("(en inglés)")] == []
    patterns = [entry["pattern"] for entry in tomllib.loads(CATALOGUE.read_text("utf-8"))["message"]]
    assert [each for each in patterns if not any(re.search(each, text) for text in said)] == []
