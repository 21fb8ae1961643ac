"""Lines of text split into cells, by whichever separator the file uses."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from tankd.errors import InputError
from tankd.files.limits import check_extent
from tankd.files.numbers import is_number
from tankd.files.unit_words import figure_and_unit

WORDS, PHRASES = " ", "  "
# In order of preference: a comma or a space may also stand inside a number.
_SEPARATORS = ("\t", ";", "|", ",", PHRASES, WORDS)
_PIECES = {WORDS: re.compile(r"[^ \t]+"), PHRASES: re.compile(r"[^ \t]+(?: [^ \t]+)*")}
_DECLARED = re.compile(r'"?sep=(.)"?[;,\t]*\n', re.IGNORECASE)
_RULES = str.maketrans("│║¦", "|||")
_SAMPLE_LINES = 120
_LONGEST_LINE = 100_000

Span = tuple[int, int]


class Split(NamedTuple):
    rows: Iterable[tuple[int, list[str]]]
    separator: str
    is_placed: bool
    """False where single spaces part the cells, so that nothing shows which column a word stands over."""


def split_text(name: str, text: str, spaces_only: bool = False) -> Split:
    """`spaces_only` is for a part of a text that is known to have no other separator."""
    check_extent(name, text.rstrip().count("\n") + 1, 1)
    if any(rule in text for rule in "│║¦"):
        text = text.translate(_RULES)
    if declared := _DECLARED.match(text):
        return Split(_delimited(name, "\n" + text[declared.end() :], declared[1]), declared[1], True)
    lines = text.rstrip().split("\n")
    filled = [line for line in lines if line.strip()]
    if (length := max(map(len, filled), default=0)) > _LONGEST_LINE:
        row = list(map(len, lines)).index(length) + 1
        raise InputError(f"{name}, row {row}: a line is longer than the limit of {_LONGEST_LINE:,} characters")
    separator = (
        separator_of(filled[:: 1 + len(filled) // 30], (PHRASES, WORDS)) if spaces_only else separator_of(filled)
    )
    if separator not in _PIECES:
        return Split(_delimited(name, text, separator), separator, True)
    lines = [line.expandtabs() for line in lines]
    if spans := _column_spans(lines, separator):
        check_extent(name, len(lines), len(spans))
        return Split(((at, _placed(line, spans)) for at, line in enumerate(lines, 1)), separator, True)
    return Split(((at, _PIECES[separator].findall(line)) for at, line in enumerate(lines, 1)), separator, False)


def separator_of(lines: list[str], choices: tuple[str, ...] = _SEPARATORS) -> str:
    sample = [line[:2000] for line in lines[:: 1 + len(lines) // _SAMPLE_LINES]]
    return max(choices, key=lambda separator: _score(sample, separator))


def _is_figure(cell: str) -> bool:
    return is_number(cell) or figure_and_unit(cell) is not None


def _score(sample: list[str], separator: str) -> tuple[int, int]:
    """The right separator leaves the most digits in whole numbers, and then the most rows of one width."""
    if separator in _PIECES:
        rows = [_PIECES[separator].findall(line) for line in sample]
    else:
        rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in sample]
    rows = [row for row in rows if len(row) > 1]
    if separator in _PIECES:  # words in a title or a port's name are no evidence
        rows = [row for row in rows if sum(map(_is_figure, row)) > 1]
    digits = sum(sum(map(str.isdigit, cell)) for row in rows for cell in row if _is_figure(cell.strip()))
    # Spaces part a title's numbers from its words in any file, so they must do clearly better.
    if separator in _PIECES and any(len(rows) < 2 * sum(mark in line for line in sample) for mark in "\t;|"):
        digits = int(0.7 * digits)
    return digits, max(Counter(map(len, rows)).values(), default=0)


def _delimited(name: str, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    # The extra last line is a row of its own unless a quote is still open.
    reader = csv.reader(io.StringIO(text + "\n\0"), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if cells == ["\0"]:
                return
            if reader.line_num > number and any(_holds_rows(cell, separator) for cell in cells):
                break
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        pass
    raise InputError(f'{name}, row {number}: a quotation mark (") opens here and is not closed')


def _holds_rows(cell: str, separator: str) -> bool:
    lines = [line.split(separator) for line in cell.split("\n")[1:]]
    return "\0" in cell or any(len(parts) > 1 and sum(map(is_number, parts)) > len(parts) / 2 - 0.1 for parts in lines)


def _column_spans(lines: list[str], separator: str) -> list[Span] | None:
    """Where the columns stand, if the rows of numbers are padded into line."""
    shapes = Counter(re.sub(r"[0-9]", "9", line) for line in lines)
    rows: dict[int, list[list[Span]]] = {}
    widths = Counter[int]()
    is_padded = is_indented = False
    for shape, count in shapes.items():
        pieces = list(_PIECES[separator].finditer(shape))
        if len(pieces) > 1 and is_number(pieces[0][0]) + is_number(pieces[1][0]) + is_number(pieces[-1][0]) > 1:
            rows.setdefault(len(pieces), []).append([piece.span() for piece in pieces])
            widths[len(pieces)] += count
            is_padded |= "  " in shape.strip()
            is_indented |= shape.startswith(" ")
    if not is_padded and not (is_indented and len(widths) == 1 and widths.total() > 1):
        return None
    width = max(width for width, count in widths.items() if count > max(widths.values()) / 10)
    columns = zip(*rows[width], strict=True)
    spans = [(min(start for start, _ in column), max(end for _, end in column)) for column in columns]
    if all(left[1] < right[0] for left, right in pairwise(spans)):
        return spans
    return None


def _placed(line: str, spans: list[Span]) -> list[str]:
    """Each phrase goes to the column that it stands over, and is parted into words if it stands over several."""
    words = list(_PIECES[WORDS].finditer(line))
    if len(words) == len(spans) and all(
        _overlap(word.span(), span) > 0 for word, span in zip(words, spans, strict=True)
    ):
        return [word[0] for word in words]
    cells: list[list[str]] = [[] for _ in spans]
    for phrase in _PIECES[PHRASES].finditer(line):
        is_wide = sum(_overlap(phrase.span(), span) > 0 for span in spans) > 1
        for piece in _PIECES[WORDS].finditer(line, *phrase.span()) if is_wide else [phrase]:
            cells[max(range(len(spans)), key=lambda at: _overlap(piece.span(), spans[at]))].append(piece[0])
    # Two spaces, so that neighbours which fall into one column are not read as one number with its thousands.
    joined = [("  " if len(cell) > 1 and all(map(is_number, cell)) else " ").join(cell) for cell in cells]
    phrases = _PIECES[PHRASES].findall(line)
    return phrases if len(phrases) == len(spans) and not all(joined) else joined


def _overlap(one: Span, other: Span) -> int:
    """Negative for the distance between them."""
    return min(one[1], other[1]) - max(one[0], other[0])
