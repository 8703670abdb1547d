"""A recording's methods, set against MNE's own where it has the same."""

from datetime import UTC, datetime

import mne
import numpy as np
import pytest
from pytest import approx

import femstim as fs

RATE = 250
TIMES = np.arange(5000) / RATE
ALPHA, HUM = np.sin(2 * np.pi * np.outer([10, 100], TIMES))


@pytest.fixture
def raw():
    info = mne.create_info(["C3", "C4", "EXG1", "MEG 0111"], RATE, ["eeg", "eeg", "eog", "mag"])
    made = mne.io.RawArray(np.outer([1e-5, 2e-5, 1e-4, 1e-12], ALPHA + HUM), info, verbose="error")
    made.set_meas_date(datetime(2020, 1, 2, tzinfo=UTC))
    made.set_annotations(mne.Annotations([1, 4, 9, 15], [0, 2, 4, 0], ["a", "b", "c", "d"]))
    made.set_montage("spherical_1005")
    made.info["bads"] = ["C4"]
    return made


def test_a_raw_comes_back_filtered_with_its_names_types_units_events_and_places(raw):
    before = raw.get_data()
    back = fs.Recording.from_mne(raw).filter(band=(1, 40)).to_mne()
    assert (back.ch_names, back.get_channel_types()) == (raw.ch_names, raw.get_channel_types())
    assert [c["unit"] for c in back.info["chs"]] == [c["unit"] for c in raw.info["chs"]]
    assert list(back.annotations) == list(raw.annotations) and back.info["bads"] == ["C4"]
    assert back.info["chs"][0]["loc"][:3] == approx(raw.info["chs"][0]["loc"][:3])
    relative = back.get_data() / [[1e-5], [2e-5], [1e-4], [1e-12]]
    assert np.abs(relative - ALPHA)[:, 1000:-1000].max() < 1e-3  # once the ends have settled
    assert (raw.get_data() == before).all()


def test_a_recording_keeps_its_own_units_through_mne():
    given = fs.Recording([ALPHA, HUM, HUM], RATE, ["C3", "ECG", "force"], ["uV", "mV", "N"])
    assert given.to_mne().get_data().max(axis=1) == approx(given.samples.max(axis=1) * [1e-6, 1e-3, 1])
    back = fs.Recording.from_mne(given.to_mne())
    assert back.units == ("µV", "mV", "N") and back.samples == approx(given.samples)


def test_triggers_become_events():
    pulses = np.where((TIMES >= 2) & (TIMES < 2.1), 7, 0)
    info = mne.create_info(["Cz", "STI"], RATE, ["eeg", "stim"])
    recording = fs.Recording.from_mne(mne.io.RawArray([ALPHA, pulses], info, first_samp=99, verbose="error"))
    assert recording.channels == ("Cz",) and recording.events == (fs.Event(2, 0, "7"),)


def test_cropping_gives_what_mne_gives(raw):
    ours, theirs = fs.Recording.from_mne(raw).crop(5, 10), fs.Recording.from_mne(raw.copy().crop(5, 10))
    assert (ours.samples == theirs.samples).all() and ours.start == theirs.start
    assert ours.events == theirs.events == (fs.Event(0, 1, "b"), fs.Event(4, 1.004, "c"))
    assert ours.times[-1] == 5


def test_picked_channels_keep_their_units_and_marks(raw):
    recording = fs.Recording.from_mne(raw)
    picked = recording.pick(["MEG 0111", "c4"])
    assert (picked.channels, picked.units, picked.bad_channels) == (("MEG 0111", "C4"), ("T", "V"), ("C4",))
    assert (picked.samples == raw.get_data([3, 1])).all()
    assert recording.drop_channels("C4,EXG1").to_mne().get_channel_types() == ["eeg", "mag"]


def test_the_method_and_the_command_filter_alike(raw):
    by_command = fs.signals_filter(raw, highpass=1, lowpass=40, channels="C3").recording
    assert (fs.Recording.from_mne(raw).filter(1, 40, channels="C3").samples == by_command.samples).all()
    assert (by_command.samples[1:] == raw.get_data()[1:]).all()


def test_a_raw_can_be_written(raw, tmp_path):
    fs.write_recording(raw, tmp_path / "a.mat")
    assert fs.read_recording(tmp_path / "a.mat").samples == approx(raw.get_data())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.filter(), "Use `band`, `lowpass`"),
        (lambda r: r.filter((1, 40)), r"`highpass` takes one frequency. For two, use band=\(8, 30\)"),
        (lambda r: r.filter(band=40), "`band` takes two frequencies"),
        (lambda r: r.crop(5, 30), "tmin=5 and tmax=30 must rise, and lie within the recording's 20 s"),
        (lambda r: r.pick("C9"), 'no channel "C9"'),
        (lambda r: fs.signals_predictors(mne.make_fixed_length_epochs(r.to_mne())), "this is Epochs"),
        (lambda r: fs.Recording.from_mne(r.samples), "this is ndarray"),
        (lambda r: fs.Recording([[0, np.nan, 1]], RATE, ["Cz"], "V").filter(1), "no number at 0.004 s"),
    ],
)
def test_bad_input_is_told_by_the_argument(raw, call, message):
    with pytest.raises(fs.InputError, match=message):
        call(fs.Recording.from_mne(raw))
