"""Intact files that MNE reads are read, and only those that are cut short are called so."""

import struct
from datetime import UTC, datetime

import mne
import numpy as np
import pytest
from pytest import approx
from scipy.io import savemat

import femstim as fs
from femstim.io.responses import read_responses
from tests.io.recordings.test_formats import recording, write_vhdr

DIGITS = np.random.default_rng(0).integers(-1000, 1000, (2, 500))  # in steps of 0.1 µV


def write_gdf(path, version, unit):
    """Two channels of 16 bits in two records, and an event at 1 s."""
    fixed = bytearray(f"GDF {version}".encode().ljust(256, b"\0"))
    struct.pack_into("<q", fixed, 184, 768 if version == "1.25" else 3)
    struct.pack_into("<qIII", fixed, 236, 2, 1, 1, 2)
    top = 3200.0 if unit == "uV" else 3.2
    table = b"C3".ljust(16) + b"C4".ljust(16) + bytes(160)
    if version == "1.25":
        table += 2 * unit.encode().ljust(8) + struct.pack(
            "<4d4q", -top, -top, top, top, *np.repeat([-32000, 32000], 2)
        )
        events = struct.pack("<BHBI", 1, 250, 0, 1)
    else:
        table += bytes(12) + 2 * struct.pack("<H", {"uV": 4275, "mV": 4274}[unit])
        table += struct.pack("<8d", *np.repeat([-top, top, -32000, 32000], 2))
        events = struct.pack("<BHBf", 1, 1, 0, 250)
    table += bytes(160) + struct.pack("<4i", 250, 250, 3, 3) + bytes(64)
    body = DIGITS.astype("<i2").reshape(2, 2, 250).swapaxes(0, 1).tobytes()
    path.write_bytes(fixed + table + body + events + struct.pack("<IH", 251, 769))


def write_egi(path, as_floats):
    pulse = np.arange(500) == 250
    version, kind, scale, bits, span = (4, ">f4", 0.1, 0, 0) if as_floats else (2, ">i2", 1, 10, 102)
    header = struct.pack(">i6hi5hih", version, 2020, 1, 2, 3, 4, 5, 0, 250, 2, 1, bits, span, 500, 1)
    path.write_bytes(header + b"DIN1" + np.vstack([DIGITS * scale, pulse]).T.astype(kind).tobytes())


WRITERS = {
    "1.gdf": lambda path: write_gdf(path, "1.25", "uV"),
    "1mV.gdf": lambda path: write_gdf(path, "1.25", "mV"),
    "2.gdf": lambda path: write_gdf(path, "2.20", "uV"),
    "2mV.gdf": lambda path: write_gdf(path, "2.20", "mV"),
    "floats.raw": lambda path: write_egi(path, True),
    "steps.raw": lambda path: write_egi(path, False),
}


@pytest.mark.parametrize("name", WRITERS)
def test_gdf_and_egi_give_their_voltages_and_each_event_once(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    found = fs.read_recording(path)
    volts = found.to_mne().get_data("eeg")
    assert volts == approx(1e-7 * DIGITS, rel=0.005, abs=1e-12)  # EGI's step is 102 / 1024 µV
    assert [(event.onset, event.name) for event in found.events] == [(1, "769" if "gdf" in name else "DIN1")]
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(fs.InputError, match="is truncated"):
        fs.read_recording(path)


@pytest.mark.parametrize(("renamed", "count"), [(False, 0), (True, 2)])
def test_brainvision_is_read_without_the_marker_file_that_it_names(tmp_path, renamed, count):
    write_vhdr(tmp_path / "b.vhdr", recording())  # it names a.eeg and a.vmrk
    (tmp_path / "b.eeg").rename(tmp_path / "a.eeg")
    if not renamed:
        (tmp_path / "b.vmrk").unlink()
    with pytest.warns(fs.FemstimWarning, match="a.vmrk.* not found"):
        found = fs.read_recording(tmp_path / "b.vhdr")
    assert found.samples[0] == approx(recording().samples[0], rel=1e-6) and len(found.events) == count


@pytest.mark.parametrize(
    ("codepage", "encoding"), [("UTF-8", "utf-8"), ("ANSI", "cp1252"), (None, "latin-1")]
)
@pytest.mark.parametrize(
    ("stamp", "start"),
    [("20240131093000250000", datetime(2024, 1, 31, 9, 30, 0, 250000, UTC)), ("0" * 20, None)],
)
def test_brainvision_s_markers_are_read_in_their_own_encoding(tmp_path, codepage, encoding, stamp, start):
    """Windows cannot decode the Á of UTF-8 in its own encoding, nor can other systems that of Windows."""
    write_vhdr(tmp_path / "a.vhdr", recording())
    lines = ["Brain Vision Data Exchange Marker File, Version 1.0", "[Common Infos]"]
    lines += [f"Codepage={codepage}"] if codepage else []
    lines += ["[Marker Infos]", f"Mk1=New Segment,,1,1,0,{stamp}", "Mk2=Comment,Ábrelos,251,1,0", ""]
    (tmp_path / "a.vmrk").write_bytes("\r\n".join(lines).encode(encoding))
    raw = fs.read_recording(tmp_path / "a.vhdr").to_mne()
    assert list(raw.annotations.description) == ["Comment/Ábrelos"] and raw.annotations.onset == approx([1])
    assert raw.info["meas_date"] == start


@pytest.mark.parametrize("records", [b"-1", b"0", b"1"])
def test_an_edf_that_was_never_stopped_gives_its_whole_records(tmp_path, records):
    fs.write_recording(recording(), path := tmp_path / "a.edf")
    whole, data = fs.read_recording(path), path.read_bytes()
    path.write_bytes(data[:236] + records.ljust(8) + data[244:-700])
    with pytest.warns(fs.FemstimWarning, match="never stopped. Its 3 whole records are read, and an unfin"):
        found = fs.read_recording(path)
    assert (found.samples == whole.samples[:, :750]).all() and found.events == whole.events


@pytest.mark.parametrize("inside", [True, False])
def test_eeglabs_epochs_are_laid_end_to_end(tmp_path, inside):
    trials = DIGITS.astype("<f4").reshape(2, 4, 125).swapaxes(1, 2)  # channels × times × epochs
    trials.ravel("F").tofile(tmp_path / "a.fdt")
    names = ["left", "right", "left", "left"]
    fields = {
        "data": trials if inside else "a.fdt",
        **{"nbchan": 2, "pnts": 125, "trials": 4, "srate": 250.0, "xmin": -0.1, "xmax": 0.396},
        "chanlocs": np.rec.fromarrays([["C3", "C4"]], names="labels"),
        "event": np.rec.fromarrays([names, 26.0 + 125 * np.arange(4)], names="type,latency"),
        "epoch": np.rec.fromarrays([names], names="eventtype"),
    }
    with (tmp_path / "a.set").open("wb") as file:
        savemat(file, {"EEG": fields})
    found = fs.read_recording(tmp_path / "a.set")
    assert found.samples == approx(DIGITS) and found.units == ("µV", "µV")
    assert [event.onset for event in found.events_named(["left"])] == approx([0.1, 1.1, 1.6])
    assert read_responses(tmp_path / "a.set").span == approx((-0.1, 0.396))


def test_averages_of_different_lengths_are_localized_over_the_times_they_share(tmp_path):
    info = mne.create_info(["C3", "C4"], 250, "eeg")
    long = mne.EvokedArray(1e-7 * DIGITS, info, tmin=-0.2, comment="long", verbose="error")
    short = mne.EvokedArray(1e-7 * DIGITS[:, 25:100], info, tmin=-0.1, comment="short", verbose="error")
    mne.write_evokeds(tmp_path / "a-ave.fif", [long, short], verbose="error")
    found = read_responses(tmp_path / "a-ave.fif")
    assert found.span == approx((-0.1, 0.196))
    assert found.recording.samples == approx(np.tile(short.data, 2))


def test_a_fif_in_several_files_is_read_whole_or_told_what_it_lacks(tmp_path):
    raw = mne.io.RawArray(np.tile(DIGITS, 400), mne.create_info(2, 5000, "eeg"), verbose="error")
    files = raw.save(tmp_path / "a_raw.fif", split_size="2MB", verbose="error")
    assert len(files) == 2 and fs.signals_convert(files[0]).inputs == tuple(files)
    assert (fs.read_recording(files[0]).samples == raw.get_data()).all()
    files[1].unlink()
    with pytest.raises(fs.InputError, match="a part of it is missing"):
        fs.read_recording(files[0])
