"""Captures: exact replay, size limits, power loss and failing disks."""

import gzip
import json
import os
import shutil
import threading
import time
from contextlib import AsyncExitStack
from dataclasses import replace
from random import Random

import pytest

from tankd_drivers.capture import CaptureError, CaptureWriter, Note, replay, timed_bytes
from tankd_drivers.clock import Instant
from tankd_drivers.model import Channel, Device, Identity, Report
from tests.drivers.peers import (
    LEVEL_FIELDS,
    START,
    HastyClock,
    angles_packet,
    bus_of,
    meter,
    modbus,
    polling,
    sentence,
    until,
)
from tests.drivers.unruly import Unruly


def plain(items):
    return [item for item in items if not (isinstance(item, Note) and item.opening)]


def files(folder):
    return sorted(folder.glob("capture-*"))


async def test_every_protocol_under_faults_replays_exactly_and_from_any_file(connect, tmp_path):
    live, buses, folder, random = [], [], tmp_path / "capture", Random(5)
    writer = CaptureWriter(folder, 400_000, lambda: {"seen": len(live)})

    def take(report):
        live.append(report)
        if len(live) % 50 == 0:
            writer.note(report.time, {"tick": len(live), "text": "Волга\n"})
            live.append(Note(report.time, {"tick": len(live), "text": "Волга\n"}))

    for seed, protocol in enumerate(LEVEL_FIELDS):
        line = Unruly(protocol, rate=0.2, seed=seed)
        line.peer = await connect("tcp", line.answer)
        buses.append(replace(bus_of(protocol, line.peer.port, *line.devices, timeout_s=0.005), name=protocol))
    holed = await connect("pty", modbus("modbus-rtu", lambda _, __, at: None if at == 2 else at))
    device = meter(1, 0, 1, 3, poll_s=1, max_gap=2, identity=Identity(9, register=9))
    buses.append(replace(bus_of("modbus-rtu", holed.port, device), name="holed"))
    buses.append(
        replace(bus_of("lls", str(tmp_path / "absent"), Device("d", 1, (Channel("level", "mm"),), 0.05)), name="absent")
    )
    feeds = {"nmea": await connect("tcp"), "witmotion": await connect("pty")}
    channels = tuple(Channel(name, "deg") for name in ("roll", "clock_offset"))
    for protocol, peer in feeds.items():
        buses.append(
            replace(bus_of(protocol, peer.port, Device(protocol, 0, channels, 0.02), timeout_s=1), name=protocol)
        )
    streams = {
        "nmea": bytearray((sentence("PRDID,1,2,") + sentence("GPZDA,120000,01,02,2024,,") + b"$junk") * 9000),
        "witmotion": bytearray(b"".join(angles_packet(roll, 0) for roll in range(30000))),
    }

    def trickle():
        for protocol, peer in feeds.items():
            size = random.randint(1, 20)
            peer.send(bytes(streams[protocol][:size]))
            del streams[protocol][:size]
        return len(live) > 2500 and all(
            any(getattr(item, "device", 0) == name and item.samples for item in live) for name in feeds
        )

    async with AsyncExitStack() as stack:
        for bus in buses:
            clock = None if bus.name in (*feeds, "absent") else HastyClock()
            await stack.enter_async_context(polling(bus, clock, writer, take))
        await until(trickle, within_s=100)
    writer.close()

    ashore = [replace(bus, port="elsewhere") for bus in buses]
    assert writer.lost == 0
    assert len(files(folder)) > 2
    assert sum(isinstance(item, Report) and bool(item.error) for item in live) > 100
    items = list(replay(folder, ashore))
    assert plain(items) == live
    assert [note.continues for note in items if isinstance(note, Note) and note.opening][:3] == [False, True, True]
    for path in files(folder):
        opening, *alone = replay(path, ashore)
        assert (opening.opening, opening.continues) == (True, False)
        assert alone == live[opening.body["seen"] :][: len(alone)]


@pytest.fixture
async def recorded(connect, tmp_path):
    peer = await connect("tcp", modbus("modbus-rtu"))
    bus, writer = (
        bus_of("modbus-rtu", peer.port, meter(1, 0, 50), timeout_s=5),
        CaptureWriter(tmp_path / "c", 10**6, dict),
    )
    async with polling(bus, capture=writer) as reports:
        await until(lambda: len(reports) >= 3)
    writer.close()
    return tmp_path / "c", bus, reports


def test_timed_bytes_are_those_of_the_wire(recorded):
    folder, _, reports = recorded
    first, second, *_ = timed = list(timed_bytes(folder, "b"))
    assert (first.sent, first.data.hex(" ")) == (True, "01 03 00 00 00 01 84 0a")
    assert (second.sent, second.data[:5].hex(" ")) == (False, "01 03 02 03 e8")
    assert [each.time.monotonic_s for each in timed] == sorted(each.time.monotonic_s for each in timed)
    assert 0 <= reports[0].time.unix_s - first.time.unix_s <= reports[0].latency_s + 1e-4
    assert list(timed_bytes(folder, "another")) == []


def test_a_corrected_scale_is_applied_and_progress_is_told(recorded):
    folder, bus, _ = recorded
    device, steps = bus.devices[0], []
    corrected = replace(device, channels=(replace(device.channels[0], scale=2), device.channels[1]))
    items = plain(replay(folder, [replace(bus, devices=(corrected,))], lambda *step: steps.append(step)))
    assert items[0].samples["r0"].value == 2000
    assert steps[-1] == (files(folder)[0].stat().st_size,) * 2


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            {"devices": (meter(1, 1, 50),)},
            "would ask d1 for 01 03 00 01 00 01 D5 CA, but the capture asked for 01 03 00 00",
        ),
        ({"devices": (meter(1, 0),)}, "would ask d1 for nothing more"),
        ({"devices": (meter(1, 0, 50, 90),)}, "the capture asked for nothing more"),
        ({"devices": (meter(2),)}, "a device 'd1' on bus 'b', which the config lacks"),
        ({"protocol": "modbus-ascii"}, "a modbus-rtu bus named 'b', which the config lacks"),
    ],
)
def test_a_config_that_asks_otherwise_is_refused(recorded, change, cause):
    folder, bus, _ = recorded
    with pytest.raises(CaptureError, match=f"capture-000001.*{cause}"):
        list(replay(folder, [replace(bus, **change)]))


def packed(*lines):
    return gzip.compress("".join(json.dumps(line, separators=(",", ":")) + "\n" for line in lines).encode(), 6, mtime=0)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"level,volume\n", "not a tankd capture"),
        (packed({"other": 1}), "not a tankd capture"),
        (packed({"format": "tankd-capture", "version": 99}, "new"), "capture version 99; upgrade tankd"),
        (packed({"format": "tankd-capture", "version": 1, "run": "r", "first": 1}, ["poll"]), "malformed"),
        (None, "cannot read"),
    ],
)
def test_foreign_files_are_refused(tmp_path, content, cause):
    if content:
        (tmp_path / "file").write_bytes(content)
    with pytest.raises(CaptureError, match=f"file: .*{cause}"):
        list(replay(tmp_path / "file", []))
    with pytest.raises(CaptureError, match="holds no capture files"):
        list(replay(tmp_path, []))


def write_notes(writer, numbers, size=100):
    for number in numbers:
        writer.note(Instant(number, START.unix_s - number), {"n": number, "fill": Random(number).randbytes(size).hex()})


def numbers_in(source):
    return [note.body["n"] for note in plain(replay(source, []))]


def wait_for(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


@pytest.mark.parametrize("tail", [b"", bytes(4096), b"\x9c" * 500])
def test_a_file_cut_anywhere_reads_up_to_the_cut(tmp_path, tail):
    writer = CaptureWriter(tmp_path / "c", 10**7, dict)
    write_notes(writer, range(1500))
    writer.close()
    (path,) = files(tmp_path / "c")
    data, cut_file = path.read_bytes(), tmp_path / "cut"
    for cut in [*(range(12) if b"\x9c" not in tail else ()), *range(12, len(data), 9973), len(data)]:
        cut_file.write_bytes(data[:cut] + tail)
        numbers = numbers_in(cut_file)
        assert numbers == list(range(len(numbers)))
        assert len(numbers) >= 1500 * cut / len(data) - 300
    assert len(numbers) == 1500


def test_damage_within_a_file_is_an_error(tmp_path):
    writer = CaptureWriter(tmp_path, 10**7, dict)
    write_notes(writer, range(1500))
    writer.close()
    data = bytearray(files(tmp_path)[0].read_bytes())
    data[len(data) // 3] ^= 1
    files(tmp_path)[0].write_bytes(data)
    with pytest.raises(CaptureError, match="damaged from byte"):
        numbers_in(tmp_path)


def test_the_oldest_files_go_across_restarts_and_a_clock_set_back(tmp_path):
    (tmp_path / "notes.txt").write_text("not a capture")
    for numbers in (range(1000), range(1000, 1200)):
        writer = CaptureWriter(tmp_path, 60_000, dict)
        write_notes(writer, numbers)
        writer.close()
        assert 45_000 < sum(path.stat().st_size for path in files(tmp_path)) <= 60_000
    numbers = numbers_in(tmp_path)
    assert numbers == list(range(numbers[0], 1200))
    assert [note.time.monotonic_s for note in replay(tmp_path, []) if not note.continues] == [numbers[0], 1000]
    assert (tmp_path / "notes.txt").exists()


async def test_a_failing_disk_loses_counted_entries_and_polling_and_writing_go_on(connect, tmp_path):
    peer, folder = await connect("tcp", modbus("modbus-tcp")), tmp_path / "c"
    bus, writer = (
        bus_of("modbus-tcp", peer.port, meter(1), timeout_s=5),
        CaptureWriter(folder, 10**6, dict, flush_s=0.02),
    )
    folder.write_text("a file stands where the folder should be")
    async with polling(bus, capture=writer) as reports:
        await until(lambda: writer.lost > 5)
        assert str(folder) in writer.error
        folder.unlink()
        await until(lambda: writer.error is None)
    writer.close()
    items = plain(replay(folder, [bus]))
    assert not any(report.error for report in reports)
    assert items == reports[-len(items) :]
    assert len(items) + writer.lost == len(reports) + 1  # the opening of the link is an entry too


def test_writing_resumes_after_the_folder_is_removed(tmp_path):
    writer = CaptureWriter(tmp_path / "c", 10**6, dict, flush_s=0.01)
    write_notes(writer, [1])
    wait_for(lambda: any(path.stat().st_size for path in files(tmp_path / "c")))
    shutil.rmtree(tmp_path / "c")
    write_notes(writer, [2])
    wait_for(lambda: writer.lost == 1)
    write_notes(writer, [3])
    writer.close()
    assert numbers_in(tmp_path / "c") == [3]


def test_a_disk_that_hangs_blocks_nothing(tmp_path, monkeypatch):
    released, write = threading.Event(), os.write

    def hanging_write(fd, data):
        if threading.current_thread().name == "capture":
            released.wait(60)
        return write(fd, data)

    monkeypatch.setattr(os, "write", hanging_write)
    writer = CaptureWriter(tmp_path, 10**8, dict, flush_s=0.01)
    write_notes(writer, range(300), size=10_000)
    kept = 300 - writer.lost
    assert 150 < kept < 250
    released.set()
    wait_for(lambda: files(tmp_path) and len(numbers_in(tmp_path)) == kept)
    write_notes(writer, [300])
    writer.close()
    assert numbers_in(tmp_path) == [*range(kept), 300]
    assert [note.time.monotonic_s for note in replay(tmp_path, []) if not note.continues] == [0, 300]
