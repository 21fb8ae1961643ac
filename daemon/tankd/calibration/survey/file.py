"""Reads a survey file and the scans that it names."""

from dataclasses import dataclass
from pathlib import Path

from tankd.calibration.model import Array
from tankd.calibration.survey.cylinder import CylinderKeys
from tankd.calibration.survey.keys import HeightCheckKeys, Particulars
from tankd.calibration.survey.points import read_points
from tankd.calibration.survey.prism import PrismKeys
from tankd.calibration.survey.tanker import TankerKeys
from tankd.errors import InputError
from tankd.files.toml_file import TomlFile, suggestion

METHODS: dict[str, type[Particulars]] = {
    "mi-3020": CylinderKeys,
    "gost-59144": PrismKeys,
    "mp-1726": TankerKeys,
    "reference-height": HeightCheckKeys,
}


@dataclass(frozen=True)
class Survey:
    toml: TomlFile
    keys: Particulars
    clouds: tuple[Array, ...]


def read_survey(path: Path) -> Survey:
    """Raises InputError with every reading that breaks its tolerance."""
    toml = TomlFile(path)
    method = str(toml.data.get("method", ""))
    if method not in METHODS:
        cause = f"unknown method{suggestion(method, METHODS)}" if method else f"required: one of {', '.join(METHODS)}"
        raise InputError(f"{toml.describe(('method',))}: {cause}")
    keys = toml.parse(METHODS[method])
    clouds = []
    for at, scan in enumerate(keys.scans if isinstance(keys, PrismKeys) else ()):
        try:
            clouds.append(read_points(toml.folder / scan.file, scan.first_column))
        except InputError as error:
            toml.fault(("scans", at, "file"), str(error))
    toml.raise_faults()
    assert keys
    return Survey(toml, keys, tuple(clouds))
