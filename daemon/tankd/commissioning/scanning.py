"""Finds the devices on one line. It sends only reads, and nothing at all if someone else is talking."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

from tankd.commissioning.asking import ask, listen, polling
from tankd.commissioning.recognising import Found, find_talker, fitting_profiles
from tankd.errors import InputError
from tankd.words import Message
from tankd_drivers.model import Bus, Channel, Device, Parity, Quirk, Report
from tankd_drivers.protocols import PROTOCOLS
from tankd_drivers.session import RECEIVED

BAUDS = (9600, 19200, 38400, 115200, 57600, 4800, 2400, 1200)
PARITIES: tuple[Parity, ...] = ("none", "even", "odd")
# The first few, and those that the makers of the shipped profiles set at the factory.
LIKELY_ADDRESSES = (1, 2, 3, 10, 16, 80, 246, 247)
LISTEN_S = 1.5
CONFIRM_TIMEOUT_S = 1.0
HART_REPLY_S = 0.35
FEWEST_BYTES_OF_TRAFFIC = 8
GATEWAY_EXCEPTIONS = (10, 11)
_REPLY_CODES = ("not-engineering-units", "command-refused", "hart-response", "reply-wide", "reply-size")
_QUIRK_BY_CODE: dict[str, Quirk] = {"reply-padded": "padding", "reply-length": "length", "reply-unit": "unit-id"}


@dataclass(frozen=True)
class Search:
    """What to try. Empty means the usual."""

    port: str
    protocols: Sequence[str] = ()
    bauds: Sequence[int] = ()
    parities: Sequence[Parity] = ()
    addresses: Sequence[int] = ()
    timeout_s: float = 0.15
    is_thorough: bool = False


class Scan:
    def __init__(self, search: Search, progress: Callable[[str], None]) -> None:
        self._search, self._progress = search, progress
        self.found: list[Found] = []

    async def run(self) -> None:
        """Try the likely addresses at every setting, and all addresses at a setting where one of those answers.

        If none has answered, try all addresses at each setting in turn, until a device is found.
        """
        if await self._listen() or self._search.port.startswith("udp:"):
            return
        settings, swept = list(self._settings()), []
        for bus in settings:
            if self.found and bus.protocol != self.found[0].bus.protocol and not self._search.is_thorough:
                continue
            if await self._sweep(bus, self._likely(bus)):
                await self._sweep(bus, self._addresses(bus))
                swept.append(bus)
        for bus in (it for it in settings if it not in swept):
            if not self.found or self._search.is_thorough:
                await self._sweep(bus, self._addresses(bus))

    def _settings(self) -> Iterator[Bus]:
        search, is_serial = self._search, "://" not in self._search.port
        usual = [name for name in PROTOCOLS if not (is_serial and name == "modbus-tcp")]
        for protocol in search.protocols or sorted(usual, key=lambda name: name != "modbus-tcp"):
            if (spec := PROTOCOLS[protocol]).listens:
                continue
            is_main = is_serial and bool(search.protocols or protocol == "modbus-rtu") and protocol != "hart"
            timeout_s = max(search.timeout_s, HART_REPLY_S * (protocol == "hart"))
            bauds = list(search.bauds or dict.fromkeys((spec.baud, *BAUDS * is_main)))
            parities = list(search.parities or dict.fromkeys((spec.parity, *PARITIES * is_main)))
            for baud, parity in _likeliest_first(bauds, parities):
                # Modbus over serial line, 2.5.2: an ASCII character has 7 bits and parity.
                bits = 7 if protocol == "modbus-ascii" and parity != "none" else 8
                yield Bus("scan", protocol, search.port, (), baud, parity, 1, timeout_s, bits)

    def _addresses(self, bus: Bus) -> list[int]:
        legal = PROTOCOLS[bus.protocol].addresses or ()
        is_serial_modbus = bus.protocol in ("modbus-rtu", "modbus-ascii")  # many answer a reserved address as their own
        return [it for it in self._search.addresses or legal[: 247 if is_serial_modbus else None] if it in legal]

    def _likely(self, bus: Bus) -> list[int]:
        addresses = self._addresses(bus)
        return [it for it in (*LIKELY_ADDRESSES, 0, 255) if it in addresses] or addresses[:3]

    async def _sweep(self, bus: Bus, addresses: list[int]) -> bool:
        """True if it finds a device that was not known."""
        known = [it for it in self.found if it.bus.protocol == bus.protocol]
        if any(it.answers_any_address for it in known):
            return False
        addresses = [it for it in addresses if all(it != found.device.address for found in known)]
        devices = [device for address in addresses for device in _presence_requests(bus.protocol, address)]
        count, candidates = len(self.found), {}
        async with polling(bus, devices) as poller:
            for at, device in enumerate(devices):
                self._progress(f"{describe(bus)}: trying {len(addresses)} addresses; at {device.address}")
                report = await ask(poller, device)
                if report.error and report.error.code == "second-master":
                    raise InputError(f"{bus.port}: {Message.of(report.error)}")
                if _is_answer(report):
                    candidates[device.name] = device
                elif report.error and report.error.code in ("reply-late", "reply-unfit", "bad-crc"):
                    candidates |= {it.name: it for it in devices[max(0, at - 6) : at + 1]}  # one of these is slow
        for device in candidates.values():
            if not any(it.answers_any_address or it.device.address == device.address for it in self.found[count:]):
                await self._confirm(replace(bus, timeout_s=max(bus.timeout_s, CONFIRM_TIMEOUT_S)), device)
        return len(self.found) > count

    async def _confirm(self, bus: Bus, device: Device) -> None:
        self._progress(f"{describe(bus)}: reading address {device.address}")
        other_addresses = [replace(device, name=f"other {it}", address=it) for it in (199, 213)]
        async with polling(bus, [device, *other_addresses]) as poller:
            if not _is_answer(report := await ask(poller, device)):
                return
            if report.error and (quirk := _QUIRK_BY_CODE.get(report.error.code)):
                device = replace(device, tolerate=(quirk,))
            answers_any = bus.protocol == "modbus-tcp" and not self.found
            for other in other_addresses:
                answers_any = answers_any and _is_answer(await ask(poller, other))
        fits = await fitting_profiles(
            replace(bus, timeout_s=self._search.timeout_s + 2 * (report.latency_s or 0.2)), device
        )
        is_slow = (report.latency_s or 0.0) > PROTOCOLS[bus.protocol].timeout_s
        timeout_s = 2 * bus.timeout_s if is_slow else PROTOCOLS[bus.protocol].timeout_s
        self.found.append(Found(replace(bus, timeout_s=timeout_s), device, fits, answers_any))

    async def _listen(self) -> bool:
        """True if the line has a talker. Raises InputError if it has other traffic, which a request would disturb."""
        search, has_traffic, is_serial = self._search, False, "://" not in self._search.port
        for baud in search.bauds or (BAUDS if is_serial else BAUDS[:1]):
            self._progress(f"listening at {baud} baud" if is_serial else "listening")
            # As a master, so that the lock on a serial server is respected before anything is sent.
            protocol = "nmea" if search.port.startswith("udp:") else "modbus-rtu"
            bus = Bus("scan", protocol, search.port, (), baud, (*search.parities, "none")[0], timeout_s=60)
            events = await listen(bus, LISTEN_S if is_serial or search.port.startswith("tcp:") else 2 * LISTEN_S)
            if found := find_talker(bus, events):
                self.found.append(found)
                return True
            size = sum(len(data) for _, kind, data in events if kind == RECEIVED)
            if not (has_traffic := has_traffic or size >= FEWEST_BYTES_OF_TRAFFIC):
                return False
        raise InputError(
            f"{search.port}: bytes arrive unasked, and are neither NMEA nor WitMotion, so nothing was sent. "
            "Disconnect any other master; if there is none, check the wiring and the bias resistors"
        )


def describe(bus: Bus) -> str:
    return f"{bus.protocol} at {bus.baud} {bus.data_bits}{bus.parity[0].upper()}1" if bus.is_serial else bus.protocol


def _likeliest_first(bauds: list[int], parities: list[Parity]) -> list[tuple[int, Parity]]:
    """Each list is in order of likelihood, and a step down in parity is as unlikely as three in baud rate."""
    return sorted(product(bauds, parities), key=lambda it: bauds.index(it[0]) + 3 * parities.index(it[1]))


def _presence_requests(protocol: str, address: int) -> list[Device]:
    """The ways to ask whether a device is there. Any reply shows it, a refusal too."""
    field = (*PROTOCOLS[protocol].fields, "any")[0]
    device = Device(str(address), address, (Channel(field, "", type="uint32"),))
    return [device, replace(device, name=f"{address} checked", checksum=True)] if protocol == "dcon" else [device]


def _is_answer(report: Report) -> bool:
    if report.error and report.error.code == "modbus-no-answer":
        return dict(report.error.arguments)["exception"] not in GATEWAY_EXCEPTIONS
    return not report.error or report.error.code in (*_REPLY_CODES, *_QUIRK_BY_CODE)
