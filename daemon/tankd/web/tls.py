"""TLS for the page, from certificate files."""

import socket
import ssl
from pathlib import Path
from typing import Any

from tankd.errors import InputError
from tankd.settings.vessel_keys import WebKeys
from tankd.words import Message


def server_context(keys: WebKeys, folder: Path) -> ssl.SSLContext | None:
    if not keys.cert_file:
        return None
    context, path = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH), folder / keys.cert_file
    try:
        context.load_cert_chain(path, folder / keys.key_file if keys.key_file else None, password="")  # never a prompt
    except OSError as error:
        raise InputError(Message("certificate-unfit", path=str(path), cause=error.strerror)) from error
    return context


class BoundedListener(socket.socket):
    """The web server counts a connection only after its handshake, so those that never finish one are counted here."""

    def __init__(self, listener: socket.socket, most: int) -> None:
        super().__init__(fileno=listener.detach())
        self._most = most
        self._accepted: list[socket.socket] = []

    def accept(self) -> tuple[socket.socket, Any]:
        connection, address = super().accept()
        self._accepted = [it for it in self._accepted if it.fileno() >= 0]
        if len(self._accepted) >= self._most:
            connection.close()
            raise ConnectionAbortedError
        self._accepted.append(connection)
        return connection, address
