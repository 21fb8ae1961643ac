"""Secrets come from files, and are read again at each connection, so that they can be renewed."""

import ssl

from tankd.errors import InputError
from tankd.settings.vessel import Vessel
from tankd.settings.vessel_keys import BrokerKeys
from tankd.words import Message

LONGEST_SECRET = 4096


def read_secret(vessel: Vessel, name: str) -> str:
    path = vessel.locate(name)
    try:
        with path.open(encoding="utf-8-sig") as file:
            secret = file.readline(LONGEST_SECRET).rstrip("\r\n")
    except OSError as error:
        raise InputError(Message("cannot-read", path=str(path), cause=error.strerror)) from error
    except UnicodeDecodeError:
        raise InputError(Message("password-not-text", path=str(path))) from None
    if not secret:
        raise InputError(Message("password-empty", path=str(path)))
    return secret


def tls_context(vessel: Vessel, keys: BrokerKeys) -> ssl.SSLContext | None:
    if not keys.uses_tls:
        return None
    name = keys.ca_file or ""
    try:
        context = ssl.create_default_context(cafile=vessel.locate(name) if name else None)
        if name := keys.cert_file or "":
            key = vessel.locate(keys.key_file) if keys.key_file else None
            context.load_cert_chain(vessel.locate(name), key, password="")  # never a prompt
    except OSError as error:
        raise InputError(f"{vessel.locate(name)}: cannot load it, or its key: {error.strerror or error}") from error
    return context
