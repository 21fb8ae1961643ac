"""The gettext catalogue, a .po file for each language.

A message is found by its code, so en.po holds its English. A label is found by its English, so en.po leaves it out.
"""

from functools import cache
from pathlib import Path

import polib

FOLDER = Path(__file__).parent
LANGUAGES = tuple(sorted(path.stem for path in FOLDER.glob("*.po")))


@cache
def catalogue(language: str) -> dict[str, str]:
    """Keyed as gettext keys them: by the id, or by the context and the id with the character EOT between."""
    entries = polib.pofile(str(FOLDER / f"{language}.po"))
    return {entry.msgid_with_context: entry.msgstr for entry in entries if entry.translated()}


def label(english: str, language: str, context: str | None = None) -> str:
    """A heading, a button or a term. `context` tells two uses of the same English apart."""
    return catalogue(language).get(english if context is None else f"{context}\x04{english}", english)


def labels(language: str) -> dict[str, str]:
    """All but the messages, for a page that words its own labels."""
    return {key: text for key, text in catalogue(language).items() if key not in catalogue("en")}


def template(code: str, language: str) -> str | None:
    return catalogue(language).get(code) or catalogue("en").get(code)
