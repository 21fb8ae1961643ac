import pytest

from tankd.errors import InputError
from tankd.files.toml_file import TomlFile


def toml_of(folder, line):
    (folder / "a.toml").write_text(f'[a]\nname = "it’s “fine” − here"  # and “here”\n{line}\n')
    return TomlFile(folder / "a.toml")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("```toml", "take this line out"),
        ("b = «Волга»", "U+00AB"),
        ('b = "Volga”', "U+201D"),
        ("b = –2.5", "U+2013, en dash"),
        ("b = { c = 1, d = −2 }", "U+2212"),
        ("b\u00a0= 1", "no-break space"),
        ('file = "D:\\ship\\1P.csv"', "backslash"),
        ("b = 17,600", "write 17600"),
        ("b = 17 600.5", "write 17600.5"),
        ("b = 0,25", "write 0.25"),
        ("b = 5400 mm", "takes no unit"),
        ("b = 31.03.2027", "not a TOML date"),
        ("b = stern", 'double quotes: "stern"'),
        ("b = True", "lower case"),
        ("сargo = 1", "cyrillic small letter es"),
    ],
)
def test_a_slip_of_typing_is_named(tmp_path, line, cause):
    with pytest.raises(InputError, match="line 3") as refusal:
        toml_of(tmp_path, line)
    assert cause in str(refusal.value)


def test_a_size_with_a_point_for_thousands_is_questioned(tmp_path):
    [warning] = toml_of(tmp_path, "shape = { length_mm = 24.500, width_mm = 8000.125, error_mm = 1.250 }").warnings
    assert "line 3: length_mm = 24.500 is 24.5 mm" in warning
    assert "24500" in warning
