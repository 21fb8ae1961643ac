"""`tankd probe`: each device once, from the bytes to the values."""

import asyncio
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any, get_args

import click

from tankd.cli.output import json_option, print_json, printable, table_lines
from tankd.errors import InputError
from tankd.files.toml_file import suggestion
from tankd.settings.vessel import load_vessel
from tankd.words import Message
from tankd.words.encoding import shown
from tankd_drivers.clock import SystemClock
from tankd_drivers.modbus.master import ModbusMaster
from tankd_drivers.modbus.registers import decode
from tankd_drivers.model import Bus, ByteOrder, Channel, Device, Report, Sample
from tankd_drivers.poller import Poller
from tankd_drivers.protocols import PROTOCOLS
from tankd_drivers.session import OPENED, SENT, Event, Record

MOST_BYTES_SHOWN = 520
Finding = dict[str, Any]


@click.command()
@click.argument("config", type=click.Path(path_type=Path))
@click.argument("devices", nargs=-1)
@json_option
def probe(config: Path, devices: tuple[str, ...], as_json: bool) -> None:
    """Read each device once and show its bytes and values.

    Name DEVICES to read only those, and to see their values in every byte order. Exit 1: a device gave no value.
    """
    vessel = load_vessel(config)
    known = [device.name for bus in vessel.buses for device in bus.devices]
    if not known:
        raise InputError(f"{vessel.path}: there are no devices to probe")
    if unknown := [name for name in devices if name not in known]:
        raise InputError(*(f"{vessel.path}: no device is named {name!r}{suggestion(name, known)}" for name in unknown))
    buses = [
        replace(bus, devices=chosen)
        for bus in vessel.buses
        if (chosen := tuple(device for device in bus.devices if device.name in (devices or known)))
    ]
    for warning in vessel.warnings:
        click.echo(f"warning: {warning}", err=True)
    findings = shown(asyncio.run(_probe_all(buses)))
    failed = [finding["device"] for finding in findings if not finding["ok"]]
    if as_json:
        print_json({"devices": findings})
    else:
        for bus in buses:
            click.echo(printable(_heading(bus)))
            for finding in findings:
                if finding["bus"] == bus.name:
                    click.echo("\n".join(map(printable, _lines(finding, all_orders=bool(devices)))) + "\n")
        summary = f"{len(findings) - len(failed)} of {len(findings)} devices gave values"
        click.echo(printable(f"{summary}; not {', '.join(failed)}" if failed else summary))
    if failed:
        raise SystemExit(1)


class _Wire(list[Event]):
    def record(self, record: Record) -> None:
        self.extend(event for event in record.events if event[1] != OPENED)


async def _probe_all(buses: list[Bus]) -> list[Finding]:
    return [finding for findings in await asyncio.gather(*map(_probe_bus, buses)) for finding in findings]


async def _probe_bus(bus: Bus) -> list[Finding]:
    wire, findings = _Wire(), []
    poller = Poller(bus, SystemClock(), lambda _: None, wire)
    listens = PROTOCOLS[bus.protocol].listens
    try:
        if (has_opened := await poller.open()) and listens:
            await asyncio.sleep(0.9 * bus.timeout_s)
        for device in bus.devices:
            if has_opened:
                await poller.open()  # some gateways hang up on an absent address
            report = await poller.poll(device)
            decoder = poller.session.decoder
            registers = decoder.registers(device) if isinstance(decoder, ModbusMaster) else {}
            findings.append(_finding(bus, device, report, wire, registers))
            if not listens:
                wire.clear()
    finally:
        poller.close()
    return findings


def _finding(bus: Bus, device: Device, report: Report, wire: _Wire, registers: dict[str, bytes]) -> Finding:
    return {
        "device": device.name,
        "bus": bus.name,
        "address": None if PROTOCOLS[bus.protocol].listens else device.address,
        "profile": device.profile,
        "confirm": device.confirm,
        "ok": not report.error and any(sample.fault is None for sample in report.samples.values()),
        "error": report.error and Message.of(report.error),
        "latency_s": report.latency_s,
        "discarded": report.discarded,
        "bytes": [
            {"sent" if kind == SENT else "received": b"".join(data for *_, data in run)[-MOST_BYTES_SHOWN:].hex(" ")}
            for kind, run in groupby(wire, key=lambda event: event[1])
        ],
        "channels": {
            channel.name: _reading(channel, report.samples[channel.name], registers.get(channel.name))
            for channel in device.channels
            if channel.name in report.samples
        },
    }


def _reading(channel: Channel, sample: Sample, wire: bytes | None) -> Finding:
    reading: Finding = sample._asdict() | {"fault": sample.fault and Message.of(sample.fault)}
    if wire:
        orders = get_args(ByteOrder) if channel.words == 2 else ("ABCD", "BADC")
        values = {order: decode(replace(channel, order=order), wire).value for order in orders}
        own = decode(channel, wire).value
        is_odd = own is None or not (own == 0 or 1e-6 < abs(own) < 1e6)
        reading |= {"register": channel.register, "words": wire.hex(" ", 2), "orders": values, "looks_wrong": is_odd}
    return reading


def _heading(bus: Bus) -> str:
    line = f", {bus.baud} {bus.data_bits}{bus.parity[0].upper()}{bus.stop_bits}" if bus.is_serial else ""
    return f"Bus {bus.name}: {bus.protocol} on {bus.port}{line}"


def _lines(finding: Finding, all_orders: bool) -> list[str]:
    facts = ", ".join(f"{key} {finding[key]}" for key in ("address", "profile") if finding[key] is not None)
    latency_s = finding["latency_s"]
    outcome = finding["error"] or ("heard" if latency_s is None else f"answered in {1000 * latency_s:.0f} ms")
    if finding["discarded"]:
        outcome += f"; {finding['discarded']} broken messages"
    lines = []
    for run in finding["bytes"]:
        ((way, data),) = run.items()
        lines += [f"{'>' if way == 'sent' else '<'} {line}" for line in _readable(bytes.fromhex(data))]
    if channels := finding["channels"]:
        rows = [
            (name, each.get("register", ""), each.get("words", "").upper(), _number(each["value"]), each["unit"])
            for name, each in channels.items()
        ]
        shown = (0, 1, 2, 3, 4) if any("words" in each for each in channels.values()) else (0, 3, 4)
        titles = ("channel", "register", "words", "value", "unit")
        header, *table = table_lines([titles[at] for at in shown], ([row[at] for at in shown] for row in rows))
        lines.append(header)
        for line, each in zip(table, channels.values(), strict=True):
            lines.append(f"{line}  ! {each['fault']}" if each["fault"] else line)
            if "orders" in each and (all_orders or each["looks_wrong"]):
                others = ", ".join(f"{order} {_number(value)}" for order, value in each["orders"].items())
                lines.append(f"  in each byte order: {others}")
        if finding["confirm"]:
            lines.append(f"Confirm: {finding['confirm']}")
    return [f"  {finding['device']} ({facts}): {outcome}", *(f"    {line}" for line in lines)]


def _readable(data: bytes) -> list[str]:
    if data.isascii() and (lines := data.decode().split()) and all(map(str.isprintable, lines)) and b"\r" in data:
        return lines
    return [data[at : at + 32].hex(" ").upper() for at in range(0, len(data), 32)]


def _number(value: float | None) -> str:
    return "–" if value is None else f"{value:.7g}"
