"""A scenario, from files, text or dicts, checked as a whole."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from tankd_sim.errors import Mistake, Place, ScenarioError, unknown
from tankd_sim.faults import target_mistakes
from tankd_sim.hull import Space
from tankd_sim.instrument import wiring_mistakes
from tankd_sim.keys import EVERY_TANK, ScenarioKeys, StateKeys, StepKeys
from tankd_sim.protocols import PROTOCOLS
from tankd_sim.sensors import Sensors, Source
from tankd_sim.voyage import Voyage

Layer = Path | str | Mapping[str, Any]

MOST_KEY_PARTS = 16
# tomllib's time and memory grow with the square of a dotted key's parts.
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"(?:\.{_KEY_PART}){{{MOST_KEY_PARTS}}}")


@dataclass(frozen=True, eq=False)
class Scenario:
    keys: ScenarioKeys
    voyage: Voyage
    sources: Mapping[str, Source]


def load_scenario(*layers: Layer) -> Scenario:
    """Each layer is a file, TOML text or a dict. A later one adds to an earlier one's tables and replaces its lists."""
    data: dict[str, Any] = {}
    for layer in layers:
        data = _merged(data, _read(layer))
    try:
        keys = ScenarioKeys.model_validate(data)
    except ValidationError as error:
        raise ScenarioError(*explain(ScenarioKeys, error)) from None
    mistakes = list(_timeline_mistakes(keys))
    spaces = dict(_spaces(keys, mistakes))
    voyage = Voyage(ScenarioKeys(), {})
    try:
        voyage = voyage if mistakes else Voyage(keys, spaces)
    except ScenarioError as error:
        mistakes += error.mistakes
    sources = Sensors(keys, voyage).sources
    mistakes += [*_bus_mistakes(keys), *_device_mistakes(keys, sources)]
    for at, fault in enumerate(keys.faults):
        mistakes += _under(("faults", at), target_mistakes(fault, keys.buses, keys.devices))
    if mistakes:
        raise ScenarioError(*dict.fromkeys(mistakes))
    return Scenario(keys, voyage, sources)


def explain(model: type[BaseModel], error: ValidationError) -> list[Mistake]:
    details = error.errors()
    inner = {detail["loc"][:depth] for detail in details for depth in range(len(detail["loc"]))}
    return [
        (tuple(step for step in detail["loc"] if step != EVERY_TANK), _cause(model, detail))
        for detail in details
        if detail["loc"] not in inner  # a list is "too short" once its faulty items are left out
    ]


def _cause(model: type[BaseModel], detail: ErrorDetails) -> str:
    match detail["type"]:
        case "extra_forbidden":
            return unknown("key", str(detail["loc"][-1]), _siblings(model, detail["loc"]))
        case "missing":
            return "this is required"
        case "value_error":
            return str(detail["ctx"]["error"])
        case "model_type" | "dict_type":
            return "expected a table"
        case "tuple_type":
            return "expected a list"
    wanted = re.sub(r"^\w+ | after validation.*|, unable to.*", "", detail["msg"])
    return wanted if detail["type"] in ("too_short", "too_long") else f"{wanted}, not {detail['input']!r:.60}"


def _siblings(model: type[BaseModel], place: Place) -> list[str]:
    fields: Any = model.model_fields
    steps = iter(place[:-1])
    for step in steps:
        kind = fields[step].annotation
        if not hasattr(kind, "model_fields"):  # a table or list of them: the next step is a name or an index
            kind = next(part for part in get_args(kind) if hasattr(part, "model_fields"))
            next(steps)
        fields = kind.model_fields
    return [field.alias or name for name, field in fields.items()]


def _read(layer: Layer) -> Mapping[str, Any]:
    if isinstance(layer, Mapping):
        return layer
    try:
        data = _parsed(layer if isinstance(layer, str) else layer.read_text("utf-8-sig"))
        if isinstance(layer, Path) and isinstance(data.get("extends"), str):
            return _merged(_parsed((layer.parent / data.pop("extends")).read_text("utf-8-sig")), data)
    except (OSError, ValueError) as error:
        raise ScenarioError(((), f"{layer if isinstance(layer, Path) else 'text'}: {error}")) from error
    return data


def _parsed(text: str) -> dict[str, Any]:
    if deep := _DEEP_KEY.search(text):
        line = text.count("\n", 0, deep.start()) + 1
        raise ValueError(f"line {line}: this key has more parts than the limit of {MOST_KEY_PARTS}")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError("lists or tables are nested too deeply") from None


def _merged(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(under)
    for key, value in over.items():
        both_tables = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = _merged(merged[key], value) if both_tables else value
    return merged


def _under(place: Place, mistakes: Iterator[Mistake]) -> list[Mistake]:
    return [((*place, *inner), cause) for inner, cause in mistakes]


def _spaces(keys: ScenarioKeys, mistakes: list[Mistake]) -> Iterator[tuple[str, Space]]:
    for name, tank in keys.tanks.items():
        if tank.shape not in keys.shapes:
            mistakes.append((("tanks", name, "shape"), unknown("shape", tank.shape, keys.shapes)))
            continue
        try:
            space = Space(keys.shapes[tank.shape], tank.mirror, keys.vessel.volume_factor)
        except ValueError as error:
            mistakes.append((("shapes", tank.shape), str(error)))
            continue
        x_m, y_m = tank.gauge_from_aft_mm / 1000, tank.gauge_to_starboard_mm / 1000
        if not (space.aft_m <= x_m <= space.fore_m and space.port_m <= y_m <= space.starboard_m):
            mistakes.append((("tanks", name), "the gauge stands outside the tank"))
        yield name, space


def _timeline_mistakes(keys: ScenarioKeys) -> Iterator[Mistake]:
    steps: list[tuple[Place, StateKeys]] = [(("start",), keys.start)]
    steps += [(("steps", at), step) for at, step in enumerate(keys.steps)]
    for place, step in steps:
        named = [(key, tank) for key, value in step if isinstance(value, dict) for tank in value if tank != EVERY_TANK]
        if isinstance(step, StepKeys):
            named += [("transfers", tank) for transfer in step.transfers for tank in (transfer.from_, transfer.to)]
        for key, tank in named:
            if tank not in keys.tanks:
                yield (*place, key), unknown("tank", tank, keys.tanks)


def _bus_mistakes(keys: ScenarioKeys) -> Iterator[Mistake]:
    owners: dict[str, str] = {}
    for name, bus in keys.buses.items():
        if bus.protocol not in PROTOCOLS:
            yield ("buses", name, "protocol"), unknown("protocol", bus.protocol, PROTOCOLS)
        elif bus.port.startswith("udp://") and PROTOCOLS[bus.protocol].take:
            yield ("buses", name, "port"), f"{bus.protocol} answers requests, so it cannot run over UDP"
        if owners.setdefault(bus.port, name) != name and not bus.port.endswith(":0"):
            yield ("buses", name, "port"), f"the bus {owners[bus.port]} has this port already"


def _device_mistakes(keys: ScenarioKeys, sources: Mapping[str, Source]) -> Iterator[Mistake]:
    owners: dict[tuple[str, int], str] = {}
    for name, device in keys.devices.items():
        place = ("devices", name)
        if device.bus not in keys.buses:
            yield (*place, "bus"), unknown("bus", device.bus, keys.buses)
        elif protocol := PROTOCOLS.get(keys.buses[device.bus].protocol):
            if protocol.take and (owner := owners.setdefault((device.bus, device.address), name)) != name:
                yield (*place, "address"), f"{owner} has this address already"
            if device.profile is not None and device.profile not in protocol.profiles:
                yield (*place, "profile"), unknown("profile", device.profile, protocol.profiles)
                continue
            yield from _under(place, protocol.mistakes(device))
            yield from _under(place, wiring_mistakes(device, protocol.inputs(device), sources))
