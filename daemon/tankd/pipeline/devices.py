"""The latest word from each device, passed on to the signals that depend on it."""

import math
from typing import Any

from tankd.metrology.units import Quantity
from tankd.pipeline.signals import Signal
from tankd.settings.vessel import Vessel
from tankd.times import iso_time
from tankd_drivers.clock import Instant
from tankd_drivers.model import Device, Report, Sample

MISSED_POLLS_BEFORE_STALE = 3


class LiveDevice:
    def __init__(self, device: Device, bus: str, stale_s: float) -> None:
        self.name, self.bus, self.poll_s = device.name, bus, device.poll_s
        self.stale_s = max(stale_s, MISSED_POLLS_BEFORE_STALE * device.poll_s)
        self.units = {channel.name: channel.unit for channel in device.channels}
        self.signals: list[tuple[str, Signal]] = []
        self.heard: Instant | None = None
        self.error: str | None = None
        self._latest: dict[str, tuple[Sample, Instant]] = {}
        self._latency_s: float | None = None
        self._polls = self._errors = 0

    def take(self, report: Report) -> None:
        self._polls += 1
        self._errors += report.error is not None
        self.error, self._latency_s = report.error, report.latency_s
        samples, time = report.samples, report.time
        if samples:
            self.heard = time
        for name, sample in samples.items():
            self._latest[name] = (sample, time)
        for name, signal in self.signals:
            if name in samples:
                signal.take(samples[name], time)

    def is_silent(self, now_s: float) -> bool:
        return self.heard is None or now_s - self.heard.monotonic_s > self.stale_s

    def fresh(self, channel: str, now_s: float) -> Sample | None:
        sample, time = self._latest.get(channel, (None, None))
        return sample if time and now_s - time.monotonic_s <= self.stale_s else None

    def payload(self, now: Instant) -> dict[str, Any]:
        readings = {channel: self._reading(channel, now.monotonic_s) for channel in self.units}
        if self.is_silent(now.monotonic_s):
            quality, reasons = "stale" if self.heard else "bad", [self.error or "no reply"]
        else:
            reasons = [f"{name}: {reading['fault']}" for name, reading in readings.items() if reading["fault"]]
            quality = "bad" if len(reasons) == len(readings) else "degraded" if reasons else "good"
        return {
            "time": iso_time((self.heard or now).unix_s),
            "quality": quality,
            "reasons": reasons,
            "bus": self.bus,
            "error": self.error,
            "polls": self._polls,
            "errors": self._errors,
            "latency_ms": None if self._latency_s is None else round(1000 * self._latency_s, 1),
            "readings": readings,
        }

    def _reading(self, channel: str, now_s: float) -> dict[str, Any]:
        sample, time = self.fresh(channel, now_s), self._latest.get(channel, (None, None))[1]
        quality = "good" if sample and sample.value is not None else "stale" if time and not sample else "bad"
        value, unit, fault = sample or (None, self.units[channel], self.error or "no reply")
        return {
            "time": time and iso_time(time.unix_s),
            "value": value,
            "unit": unit,
            "quality": quality,
            "fault": fault,
        }


class Devices(dict[str, LiveDevice]):
    def __init__(self, vessel: Vessel) -> None:
        super().__init__(
            (device.name, LiveDevice(device, bus.name, vessel.stale_s))
            for bus in vessel.buses
            for device in bus.devices
        )

    def owner(self, channel: str) -> LiveDevice:
        return self[channel.rpartition(".")[0]]

    def signal(self, channel: str, quantity: Quantity | None, filter_s: float = 0.0, spike: float = math.inf) -> Signal:
        device = self.owner(channel)
        signal = Signal(channel, quantity, device.stale_s, filter_s, spike)
        device.signals.append((channel.rpartition(".")[2], signal))
        return signal
