import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from femstim.app.controls import NumberRange
from femstim.app.planning import edits, layouts, studies
from femstim.app.planning.places import place_text, read_place
from femstim.app.wording import Refusal
from femstim.electrodes.arrays import CONVENTIONAL
from femstim.io.toml import read_toml
from femstim.study.channels import channels_of
from femstim.study.heating import HeatingKeys
from femstim.study.schema import load_study

MILLIAMPERES = st.integers(-40, 40).map(lambda tenths: tenths / 10)


def montage(currents):
    return {"electrodes": [{"at": [n, 0, 0], "current": f"{each} mA"} for n, each in enumerate(currents)]}


def currents_of(keys):
    return [1e3 * edits.current_of(entry) for entry in keys["electrodes"]]


@given(st.lists(MILLIAMPERES.filter(bool), min_size=2, max_size=5), MILLIAMPERES, st.integers(0, 1))
def test_a_typed_current_stands_and_the_others_balance_it(currents, typed, index):
    keys = montage([*currents, round(-sum(currents), 1)])
    edits.set_current_and_balance(keys, index, typed / 1e3)
    assert currents_of(keys)[index] == approx(typed)
    assert sum(currents_of(keys)) == approx(0, abs=1e-7)


@given(st.lists(MILLIAMPERES, min_size=2, max_size=5), st.integers(0, 2))
def test_removing_an_electrode_leaves_the_others_balanced(currents, index):
    keys = montage([*currents, round(-sum(currents), 1)])
    edits.remove_electrode(keys, index)
    assert sum(currents_of(keys)) == approx(0, abs=1e-7)


def test_a_pair_changes_its_signs_together():
    keys = montage([2, -2])
    edits.set_current_and_balance(keys, 0, -1e-3)
    assert currents_of(keys) == [-1, 1]


def test_another_channel_takes_no_part_in_the_balance():
    keys = read_toml(studies.ready_files()["Temporal interference"])
    edits.set_current_and_balance(keys, 0, 1e-3)
    assert currents_of(keys) == [1, -1, 2, -2]


def test_listing_a_surrounds_returns_keeps_the_drive():
    path = studies.ready_files()["Ring, hand"]
    keys = load_study(path).as_written()
    edits.list_returns(keys)
    assert len(keys["electrodes"]) == 5
    assert channels_of(load_study(keys))[0].drive.currents == approx(
        channels_of(load_study(path))[0].drive.currents
    )


@pytest.mark.parametrize("shape", edits.SIZES)
def test_any_electrode_can_take_any_shape(shape):
    keys = load_study(next(p for p in studies.ready_files().values() if p.stem == "sponges-5x7")).as_written()
    edits.set_shape(keys["electrodes"][0], shape)
    assert load_study(keys).electrodes[0].shape == shape


def test_the_conventional_layout_and_the_limit_are_the_engines():
    keys = studies.first_study("ttfields")
    assert layouts.conventional(keys) is None
    assert layouts.heat_limit(keys) == HeatingKeys().limit
    keys["arrays"][0].update(at="C3", rows=2)
    layouts.set_pair_current(keys, 0.5)
    arrays = load_study(layouts.conventional(keys)).arrays
    assert [(each.name, each.channel) for each in arrays] == [
        (each.name, each.channel) for each in CONVENTIONAL
    ]
    assert [each.at for each in arrays[:3]] == [each.at for each in CONVENTIONAL[:3]]
    assert [(each.rows, each.current) for each in arrays] == [(2, 0.5), (2, -0.5)] * 2


@pytest.mark.parametrize("text", ["-38, -22.5, 56", "-38 -22,5 56", "[−38;−22,5;56]", "(-38,-22.5,56)"])
def test_a_point_is_read_as_people_type_it(text):
    assert read_place(text) == [-38, -22.5, 56]
    assert read_place(place_text({"mni": read_place(text)})) == {"mni": [-38, -22.5, 56]}


@pytest.mark.parametrize("text", ["", "1, 2", "1,5,2,3", "MNI 1 2", "1 2 3 4"])
def test_what_is_not_three_numbers_is_refused(text):
    with pytest.raises(Refusal, match="three coordinates"):
        read_place(text)


@pytest.mark.parametrize(
    ("text", "said"), [("1,000", "ambiguous"), ("nan", "from 0 to 5000"), ("1e999", "from 0"), ("", "from 0")]
)
def test_a_number_that_is_not_one_gets_its_valid_form(text, said):
    with pytest.raises(Refusal, match=said):
        NumberRange(0, 5000).read(text)
