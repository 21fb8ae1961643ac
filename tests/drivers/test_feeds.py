"""NMEA sentences and the WitMotion stream."""

from datetime import datetime

import pytest

from tankd_drivers.clock import Instant
from tankd_drivers.session import Session
from tests.drivers.peers import START, angles_packet, configured, overhear, sentence, values
from tests.support.faults import said


@pytest.fixture
def nmea(tmp_path):
    return configured(tmp_path, "nmea")


def offset(time):
    return datetime.fromisoformat(time).timestamp() - START.unix_s


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (b"$APXDR,A,0.135,D,PTCH*7C", {"pitch": 0.135}),
        (b"$IIXDR,C,,C,AIRTEMP,A,-2.8,D,HEEL,A,1.0,D,TRIM,P,,B,BARO,A,-4.0,D,RUDDER*26", {"roll": -2.8, "pitch": 1}),
        (b"$PASHR,204132.000,010.51,T,+00.39,-00.79,-00.84,0.151,0.075,0.555,1,0*03", {"roll": 0.39, "pitch": -0.79}),
        (b"$PRDID,-000.49,-000.14,*6F", {"pitch": -0.49, "roll": -0.14}),
        (b"$PSXN,23,0.58,-1.09,218.83,0.78*1F", {"roll": 0.58, "pitch": -1.09}),
        (
            b"$GNRMC,001031.00,A,4404.13993,N,12118.86023,W,0.146,,100117,,,A*7B",
            {"latitude": 44.068998833, "longitude": -121.314337167, "clock_offset": offset("2017-01-10T00:10:31Z")},
        ),
        (b"$GPZDA,000000.70,01,08,2014,,*6F", {"clock_offset": offset("2014-08-01T00:00:00.7Z")}),
        (sentence("YXXDR,A,1.5,D,Pitch,A,-2,D,Roll"), {"pitch": 1.5, "roll": -2}),
        (sentence("HCXDR,A,171,D,PITCH,A,,D,ROLL"), {"pitch": None, "roll": None}),
        (sentence("GPRMC,001031,V,,,,,,,100117,,,N"), dict.fromkeys(("latitude", "longitude", "clock_offset"))),
        (
            sentence("GPRMC,001031,A,4404.1,N,12118.8,W,0,,100117,,,S"),
            dict.fromkeys(("latitude", "longitude", "clock_offset")),
        ),
        (sentence("PSXN,20,0,0,0,2") + sentence("PSXN,23,0.58,-1.09,218.83,0.78"), {"roll": None, "pitch": None}),
    ],
)
def test_sentences_whole_and_byte_by_byte(nmea, line, expected):
    assert values(overhear(nmea, line)) == pytest.approx(expected, abs=1e-6)
    assert overhear(nmea, *(bytes([byte]) for byte in line)) == overhear(nmea, line)


@pytest.mark.parametrize(
    ("line", "error"),
    [
        (b"$PRDID,-000.49,-000.14,*61\r\n", "bad checksum"),
        (b"$PRDID,-000.49,-000.14,\r\n", "no checksum"),
        (sentence("IIXDR,A,0.7,D,HEEL,A,-2.-6,D,TRIM"), "malformed IIXDR"),
        (sentence("IIXDR,C,C,9.5,C,AIRTEMP,A,0.7,D,HEEL"), "malformed IIXDR"),
        (sentence("IIXDR,A,nan,D,HEEL"), "malformed IIXDR"),
        (sentence("PRDID,1e1,0,"), "malformed PRDID"),
        (sentence("GPZDA,120000,16,04,14,,"), "malformed GPZDA"),
        (sentence("GPRMC,001031,A,4464.1,N,12118.8,W,0,,100117,,"), "malformed GPRMC"),
        (sentence("IIXDR,A,4.0,D,RUDDER"), "none holds a channel"),
        (sentence("PASHR,POS,0,1,2,3,4,5,6,7,8,9"), "none holds a channel"),
    ],
)
def test_doubtful_sentences_give_nothing(nmea, line, error):
    report = overhear(nmea, line)
    assert not report.samples
    assert error in said(report.error)


def test_zda_is_not_believed_without_a_fix(nmea):
    report = overhear(nmea, sentence("GPRMC,001031,V,,,,,,,100117,,"), sentence("GPZDA,001031,10,01,2017,,"))
    assert said(report.samples["clock_offset"].fault) == "no satellite fix"


def test_two_inclinometers_on_one_feed_must_be_chosen_between(nmea, tmp_path):
    lines = sentence("PRDID,1,2,"), sentence("IIXDR,A,5,D,PTCH,A,6,D,ROLL")
    assert said(overhear(nmea, *lines).samples["pitch"].fault) == "both IIXDR and PRDID give it; set sentences"
    assert values(overhear(configured(tmp_path, "nmea", 'sentences = ["PRDID"]'), *lines)) == {"pitch": 1, "roll": 2}


def test_a_value_older_than_the_time_out_is_dropped(nmea):
    session = Session(nmea)
    session.feed(sentence("PRDID,1,2,"), Instant(START.monotonic_s - 3.1, 0))
    assert (overhear(nmea, session=session).samples, overhear(nmea, session=session).error.code) == (
        {},
        "nothing-heard",
    )


def test_witmotion_angles_among_other_packets(tmp_path):
    acceleration = bytes.fromhex("55 51 55 53 00 00 00 08 00 00 56")
    stream = acceleration[4:] + acceleration + bytes.fromhex("55 53 00 01 80 FF 00 00 00 00 28") + acceleration
    assert values(overhear(configured(tmp_path, "witmotion"), stream)) == {"roll": 1.40625, "pitch": -0.703125}


@pytest.mark.parametrize("step", [1, 100])
def test_a_cut_witmotion_packet_whose_sum_happens_to_hold_is_refused(tmp_path, step):
    stream = bytes.fromhex("55 53 58 00") + angles_packet(0x0058, 0)[:7]
    stream = next(
        cut for low in range(256) if sum((cut := stream[:2] + bytes([low]) + stream[3:])[:10]) & 0xFF == cut[10]
    )
    stream += bytes(3)
    chunks = [stream[at : at + step] for at in range(0, len(stream), step)]
    assert not overhear(configured(tmp_path, "witmotion"), *chunks).samples
