"""`tankd status`"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from tankd.cli.options import config_argument, status_of
from tankd.cli.output import figure, json_option, print_json, printable, table_lines

_COLUMNS = (
    ("ullage mm", "ullage_mm", 0),
    ("level mm", "level_mm", 0),
    ("°C", "temperature_c", 1),
    ("volume m³", "observed_volume_m3", 2),
    ("mass t", "mass_t", 2),
    ("fill %", "fill_pct", 1),
    ("m³/h", "rate_m3_h", 0),
)


@click.command()
@config_argument
@json_option
def status(config: Path, as_json: bool) -> None:
    """Show the running daemon's tanks, devices and alarms."""
    found = status_of(config)
    if as_json:
        print_json(found)
        return
    lines = [
        *tank_lines(found),
        *_notes(found),
        *_gauge_lines(found),
        "",
        *_device_lines(found),
        "",
        *alarm_lines(found["alarms"]),
    ]
    for name, broker in found["health"]["brokers"].items():
        state = "connected" if broker["connected"] else f"not connected ({broker['error'] or 'trying'})"
        lines.append(f"broker {name}: {state}, {broker['backlog']} entries to send")
    if found["page"]:
        lines.append(f"page: {found['page']}")
    click.echo("\n".join(map(printable, lines)))


def tank_lines(found: Mapping[str, Any]) -> list[str]:
    totals = found["totals"]
    rows = [
        [name, *(figure(it[key], decimals) if key in it else "" for _, key, decimals in _COLUMNS), it["quality"]]
        for name, it in (*found["tanks"].items(), ("total", totals))
    ]
    lines = table_lines(["tank", *(title for title, _, _ in _COLUMNS), "quality"], rows)
    state = f"trim {figure(totals['trim_m'], 2)} m, heel {figure(totals['heel_deg'], 2)}°"
    for it in totals["operations"]:
        state += f"; {it['operation']} under way, {figure(it['moved_m3'], 1)} m³ so far"
    lines.append(state)
    if totals["missing"] and (rest_m3 := (totals["partial"] or {}).get("observed_volume_m3")) is not None:
        lines.append(f"no total: without {', '.join(totals['missing'])}, she holds {rest_m3:.2f} m³")
    if "tanks-without-rate" in totals["reason_codes"]:
        lines.append(f"the total rate leaves out {', '.join(totals['partial']['lacks']['rate_m3_h'])}")
    for name, it in totals["cargoes"].items() if len(totals["cargoes"]) > 1 else ():
        lines.append(f"{name} in {', '.join(it['tanks'])}: {figure(it['mass_t'], 2)} t")
    lines += [*map(_countdown_line, totals["countdowns"]), *totals["prompts"]]
    if totals["k"] is not None:
        k = f"K = {totals['k']:.4f}{' (provisional)' if totals['k_provisional'] else ''}"
        lines.append(f"{k}; corrected by it, the cargo is {figure(totals['corrected_volume_m3'], 2)} m³")
    return lines


def _countdown_line(it: Mapping[str, Any]) -> str:
    unit = "t" if it["unit"] == "t" else "m³"
    parts = [f"{figure(it['loaded'], 1)} {unit} loaded"]
    if it["target"] is not None:
        parts[0] += f" of {it['target']:.1f}"
    if (remaining := it["remaining"]) is not None:
        parts.append(f"{abs(remaining):.1f} {unit} {'over' if remaining < 0 else 'to go'}")
    if it["time_to_finish_s"]:
        parts.append(f"{it['time_to_finish_s'] / 60:.0f} min at {it['rate_per_h']:.0f} {unit}/h")
    if it["next_tank"]:
        parts.append(f"{it['next_tank']} stops in {it['time_to_stop_s'] / 60:.0f} min")
    return f"plan for {it['cargo']}: {', '.join(parts)}"


def alarm_lines(alarms: list[dict[str, Any]]) -> list[str]:
    """An alarm that another on the list explains is left to that one."""
    listed = {it["id"] for it in alarms}
    rows = [
        (it["id"], it["priority"], it["since"][:19], _alarm_state(it), it["acknowledged_by"], it["message"])
        for it in alarms
        if it["caused_by"] not in listed
    ]
    heading = ("alarm", "priority", "since (UTC)", "state", "acknowledged by", "")
    return table_lines(heading, rows) if rows else ["No alarms."]


def _alarm_state(alarm: Mapping[str, Any]) -> str:
    state, shelved = "active" if alarm["active"] else "cleared", alarm["shelved"]
    return f"{state}, shelved until {shelved['until'][11:16]} UTC ({shelved['reason']})" if shelved else state


def _notes(found: Mapping[str, Any]) -> list[str]:
    tanks_by_reason: dict[str, list[str]] = {}
    for name, tank in found["tanks"].items():
        for reason in tank["reasons"]:
            tanks_by_reason.setdefault(reason, []).append(name)
    return [f"{', '.join(names)}: {reason}" for reason, names in tanks_by_reason.items()]


def _gauge_lines(found: Mapping[str, Any]) -> list[str]:
    rows = [
        (name, it["channel"], _learnt(it)) for name, tank in found["tanks"].items() for it in tank.get("gauges", ())
    ]
    return ["", *table_lines(("tank", "gauge", "what its readings show"), rows)] if rows else []


def _learnt(gauge: Mapping[str, Any]) -> str:
    parts = (
        ("renews every {:g} s", gauge["renews_s"]),
        ("noise {:g} mm", gauge["noise_mm"]),
        ("damping {:g} s (stated)", gauge["damping_s"] or None),
    )
    return ", ".join(text.format(value) for text, value in parts if value is not None) or "nothing learnt yet"


def _device_lines(found: Mapping[str, Any]) -> list[str]:
    rows = [
        (
            name,
            it["bus"],
            it["polls"],
            it["errors"],
            figure(it["latency_ms"], 0),
            it["quality"],
            "; ".join(it["reasons"]),
        )
        for name, it in found["devices"].items()
    ]
    return table_lines(("device", "bus", "polls", "errors", "ms", "quality", ""), rows)
