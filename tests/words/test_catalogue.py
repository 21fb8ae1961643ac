"""The source is searched for every message and label, so one that lacks a language fails here and not aboard."""

import ast
import re
import tomllib
from pathlib import Path
from string import Formatter

import pytest

from tankd.words import LANGUAGES
from tankd.words.catalogue import catalogue

ROOT = Path(__file__).parents[2]
SOURCES = [path for folder in ("daemon", "drivers") for path in sorted((ROOT / folder).rglob("*.py"))]
TRANSLATIONS = [language for language in LANGUAGES if language != "en"]
MAKERS = {"Message", "fault", "explain"}
QUOTED = r""" "(?:[^"\\]|\\.)*" | '(?:[^'\\]|\\.)*' """
LABEL = re.compile(rf"(?<![\w.]) t\( \s* ({QUOTED}) (?: \s*,\s* ({QUOTED}) )?", re.VERBOSE)


def placeholders(template):
    return {name for _, name, _, _ in Formatter().parse(template) if name}


def nodes(kind):
    return [(path, it) for path in SOURCES for it in ast.walk(ast.parse(path.read_text())) if isinstance(it, kind)]


def test_each_message_in_the_source_has_english_and_the_arguments_that_it_needs():
    wrong = []
    for path, call in nodes(ast.Call):
        name = getattr(call.func, "id", None) or getattr(call.func, "attr", None)
        code = call.args and getattr(call.args[0], "value", None)
        if name in MAKERS and code and isinstance(code, str):
            given, english = {keyword.arg for keyword in call.keywords}, catalogue("en").get(code)
            if english is None or not (None in given or placeholders(english) <= given):
                wrong.append(f"{path.name}, line {call.lineno}: {code}")
    assert wrong == []


def test_no_message_is_unused():
    literals = {node.value for _, node in nodes(ast.Constant)}
    assert catalogue("en").keys() - literals == set()


@pytest.mark.parametrize("language", TRANSLATIONS)
def test_each_message_is_translated_with_no_arguments_but_its_own(language):
    known = catalogue(language)
    wrong = [
        code
        for code, english in catalogue("en").items()
        if code not in known or not placeholders(known[code]) <= placeholders(english)
    ]
    assert wrong == []


@pytest.mark.parametrize("language", TRANSLATIONS)
def test_each_label_of_the_page_and_the_papers_is_translated(language):
    keys = set()
    for path in (path for pattern in ("*.js", "*.html") for path in (ROOT / "daemon").rglob(pattern)):
        for english, context in LABEL.findall(path.read_text()):
            keys.add("\x04".join(ast.literal_eval(part) for part in (context, english) if part))
    assert len(keys) > 400
    assert keys - catalogue(language).keys() == set()
    assert keys & catalogue("en").keys() == set(), "a label that is also a message's code needs a context"


@pytest.mark.parametrize("language", TRANSLATIONS)
def test_what_the_profiles_say_of_a_status_is_translated(language):
    def status_texts(node):
        if isinstance(node, dict):
            yield from [node["says"]] if "says" in node else node.get("meanings", {}).values()
        for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
            yield from status_texts(child)

    said = {it for path in (ROOT / "drivers").rglob("*.toml") for it in status_texts(tomllib.loads(path.read_text()))}
    assert len(said) > 10
    assert {it for it in said if f"term\x04{it}" not in catalogue(language)} == set()
