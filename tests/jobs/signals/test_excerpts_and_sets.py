"""FIMALOF's choices that the cleaning commands share: an excerpt, a set of channels, several families."""

import mne
import numpy as np
import pytest
from pytest import approx

import femstim as fs
from femstim.errors import InputError
from femstim.signals.channel_sets import CHANNEL_SETS
from femstim.signals.events import Event
from femstim.signals.synthesis import CIRCLE

RATE, EMOTIV = 128, CHANNEL_SETS["emotiv"][0]
EXCERPT, SAME_SAMPLES = {"start": 7.25, "duration": 5}, slice(928, 1568)


def noise(channels, count=20 * RATE + 37):  # EDF has to fill up its last record
    samples = 20 * np.random.default_rng(0).laplace(size=(len(channels), count))
    return fs.Recording(samples, RATE, channels, "uV", [Event(2, 0, "early"), Event(9, 1, "cue")])


@pytest.fixture(scope="module")
def edf(tmp_path_factory):
    path = tmp_path_factory.mktemp("excerpts") / "a.edf"
    fs.write_recording(noise(["C3", "Cz", "C4"]), path)
    return path


@pytest.mark.parametrize("name", ["a.edf", "a.fif", "a.fif.gz", "a.mat", "a.csv"])
def test_an_excerpt_equals_the_same_samples_of_the_whole(name, tmp_path):
    fs.write_recording(noise(["C3", "C4"]), path := tmp_path / name)
    whole, part = fs.read_recording(path), fs.read_recording(path, **EXCERPT)
    assert np.array_equal(part.samples, whole.samples[:, SAME_SAMPLES])
    assert part.events == (Event(1.75, 1, "cue"),)
    rest = fs.read_recording(path, start=15)
    assert np.array_equal(rest.samples, whole.samples[:, 15 * RATE :]) and not rest.events


def test_an_excerpt_of_a_file_converts_no_other_samples(edf, monkeypatch):
    get_data, sizes = mne.io.BaseRaw.get_data, []

    def counted(*arguments, **options):
        sizes.append((block := get_data(*arguments, **options)).size)
        return block

    monkeypatch.setattr(mne.io.BaseRaw, "get_data", counted)
    assert fs.read_recording(edf, **EXCERPT).samples.size == sum(sizes)


def test_an_excerpt_that_begins_in_a_long_trigger_keeps_the_events_of_the_whole(tmp_path):
    triggers = np.zeros(2000)
    triggers[900:1400], triggers[1450:1460] = 5, 2
    info = mne.create_info(["Cz", "STI"], RATE, ["eeg", "stim"])
    raw = mne.io.RawArray([np.arange(2000) * 1e-8, triggers], info, first_samp=77, verbose="error")
    raw.save(path := tmp_path / "a_raw.fif", verbose="error")
    part = fs.read_recording(path, **EXCERPT)
    assert part.events == (Event((1450 - 928) / RATE, 0, "2"),)
    assert np.array_equal(part.triggers["STI"], triggers[SAME_SAMPLES])
    assert part.to_mne().first_samp == 77 + 928


@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize(("start", "first"), [(7.25, 928), (0.25, 32)])
def test_a_filtered_excerpt_equals_the_same_samples_of_the_filtered_whole(edf, start, first, causal):
    whole = fs.signals_filter(edf, band=(4, 30), causal=causal).recording
    part = fs.signals_filter(edf, band=(4, 30), causal=causal, start=start, duration=5).recording
    assert part.samples == approx(whole.samples[:, first : first + 640], abs=1e-5)  # single precision
    assert part.events[-1] == Event(9 - start, 1, "cue") if start > 4 else part.events[0].name == "early"


@pytest.mark.parametrize(
    ("job", "options"),
    [
        (fs.signals_ica, {"remove": 1, "smooth": "1,2", "algorithm": "deflation", "stabilize": True}),
        (fs.signals_emd, {"remove": 1, "envelope": "linear", "threshold": 0.2, "channels": "Cz"}),
    ],
)
def test_a_decomposition_works_on_the_excerpt_alone(edf, job, options):
    part = fs.read_recording(edf, **EXCERPT)
    cleaned = job(edf, **EXCERPT, **options).recording.samples
    assert np.array_equal(cleaned, job(part, **options).recording.samples)
    assert not np.allclose(cleaned, part.samples)


@pytest.mark.parametrize(
    ("excerpt", "message"),
    [
        ({"start": 21}, r"a.edf: start=21 leaves nothing of the recording, which lasts 20.289"),
        ({"start": 15, "duration": 5.4}, "a.edf: .* past the end.*`duration` of at most 5.289"),
        ({"start": -1}, "start=-1 must be zero or more"),
        ({"duration": 0}, "duration=0 must be more than zero"),
        ({"duration": 0.001}, "fewer than two samples"),
    ],
)
def test_an_excerpt_outside_the_recording_is_refused(edf, excerpt, message):
    with pytest.raises(InputError, match=message):
        fs.signals_filter(edf, lowpass=30, **excerpt)


def test_several_families_are_all_measured_and_the_first_is_saved(edf, recwarn):
    options = {"lowpass": 20, **EXCERPT}
    result = fs.signals_filter(edf, family="elliptic,butterworth", ripple=2, **options)
    assert not recwarn.list  # one of them has a ripple
    alone = [
        fs.signals_filter(edf, family="elliptic", ripple=2, **options),
        fs.signals_filter(edf, family="butterworth", **options),
    ]
    assert result.recording.samples == approx(alone[0].recording.samples, abs=1e-5)
    for family, single in zip(result.summary["families"], alone, strict=True):
        assert family["passbands"] == single.summary["passbands"]
        assert family["band_power"][-1]["after"] == approx(
            single.summary["band_power"][-1]["after"], rel=1e-4
        )


def test_emotivs_channels_are_picked_from_its_other_columns():
    exported = noise(["COUNTER", "INTERPOLATED", *EMOTIV, "RAW_CQ", "GYROX", "CQ_AF3", "MARKER"], 300)
    picked = fs.signals_convert(exported, channels="emotiv").recording
    assert picked.channels == tuple(EMOTIV)
    assert np.array_equal(picked.samples, exported.samples[2:16])
    changed = fs.signals_filter(exported, lowpass=30, channels="EMOTIV").recording.samples != exported.samples
    assert np.flatnonzero(changed.any(axis=1)).tolist() == list(range(2, 16))


@pytest.mark.parametrize(
    ("name", "montage", "count"),
    [
        ("10-20", "biosemi64", 19),
        ("cap-32", "biosemi64", 32),
        ("cap-128", "biosemi256", 128),
        ("cap-128", "GSN-HydroCel-129", 128),
    ],
)
def test_a_named_set_finds_its_channels(name, montage, count):
    channels = mne.channels.make_standard_montage(montage).ch_names
    assert len(noise(channels, 2).pick(name).channels) == count


def test_a_set_names_the_channels_that_are_missing():
    with pytest.raises(InputError, match=r'lacks Fp1, Fp2, Fz.* of the 19 channels of "10-20"'):
        noise(EMOTIV, 2).pick("10-20")


def test_eeg_is_generated_from_a_synthetic_measurement(tmp_path):
    measurement = fs.sources_circle(step=2, center=-90, terms=20)
    circle = measurement.summary["circle"]
    assert np.diff(circle["electrode_angles_deg"]) == approx(2)
    made = fs.signals_synthesize(measurement=measurement, duration=2)
    source = made.summary["sources"][0]
    assert source["largest_at"] == "T7"
    read_there = np.roll(circle["measured_V"], 90)[::9]  # from the nose, every 18°
    assert [source["gain_uV"][site] for site in CIRCLE] == approx(1e6 * read_there)
    with pytest.raises(InputError, match="no measurement"):
        fs.signals_synthesize(measurement=made)
    with pytest.raises(InputError, match=r"`step` of at most 5.9"):
        fs.sources_circle(step=10)
