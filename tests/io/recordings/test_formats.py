import struct
from dataclasses import replace
from datetime import UTC, datetime

import edfio
import mne
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.io import savemat

from femstim.errors import FemstimWarning, InputError
from femstim.io.recordings import read_recording, write_recording
from femstim.signals.recording import Event, Recording

WRITTEN = ["edf", "fif", "mat", "csv"]
EVENTS = (Event(0.0, 1.25, "T0"), Event(1.25, 0.0, "=go, ñ"), Event(1.25, 0.5, "T1"))


def recording(count=1000, rate=250.0):
    samples = np.random.default_rng(0).normal(size=(4, count)) * [[30], [0.5], [2], [200]]
    names, units = ("Fc5.", "ECG", "Temp", "=C3"), ("µV", "mV", "K", "µV")
    return Recording(samples, rate, names, units, EVENTS, datetime(2020, 5, 6, 7, 8, 9, tzinfo=UTC))


def assert_same_events(found, expected, tolerance=1e-6):  # FIF holds times in single precision
    assert [event.name for event in found] == [event.name for event in expected]
    for field in ("onset", "duration"):
        assert [getattr(e, field) for e in found] == approx(
            [getattr(e, field) for e in expected], abs=tolerance
        )


@pytest.mark.parametrize("suffix", WRITTEN)
@pytest.mark.parametrize(("count", "rate"), [(1000, 250.0), (1009, 256.0), (1001, 512.03), (777, 1000 / 3)])
def test_a_recording_returns_within_the_formats_resolution(tmp_path, suffix, count, rate):
    original = recording(count, rate)
    write_recording(original, tmp_path / f"a b é.{suffix}")
    back = read_recording(tmp_path / f"a b é.{suffix}")
    assert (back.channels, back.units) == (original.channels, original.units)
    assert back.rate == approx(rate, rel=1e-7)  # single precision in FIF, eight characters in EDF
    assert_same_events(back.events, EVENTS)
    steps = {
        "edf": 0.51 / 65535,
        "fif": 2**-23,
        "mat": 0,
        "csv": 0,
    }  # half a 16-bit step; two float32 roundings
    assert (
        np.abs(back.samples - original.samples).max(1) <= steps[suffix] * np.ptp(original.samples, 1)
    ).all()


@pytest.mark.parametrize("suffix", ["edf", "fif"])
@pytest.mark.parametrize(("unit", "scale"), [("V", 1e-6), ("mV", 1e-3), ("µV", 1)])
def test_mne_reads_the_same_volts_whatever_the_unit(tmp_path, suffix, unit, scale):
    microvolts = recording().samples[:1]
    write_recording(Recording(microvolts * scale, 250, ("C3",), (unit,)), tmp_path / f"a.{suffix}")
    raw = mne.io.read_raw(tmp_path / f"a.{suffix}", verbose="error")
    assert raw.get_data() * 1e6 == approx(microvolts, abs=0.002)  # half a step of 200 µV / 65535


def write_bdf(path, source):
    status = np.zeros(1000)
    status[250:260], status[500:510] = 3, 7
    signals = [edfio.BdfSignal(source.samples[0], 250, label="C3", physical_dimension="uV")]
    signals += [edfio.BdfSignal(status + 2**20, 250, label="Status", physical_range=(-(2**23), 2**23 - 1))]
    edfio.Bdf(signals).write(path)


def write_vhdr(path, source):
    source.samples[:2].T.astype("<f4").tofile(path.with_suffix(".eeg"))
    common = "[Common Infos]\nCodepage=UTF-8\nDataFile=a.eeg\n"
    path.write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile=a.vmrk\nDataFormat=BINARY\n"
        "DataOrientation=MULTIPLEXED\nNumberOfChannels=2\nSamplingInterval=4000\n"
        "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\nCh1=C3,,1,µV\nCh2=ECG,,1,mV\n",
        encoding="utf-8",
    )
    path.with_suffix(".vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}"
        "[Marker Infos]\nMk1=Stimulus,S  3,251,1,0\nMk2=Stimulus,S  7,501,1,0\n"
    )


def write_set(path, source, inside=False):
    samples = source.samples[:2].astype("<f4")
    samples.T.tofile(path.with_suffix(".fdt"))
    fields = {
        "data": samples if inside else "a.fdt",
        **{"nbchan": 2, "pnts": 1000, "trials": 1, "srate": 250.0, "xmin": 0.0, "xmax": 3.996},
        "chanlocs": np.rec.fromarrays([["C3", "C4"]], names="labels"),
        "event": np.rec.fromarrays([["3", "7"], [251.0, 501.0], [0.0, 0.0]], names="type,latency,duration"),
    }
    with path.open("wb") as file:
        savemat(file, {"EEG": fields})


def write_cnt(path, source, width=2, run=1, count=1000, block=None):
    digits = np.round(source.samples[:2] * 100).astype(f"<i{width}")
    body = digits.reshape(2, -1, run).swapaxes(0, 1).tobytes()
    header = bytearray(b"Version 3.0".ljust(1050, b"\0"))
    block = block or (1 if run == 1 else run * width)
    for at, kind, value in [(370, "H", 2), (376, "H", 250), (864, "i", count), (886, "i", 1050 + len(body))]:
        struct.pack_into(f"<{kind}", header, at, value)
    struct.pack_into("<i", header, 894, block)
    for row, name in enumerate([b"C3", b"C4"]):
        struct.pack_into("<10s9xff32xf8xf", header, 900 + 75 * row, name, row + 1.0, 1.0, 204.8, 0.01)
    marks = [struct.pack("<HBci", code, 0, b"\0", 1050 + 2 * width * at) for code, at in [(3, 251), (7, 501)]]
    path.write_bytes(header + body + struct.pack("<Bii", 1, 16, 0) + b"".join(marks))


FOREIGN = {
    "bdf": write_bdf,
    "vhdr": write_vhdr,
    "set": write_set,
    "cnt": write_cnt,
    "mat": lambda path, source: write_set(path, source, inside=True),
}


@pytest.mark.parametrize("suffix", FOREIGN)
def test_other_programs_files_give_their_microvolts_and_events(tmp_path, suffix):
    FOREIGN[suffix](tmp_path / f"a.{suffix}", recording())
    found = read_recording(tmp_path / f"a.{suffix}")
    assert (found.channels[0], found.units[0], found.rate) == ("C3", "µV", 250)
    assert found.samples[0] == approx(recording().samples[0], abs=0.0051)  # the CNT file's step is 0.01 µV
    assert [(event.onset, event.name[-1]) for event in found.events] == [(1.0, "3"), (2.0, "7")]


@pytest.mark.parametrize(
    "layout", [{"width": 2}, {"width": 4}, {"run": 8}, {"width": 4, "run": 8}, {"block": 16}], ids=str
)
def test_a_cnt_file_with_a_wrong_header_is_read_by_its_samples(tmp_path, layout):
    times = np.arange(1000) / 250
    smooth = replace(recording(), samples=np.sin(np.outer([3, 5, 1, 1], times)) * 9 + [[40], [-25], [0], [0]])
    write_cnt(tmp_path / "a.cnt", smooth, count=1234, **layout)
    with pytest.warns(FemstimWarning, match="header does not fit"):
        found = read_recording(tmp_path / "a.cnt")
    assert found.samples == approx(smooth.samples[:2], abs=0.0051)


def test_eeglabs_neuroscan_sample_keeps_its_two_channels_apart(real_data):
    with pytest.warns(FemstimWarning, match="25,605 samples of 16 bits"):
        found = read_recording(real_data / "eeg" / "test.cnt")
    assert all(np.corrcoef(row[1:], row[:-1])[0, 1] > 0.99 for row in found.samples)  # eye movements are slow


@pytest.mark.parametrize("suffix", [*WRITTEN, "bdf", "cnt", "vhdr", "set"])
@pytest.mark.parametrize("share", [0.02, 0.4, 0.97])
def test_a_truncated_recording_is_refused(tmp_path, suffix, share):
    path = tmp_path / f"a.{suffix}"
    write_recording(recording(), path) if suffix in WRITTEN else FOREIGN[suffix](path, recording())
    cut = path.with_suffix({"vhdr": ".eeg", "set": ".fdt"}.get(suffix, path.suffix))
    data = cut.read_bytes()[: int(share * cut.stat().st_size) - 1]
    cut.write_bytes(data[: data.rindex(b"\n") + 12] if suffix == "csv" else data)
    with pytest.raises(InputError, match=f"a.{suffix}.*truncated"):
        read_recording(path)


def test_brainvision_cut_between_samples_is_told_by_its_markers(tmp_path):
    write_vhdr(tmp_path / "a.vhdr", recording())
    (tmp_path / "a.eeg").write_bytes((tmp_path / "a.eeg").read_bytes()[: 8 * 400])
    with pytest.raises(InputError, match="truncated"):
        read_recording(tmp_path / "a.vhdr")


def test_an_edf_with_pauses_is_refused(tmp_path):
    write_recording(recording(), tmp_path / "a.edf")
    data = (tmp_path / "a.edf").read_bytes().replace(b"EDF+C", b"EDF+D")
    (tmp_path / "a.edf").write_bytes(data)
    assert read_recording(tmp_path / "a.edf").duration == 4
    (tmp_path / "a.edf").write_bytes(data.replace(b"+3\x14\x14", b"+9\x14\x14"))
    with pytest.raises(InputError, match="pauses for 6 s"):
        read_recording(tmp_path / "a.edf")


def test_files_without_a_rate_need_one(tmp_path):
    savemat(tmp_path / "a.mat", {"anything": np.ones((50, 2))})
    (tmp_path / "a.csv").write_text("C3,C4\n" + "1,2\n" * 50)
    for name in ("a.mat", "a.csv"):
        with pytest.raises(InputError, match=r"no sampling rate\. Give it with `rate`"):
            read_recording(tmp_path / name)
        found = read_recording(tmp_path / name, rate=100, unit="uV")
        assert (found.samples.shape, found.rate, found.units) == ((2, 50), 100, ("µV", "µV"))


def test_a_given_rate_never_overrides_the_files(tmp_path):
    write_recording(recording(), tmp_path / "a.mat")
    with pytest.raises(InputError, match="sampled at 250 Hz, not 500"):
        read_recording(tmp_path / "a.mat", rate=500)


def test_a_small_mat_file_that_expands_past_the_limit_is_refused(tmp_path, monkeypatch):
    savemat(tmp_path / "a.mat", {"data": np.zeros((8, 50_000)), "fs": 100}, do_compression=True)
    monkeypatch.setattr("femstim.limits.FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="the limit is"):
        read_recording(tmp_path / "a.mat")


CLEAN = "time (s),C3 (uV),C4 (uV),event\n0,1.5,-2,\n0.004,0.25,3,go\n0.008,4,5.125,go\n0.012,6,7,\n"


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("uV", "μV").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ",").replace("uV", "µV").encode("cp1252"),
        ("Subject 4\n\n" + CLEAN.replace("\n", "\r\n\r\n")).encode(),
        b"# Sample Rate = 250 Hz\nC3_uV,C4 [uV],Marker\n1.5,-2,0\n0.25,3,go\n4,5.125,go\n6,7,0\n",
        CLEAN.replace("time (s),C3 (uV),C4 (uV),event", "time,C3,C4,event\ns,[uV],uV").encode(),
        b"TIME_ms,C3 (UV),C4 (UV),EVENT\n0,1.5,-2\n4,0.25,3,go\n8,4,5.125,go\n12,6,7\n",
    ],
)
def test_a_csv_file_reads_the_same_however_it_was_saved(tmp_path, data):
    (tmp_path / "a.csv").write_bytes(data)
    found = read_recording(tmp_path / "a.csv")
    assert (found.rate, found.channels, found.units) == (250, ("C3", "C4"), ("µV", "µV"))
    assert found.samples.tolist() == [[1.5, 0.25, 4, 6], [-2, 3, 5.125, 7]]
    assert found.events == (Event(0.004, 0.008, "go"),)


def test_a_commented_header_is_read_and_a_spreadsheets_error_is_no_comment(tmp_path):
    np.savetxt(tmp_path / "a.csv", [[1, 2], [3, 4]], delimiter=",", header="C3,C4")
    assert read_recording(tmp_path / "a.csv", rate=100, unit="uV").channels == ("C3", "C4")
    (tmp_path / "a.csv").write_text("C3,C4\n1,2\n#DIV/0!,4\n5,6\n")
    with pytest.raises(InputError, match="line 3"):
        read_recording(tmp_path / "a.csv", rate=100, unit="uV")


def test_a_long_csv_file_is_streamed_to_the_same_samples(tmp_path, monkeypatch):
    write_recording(recording(5000), tmp_path / "a.csv")
    monkeypatch.setattr("femstim.limits.TEXT_BYTES", 1000)
    assert (read_recording(tmp_path / "a.csv").samples == recording(5000).samples).all()


def test_rounded_times_give_the_exact_rate_and_a_gap_is_refused(tmp_path):
    lines = [f"{row / 256:.3f},{row % 7}" for row in range(999)]
    (tmp_path / "a.csv").write_text("\n".join(["time,C3 (uV)", *lines]))
    assert read_recording(tmp_path / "a.csv").rate == 256
    (tmp_path / "a.csv").write_text("\n".join(["time,C3 (uV)", *lines[:256], *lines[260:]]))
    with pytest.raises(InputError, match=r"does not rise evenly, least so after 0\.996"):
        read_recording(tmp_path / "a.csv")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("suffix", ["csv", "edf", "cnt"])
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=25)
@given(
    st.lists(st.tuples(st.integers(0, 1499), st.sampled_from(b'0-9,;"\n x\xff\0')), min_size=1, max_size=8)
)
def test_a_damaged_file_gives_a_recording_or_our_own_error(tmp_path, suffix, changes):
    path = tmp_path / f"a.{suffix}"
    write_cnt(path, recording()) if suffix == "cnt" else write_recording(recording(500), path)
    data = bytearray(path.read_bytes())
    for at, byte in changes:
        data[at] = byte
    path.write_bytes(data)
    try:
        assert np.isfinite(read_recording(path).samples).all()
    except InputError as error:
        assert str(error).startswith(str(path))
