"""The latest word from each device, passed on to the signals that depend on it."""

from collections.abc import Mapping

from tankd.metrology.gauging import Quality
from tankd.metrology.units import Quantity
from tankd.pipeline.items import DeviceReadings
from tankd.pipeline.signals.instrument import Instrument
from tankd.pipeline.signals.signal import Signal
from tankd.pipeline.states import DeviceState, Reading
from tankd.settings.vessel import Vessel
from tankd.times import iso_time
from tankd.words import Message
from tankd_drivers.clock import Instant
from tankd_drivers.model import Device, Report, Sample

MISSED_POLLS_BEFORE_STALE = 3
# Faults of a whole device, which its driver puts on every one of its values.
WITHHOLDING = ("heartbeat-stopped", "heartbeat-unreadable", "second-master")
NO_REPLY = Message("no-reply")


class LiveDevice:
    def __init__(self, device: Device, bus: str, stale_s: float) -> None:
        self.name, self.bus, self.poll_s = device.name, bus, device.poll_s
        self.stale_s = max(stale_s, MISSED_POLLS_BEFORE_STALE * device.poll_s)
        self.units = {channel.name: channel.unit for channel in device.channels}
        self.signals: list[tuple[str, Signal]] = []
        self.heard: Instant | None = None
        self.error: Message | None = None
        self.is_mute = False
        """Its last poll failed, and brought nothing."""
        self.withheld: Message | None = None
        """Why it answers, and none of its values can be used."""
        self._trouble: object = None
        self._latest: tuple[Mapping[str, Sample], Instant] = {}, Instant(0.0, 0.0)
        self._earlier: dict[str, tuple[Sample, Instant]] = {}
        """For the channels that the latest report lacks."""
        self._latency_s: float | None = None
        self._polls = self._errors = 0

    def take(self, report: Report) -> bool:
        """True if its error or its faulty channels are not those of the report before."""
        self._polls += 1
        self._errors += report.error is not None
        self.error, self._latency_s = Message.of(report.error) if report.error else None, report.latency_s
        samples, time = report.samples, report.time
        self.is_mute = bool(report.error and not samples)
        if samples:
            self.heard, fault = time, next(iter(samples.values())).fault
            self.withheld = Message.of(fault) if fault and fault.code in WITHHOLDING else None
        if samples.keys() != self._latest[0].keys():
            self._earlier |= {name: (sample, self._latest[1]) for name, sample in self._latest[0].items()}
        self._latest = samples, time
        for name, signal in self.signals:
            if name in samples:
                signal.take(samples[name], time)
        if self.signals:
            self._drop_angles_together(time)
        before, self._trouble = self._trouble, (report.error, [name for name, it in samples.items() if it.fault])
        return self._trouble != before

    def _drop_angles_together(self, time: Instant) -> None:
        """Pitch and roll come from one solution. If one is absurd, the other is no better for being small."""
        angles = [it for _, it in self.signals if it.quantity == "angle" and it.time is time]
        if absurd := next((it.fault for it in angles if it.is_implausible), None):
            for signal in angles:
                signal.fault = signal.fault or absurd

    @property
    def silence(self) -> Message:
        """Why a channel has no fresh sample."""
        return self.error or NO_REPLY

    def is_silent(self, now_s: float) -> bool:
        return self.heard is None or now_s - self.heard.monotonic_s > self.stale_s

    def fresh(self, channel: str, now_s: float) -> Sample | None:
        last = self._last(channel)
        return last[0] if last and now_s - last[1].monotonic_s <= self.stale_s else None

    def readings(self, now_s: float) -> DeviceReadings:
        samples = {channel: self.fresh(channel, now_s) for channel in self.units}
        age_s = now_s - self.heard.monotonic_s if self.heard else None
        return DeviceReadings(self.name, self.units, samples, age_s, self.silence)

    def state(self, now: Instant) -> DeviceState:
        readings = {channel: self._reading(channel, now.monotonic_s) for channel in self.units}
        reasons = tuple(
            Message("channel-fault", channel=name, fault=it.fault) for name, it in readings.items() if it.fault
        )
        quality: Quality = "bad" if len(reasons) == len(readings) else "degraded" if reasons else "good"
        if self.is_silent(now.monotonic_s):
            quality, reasons = "stale" if self.heard else "bad", (self.silence,)
        time = iso_time((self.heard or now).unix_s)
        latency_ms = None if self._latency_s is None else round(1000 * self._latency_s, 1)
        return DeviceState(
            time, quality, reasons, self.bus, self.error, self._polls, self._errors, latency_ms, readings
        )

    def _last(self, channel: str) -> tuple[Sample, Instant] | None:
        samples, time = self._latest
        return (samples[channel], time) if channel in samples else self._earlier.get(channel)

    def _reading(self, channel: str, now_s: float) -> Reading:
        if not (last := self._last(channel)):
            return Reading(None, None, self.units[channel], "bad", self.silence)
        sample, time = last[0], iso_time(last[1].unix_s)
        if now_s - last[1].monotonic_s > self.stale_s:
            return Reading(time, None, self.units[channel], "stale", self.silence)
        fault = Message.of(sample.fault) if sample.fault else None
        return Reading(time, sample.value, sample.unit, "bad" if sample.value is None else "good", fault)


class Devices(dict[str, LiveDevice]):
    def __init__(self, vessel: Vessel) -> None:
        super().__init__(
            (device.name, LiveDevice(device, bus.name, vessel.stale_s))
            for bus in vessel.buses
            for device in bus.devices
        )
        self._receivers = [device for device in self.values() if "clock_offset" in device.units]

    def clock_offsets_s(self, now_s: float) -> list[float]:
        """How far the computer's clock is from each satellite receiver's."""
        samples = (device.fresh("clock_offset", now_s) for device in self._receivers)
        return [sample.value for sample in samples if sample and sample.value is not None]

    def owner(self, channel: str) -> LiveDevice:
        return self[channel.rpartition(".")[0]]

    def signal(
        self, channel: str, quantity: Quantity | None, instrument: Instrument | None = None, takes_bounds: bool = False
    ) -> Signal:
        device = self.owner(channel)
        signal = Signal(channel, quantity, device.stale_s, instrument or Instrument(0.0), takes_bounds)
        device.signals.append((channel.rpartition(".")[2], signal))
        return signal
