"""The text in a file's bytes."""

import codecs
import re

from tankd.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SAMPLE_BYTES = 200_000
_CONTROL = re.compile("[\x00-\x08\x0e-\x1a]")
_RUSSIAN = "А-Яа-яЁёІіЇїЄє"
_SIGNS = "\u00a0°№«»±·\u2013\u2014\u2018\u2019\u201c\u201d…"


def decode(name: str, data: bytes, encoding: str | None) -> str:
    """A byte-order mark outranks `encoding`. Lines end in a line feed."""
    encoding = next((marked for mark, marked in _MARKS if data.startswith(mark)), encoding) or _guess(name, data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(f"{name}, row {line}: not text in {encoding}; give the file's `encoding`") from error
    except (LookupError, ValueError) as error:
        raise InputError(f"{name}: unknown encoding {encoding!r}") from error
    # DOS ends a file with ^Z, a printer's page with a form feed, and joined files keep their marks.
    text = re.sub("\r*\n|\r", "\n", text.rstrip("\x1a")) if "\r" in text else text.rstrip("\x1a")
    text = re.sub("[\ufeff\u200b\u200e\u200f\u2060\f]", "", text)
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{name}, row {line}: binary data; expected CSV, TSV, text, JSON or a workbook")
    return text


def is_damaged_utf8(data: bytes) -> bool:
    """For bytes that are not sound UTF-8: a code page would not give so many sound multi-byte letters."""
    text = data.decode(errors="replace")
    return len(re.findall(r"[^\x00-\x7f\ufffd]", text)) > max(4, 2 * text.count("\ufffd"))


def _guess(name: str, data: bytes) -> str:
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 10 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    if 0 in sample:
        raise InputError(f"{name}: binary data; expected CSV, TSV, text, JSON or a workbook")
    try:
        data.decode()
    except UnicodeDecodeError as error:
        if is_damaged_utf8(data[max(0, error.start - _SAMPLE_BYTES) : error.start + _SAMPLE_BYTES]):
            return "utf-8"
        start = data.rfind(b"\n", 0, error.start) + 1
        return _code_page(data[start : start + _SAMPLE_BYTES])
    return "utf-8"


def _code_page(sample: bytes) -> str:
    """Russian from Windows or DOS, unless the letters stand inside Latin words, as Western accents do."""
    windows, dos = sample.decode("cp1251", "replace"), sample.decode("cp866")
    inside_latin = len(re.findall(r"[A-Za-z][^\x00-\x7f\W]|[^\x00-\x7f\W][A-Za-z]", windows))
    if inside_latin > len(re.findall(rf"[{_RUSSIAN}](?=[{_RUSSIAN}])", windows)):
        return "cp1252"
    odd_in_windows = len(re.findall(rf"[^\x00-\x7f{_RUSSIAN}{_SIGNS}]", windows))
    return "cp866" if odd_in_windows > len(re.findall(rf"[^\x00-\x7f{_RUSSIAN}№°\u00a0]", dos)) else "cp1251"
