"""Builds one tank from its section and its table files."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta

from tankd.errors import InputError
from tankd.files.toml_file import Place, TomlFile
from tankd.metrology import solid
from tankd.metrology.audit import contradicts_shape
from tankd.metrology.factor import Limits
from tankd.metrology.tank import Errors, Shape, Shell, Tank
from tankd.settings.channels import Channels
from tankd.settings.mesh import mesh_shape
from tankd.settings.table_plausibility import height_fault, tank_doubts
from tankd.settings.tank_keys import ShapeKeys, TankAlarmKeys, TankKeys
from tankd.tables.keys import TableKeys
from tankd.tables.reading import TableFile, read_table
from tankd.words import Message

HYDROSTATIC_ERROR_MM = 20.0
REFERENCE_HEIGHT_TOLERANCE = 0.001  # MI 3020, 11.7.3


@dataclass(frozen=True, eq=False)
class TankSetup:
    tank: Tank
    keys: TankKeys
    filter_s: float
    alarms: TankAlarmKeys
    files: tuple[TableFile, ...]

    def lapses(self, today: date) -> list[Message]:
        """Why the tank's tables are no longer certified, or its reference height is not used."""
        verification, height_mm = self.keys.verification, self.tank.reference_height_mm
        found = []
        if height_mm is None and (given_mm := self.keys.reference_height_mm):
            found.append(Message("height-unused", mm=given_mm))
        if verification.valid_until and today > verification.valid_until:
            found.append(Message("verification-expired", day=verification.valid_until.isoformat()))
        if (checked := verification.reference_height_checked) and today > checked + timedelta(days=366):
            found.append(Message("height-check-overdue", day=checked.isoformat()))
        found_mm = verification.reference_height_found_mm
        if found_mm and height_mm and abs(found_mm / height_mm - 1) > REFERENCE_HEIGHT_TOLERANCE:
            found.append(Message("height-moved", was_mm=height_mm, mm=found_mm))
        return found


def read_tank(
    toml: TomlFile, name: str, channels: Channels, lbp_m: float, filter_s: float, alarms: TankAlarmKeys
) -> TankSetup | None:
    """Each part is checked even when another is faulty, so that one run reports everything."""
    place: Place = ("tanks", name)
    keys = toml.parse(TankKeys, place)
    _check_channels(toml, place, channels)
    files = [_read_table(toml, at, lbp_m) for at in _table_places(toml, place)]
    sound = tuple(file for file in files if file)
    if keys is None or len(sound) < len(files):
        return None
    contradictions = list(_contradictions(keys))
    for key, cause in contradictions:
        toml.fault((*place, *key), cause)
    if contradictions:
        return None
    tables = [file.table for file in sound]
    tank = Tank(
        name,
        lbp_m,
        tables.pop(0) if keys.capacity else None,
        tuple(tables),
        (mesh_shape(toml, place, keys.shape) if keys.shape.file else _shape(keys.shape)) if keys.shape else None,
        keys.reference_height_mm,
        Shell(**keys.shell.model_dump()),
        Errors(**keys.errors.model_dump()),
        needs_temperature=keys.role != "ballast" or bool(keys.temperatures),
    )
    if (fault := height_fault(tank)) and (_has_both_scales(keys) or keys.shape or not keys.level):
        toml.fault((*place, "reference_height_mm"), fault)
    elif fault:  # no volume depends on it, so a ship that is being gauged goes on without it
        toml.warn((*place, "reference_height_mm"), fault)
        tank = replace(tank, reference_height_mm=None)
    for key, cause in (*_doubts(keys), *tank_doubts(tank)):
        toml.warn((*place, *key), cause)
    alarms = alarms.model_copy(update=keys.alarms.model_dump(exclude_unset=True))
    return TankSetup(tank, keys, filter_s if keys.filter_s is None else keys.filter_s, alarms, sound)


def sign_faults(tank: Tank) -> Iterator[str]:
    for what in ("trim", "heel"):
        if tank.shape and what in tank.tabulated and contradicts_shape(tank, what):
            yield (
                f"the tables move the volume one way with {what}, and the gauge's position the other; "
                "check `positive`, and the gauge's place in `shape`"
            )


def _table_places(toml: TomlFile, place: Place) -> Iterator[Place]:
    if toml.at((*place, "capacity")) is not None:
        yield (*place, "capacity")
    yield from _items(toml, (*place, "corrections"))


def _items(toml: TomlFile, place: Place) -> list[Place]:
    items = toml.at(place)
    return [(*place, at) for at in range(len(items))] if isinstance(items, list) else []


def _read_table(toml: TomlFile, place: Place, lbp_m: float) -> TableFile | None:
    if not (keys := toml.parse(TableKeys, place)):
        return None
    try:
        return read_table(keys, toml.folder, lbp_m, place[-1] == "capacity")
    except InputError as error:
        for fault in error.faults:
            toml.fault(place, str(fault))
        return None


def _check_channels(toml: TomlFile, place: Place, channels: Channels) -> None:
    for source in ("level", "fallback", "water"):
        if toml.at((*place, source, "curve")):
            channels.check((*place, source, "channel"), None)
        else:
            is_hydrostatic = toml.at((*place, source, "measures")) == "pressure"
            channels.check((*place, source, "channel"), "pressure" if is_hydrostatic else "length")
    for thermometer in _items(toml, (*place, "temperatures")):
        channels.check((*thermometer, "channel"), "temperature")
    channels.check((*place, "pressure"), "pressure")


def _has_both_scales(keys: TankKeys) -> bool:
    scales = {"ullage" if gauge.measures == "ullage" else "sounding" for gauge in keys.gauges}
    scales |= {table.index for table in keys.tables}
    return len(scales | ({"sounding"} if keys.shape else set())) > 1


def _contradictions(keys: TankKeys) -> Iterator[tuple[Place, str]]:
    if not keys.capacity and (keys.corrections or not keys.shape):
        yield ("capacity",), "a tank needs a capacity table, or else a shape and no corrections"
    if keys.reference_height_mm is None:
        if _has_both_scales(keys):
            yield ("reference_height_mm",), "this key is required, as both sounding and ullage are in use"
        elif keys.verification.reference_height_found_mm or (keys.shape and keys.shape.hanging):
            yield ("reference_height_mm",), "this key is required by a hanging gauge or a check of the height"
    if keys.fallback and not keys.level:
        yield ("fallback",), "a fallback needs a level gauge to stand in for"
    if keys.water and keys.water.measures == "pressure":
        yield ("water", "measures"), "free water is measured as a sounding or an ullage"
    if any(gauge.measures == "pressure" for gauge in keys.gauges) and not keys.cargo:
        yield ("cargo",), "a level from pressure needs the cargo's density"
    corrected = [table.columns for table in keys.tables if table.columns]
    for what in dict.fromkeys(what for what in corrected if corrected.count(what) > 1):
        yield ("corrections",), f"two tables correct for {what}, which would count it twice"
    if keys.shell.gauge_expansion_per_c and {"temperature", "vapour-temperature"} & set(corrected):
        yield ("shell", "gauge_expansion_per_c"), "a table already corrects the gauge for temperature"


def _doubts(keys: TankKeys) -> Iterator[tuple[Place, str]]:
    limits = Limits()
    for key, limit in (
        ("table_pct", limits.table_pct),
        ("level_mm", limits.level_mm),
        ("temperature_c", limits.ship_temperature_c),
    ):
        if getattr(keys.errors, key) > limit:
            yield ("errors", key), f"worse than the {limit:g} that GOST R 8.822 allows for the correction factor"


def _shape(keys: ShapeKeys) -> Shape:
    aft, fore = ([(y / 1000, z / 1000) for y, z in ends or ()] for ends in (keys.section_mm, keys.fore_section_mm))
    if keys.diameter_mm:
        aft = list(solid.circle(keys.diameter_mm / 1000))
    elif keys.width_mm and keys.height_mm:
        aft = list(solid.rectangle(keys.width_mm / 1000, keys.height_mm / 1000))
    return Shape(
        solid.loft(keys.length_mm / 1000, aft, fore or None).without(solid.Cut(**dict(cut)) for cut in keys.cuts),
        keys.gauge_from_aft_mm / 1000,
        keys.gauge_to_starboard_mm / 1000,
        keys.datum_height_mm / 1000,
        keys.kind == "cylinder",
        keys.hanging,
    )
