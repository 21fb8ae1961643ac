"""Reads captures: as plain timed bytes, or through the decoders as the reports that they gave."""

import json
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from tankd_drivers.capture.files import VERSION, CaptureError, Source, bytes_from_json, capture_files, members
from tankd_drivers.clock import Instant
from tankd_drivers.decoder import FIRST_VERSION
from tankd_drivers.model import Bus, Report, stored_fault
from tankd_drivers.session import RECEIVED, SENT, Session

Progress = Callable[[int, int], None]
_READABLE = range(1, VERSION + 1)
_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, RecursionError)


@dataclass(frozen=True)
class Note:
    time: Instant
    body: dict[str, Any]
    opening: bool = False
    """The note that begins a file."""
    continues: bool = True
    """False for the first opening note, and for one after a restart or lost entries: take the state from it."""


class TimedBytes(NamedTuple):
    bus: str
    time: Instant
    sent: bool
    """From tankd to the instruments."""
    data: bytes


def replay(source: Source, buses: Iterable[Bus], progress: Progress | None = None) -> Iterator[Report | Note]:
    """What the live run reported and noted, in its order. `progress` is given the bytes read and their total."""
    replayer = _Replayer(buses)
    for path, entries in _batches(source, progress):
        try:
            items = [item for entry in entries if (item := replayer.take(entry))]
        except CaptureError as error:
            raise CaptureError(f"{path}: {error}") from None
        except _MALFORMED as error:
            raise CaptureError(f"{path}: holds a malformed entry") from error
        yield from items


def files_between(source: Source, from_s: float, to_s: float) -> list[Path]:
    """The files that may hold anything between two Unix times. A replay can begin at any file."""
    begun = [(path, began_s) for path in capture_files(source) if (began_s := _began_s(path)) is not None]
    # A file ends where the next begins, unless the clock was put back.
    ends_s = [later_s if later_s >= began_s else math.inf for (_, began_s), (_, later_s) in pairwise(begun)]
    return [
        path
        for (path, began_s), end_s in zip(begun, [*ends_s, math.inf], strict=False)
        if began_s < to_s and end_s > from_s
    ]


def _began_s(path: Path) -> float | None:
    entries = (entry for _, batch in _batches(path, None) for entry in batch)
    return next((entry[2] for entry in entries if isinstance(entry, list) and entry[0] != "bus"), None)


def timed_bytes(source: Source, bus: str | None = None) -> Iterator[TimedBytes]:
    """Every run of bytes on one bus, or on all. Each bus's are in order; a poll's come together."""
    for path, entries in _batches(source, None):
        try:
            found = [timed for entry in entries for timed in _timed(entry)]
        except _MALFORMED as error:
            raise CaptureError(f"{path}: holds a malformed entry") from error
        yield from (timed for timed in found if bus in (None, timed.bus))


def _timed(entry: Any) -> Iterator[TimedBytes]:
    match entry:
        case ["idle", monotonic_s, unix_s, bus, kind, data] if kind == RECEIVED:
            yield TimedBytes(bus, Instant(monotonic_s, unix_s), False, bytes.fromhex(data))
        case ["poll", monotonic_s, unix_s, bus, _, started_s, events, _]:
            for after_us, kind, data in (event for event in events if event[1] in (SENT, RECEIVED)):
                at_s = started_s + after_us / 1e6
                yield TimedBytes(bus, Instant(at_s, unix_s + (at_s - monotonic_s)), kind == SENT, bytes.fromhex(data))


def _batches(source: Source, progress: Progress | None) -> Iterator[tuple[Path, list[Any]]]:
    paths = capture_files(source)
    sizes = [path.stat().st_size if path.is_file() else 0 for path in paths]
    done, total = 0, sum(sizes)
    for path, size in zip(paths, sizes, strict=True):
        for number, (text, end) in enumerate(members(path)):
            try:
                if number == 0 and (version := json.loads(text.partition(b"\n")[0])["version"]) not in _READABLE:
                    raise CaptureError(f"{path}: capture version {version}; upgrade tankd to read it")
                entries = json.loads(b"[%s]" % text.rstrip().replace(b"\n", b","))
            except _MALFORMED as error:
                raise CaptureError(f"{path}: holds a malformed entry") from error
            yield path, entries
            if progress:
                progress(done + min(end, size), total)
        done += size
    if progress:
        progress(total, total)


class _Replayer:
    def __init__(self, buses: Iterable[Bus]) -> None:
        self._buses = {bus.name: bus for bus in buses}
        self._devices = {(bus.name, device.name): device for bus in self._buses.values() for device in bus.devices}
        self._sessions: dict[str, Session] = {}
        self._run, self._count, self._continues = None, 0, False
        self._version = VERSION

    def take(self, entry: Any) -> Report | Note | None:
        if isinstance(entry, dict):
            self._continues = (entry["run"], entry["first"]) == (self._run, self._count + 1)
            self._run, self._count = entry["run"], entry["first"] - 1
            self._version = entry["version"]
            return None
        kind = entry[0]
        if kind == "bus":
            self._add_bus(*entry[1:])
            return None
        time = Instant(entry[1], entry[2])
        if kind == "opening":
            return Note(time, entry[3], opening=True, continues=self._continues)
        self._count += 1
        if kind == "poll":
            return self._poll(time, *entry[3:])
        if kind == "note":
            return Note(time, entry[3])
        self._sessions[entry[3]].take(entry[4], bytes.fromhex(entry[5]), time)
        return None

    def _add_bus(self, name: str, protocol: str, memory: dict[str, Any]) -> None:
        if name not in self._buses or self._buses[name].protocol != protocol:
            raise CaptureError(f"recorded a {protocol} bus named {name!r}, which the config lacks")
        if self._version == 1:
            memory = memory | {FIRST_VERSION: True}
        self._sessions[name] = Session(self._buses[name], {key: bytes_from_json(memory[key]) for key in memory})

    def _poll(
        self, time: Instant, bus: str, name: str, started_s: float, events: list[Any], failure: str | list[Any] | None
    ) -> Report:
        if not (device := self._devices.get((bus, name))):
            raise CaptureError(f"recorded a device {name!r} on bus {bus!r}, which the config lacks")
        session = self._sessions[bus]
        session.begin(device, started_s)
        for _, kind, text in events:
            data = bytes.fromhex(text)
            if kind != SENT:
                session.take(kind, data, time)  # only listeners use the time, and their bytes are never part of a poll
            elif data == session.request:
                session.send()
            else:
                raise _differs(name, session.request, data)
        if session.request and not failure:
            raise _differs(name, session.request, None)
        return session.finish(time, stored_fault(failure) if failure else None)


def _differs(device: str, planned: bytes | None, recorded: bytes | None) -> CaptureError:
    planned_text, recorded_text = (data.hex(" ").upper() if data else "nothing more" for data in (planned, recorded))
    return CaptureError(
        f"this config would ask {device} for {planned_text}, but the capture asked for {recorded_text}; "
        "use the addresses and registers that were in force"
    )
