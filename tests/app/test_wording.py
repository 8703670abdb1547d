import ast
import re
from pathlib import Path
from string import Formatter

import femstim.app
from femstim.app.wording import LANGUAGES, Refusal, Wording, catalogue, translations


def names_in(text):
    return {name for _, name, _, _ in Formatter().parse(text) if name is not None}


def texts_in_the_source():
    """Each string, with a wildcard for what an f-string fills in."""
    for path in Path(femstim.app.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                yield node.value
            elif isinstance(node, ast.JoinedStr):
                yield "".join(part.value if isinstance(part, ast.Constant) else "*" for part in node.values)


def test_neither_language_lacks_a_text_or_a_value_in_it():
    for key, texts in catalogue().items():
        assert texts.keys() == LANGUAGES.keys(), key
        assert all(text.strip() for text in texts.values()), key
        assert names_in(texts["es"]) == names_in(texts["en"]), key


def test_the_catalogue_has_the_texts_that_the_app_asks_for_and_no_others():
    tables = "|".join({key.split(".")[0] for key in catalogue()})
    asked = {text for text in texts_in_the_source() if re.fullmatch(rf"({tables})\.[\w*-]+", text)}
    asked = {text for text in asked if not text.endswith((".js", ".toml", ".html"))}
    found = {
        text: {key for key in catalogue() if re.fullmatch(text.replace("*", ".+"), key)} for text in asked
    }
    assert [text for text, keys in found.items() if not keys] == []
    assert catalogue().keys() - set().union(*found.values()) == set()


def test_each_translation_of_a_message_uses_only_what_its_pattern_finds():
    for entry in translations():
        assert entry.keys() == {"pattern", *LANGUAGES} - {"en"}, entry
        assert {int(name) for name in names_in(entry["es"])} <= set(
            range(re.compile(entry["pattern"]).groups)
        )


def test_a_message_with_no_translation_is_marked_as_english():
    assert Wording("es").message("Nothing\nlike {it}.") == "(en inglés) Nothing like {it}."


def test_a_refusal_is_worded_in_the_readers_language():
    refusal = Refusal("number.range", low=1, high=2)
    assert str(refusal) == "Give a number from 1 to 2."
    assert Wording("es").message(refusal) == "Indique un número entre 1 y 2."
