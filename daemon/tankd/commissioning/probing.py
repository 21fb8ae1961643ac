"""Reads devices outside the daemon, keeping the bytes, and checks that their values are plausible."""

import asyncio
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import get_args

from tankd.metrology.units import UNITS, convert
from tankd.settings.uses import Use, depth_mm, uses_of
from tankd.settings.vessel import Vessel
from tankd.words import Message
from tankd_drivers.clock import SystemClock
from tankd_drivers.modbus.heartbeat import AWAITED
from tankd_drivers.modbus.master import ModbusMaster
from tankd_drivers.modbus.numbers import decode
from tankd_drivers.model import BIT_FUNCTIONS, Bound, Bus, ByteOrder, Channel, Device, Report, Sample
from tankd_drivers.poller import Poller
from tankd_drivers.protocols import PROTOCOLS
from tankd_drivers.session import RECEIVED, SENT, Event, Record

MOST_BYTES_SHOWN = 520
HEARTBEAT_EVERY_S = 0.3
BEYOND_TANK_MM = 500.0
# What a value can be: on any ship, and in an oil tank that is part of the hull.
SHIP_LIMITS = {"length": (-1000, 100_000), "temperature": (-200, 250), "pressure": (-110, 3000), "angle": (-30, 30)}
HULL_TANK_LIMITS = {"temperature": (-50, 150), "pressure": (-30, 70)}
_UNIT_NAMES = {"length": "mm", "temperature": "°C", "pressure": "kPa", "angle": "°"}


@dataclass(frozen=True)
class Reading:
    value: float | None
    unit: str
    fault: Message | None
    bound: Bound | None
    feeds: tuple[str, ...]
    doubt: str | None
    """Why the value cannot be right."""


@dataclass(frozen=True)
class RegisterReading(Reading):
    register: int
    words: str
    orders: dict[str, float | None]
    looks_wrong: bool


@dataclass(frozen=True)
class Finding:
    device: str
    bus: str
    address: int | None
    profile: str | None
    confirm: str | None
    ok: bool
    error: Message | None
    hint: str | None
    latency_s: float | None
    discarded: int
    bytes: list[dict[str, str]]
    channels: dict[str, Reading]


class Probe:
    """One bus, held open from one round of polls to the next."""

    def __init__(self, vessel: Vessel, bus: Bus) -> None:
        self._vessel, self._bus, self._uses = vessel, bus, uses_of(vessel.tanks, vessel.attitude)
        self._listens = PROTOCOLS[bus.protocol].listens
        self._events: list[Event] = []
        self._poller = Poller(bus, SystemClock(), lambda _: None, self)

    def record(self, record: Record) -> None:
        self._events += [event for event in record.events if event[1] in (SENT, RECEIVED)]

    def close(self) -> None:
        self._poller.close()

    async def read(self, listen_s: float) -> list[Finding]:
        if (has_opened := await self._poller.open()) and self._listens:
            await asyncio.sleep(listen_s)
        findings = []
        for device in self._bus.devices:
            if has_opened:
                await self._poller.open()  # some gateways hang up on an absent address
            findings.append(self._finding(device, await self._poll(device)))
        self._events.clear()
        return findings

    async def _poll(self, device: Device) -> Report:
        while True:
            if not self._listens:
                self._events.clear()
            report = await self._poller.poll(device)
            if report.error or not any(sample.fault == AWAITED for sample in report.samples.values()):
                return report
            await asyncio.sleep(HEARTBEAT_EVERY_S)

    def _finding(self, device: Device, report: Report) -> Finding:
        heard = [channel for channel in device.channels if channel.name in report.samples]
        readings = {channel.name: self._reading(device, channel, report.samples[channel.name]) for channel in heard}
        has_values = not report.error and any(reading.fault is None for reading in readings.values())
        runs = [(kind, b"".join(data for *_, data in run)) for kind, run in groupby(self._events, lambda it: it[1])]
        misses_replies = report.error and report.error.code == "no-reply" and any(kind == RECEIVED for kind, _ in runs)
        return Finding(
            device.name,
            self._bus.name,
            None if self._listens else device.address,
            device.profile,
            device.confirm,
            has_values and not any(reading.doubt for reading in readings.values()),
            Message.of(report.error) if report.error else None,
            "it answers one request and not the next; try a longer pause_s, such as 0.1" if misses_replies else None,
            report.latency_s and self._events[-1][0] - self._events[0][0],
            report.discarded,
            [{"sent" if kind == SENT else "received": data[-MOST_BYTES_SHOWN:].hex(" ")} for kind, data in runs],
            readings,
        )

    def _reading(self, device: Device, channel: Channel, sample: Sample) -> Reading:
        uses = [use for use in self._uses if use.channel == f"{device.name}.{channel.name}"]
        doubt = next(_doubts(self._vessel, channel, sample, uses), None)
        fault = Message.of(sample.fault) if sample.fault else None
        common = (sample.value, sample.unit, fault, sample.bound, tuple(map(str, uses)), doubt)
        decoder = self._poller.session.decoder
        if not isinstance(decoder, ModbusMaster) or not (wire := decoder.registers(device, channel)):
            return Reading(*common)
        orders = get_args(ByteOrder) if channel.words > 1 else ("ABCD", "BADC")
        if channel.factor or channel.function in BIT_FUNCTIONS:
            return RegisterReading(*common, channel.register, wire.hex(" ", 2), {}, bool(doubt))
        values = {order: decode(replace(channel, order=order), wire).value for order in orders}
        own = decode(channel, wire).value
        is_odd = own is None or not (own == 0 or 1e-6 < abs(own) < 1e6)
        return RegisterReading(*common, channel.register, wire.hex(" ", 2), values, is_odd or bool(doubt))


def _doubts(vessel: Vessel, channel: Channel, sample: Sample, uses: list[Use]) -> Iterator[str]:
    if sample.value is None or sample.unit not in UNITS or channel.name in ("latitude", "longitude"):
        return
    quantity, value = UNITS[sample.unit][0], convert(sample.value, sample.unit)
    for use in uses:
        tank = vessel.tanks[use.tank].tank if use.tank else None
        if use.quantity not in (None, quantity):
            yield f"this is a {quantity}, and the {use} needs a {use.quantity}"
        elif tank and use.gauge and use.quantity == "length":
            level_mm, deep_mm = value + use.gauge.offset_mm, depth_mm(tank)
            if not -BEYOND_TANK_MM <= level_mm <= deep_mm + BEYOND_TANK_MM:
                yield f"{level_mm:.6g} mm cannot be in {tank.name}, which is {deep_mm:g} mm deep"
        elif tank and not use.gauge and tank.shell.kind == "hull":
            yield from _outside(value, quantity, HULL_TANK_LIMITS[quantity], "in an oil tank")
    if quantity in SHIP_LIMITS and (uses or quantity != "angle"):
        yield from _outside(value, quantity, SHIP_LIMITS[quantity], "aboard")


def _outside(value: float, quantity: str, limits: tuple[float, float], where: str) -> Iterator[str]:
    if not limits[0] <= value <= limits[1]:
        yield f"{value:.6g} {_UNIT_NAMES[quantity]} cannot be {where}: {limits[0]} to {limits[1]} is expected"
