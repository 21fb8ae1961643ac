"""One connection to a real Mosquitto, in this process."""

import ast
import asyncio
import os
import re
import select
import socket
from contextlib import asynccontextmanager
from pathlib import Path

import aiomqtt
import pytest

import tankd
from tankd.desk import control
from tankd.publish.mqtt.client import Client, LostError, TooLargeError
from tests.support.processes import Mosquitto, Subscriber, wait_for
from tests.support.servers import Relay

OPEN = "allow_anonymous true\n"


@asynccontextmanager
async def connected(port, **keys):
    client = Client("127.0.0.1", port, 60, identifier="ship", protocol=aiomqtt.ProtocolVersion.V5, **keys)
    try:
        await client.open()
        yield client
    finally:
        client.abort()


async def eventually(condition):
    return await asyncio.to_thread(wait_for, condition)


@pytest.mark.parametrize("turns", range(4))
async def test_commands_are_answered_after_another_client_takes_the_session(tmp_path, turns):
    """The command's connection gets the descriptor that the broker's had, a few turns of the loop after a write."""

    async def answer(request):
        return '"here"'

    async with control.serve(tmp_path / "tankd.db", answer):
        with Mosquitto(tmp_path) as broker, socket.socket(socket.AF_UNIX) as command:
            command.settimeout(60)
            async with connected(broker.port) as client:
                client.send("tankd/a/log", b"{}")
                await client.post("tankd/a/totals", b"{}", retain=False)
                for _ in range(turns):
                    await asyncio.sleep(0)
                with Subscriber(broker.port, lasting_id="ship"), pytest.raises(LostError):
                    await client.until_lost()
            command.connect(f"{tmp_path}/tankd.db.sock")
            command.sendall(b'{"ask": "status"}\n')
            assert await asyncio.to_thread(command.recv, 100) == b'"here"\n'


async def test_whatever_is_asked_of_a_lost_connection_is_a_loss_and_not_a_refusal(tmp_path):
    with Mosquitto(tmp_path) as broker:
        async with connected(broker.port) as client:
            broker.kill()
            for asked in (client.until_lost(), client.post("a", b"", False), client.listen(["a"], 0)):
                with pytest.raises(LostError):
                    await asked
            with pytest.raises(LostError):
                await client.round_trip()


@pytest.mark.parametrize(("is_orderly", "statuses"), [(False, ["offline", "end"]), (True, ["end"])])
async def test_the_will_is_published_unless_the_connection_is_closed_in_order(tmp_path, is_orderly, statuses):
    with Mosquitto(tmp_path) as broker, Subscriber(broker.port, keep_all=True) as heard:
        async with connected(broker.port, will=aiomqtt.Will("tankd/a/status", "offline")) as client:
            if is_orderly:
                await client.close()
        await eventually(lambda: re.search("Client ship (disconnected|closed)|error on client ship", broker.said))
        heard.client.publish("tankd/a/status", "end")
        heard.wait("status", lambda status: status == "end")
    assert [payload for _, payload in heard.all] == statuses


async def test_no_more_is_in_flight_than_the_broker_allows_and_the_order_holds():
    """Mosquitto does not check its own limit, so this broker is a socket. The bytes are from MQTT 5, 3.2 to 3.4."""
    with socket.create_server(("127.0.0.1", 0)) as listener:

        def accept():
            link = listener.accept()[0]
            link.recv(1000)
            link.sendall(bytes([0x20, 6, 0, 0, 3, 0x21, 0, 2]))  # Receive Maximum is 2
            return link

        accepting = asyncio.create_task(asyncio.to_thread(accept))
        async with connected(listener.getsockname()[1]) as client:
            with await accepting as link:
                sends = [client.send("t", bytes([number])) for number in range(6)]
                for first in (0, 2, 4):
                    both = await asyncio.to_thread(link.recv, 18, socket.MSG_WAITALL)
                    assert (both[8], both[17], select.select([link], [], [], 0)[0]) == (first, first + 1, [])
                    link.sendall(b"\x40\x02" + both[5:7] + b"\x40\x02" + both[14:16])
                await asyncio.gather(*sends)


async def test_a_message_over_mosquittos_size_limit_is_refused_and_the_connection_goes_on(tmp_path):
    with Mosquitto(tmp_path, OPEN + "message_size_limit 100") as broker:
        async with connected(broker.port) as client:
            with pytest.raises(TooLargeError):
                await client.send("tankd/a/log", bytes(101))
            await client.send("tankd/a/log", bytes(100))


async def test_a_message_larger_than_the_sockets_buffers_arrives_whole(tmp_path):
    payload, arrivals = os.urandom(12_000_000), asyncio.Queue()
    with Mosquitto(tmp_path) as broker:
        async with connected(broker.port) as client:
            client.on_arrival = arrivals.put_nowait
            await client.listen(["a"], qos=0)
            await client.post("a", payload, retain=False)
            assert (await arrivals.get()).payload == payload


async def test_a_handshake_may_take_longer_than_the_keep_alive(tmp_path):
    with Mosquitto(tmp_path) as broker, Relay(broker.port, round_trip_s=1.5) as link:
        async with connected(link.port, keepalive=1) as client:
            assert not client.awaits_answer


def test_only_one_private_member_of_the_mqtt_libraries_is_used():
    def is_foreign(node):
        is_private = isinstance(node, ast.Attribute) and re.fullmatch("_[a-z_]*[a-z0-9]", node.attr)
        return is_private and node.attr != "_replace" and ast.unparse(node.value) != "self"

    sources = [it.read_text() for it in Path(tankd.__file__).parent.rglob("*.py")]
    trees = [ast.parse(it) for it in sources if re.search("import aiomqtt|paho|mqtt.client", it)]
    assert [ast.unparse(it) for tree in trees for it in ast.walk(tree) if is_foreign(it)] == ["self._mqtt._client"]
