"""Secrets come from files, and are read again at each connection, so that they can be renewed."""

import ssl
from pathlib import Path
from typing import Protocol

from tankd.errors import InputError
from tankd.settings.vessel_keys import LinkKeys
from tankd.words import Message

LONGEST_SECRET = 4096


class Folder(Protocol):
    """A ship's or an office's config, which names its files from its own folder."""

    def locate(self, name: str) -> Path: ...


def read_secret(config: Folder, name: str) -> str:
    path = config.locate(name)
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


def tls_context(config: Folder, keys: LinkKeys) -> ssl.SSLContext | None:
    if not keys.uses_tls:
        return None
    name = keys.ca_file or ""
    try:
        context = ssl.create_default_context(cafile=config.locate(name) if name else None)
        if name:  # from Python 3.13 the default refuses a private authority that lacks extensions, as most do
            context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if name := keys.cert_file or "":
            key = config.locate(keys.key_file) if keys.key_file else None
            context.load_cert_chain(config.locate(name), key, password="")  # never a prompt
    except OSError as error:
        raise InputError(Message("certificate-unfit", path=str(config.locate(name)), cause=error.strerror)) from error
    return context
