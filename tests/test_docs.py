"""The manual names every command and config key, and its links lead somewhere."""

import importlib
import pkgutil
import re
from pathlib import Path

import click
import pytest

import tankd
from tankd.cli import main
from tankd.files.toml_file import Keys

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def code_in(paths):
    return " ".join(span for path in paths for span in re.findall(r"```.*?```|`[^`]+`", path.read_text(), re.DOTALL))


def commands(command, name):
    if not isinstance(command, click.Group):
        return {name: command}
    context = click.Context(command)
    children = (commands(command.get_command(context, it), f"{name} {it}") for it in command.list_commands(context))
    return {name: leaf for child in children for name, leaf in child.items()}


def test_every_command_is_in_the_manual_and_every_option_has_help():
    found, listed = commands(main, "tankd"), code_in([ROOT / "docs" / "commands.md"])
    assert [name for name in found if name not in listed] == []
    options = [(name, it) for name, command in found.items() for it in command.params if isinstance(it, click.Option)]
    assert [(name, option.name) for name, option in options if not option.help] == []


def test_every_key_of_a_config_or_survey_is_in_the_manual_or_a_commented_survey():
    names = [it.name for it in pkgutil.walk_packages(tankd.__path__, "tankd.")]
    modules = [importlib.import_module(it) for it in names if re.match(r"tankd\.(settings|tables|calibration)\.", it)]
    in_manual = set(re.findall(r"\w+", code_in(PAGES)))
    in_surveys = set(
        re.findall(r"\w+", " ".join(path.read_text() for path in (ROOT / "config/surveys").glob("*.toml")))
    )
    models = {it for module in modules for it in vars(module).values() if isinstance(it, type) and issubclass(it, Keys)}
    missing = [
        f"{model.__name__}.{key}"
        for model in models
        for key in (field.alias or name for name, field in model.model_fields.items())
        if key not in in_manual and not ("survey" in model.__module__ and key in in_surveys)
    ]
    assert sorted(missing) == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", it.lower()).replace(" ", "-") for it in headings], (target, anchor)
