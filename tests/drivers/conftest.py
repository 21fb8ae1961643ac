import pytest

from tests.drivers.peers import PtyPeer, TcpPeer


@pytest.fixture
async def connect(tmp_path):
    """Opens a scripted peer on a "pty" or on "tcp", and closes it after the test."""
    peers = []

    async def open_peer(kind, answer=lambda request: None):
        path = tmp_path / f"port{len(peers)}"
        peers.append(PtyPeer(answer).plug(path) if kind == "pty" else await TcpPeer(answer).listen())
        return peers[-1]

    yield open_peer
    for peer in peers:
        peer.close()
