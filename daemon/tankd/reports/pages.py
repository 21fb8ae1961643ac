"""Printable HTML pages, in Russian or English."""

from functools import cache
from typing import Literal

from jinja2 import Environment, PackageLoader, StrictUndefined

from tankd import __version__

Language = Literal["ru", "en"]
LANGUAGES: tuple[Language, ...] = ("ru", "en")


def render(template: str, language: Language, **values: object) -> str:
    """In a template, `t("English", "Русский")` picks the language, and `value | n(decimals)` writes a number in it."""
    return _environment(language).get_template(template).render(values)


def number(value: float | None, decimals: int, language: Language, signed: bool = False) -> str:
    """Digits are not grouped, so that a figure can be copied into a calculator. What is unknown is a dash."""
    if value is None:
        return "—"
    text = f"{value:{'+' if signed and round(value, decimals) else ''}z.{decimals}f}".replace("-", "−")
    return text.replace(".", ",") if language == "ru" else text


@cache
def _environment(language: Language) -> Environment:
    environment = Environment(
        loader=PackageLoader("tankd.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(language=language, version=__version__, t=lambda en, ru: ru if language == "ru" else en)
    environment.filters["n"] = lambda value, decimals, signed=False: number(value, decimals, language, signed)
    return environment
