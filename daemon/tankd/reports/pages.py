"""Printable HTML pages, in any language of the catalogue."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from tankd import __version__
from tankd.words import Message, label


def render(template: str, language: str, **values: object) -> str:
    """In a template, `t("English")` gives a label and `value | n(decimals)` a number. A message words itself."""
    return _environment(language).get_template(template).render(values)


def number(value: float | None, decimals: int, language: str, signed: bool = False) -> str:
    """Digits are not grouped, so that a figure can be copied into a calculator. What is unknown is a dash."""
    if value is None:
        return "—"
    text = f"{value:{'+' if signed and round(value, decimals) else ''}z.{decimals}f}".replace("-", "−")
    return text.replace(".", label(".", language, "decimal mark"))


@cache
def _environment(language: str) -> Environment:
    def t(english: str, context: str | None = None) -> str:
        return label(english, language, context)

    environment = Environment(
        loader=PackageLoader("tankd.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value.worded(language) if isinstance(value, Message) else value,
    )
    environment.globals.update(language=language, version=__version__, t=t)
    environment.filters["n"] = lambda value, decimals, signed=False: number(value, decimals, language, signed)
    return environment
