import ast
import re
from pathlib import Path

import pytest

import edge
from tests.support.words import WEB, WORDS, vocabulary

ENGLISH = WORDS["en"]
OTHERS = [language for language in WORDS if language != "en"]


def placeholders(words):
    return {key: set(re.findall(r"\{(\w+)\}", text)) for key, text in words.items()}


def test_there_are_four_languages():
    assert set(WORDS) == {"en", "es", "de", "nb"}


@pytest.mark.parametrize("language", OTHERS)
def test_a_file_has_every_key_with_the_same_placeholders(language):
    assert placeholders(WORDS[language]) == placeholders(ENGLISH)
    assert all(WORDS[language].values())
    assert "Machine-translated" in WEB.joinpath(f"words_{language}.js").read_text("utf-8")


@pytest.mark.parametrize("language", OTHERS)
def test_nothing_is_left_in_english(language):
    words = WORDS[language]
    assert not [key for key in words if words[key] == ENGLISH[key]]
    assert not vocabulary(" ".join(words.values())) & {"the", "your", "you", "is", "not", "car"}


def test_every_key_that_a_script_names_has_words():
    scripts = "".join(f.read_text("utf-8") for f in WEB.iterdir() if f.name.endswith(".js"))
    named = set(re.findall(r'\bsay\("([^"]+)"', scripts))
    assert len(named) > 50 and named <= set(ENGLISH)


def test_every_code_of_a_refusal_has_words():
    places = {"InputError": 1, "DeniedError": 2, "read": 2}
    codes = {
        argument.value
        for package in ("api", "control")
        for path in Path(edge.__file__).parent.glob(f"{package}/*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call)
        and (place := places.get(ast.unparse(node.func).rpartition(".")[2]))
        for argument in node.args[place : place + 1]
        if isinstance(argument, ast.Constant)
    }
    assert {"locked", "no_car", "bad_time"} <= codes
    assert not {f"refusal.{code}" for code in codes} - set(ENGLISH)
