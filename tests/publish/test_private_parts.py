"""`publish/client.py` leans on private parts of aiomqtt and paho. An upgrade that changes one must fail here."""

import inspect
from pathlib import Path

import aiomqtt
import pytest

import tankd
from tankd.publish.mqtt.client import Client


@pytest.mark.parametrize("name", [name for name in vars(Client) if name.startswith("_on_") and name != "_on_puback"])
def test_each_callback_that_is_overridden_has_the_same_parameters(name):
    theirs, ours = (list(inspect.signature(getattr(kind, name)).parameters) for kind in (aiomqtt.Client, Client))
    assert ours == theirs


async def test_the_client_still_has_the_parts_that_are_reached_into():
    client = aiomqtt.Client("127.0.0.1")
    assert (client._connected.done(), client._disconnected.done()) == (False, False)
    assert callable(client._client._sock_close)
    assert list(inspect.signature(client._client._handle_pubackcomp).parameters) == ["cmd"]
    assert "packet" in client._client._in_packet
    assert client._client.on_publish == client._on_publish
    assert client._client.on_disconnect == client._on_disconnect
    assert client._client.on_socket_register_write == client._on_socket_register_write


def test_no_other_module_reaches_into_it():
    sources = Path(tankd.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if "._client._" in path.read_text()] == ["client.py"]
