"""Every parser survives arbitrary bytes, keeps few of them, and finds the next good frame."""

import pickle
import tracemalloc
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tankd_drivers.model import Channel, Device
from tankd_drivers.session import Session
from tests.drivers.peers import (
    LEVEL_FIELDS,
    START,
    angles_packet,
    bus_of,
    converse,
    gauge,
    gauges,
    hart_reply,
    overhear,
    sentence,
    values,
)

FEEDS = {"nmea": sentence("PRDID,0,45,"), "witmotion": angles_packet(8192, 0)}
FRAME_PARTS = [
    b"\x01\x03",
    b"\x01\x83",
    b":01",
    b"\r\n",
    b"\r",
    b"\xff\xff\x06",
    b"\xff\xff\x86",
    b">+",
    b"U01D",
    b">\x01\x06",
    b"$",
    b"*",
    b"US",
]
NOISE = st.lists(st.binary(max_size=30) | st.sampled_from(FRAME_PARTS), max_size=12)


def bus_for(protocol):
    device = Device("d", 0, (Channel("roll", "deg"),)) if protocol in FEEDS else gauge(protocol, 1)
    return bus_of(protocol, "port", device)


@pytest.mark.parametrize("protocol", LEVEL_FIELDS)
@given(noise=NOISE)
def test_a_reply_is_found_after_any_noise(protocol, noise):
    answer, bus = gauges(protocol, lambda address: 425), bus_for(protocol)
    session = Session(bus)
    assert not converse(bus, lambda request: b"".join(noise), session).samples
    report = converse(bus, lambda request: b"".join(noise) + answer(request), session)
    assert list(values(report).values()) == [425]


@pytest.mark.parametrize("protocol", FEEDS)
@given(noise=NOISE)
def test_a_message_is_found_after_any_noise(protocol, noise):
    assert values(overhear(bus_for(protocol), *noise, FEEDS[protocol], FEEDS[protocol])) == {"roll": 45}


FIELDS = st.sampled_from(
    ["", "A", "D", "N", "E", "PTCH", "23", "20", "120000", "010124", "4404.1", "-1", "9" * 30, "1_0"]
)


@given(st.sampled_from(["IIXDR", "PASHR", "PRDID", "PSXN", "GPRMC", "GPZDA"]), st.lists(FIELDS, max_size=13))
def test_any_fields_under_a_sound_checksum_give_angles_or_a_reason(name, fields):
    report = overhear(bus_for("nmea"), sentence(",".join([name, *fields])))
    assert all((sample.value is None) == bool(sample.fault) for sample in report.samples.values())


@given(st.binary(max_size=30), st.binary(max_size=30), st.binary(min_size=2, max_size=2))
def test_any_hart_data_under_a_sound_checksum_gives_values_or_a_reason(hello, data, status):
    def answer(request):
        return hart_reply(request, b"\xfe" + hello) if request[-3] == 0 else hart_reply(request, data, status)

    report = converse(bus_for("hart"), answer)
    assert report.error or (report.samples["pv"].value is None) == bool(report.samples["pv"].fault)


@pytest.mark.parametrize("protocol", [*LEVEL_FIELDS, *FEEDS])
def test_endless_noise_takes_bounded_memory(protocol):
    bus, random = bus_for(protocol), Random(1)
    session = Session(bus)
    session.begin(bus.devices[0], 0)
    if session.request:
        session.send()
    tracemalloc.start()
    for chunk in range(300):
        session.feed(random.randbytes(1000) if chunk < 150 else b"$" * (chunk == 150) + b"1" * 1000, START)
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept < 50_000
    assert len(pickle.dumps(session.memory)) < 3000
