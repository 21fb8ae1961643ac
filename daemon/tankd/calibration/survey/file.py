"""Reads a survey file and the scans that it names."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from tankd.calibration.model import Array
from tankd.calibration.survey.cylinder import CylinderKeys
from tankd.calibration.survey.keys import HeightCheckKeys, Particulars
from tankd.calibration.survey.points import read_cloud
from tankd.calibration.survey.prism import PrismKeys
from tankd.calibration.survey.scanner_files import Progress
from tankd.calibration.survey.tanker import TankerKeys
from tankd.errors import InputError
from tankd.files.toml_file import TomlFile, suggestion

METHODS: dict[str, type[Particulars]] = {
    "mi-3020": CylinderKeys,
    "gost-59144": PrismKeys,
    "mp-1726": TankerKeys,
    "reference-height": HeightCheckKeys,
}

_MILLIMETRES = re.compile(r"(\w+_mm)\s*=([][\d\s.,+-]+)")
_DOTTED = re.compile(r"(?<![\d.])[1-9]\d?\.\d{3}(?!\d)")
# These are rightly a few millimetres.
_SMALL = re.compile("thickness|wall|overhang|datum_height")


@dataclass(frozen=True)
class Survey:
    toml: TomlFile
    keys: Particulars
    clouds: tuple[Array, ...]


def read_survey(path: Path, progress: Progress = lambda *_: None) -> Survey:
    """Raises InputError with every reading that breaks its tolerance."""
    toml = TomlFile(path)
    method = str(toml.data.get("method", ""))
    if method not in METHODS:
        cause = f"unknown method{suggestion(method, METHODS)}" if method else f"required: one of {', '.join(METHODS)}"
        raise InputError(f"{toml.describe(('method',))}: {cause}")
    if dotted := list(_thousands_marks(toml)):
        raise InputError(*dotted)
    keys = toml.parse(METHODS[method])
    clouds = []
    for at, scan in enumerate(keys.scans if isinstance(keys, PrismKeys) else ()):
        try:
            clouds.append(read_cloud(toml.folder / scan.file, scan, progress))
        except InputError as error:
            toml.fault(("scans", at, "file"), str(error))
    toml.raise_faults()
    assert keys
    return Survey(toml, keys, tuple(clouds))


def _thousands_marks(toml: TomlFile) -> Iterator[str]:
    """Nothing is read to a micrometre, so 4.250 is metres or has a thousands mark. Only the text shows 4.000 for 4."""
    text = re.sub(r"""(?m)"[^"\n]*"|'[^'\n]*'|#.*$""", "", toml.text)
    for given in _MILLIMETRES.finditer(text):
        if not _SMALL.search(given[1]) and (number := _DOTTED.search(text, *given.span(2))):
            line = text.count("\n", 0, number.start()) + 1
            cause = f"{number[0]} would be about {float(number[0]):.0f} mm; if {number[0].replace('.', '')} is meant"
            yield f"{toml.path}, line {line}, {given[1]}: {cause}, leave out the point, and if not, round it to 0.1"
