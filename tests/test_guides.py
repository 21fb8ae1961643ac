"""The guides' commands work, and print what the guides show."""

import re

import pytest

from tests.support.guides import Reader, blocks, matches


@pytest.mark.parametrize(
    "pages", [["engineer.md"], ["mate.md", "surveyor.md", "office.md"]], ids=["engineer", "mate, surveyor and office"]
)
def test_a_reader_can_follow_the_guides(pages, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Reader() as reader:
        for page in pages:
            assert blocks(page)
            reader.follow(page)


@pytest.mark.parametrize("guide", ["engineer", "mate"])
def test_the_russian_guide_has_the_same_files_commands_and_output(guide):
    def steps(page):
        return [re.sub(r" *# .*", "", text) if kind == "toml" else text for _, kind, text in blocks(page)]

    assert steps(f"{guide}.ru.md") == steps(f"{guide}.md")


def test_a_changed_figure_or_word_is_noticed_and_a_changed_day_is_not():
    shown = "...\n1  2026-03-14  1509.715 t  counts\n"
    assert matches(shown, "no. date\n1 2027-01-02 1509.715 t counts\n", figures_vary=False)
    assert not matches(shown, "1 2026-03-14 1509.716 t counts\n", figures_vary=False)
    assert not matches(shown, "1 2026-03-14 1509.716 t void\n", figures_vary=True)
    assert not matches(shown, "1 2026-03-14 1509.715 t counts\nand more\n", figures_vary=False)
