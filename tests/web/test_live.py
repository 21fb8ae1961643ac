import json
import socket
from urllib.request import urlopen

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tankd.pipeline.commands import Trouble
from tankd.words import Message
from tests.support.configs import boxes
from tests.support.processes import wait_for
from tests.support.rig import Rig
from tests.web.served import WEB, served

ODD = 'a "note" \\'


@pytest.fixture
def rig(tmp_path):
    return Rig(boxes(tmp_path, WEB)).run(12)


def next_event(stream):
    line = stream.readline()
    assert line.startswith(b"data: ") and stream.readline() == b"\n"
    return json.loads(line[6:])


def samples(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {(it.name, *map(it.labels.get, sorted(it.labels))): it.value for family in families for it in family.samples}


def test_the_stream_gives_everything_then_changes_then_heartbeats(rig):
    with served(rig) as client, urlopen(f"{client.url}api/events", timeout=30) as stream:
        assert stream.headers["content-type"] == "text/event-stream"
        assert next_event(stream)["topics"].keys() >= {"tanks/A", "tanks/B", "totals", "alarms", "factor", "devices/a"}
        client.call(lambda: rig.run(5, a_level=2500))
        changed = next_event(stream)["topics"]
        assert changed["tanks/A"]["table_volume_m3"] == 250 and "alarms" not in changed
        assert next_event(stream) == {"time": "2027-01-15T08:00:17.000Z", "topics": {}}


def test_a_browser_that_stops_reading_holds_up_neither_others_nor_the_stop(rig):
    with socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        with served(rig) as client, urlopen(f"{client.url}api/events", timeout=30) as stream:
            stalled.connect(("127.0.0.1", client.port))
            stalled.sendall(b"GET /api/events HTTP/1.1\r\nHost: localhost\r\n\r\n")
            next_event(stream)
            for count in range(6):  # far more than the socket's buffers hold
                client.call(lambda count=count: rig.live.publish("bulk", {"count": count, "text": "x" * 3_000_000}))
                assert next_event(stream)["topics"]["bulk"]["count"] == count
        assert not rig.live._followers


def test_a_closed_stream_is_forgotten(rig):
    with served(rig) as client:
        with urlopen(f"{client.url}api/events", timeout=30) as stream:
            next_event(stream)
            assert len(rig.live._followers) == 1
        wait_for(lambda: not rig.live._followers)


def test_sentences_follow_the_language_and_names_do_not(tmp_path):
    rig = Rig(boxes(tmp_path, WEB, tanks=["note"])).run(3).set(note_level=None).run(10)
    with served(rig) as client:
        tank = client.get("/api/status?language=ru").json["tanks"]["note"]
        assert (tank["quality"], tank["reasons"]) == ("stale", ["note.level перестал отвечать"])
        assert client.get("/api/status").json["tanks"]["note"]["reasons"] == ["note.level has stopped answering"]
        assert client.get("/api/status?language=de").json == {"faults": ["language is one of en, ru"]}


def test_metrics_parse_and_leave_out_what_is_unknown(tmp_path):
    rig = Rig(boxes(tmp_path, WEB, tanks=[ODD, "B"])).run(12)
    with served(rig) as client:
        found = samples(client)
        assert found["tankd_tank_observed_volume_m3", ODD] == 100 and found[("tankd_ship_observed_volume_m3",)] == 200
        assert found["tankd_device_polls_total", "b"] > 10
        client.call(lambda: rig.set(b_level=None, b_low=None).run(10))
        found = samples(client)
        assert ("tankd_tank_observed_volume_m3", "B") not in found and ("tankd_ship_observed_volume_m3",) not in found
        assert found["tankd_tank_quality", "stale", "B"] == 1 and found["tankd_tank_quality", "good", "B"] == 0


def test_health_fails_for_the_daemons_own_troubles_only(rig):
    with served(rig) as client:
        client.call(lambda: rig.set(a_level=None).run(10))
        assert client.get("/healthz").json == {"healthy": True, "faults": []}
        client.call(lambda: rig.command(Trouble("storage", Message.from_text("the disk is full"))))
        rig.now_s += 60
        answer = client.get("/healthz")
        assert (answer.status, answer.json["faults"]) == (503, ["the disk is full", "the tanks are not being gauged"])
