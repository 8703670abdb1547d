from contextlib import suppress
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from femstim.cre.geometry import named_ring_electrode
from femstim.errors import InputError
from femstim.jobs.cre import options


@pytest.mark.parametrize(
    ("disc", "rings"),
    [("1.4", "2.6-3.2,4.4-5"), ("1,4", "2,6–3,2; 4,4–5"), ("1.4 mm", " 2.6 - 3.2 mm, 0.44-0.5CM, ")],
)
def test_radii_may_be_typed_in_many_ways(disc, rings):
    assert options.parse_electrode(None, disc, rings, "Area") == named_ring_electrode("t-lead")


def test_decimal_commas_between_commas_are_refused():
    with pytest.raises(InputError, match="Write decimals with a point"):
        options.parse_electrode(None, "1", "2,6-3,2", "thin")


def test_lists_of_coefficients_depths_and_layers():
    assert options.parse_coefficients("(17/63, −0.5)") == (Fraction(17, 63), Fraction(-1, 2))
    assert options.parse_depths("3cm,2-3:0.5,7-8") == (2, 2.5, 3, 7, 8, 30)
    layers = options.parse_layers("Skin=2, gel:0.1cm, Grey", ["GEL=1.5"])
    assert [(layer.conductivity, layer.thickness) for layer in layers[:2]] == [(0.465, 2), (1.5, 1)]
    assert layers[2].conductivity == 0.275


@settings(max_examples=200)
@given(
    st.lists(st.sampled_from([*"0159-,;.:=/e –", "cm", "1e99", "skin", "٣", "nan"]), max_size=8).map("".join)
)
def test_any_text_gives_a_result_or_our_own_error(text):
    parsers = (options.parse_coefficients, options.parse_depths, options.parse_dipole, options.parse_layers)
    for parse in (*parsers, lambda rings: options.parse_electrode(None, "0", rings, "thin").rings):
        with suppress(InputError):
            assert len(parse(text)) > 0
