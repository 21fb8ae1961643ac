"""Input that would take a parser minutes or gigabytes is refused, with its file, line and cause."""

import json
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tankd.errors import InputError
from tankd.files.nesting import check_toml
from tankd.files.toml_file import TomlFile
from tankd_sim import ScenarioError, load_scenario
from tests.support.configs import boxes
from tests.support.processes import refusal

LONG_KEY = ".".join(["a"] * 30_000)
EXCESSES = {
    "dotted key": (f"{LONG_KEY} = 1", "30000 parts"),
    "quoted parts": (" . ".join(['"a.b"', "'c'"] * 15_000) + " = 1", "30000 parts"),
    "header": (f"[{LONG_KEY}]", "30000 parts"),
    "key of an inline table": (f"x = {{ {LONG_KEY} = 1 }}", "30000 parts"),
    "integer": (f"x = {'7' * 5000}", "5000 characters"),
    "hex": (f"x = [0x{'f' * 5000}]", "5002 characters"),
    "decimals": (f"x = 0.{'7' * 5000}", "5000 characters"),
    "arrays": (f"x = {'[' * 5000}{']' * 5000}", "nested deeper"),
    "inline tables": (f"x = {'{ a = ' * 5000}1{' }' * 5000}", "nested deeper"),
}
SOUND_START = 'note = """\n[[[ "quoted" \\""" # no comment\n"""  # it\'s {\n'


@pytest.mark.parametrize(("text", "cause"), EXCESSES.values(), ids=EXCESSES)
@pytest.mark.parametrize("command", ["check", "office status", "simulate", "calibrate --out {}/made"])
def test_each_reader_of_toml_names_the_line(tmp_path, command, text, cause):
    (path := tmp_path / "file.toml").write_text(SOUND_START + text)
    said = refusal(*command.format(tmp_path).split(), path)
    assert said.startswith(f"{path}, line 4: ") and cause in said and len(said) < 300


@pytest.mark.parametrize("text", [text for text, _ in EXCESSES.values()], ids=EXCESSES)
def test_the_simulators_own_reader_refuses_them_too(text):
    with pytest.raises(ScenarioError):
        load_scenario(text)


def test_a_file_of_too_many_tables_is_refused_where_it_passes_the_limit():
    with pytest.raises(InputError, match=r"line 10001: .* more keys"):
        check_toml("file.toml", "".join(f"[t{number}.a.b.c.d.e.f.g.h.i]\n" for number in range(20_000)))


def test_a_list_of_faults_has_an_end(tmp_path):
    (path := tmp_path / "vessel.toml").write_text("".join(f"key{number} = 1\n" for number in range(50_000)))
    *faults, last = refusal("check", path).splitlines()
    assert len(faults) == 200 and "stopped after 200" in last


def test_what_is_at_the_limits_is_read(tmp_path):
    numbers = ",\n".join(["1.5"] * 110_000)
    (path := tmp_path / "file.toml").write_text(
        f"{'.'.join('a' * 16)} = {'9' * 100}\nb = {'[' * 16}{']' * 16}\nc = [{numbers}]\n# {LONG_KEY}\nd = '{LONG_KEY}'"
    )
    toml = TomlFile(path)
    assert (toml.at(("a",) * 16), len(toml.data["c"]), toml.data["d"]) == (10**100 - 1, 110_000, LONG_KEY)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.sampled_from(['"', "'", '"""', "'''"]), st.lists(st.sampled_from([*"\"'\\\n#n", "[" * 20]), max_size=6))
def test_a_string_ends_where_tomllib_ends_it(quote, pieces):
    text = f"a = [{quote}{''.join(pieces)}{quote}, 0]\n"
    try:
        is_a_string = len(tomllib.loads(text)["a"]) == 2
    except tomllib.TOMLDecodeError:
        return
    if is_a_string:
        check_toml("file.toml", text)
        with pytest.raises(InputError, match=f"line {text.count(chr(10)) + 1}: "):
            check_toml("file.toml", f"{text}b = {'1' * 101}")


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("t.json", "[\n" + "[" * 100_000, "t.json, line 2: lists or tables are nested"),
        ("t.json", "\n" + '{"a":' * 40 + "[[0, 0], [1, 1]]" + "}" * 40, "t.json, line 2: lists or tables are nested"),
        ("t.json", json.dumps([[0, 0], [10, 1], [20, "@"], [30, 3]]).replace('"@"', "2" * 5000), "t.json, row 3"),
        ("t.json", "[[0, 0], [10, 1], [20, 1e999], [30, 3]]", "t.json, row 3"),
        ("t.csv", f"level_cm,volume_m3\n0,0\n10,1\n20,{'2' * 5000}\n30,3\n", "t.csv, row 4"),
        ("t.csv", f"level_cm,volume_m3\n0,0\n10,1\n20,{'2' * 500_000}\n30,3\n", "t.csv, row 4"),
    ],
    ids=["arrays", "objects", "digits", "exponent", "cell", "huge cell"],
)
def test_a_table_names_the_place(tmp_path, name, text, said):
    (tmp_path / name).write_text(text)
    (config := tmp_path / "vessel.toml").write_text(
        f'vessel.id = "v"\ntanks.A.capacity = {{ file = "{name}", index = "sounding", index_unit = "cm" }}'
    )
    assert said in (found := refusal("check", config)) and len(found) < 600


@pytest.mark.parametrize("digits", [30, 5000])
@pytest.mark.parametrize(
    "command",
    ["loading show", "report sheet", "report ullage", "loading merge 1", "alarm history --limit", "gauge A --level-mm"],
)
def test_a_flag_of_many_digits_is_refused(tmp_path, command, digits):
    words = command.split()
    at = 1 if words[0] == "gauge" else 2
    assert refusal(*words[:at], boxes(tmp_path), *words[at:], "9" * digits)
