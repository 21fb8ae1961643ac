"""The daemon's account of itself, which is the `health` topic."""

from collections.abc import Mapping
from dataclasses import dataclass

from tankd.storage.store import LogFigures
from tankd.words import Message


@dataclass(frozen=True)
class BrokerHealth:
    connected: bool
    backlog: int
    error: Message | None
    unreceipted: int | None
    """None until an office has sent a receipt."""


@dataclass(frozen=True, kw_only=True)
class Health(LogFigures):
    time: str
    version: str
    config: str
    uptime_s: int
    cpu_s: float
    resident_bytes: int | None
    unlogged: int
    uncaptured: int
    capture_error: str | None
    brokers: Mapping[str, BrokerHealth]
