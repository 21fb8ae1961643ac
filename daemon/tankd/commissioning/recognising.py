"""Which shipped profile a device's replies fit. A fit is a suggestion: Modbus devices do not say what they are."""

from dataclasses import dataclass, replace
from functools import cache

from tankd.commissioning.asking import ask, polling
from tankd.commissioning.probing import SHIP_LIMITS
from tankd.files.toml_file import TomlFile
from tankd.metrology.units import UNITS, convert
from tankd.settings.instrument_keys import ChannelKeys, ProfileKeys, family
from tankd.settings.profiles import SHIPPED, channels_of, shipped_profiles
from tankd_drivers.clock import SystemClock
from tankd_drivers.model import Bus, Channel, Device, Report, Sample
from tankd_drivers.poller import Poller
from tankd_drivers.protocols import PROTOCOLS
from tankd_drivers.session import Event, Session

PAUSE_S = 0.06
# A register that tells a device from others with a like map, and what it must hold, if that is known.
SIGNATURES = {
    "vega": (Channel("status", "", 100, 4, "uint32"), None),
    "rosemount-5300": (Channel("status", "", 7000, 3, "uint32"), None),
    "wago-750-455": (Channel("series", "", 0x2011, 3), 750),
}
_UNMAPPED = Channel("nowhere", "", 23456, 3, "uint32")
_OWN_FAULTS = ("status-fault", "fault-bits", "not-finite")


@dataclass(frozen=True)
class Fit:
    profile: str
    title: str | None
    samples: dict[str, Sample]


@dataclass(frozen=True)
class Found:
    bus: Bus
    device: Device
    fits: tuple[Fit, ...]
    """The likeliest first."""
    answers_any_address: bool = False


async def fitting_profiles(bus: Bus, found: Device) -> tuple[Fit, ...]:
    def as_found(device: Device) -> Device:
        return replace(device, address=found.address, pause_s=PAUSE_S, tolerate=found.tolerate, checksum=found.checksum)

    if family(bus.protocol) != "modbus":
        title, device = _shipped(bus.protocol, bus.protocol)
        async with polling(bus, [as_found(device)]) as poller:
            return (Fit(bus.protocol, title, dict((await ask(poller, as_found(device))).samples)),)
    candidates = {name: shipped for name in shipped_profiles() if name not in PROTOCOLS and (shipped := _shipped(name))}
    single = {name: as_found(Device(f"{name} sign", 0, (it,))) for name, (it, _) in SIGNATURES.items()}
    single["nowhere"] = as_found(Device("nowhere", 0, (_UNMAPPED,)))
    all_channels = {name: as_found(device) for name, (_, device) in candidates.items()}
    first_channel = {
        name: replace(it, name=f"{name} first", channels=it.channels[:1]) for name, it in all_channels.items()
    }
    ranked = []
    async with polling(bus, [*single.values(), *all_channels.values(), *first_channel.values()]) as poller:
        serves_anything = await _number(poller, single["nowhere"]) is not None
        for name, device in all_channels.items():
            # One channel first, since a refused read of many is split, and asked for piece by piece.
            if not _is_served(await ask(poller, first_channel[name])) or not _fits(report := await ask(poller, device)):
                continue
            signature, expected = (
                (await _number(poller, single[name]), SIGNATURES[name][1]) if name in single else (None, None)
            )
            is_blank = not any(sample.value for sample in report.samples.values())
            if (expected is None or signature == expected) and not (serves_anything and is_blank):
                words = sum(channel.words + len(channel.status) for channel in device.channels)
                ranked.append(((signature is not None, words), Fit(name, candidates[name][0], dict(report.samples))))
    return tuple(fit for _, fit in sorted(ranked, key=lambda pair: pair[0], reverse=True))


def find_talker(bus: Bus, events: list[Event]) -> Found | None:
    """Decodes the received bytes by each protocol whose devices send without a request."""
    now = SystemClock().now()
    for protocol in (name for name, spec in PROTOCOLS.items() if spec.listens):
        title, device = _shipped(protocol, protocol)
        session = Session(replace(bus, protocol=protocol, devices=(device,)))
        for _, kind, data in events:
            session.take(kind, data, now)
        session.begin(device, now.monotonic_s)
        report = session.finish(now)
        # WitMotion's sum is weak enough for other traffic to pass now and then.
        if report.samples and (protocol == "nmea" or report.discarded < 2):
            return Found(session.bus, device, (Fit(protocol, title, dict(report.samples)),))
        if protocol == "nmea" and report.error and "message" in session.memory:
            return Found(session.bus, device, (Fit(protocol, title, {"feed": Sample(None, "", report.error)}),))
    return None


@cache
def _shipped(name: str, protocol: str = "modbus-rtu") -> tuple[str | None, Device]:
    file = TomlFile(SHIPPED / f"{name}.toml")
    profile = file.parse(ProfileKeys)
    assert profile
    unitless = {channel: ChannelKeys(unit="code") for channel in profile.channels if protocol == "dcon"}
    channels = channels_of(file, (), protocol, profile, unitless) or ()
    return profile.title, Device(name, 0, channels, max_registers=profile.max_registers, max_gap=profile.max_gap)


async def _number(poller: Poller, device: Device) -> float | None:
    return next((sample.value for sample in (await ask(poller, device)).samples.values()), None)


def _is_served(report: Report) -> bool:
    return not report.error and all(not it.fault or it.fault.code in _OWN_FAULTS for it in report.samples.values())


def _fits(report: Report) -> bool:
    samples = [sample for sample in report.samples.values() if sample.value is not None]
    return _is_served(report) and bool(samples) and all(map(_is_plausible, samples))


def _is_plausible(sample: Sample) -> bool:
    assert sample.value is not None
    if sample.unit not in UNITS:
        return 0 <= sample.value <= 24  # a loop's current
    low, high = SHIP_LIMITS[UNITS[sample.unit][0]]
    return low <= convert(sample.value, sample.unit) <= high and not 0 < abs(sample.value) < 1e-6
