"""The translations are found by the engine's own words, so each is tried on the real message."""

import re
import tomllib
from pathlib import Path

import pytest

import femstim
from femstim.app.folder import Folder
from femstim.app.planning import calls
from femstim.app.wording import Wording
from femstim.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::femstim.errors.FemstimWarning")

PACKAGE = Path(femstim.__file__).parent


def pair(first, second="C4", current="-1 mA", **shape):
    return {
        "electrodes": [{"at": first, "current": "1 mA", **shape}, {"at": second, "current": current, **shape}]
    }


def arrays(first, second):
    entries = [{"at": first, "current": "1 A"}, {"at": second, "current": "-1 A"}]
    return {"frequency": "5 kHz", "arrays": entries}


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (pair("C3", "C1", shape="disc", diameter=60), r"Electrodo 2: C1 se solapa [\d.]+ mm con C3"),
        (pair([0, 0, 92], [0, 0, 92]), "en el mismo punto"),
        (pair("C3", current="-2 mA"), "suman -1 mA"),
        (pair("C33"), '¿Quiso decir "C3"'),
        (pair("elsewhere"), "10-05"),
        (pair("C4"), 'ya hay un electrodo "C4"'),
        (pair([0, 0, 200]), "a 108 mm de la piel"),
        (pair("C3") | {"regions": {"spot": {"center": [0, 0, 300], "radius": 5}}}, "queda vacía"),
        (pair("C3") | {"electrode": []}, '¿Quiso decir "electrodes"'),
        (arrays("Cz", "C1"), "se solapan"),
        (arrays("Cz", "T7"), r"invade \d+ mm"),
    ],
)
def test_the_usual_mistakes_are_explained_in_spanish(tmp_path, sphere_study, keys, said):
    with pytest.raises(InputError) as caught:
        calls.preview(Folder(tmp_path), sphere_study | keys, None)
    assert re.search(said, Wording("es").message(caught.value))


def test_the_safety_warnings_are_in_spanish(tmp_path, sphere_study):
    keys = pair("C3", shape="disc", diameter=12)
    keys["electrodes"][0]["current"], keys["electrodes"][1]["current"] = "5 mA", "-5 mA"
    _, glance = calls.preview(Folder(tmp_path), sphere_study | keys, None)
    total, density = (Wording("es").message(each) for each in glance.warnings)
    assert "5 mA supera 4 mA" in total and "bajo C3, C4 llega a 4.42 mA/cm²" in density


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"", "está vacío"),
        (b"a\x00b\x01\x02\x03\x00\x00c", "no es un archivo de texto"),
        (b"x", "línea 1"),
        (b"#" * 2**24, "16 MiB"),
    ],
    ids=["empty", "binary", "not TOML", "too large"],
)
def test_a_wrong_file_is_explained_in_spanish(tmp_path, content, said):
    (tmp_path / "a.toml").write_bytes(content)
    with pytest.raises(InputError) as caught:
        calls.read_study(Folder(tmp_path), tmp_path / "a.toml")
    assert said in Wording("es").message(caught.value)


def test_each_translated_step_is_one_of_the_engines():
    source = "".join(path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py"))
    entries = tomllib.loads((PACKAGE / "app/texts/planning_messages.toml").read_text("utf-8"))["message"]
    steps = [each["pattern"][1:-1] for each in entries if re.fullmatch(r"\^[\w -]+\$", each["pattern"])]
    assert len(steps) > 10
    assert [step for step in steps if f'task("{step}"' not in source] == []
