"""Numbers that pass their standard's tolerances and yet are unlikely in any tank: what a slip of the pen leaves."""

import math
from collections.abc import Iterator, Mapping

from tankd.calibration.deadwood import KINDS
from tankd.calibration.model import Finding, Surveyed
from tankd.calibration.survey.keys import AngleKeys, BulbKeys, LumpKeys, MemberKeys, PartKeys, PipeKeys, TeeKeys
from tankd.files.toml_file import Place

# Like dimensions of a welded tank differ by a few millimetres.
ODD_MM = 15.0
_PLATE_MM = (3.0, 40.0)
_HIGHEST_DATUM_MM, _TALLEST_PIPE_MM = 150.0, 3000.0
_CLOSEST_FRAMES_MM = 500.0
_MOST_DEADWOOD = 0.03


def odd_ones(values_mm: Mapping[Place, float], what: str, least_mm: float = ODD_MM) -> Iterator[Finding]:
    """A value that stands well apart from all of its like. Of two, the second is named."""
    for place, value_mm in list(values_mm.items())[len(values_mm) <= 2 :]:
        others_mm = [other_mm for other, other_mm in values_mm.items() if other != place]
        low_mm, high_mm = min(others_mm), max(others_mm)
        if (apart_mm := max(low_mm - value_mm, value_mm - high_mm)) > max(least_mm, 2 * (high_mm - low_mm)):
            yield place, f"{value_mm:.0f} mm stands {apart_mm:.0f} mm apart from the other {what}; check it"


def unlikely(tank: Surveyed) -> Iterator[Finding]:
    keys, height_mm = tank.keys, 1000 * tank.solid.height_m
    if (above_mm := tank.datum_mm + tank.reference_height_mm - height_mm) > _TALLEST_PIPE_MM:
        yield ("reference_height_mm",), f"it puts the gauging point {above_mm / 1000:.1f} m above the tank's top"
    if (datum_mm := getattr(keys, "datum_height_mm", None) or tank.datum_mm) > _HIGHEST_DATUM_MM:
        yield ("datum_height_mm",), f"a datum {datum_mm:.0f} mm above the bottom is unusually high"
    if keys.lbp_m and 1000 * keys.lbp_m < 1.5 * tank.outline.length_mm:
        yield ("lbp_m",), f"a ship of {keys.lbp_m:g} m has hardly room for a tank of {tank.solid.length_m:.1f} m"
    for key in ("expansion_per_c", "gauge_expansion_per_c"):
        yield from expansion((key,), getattr(keys, key, None))
    for kind in KINDS:
        for at, part in enumerate(getattr(keys, kind)):
            yield from (((kind, at), f"{cause}; check its numbers") for cause in _unlikely_part(part, tank))
    if sum(part.volume_m3 for part in tank.deadwood) > _MOST_DEADWOOD * tank.solid.capacity_m3:
        most = max(tank.deadwood, key=lambda part: part.volume_m3)
        yield most.place, f"with these {most.volume_m3:.3f} m³, deadwood is over {100 * _MOST_DEADWOOD:g} % of the tank"
    for at, sump in enumerate(keys.sumps):
        if sump.depth_mm > 1000 or max(sump.sides_mm or (sump.diameter_mm or 0,)) > 2500:
            yield ("sumps", at), "a sump over 1 m deep or 2.5 m across is unusual; check its numbers"


def expansion(place: Place, per_c: float | None) -> Iterator[Finding]:
    if per_c and not (0.5e-6 <= per_c <= 2e-6 or 8e-6 <= per_c <= 25e-6):
        yield place, f"{1e6 * per_c:g}e-6 fits no usual metal: steel has 11e-6 to 17e-6, aluminium 23e-6, invar 1.2e-6"


def _unlikely_part(part: PartKeys, tank: Surveyed) -> Iterator[str]:
    lower_mm, upper_mm = part.bounds_mm(tank.datum_mm)
    for name, thickness_mm in _plates_mm(part).items():
        if not _PLATE_MM[0] <= thickness_mm <= _PLATE_MM[1]:
            yield f"its {name} comes out {thickness_mm:g} mm thick"
    if isinstance(part, TeeKeys) and part.web_height_mm > 200 * _plates_mm(part)["web"]:
        yield f"a web {part.web_height_mm:g} mm high is too slender for its thickness"
    if isinstance(part, AngleKeys | BulbKeys) and part.height_mm > 600:
        yield f"no rolled profile is {part.height_mm:g} mm high"
    if isinstance(part, BulbKeys) and not 1 <= part.area_mm2 / (part.height_mm * part.thickness_mm) <= 2:
        yield f"a bulb profile of {part.height_mm:g} × {part.thickness_mm:g} mm cannot have {part.area_mm2:g} mm²"
    if isinstance(part, PipeKeys) and part.diameter_mm > 1200:
        yield f"a pipe of {part.diameter_mm:g} mm is unusually wide"
    if isinstance(part, PipeKeys) and (part.wall_mm or 0) > _PLATE_MM[1]:
        yield f"a wall of {part.wall_mm:g} mm is unusually thick"
    if isinstance(part, LumpKeys) and not 2500 <= (part.density_kg_m3 or 7850) <= 9000:
        yield f"{part.density_kg_m3:g} kg/m³ is the density of no usual metal"
    if not isinstance(part, MemberKeys):
        return
    length_mm, width_mm, height_mm = 1000 * (
        tank.solid.triangles.max(axis=(0, 1)) - tank.solid.triangles.min(axis=(0, 1))
    )
    if part.length_mm is None and upper_mm - lower_mm < 100:
        yield f"it has no length_mm, and so stands upright, but is only {upper_mm - lower_mm:g} mm tall"
    if part.length_mm and part.length_mm < upper_mm - lower_mm - 300:
        yield f"it is {part.length_mm:g} mm long, but its bounds are {upper_mm - lower_mm:g} mm apart"
    # A pipe may be a coil, and a frame may run right round the tank.
    if not isinstance(part, PipeKeys) and (part.length_mm or 0) > max(length_mm, math.pi * max(width_mm, height_mm)):
        yield f"at {part.length_mm:g} mm it is longer than the tank"
    if (
        isinstance(part, TeeKeys)
        and not part.length_mm
        and part.count > 2 * (length_mm + width_mm) / _CLOSEST_FRAMES_MM
    ):
        yield f"{part.count} frames would stand under {_CLOSEST_FRAMES_MM:g} mm apart all round the tank"


def _plates_mm(part: PartKeys) -> dict[str, float]:
    if isinstance(part, TeeKeys):
        return {"web": part.flange_width_mm - sum(part.overhangs_mm), "flange": part.flange_thickness_mm}
    if isinstance(part, AngleKeys):
        return {"web": part.flange_width_mm - part.overhang_mm, "flange": part.flange_thickness_mm}
    return {}
