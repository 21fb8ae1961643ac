"""Which faults strike, and what the line's faults do to a frame."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from random import Random

from tankd_sim.errors import Mistake, unknown
from tankd_sim.fault_kinds import LINK_FAULTS, PROTOCOLS_OF
from tankd_sim.keys import BusKeys, DeviceKeys, Fault

LATE_S = 1.0
SPLIT_GAP_S = 0.005
OUTAGE_S = 1.0
PAUSE_S = 0.05
SECOND_MASTER_S = 0.02


@dataclass(eq=False)
class _Scheduled:
    fault: Fault
    frames: int = 0


class Injector:
    def __init__(self, faults: Iterable[Fault]) -> None:
        self._scheduled = [_Scheduled(fault) for fault in faults]
        self.struck: Counter[str] = Counter()

    def add(self, fault: Fault) -> None:
        self._scheduled.append(_Scheduled(fault))

    def remove(self, fault: Fault | None) -> None:
        self._scheduled = [
            scheduled for scheduled in self._scheduled if fault is not None and scheduled.fault is not fault
        ]

    def standing(self, bus: str, time_s: float) -> set[str]:
        """The kinds of link fault that hold the bus down for as long as they last."""
        return {scheduled.fault.kind for scheduled in self._due(bus, time_s) if _is_standing(scheduled.fault)}

    def false_readings(self, bus: str, device: str) -> list[Fault]:
        """Those that hold for a span of time, past ones too, since a slow gauge goes on showing them."""
        return [
            fault
            for fault in (scheduled.fault for scheduled in self._scheduled)
            if fault.kind == "false-reading"
            and fault.is_continuous
            and fault.bus in (None, bus)
            and fault.device in (None, device)
        ]

    def draw(self, bus: str, device: str, time_s: float, random: Random) -> list[Fault]:
        """The faults that strike one frame."""
        drawn = []
        for scheduled in self._due(bus, time_s):
            fault = scheduled.fault
            if fault.device not in (None, device) or scheduled.frames == fault.count or _is_standing(fault):
                continue
            if fault.rate == 1 or random.random() < fault.rate:
                scheduled.frames += 1
                self.struck[fault.kind] += 1
                drawn.append(fault)
        return drawn

    def _due(self, bus: str, time_s: float) -> Iterator[_Scheduled]:
        for scheduled in self._scheduled:
            if scheduled.fault.bus in (None, bus) and scheduled.fault.holds_at(time_s):
                yield scheduled


def _is_standing(fault: Fault) -> bool:
    return fault.kind in LINK_FAULTS and fault.is_continuous


def garble(frame: bytes, kinds: Collection[str], corrupt: Callable[[bytes, Random], bytes], random: Random) -> bytes:
    if "silence" in kinds:
        frame = b""
    if frame and "bad-crc" in kinds:
        frame = corrupt(frame, random)
    if "stray" in kinds:
        frame = random.choice((b"\x00", b"\xff")) + frame
    if "noise" in kinds:
        frame = random.randbytes(random.randint(1, 40)) + frame
    return frame


def split(data: bytes, random: Random) -> list[bytes]:
    cuts = random.sample(range(1, len(data)), min(max(len(data) - 1, 0), random.randint(1, 3)))
    return [data[start:end] for start, end in pairwise([0, *sorted(cuts), len(data)])]


def delay_of(fault: Fault, usual_s: float) -> float:
    return usual_s if fault.delay_s is None else fault.delay_s


def target_mistakes(fault: Fault, buses: Mapping[str, BusKeys], devices: Mapping[str, DeviceKeys]) -> Iterator[Mistake]:
    if fault.bus is not None and fault.bus not in buses:
        yield ("bus",), unknown("bus", fault.bus, buses)
    elif fault.kind == "half-open" and fault.bus and not buses[fault.bus].port.startswith("tcp://"):
        yield ("kind",), f"only a TCP connection can be half open, and {fault.bus} has none"
    bus = buses.get(devices[fault.device].bus if fault.device and fault.device in devices else fault.bus or "")
    if bus and bus.protocol not in (protocols := PROTOCOLS_OF.get(fault.kind, (bus.protocol,))):
        yield ("kind",), f"{fault.kind} goes with {' or '.join(protocols)}, not {bus.protocol}"
    if bus and fault.kind == "hang-up" and not bus.port.startswith("tcp://"):
        yield ("kind",), "only a TCP server can hang up"
    if bus and fault.kind == "fixed-baud" and "://" in bus.port:
        yield ("kind",), "only a serial port has a baud rate to get wrong"
    if fault.device is None:
        return
    if fault.device not in devices:
        yield ("device",), unknown("device", fault.device, devices)
    elif fault.bus not in (None, devices[fault.device].bus):
        yield ("bus",), f"{fault.device} is on the bus {devices[fault.device].bus}"
    elif fault.channel is not None and fault.channel not in devices[fault.device].channels:
        yield ("channel",), unknown("channel", fault.channel, devices[fault.device].channels)
