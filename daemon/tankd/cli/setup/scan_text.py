"""The config lines that `tankd scan` prints."""

import json
import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from tankd.cli.output import printable
from tankd.commissioning.recognising import Fit, Found
from tankd.commissioning.scanning import describe
from tankd.words import Message
from tankd_drivers.protocols import PROTOCOLS


def bus_name(port: str) -> str:
    """From the port's end, which is where two ports differ, so that two scans can be pasted into one config."""
    text = port.partition("://")[2] or Path(port).name.removesuffix(".pty")
    name = "_".join(re.findall(r"[A-Za-z0-9]+", text)[-3:])[-30:]
    return name if name[:1].isalpha() else f"line_{name}".rstrip("_")


def config_lines(port: str, stem: str, found: list[Found]) -> Iterator[str]:
    groups = [list(group) for _, group in groupby(found, key=lambda it: describe(it.bus))]
    if len(groups) > 1:
        yield "\n# These devices differ in their line settings. A port has one bus, so set them all alike."
    for number, group in enumerate(groups, 1):
        bus, name = group[0].bus, stem if number == 1 else f"{stem}{number}"
        yield from (
            "",
            f"[buses.{name}]",
            f'protocol = "{bus.protocol}"',
            f"port = {json.dumps(port, ensure_ascii=False)}",
        )
        if bus.is_serial:
            yield from (f"baud = {bus.baud}", f'parity = "{bus.parity}"')
            yield from ["data_bits = 7"] * (bus.data_bits == 7)
        if not PROTOCOLS[bus.protocol].listens and bus.timeout_s > PROTOCOLS[bus.protocol].timeout_s:
            yield f"timeout_s = {bus.timeout_s:g}"
        for each in group:
            yield from ("", *_device_lines(name, each))


def _device_lines(bus: str, found: Found) -> Iterator[str]:
    device, protocol = found.device, found.bus.protocol
    listens, fit = PROTOCOLS[protocol].listens, next(iter(found.fits), None)
    lines = [f"[devices.{bus}_{protocol if listens else device.address}]", f'bus = "{bus}"']
    if not listens:
        lines.append(f"address = {device.address}" + "  # it answers any address" * found.answers_any_address)
    lines += [f"tolerate = {json.dumps(device.tolerate)}"] if device.tolerate else []
    lines += ["checksum = true"] if device.checksum else []
    if not fit:
        yield "# No shipped profile fits. Fill in the channels from its manual, and remove the # signs."
        yield from (f"# {line}" for line in (*lines, 'channels.level = { register = 0, type = "uint16", unit = "mm" }'))
        return
    yield f"# {fit.title}: {_readings(fit)}"
    yield from (f"# It also fits {other.profile}: {_readings(other)}" for other in found.fits[1:])
    yield from lines
    if fit.profile != protocol:
        yield f'profile = "{fit.profile}"'
    elif protocol == "dcon":
        yield 'channels.ch0.unit = "C"  # give each input in use its true unit'


def _readings(fit: Fit) -> str:
    values = [f"{name} {it.value:z.5g} {it.unit}" for name, it in fit.samples.items() if it.value is not None]
    faults = [str(Message.of(it.fault)) for it in fit.samples.values() if it.fault]
    return printable(", ".join(values or faults[:1]))
