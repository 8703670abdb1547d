"""Each translation on the ring screen is of something that the engine does say."""

import re
import tomllib
from contextlib import nullcontext
from pathlib import Path

import pytest

import femstim.app
from femstim import progress
from femstim.app.rings import calls
from femstim.app.rings.draft import RingDraft
from femstim.app.rings.file import read_draft
from femstim.app.wording import Wording
from femstim.cre import evaluation
from femstim.errors import FemstimError, FemstimWarning
from femstim.jobs.cre.design import cre_design
from femstim.jobs.cre.options import parse_coefficients, parse_depths

_CATALOGUE = Path(femstim.app.__file__).parent / "texts" / "rings.toml"
_BAD_EDGES = [
    *[(3, 2, 4), (2, 2, 4), (1, 2, 4, 3, 5), (1, 2, 4, 4, 5), (1, 4, 5, 2, 3)],
    *[(1, 3, 2), (1, 2, 2), (1,)],
]
_BAD_DRAFTS = [
    *({"edges": edges} for edges in _BAD_EDGES),
    {"coefficients": (1,)},
    {"coefficients": (21.2, -7.52)},  # the t-Lead's mean squared radii, less the disc's, crossed
    {"model": "planar", "layers": "fat=1," * 12 + "muscle"},
    {"model": "planar", "layers": "fat=70,muscle"},
]
_NO_CHOICE = {"edges": (1.0, 2.0, 3.0), "min_gap": 1.0, "min_width": 1.0}  # its radii leave nothing to search
_ON_LAYERS = {**_NO_CHOICE, "model": "planar", "layers": "half-space", "depths": (10.0,)}
_BAD_DESIGNS = [
    {"edges": tuple(range(1, 20))},
    {"min_gap": 3},
    {**_ON_LAYERS, "max_error": 0.001},
    {**_ON_LAYERS, "max_error": 0.001, "worst_case": True},
    {**_ON_LAYERS, "edges": (1, 2, 30), "fit_depths": (1, 5)},
]


def refusal(action, *arguments, **options):
    with pytest.raises(FemstimError) as raised:
        action(*arguments, **options)
    return str(raised.value)


def refusals(folder):
    yield from (refusal(RingDraft, **values) for values in _BAD_DRAFTS)
    yield from (refusal(parse_coefficients, text) for text in ("six", "0,0"))
    yield from (refusal(parse_depths, text) for text in ("deep", "9-2", "2-9:0", ""))
    yield from (refusal(calls.design, RingDraft(**values)) for values in _BAD_DESIGNS)
    (folder / "bad.toml").write_text("[cre.evaluate]\ndisc = 1")
    yield refusal(read_draft, folder / "bad.toml")


def steps_and_warnings(folder, monkeypatch):
    said = []

    def listener(description, total):
        said.append(description)
        return nullcontext(lambda amount: None)

    monkeypatch.setattr(evaluation, "_TRUSTED", 0.0)  # so that any error of the mesh is warned of
    at_the_bottom = RingDraft(model="planar", layers="fat=68,muscle", depths=(69.0,))
    with progress.listening(listener), pytest.warns(FemstimWarning):
        calls.export(RingDraft(depths=(10.0,)), folder / "report", None, folder / "design")
        warnings = calls.evaluate(at_the_bottom).warnings
        least = cre_design(**RingDraft(**_ON_LAYERS).design()).topics[0].design.figures.error_with_noise
        barely = RingDraft(**_ON_LAYERS, max_error=101 * least)  # met as stated, and not in the worst case
        warnings += calls.design(barely).warnings
    return [*said, *warnings]


def test_each_pattern_finds_a_real_message_and_each_of_those_is_translated(tmp_path, monkeypatch):
    messages = [*refusals(tmp_path), *steps_and_warnings(tmp_path, monkeypatch)]
    patterns = [entry["pattern"] for entry in tomllib.loads(_CATALOGUE.read_text("utf-8"))["message"]]
    assert [each for each in patterns if not any(re.search(each, message) for message in messages)] == []
    assert [each for each in messages if "(en inglés)" in Wording("es").message(each)] == []
