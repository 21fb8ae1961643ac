"""The daemon's state for monitoring: a verdict, and Prometheus's text format. What is unknown has no sample."""

from collections.abc import Iterator, Mapping
from typing import Any

from tankd.publish.live import Status
from tankd.storage import troubles
from tankd.storage.log.records import QUALITIES
from tankd.times import unix_time
from tankd.words import Message

LONGEST_SILENCE_S = 30.0
_TANK = {
    "level_mm": "The sounding.",
    "ullage_mm": "The ullage.",
    "temperature_c": "The cargo's temperature.",
    "pressure_kpa": "The vapour's gauge pressure.",
    "observed_volume_m3": "The volume at the cargo's own temperature.",
    "standard_volume_m3": "The volume at the base temperature.",
    "mass_t": "The mass in vacuum.",
    "fill_pct": "The share of the capacity.",
    "rate_m3_h": "The rate of filling.",
}
_SHIP = {
    **{name: _TANK[name] for name in ("observed_volume_m3", "standard_volume_m3", "mass_t", "rate_m3_h")},
    "trim_m": "Positive by the stern.",
    "heel_deg": "Positive to starboard.",
    "k": "The correction factor, shore / ship.",
    "k_standard": "The correction factor for standard volume and mass, shore / ship.",
}
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})

Samples = list[tuple[dict[str, str], float | None]]


def health_faults(status: Status, unix_s: float) -> list[Message]:
    """The daemon's own troubles, not a lost instrument or link. A `recovery` alarm counts until it is acknowledged."""
    own = [alarm for alarm in status.alarms if alarm.kind in troubles.KINDS]
    faults = [alarm.message for alarm in own if alarm.active or alarm.kind == troubles.RECOVERY]
    if not status.totals or unix_s - unix_time(status.totals.time) > LONGEST_SILENCE_S:
        faults.append(Message("not-gauging"))
    return faults


def metrics_text(status: Status) -> str:
    lines = []
    for name, meaning, samples in _families(status):
        lines += [f"# HELP {name} {meaning}", f"# TYPE {name} {'counter' if name.endswith('_total') else 'gauge'}"]
        for labels, value in samples:
            if value is not None:
                pairs = ",".join(f'{label}="{text.translate(_ESCAPES)}"' for label, text in labels.items())
                lines.append(f"{name}{f'{{{pairs}}}' if pairs else ''} {float(value)!r}")
    return "\n".join([*lines, ""])


def _families(status: Status) -> Iterator[tuple[str, str, Samples]]:
    health, alarms = status.health, status.alarms
    brokers = health.brokers if health else {}
    groups: dict[str, Mapping[str, Any]] = {"tank": status.tanks, "device": status.devices, "broker": brokers}

    def each(label: str, key: str) -> Samples:
        return [({label: name}, getattr(state, key)) for name, state in groups[label].items()]

    for key, meaning in _TANK.items():
        yield f"tankd_tank_{key}", meaning, each("tank", key)
    for key, meaning in _SHIP.items():
        yield f"tankd_ship_{key}", meaning, [({}, getattr(status.totals, key, None))]
    for label in ("tank", "device"):
        flags: Samples = [
            ({label: name, "quality": quality}, state.quality == quality)
            for name, state in groups[label].items()
            for quality in QUALITIES
        ]
        yield f"tankd_{label}_quality", "1 for the present quality.", flags
    yield "tankd_device_polls_total", "Polls since the start.", each("device", "polls")
    yield "tankd_device_errors_total", "Failed polls since the start.", each("device", "errors")
    yield "tankd_device_latency_ms", "Of the latest reply.", each("device", "latency_ms")
    active: Samples = [({"kind": it.kind, "subject": it.subject or ""}, it.active) for it in alarms]
    yield "tankd_alarm_active", "1 while active, and 0 when cleared but not acknowledged.", active
    unacknowledged = sum(not alarm.acknowledged_by for alarm in alarms)
    yield "tankd_alarms_unacknowledged", "Alarms that nobody has acknowledged.", [({}, unacknowledged)]
    yield "tankd_broker_connected", "1 while connected.", each("broker", "connected")
    yield "tankd_broker_backlog", "Log entries not yet delivered.", each("broker", "backlog")
    yield (
        "tankd_broker_unreceipted",
        "Log entries for which the office has given no receipt.",
        each("broker", "unreceipted"),
    )
    for name, meaning, key in (
        ("tankd_log_seq", "The number of the latest log entry.", "seq"),
        ("tankd_unlogged_total", "Entries that could not be written.", "unlogged"),
        ("tankd_uptime_s", "Time since the start.", "uptime_s"),
        ("process_cpu_seconds_total", "Processor time used.", "cpu_s"),
        ("process_resident_memory_bytes", "Resident memory.", "resident_bytes"),
    ):
        yield name, meaning, [({}, getattr(health, key, None))]
