"""The text layer of a PDF, set out in lines as it shows on the page."""

import math
import re
from collections.abc import Iterator
from contextlib import closing
from statistics import median
from typing import TYPE_CHECKING, NamedTuple

from tankd.errors import InputError
from tankd.files.limits import MOST_PDF_PAGES

if TYPE_CHECKING:
    from pypdfium2 import PdfTextPage

_WIDEST_LINE = 2000


class _Word(NamedTuple):
    middle: float
    """How far down the page."""
    left: float
    right: float
    height: float
    text: str


def pdf_pages(name: str, data: bytes) -> Iterator[list[str]]:
    """The lines of each page. A scan has none."""
    try:
        import pypdfium2  # an optional extra
    except ImportError:
        raise InputError(f'{name}: reading a PDF needs an extra; install it with: pip install "tankd[pdf]"') from None
    try:
        with closing(pypdfium2.PdfDocument(data)) as document:
            if len(document) > MOST_PDF_PAGES:
                raise InputError(f"{name}: larger than the limit of {MOST_PDF_PAGES:,} pages")
            for page in document:
                yield _lines(_words(page.get_textpage()))
                page.close()
    except pypdfium2.PdfiumError as error:
        raise InputError(f"{name}: the PDF is damaged or locked with a password ({error})") from error


def _words(page: "PdfTextPage") -> list[_Word]:
    """Turned upright, if the text runs along the page's side."""
    from pypdfium2 import raw

    count = page.count_chars()
    text = page.get_text_range() if count else ""
    if len(text) != count:
        text = "".join(chr(min(raw.FPDFText_GetUnicode(page, at), 0xFFFF)) for at in range(count))
    found = list(re.finditer(r"[^\s\x00-\x1f]+", re.sub("[\x02\ufffe]", "-", text)))
    turns = round(raw.FPDFText_GetCharAngle(page, found[len(found) // 2].start()) / (math.pi / 2)) % 4 if found else 0
    words = []
    for word in found:
        first, last = (page.get_charbox(at, loose=True) for at in (word.start(), word.end() - 1))
        left, bottom, right, top = *map(min, first[:2], last[:2]), *map(max, first[2:], last[2:])
        for _ in range(turns):
            left, bottom, right, top = -top, left, -bottom, right
        words.append(_Word(-(top + bottom) / 2, left, right, top - bottom, word[0].encode(errors="replace").decode()))
    return words


def _lines(words: list[_Word]) -> list[str]:
    """Spaces keep each word under those above it."""
    if not words:
        return []
    rows: list[list[_Word]] = []
    for word in sorted(words):
        if not rows or word.middle - rows[-1][0].middle > word.height / 2:
            rows.append([])
        rows[-1].append(word)
    margin = min(word.left for word in words)
    letter = median((word.right - word.left) / len(word.text) for word in words)
    pitch = max(0.7 * letter, 0.5)  # narrower than a letter, so that no word pushes the next out of its column
    lines = []
    for row in rows:
        line, edge = "", -math.inf
        for word in sorted(row, key=lambda word: word.left):
            is_same_phrase = word.left - edge < 1.2 * letter
            start = min(round(((word.left + word.right) / 2 - margin) / pitch - len(word.text) / 2), _WIDEST_LINE)
            line = (f"{line} " if is_same_phrase else f"{line}  ".ljust(start)) + word.text
            edge = word.right
        lines.append(line)
    return lines
