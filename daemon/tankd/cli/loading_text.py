"""Loadings and factors as text for a terminal."""

from collections.abc import Mapping
from typing import Any

from tankd.cli.output import figure, printable, table_lines
from tankd.ledger import entries as acts
from tankd.ledger.gauges import ShipGauge
from tankd.ledger.history import Loading


def journal_lines(rows: list[dict[str, Any]]) -> list[str]:
    ships = len({row["vessel"] for row in rows} - {None}) > 1
    body = [
        [
            *(row["loading"], row["date"], *[row["vessel"]] * ships, row["port"], row["cargo"]),
            *(figure(row["reduced_ship_m3"], 3), figure(row["shore_m3"], 3), figure(row["k"], 4)),
            row["excluded"] or "counts",
        ]
        for row in rows
    ]
    return table_lines(["no.", "date", *["vessel"] * ships, "port", "cargo", "ship Vc m³", "shore m³", "Kᵢ", ""], body)


def factor_lines(factor: Mapping[str, Any]) -> list[str]:
    lines = [_k_line(factor)]
    lines += [f"  {_k_line(other)}" for form, other in factor["forms"].items() if form != factor["form"] and other["k"]]
    if budget := factor["budget"]:
        sources = ", ".join(f"{name.replace('_', ' ')} {100 * share:.3f}" for name, share in budget["sources"].items())
        lines.append(f"  systematic error Θ = {100 * budget['theta']:.3f} %, from: {sources}")
    lines += [f"  note: {note}" for note in factor["notes"]]
    for operation in ("loading", "discharge"):
        found = factor["vef"][operation]
        if found["vef"]:
            lines.append(f"VEF on {operation} (ship / shore) = {found['vef']:.4f}, from {found['n']} voyages")
        elif operation == "loading" or found["n"]:
            lines.append(f"VEF on {operation} (ship / shore): none; {found['note']}")
    return lines


def loading_lines(loading: Loading, row: Mapping[str, Any]) -> list[str]:
    where = ", ".join(str(row[key]) for key in ("date", "vessel", "port", "cargo") if row[key])
    lines = [f"{loading.operation.capitalize()} {loading.number}, {loading.state}: {where}"]
    for at, gauge in (("Opening", loading.opening), ("Closing", loading.closing)):
        if gauge:
            lines += ["", f"{at} gauge, {gauge.time[:19]} UTC", *_gauge_lines(gauge)]
    lines += ["", *outcome_lines(row), ""]
    entries = [(it.id, it.time[:19], it.action, it.who, _detail(it.act), it.reason or "") for it in loading.entries]
    return [*map(printable, lines), *table_lines(("entry", "UTC", "action", "by", "", "reason"), entries)]


def outcome_lines(row: Mapping[str, Any]) -> list[str]:
    ship = (
        f"{figure(row['ship_m3'], 3)} − {figure(row['residue_m3'], 3)} m³ at {figure(row['ship_temperature_c'], 2)} °C"
    )
    meter = f"{figure(row['shore_temperature_c'], 2)} °C and {figure(row['shore_pressure_mpa'], 3)} MPa"
    lines = [
        f"ship   {ship}; Vc = {figure(row['reduced_ship_m3'], 3)} m³ ({row['form']} form)",
        f"shore  {figure(row['shore_m3'], 3)} m³ at {meter}",
        f"Kᵢ = {figure(row['k'], 4)}; {'it does not count: ' + row['excluded'] if row['excluded'] else 'it counts'}",
    ]
    if row["corrected_m3"] and row["shore_m3"] is None:
        lines.append(f"by the ship's K, the cargo is {row['corrected_m3']:.3f} m³")
    return list(map(printable, lines))


def _k_line(factor: Mapping[str, Any]) -> str:
    if factor["k"] is None:
        return "K (shore / ship): none"
    bounds = "" if factor["error_pct"] is None else f" ± {factor['error_pct']:.3f} %"
    state = ", provisional under ten" if factor["provisional"] else ""
    return f"K (shore / ship) = {factor['k']:.4f}{bounds} by the {factor['form']} form, n = {factor['n']}{state}"


def _gauge_lines(gauge: ShipGauge) -> list[str]:
    rows = [
        (
            *(name, figure(it.result.ullage_mm, 1), figure(it.result.level_mm, 1), figure(it.result.temperature_c, 2)),
            *(
                figure(it.volume_m3, 3),
                "; ".join(str(note) for note in ("dipped" * bool(it.dips_mm), it.doubt, *it.result.reasons) if note),
            ),
        )
        for name, it in gauge.tanks.items()
    ]
    total = ("total", "", "", "", figure(gauge.volume_m3, 3), "")
    return table_lines(("tank", "ullage mm", "level mm", "°C", "table m³", ""), [*rows, total])


def _detail(act: acts.Act) -> str:
    match act:
        case acts.ShoreFigures(shore):
            return ", ".join(f"{name} {value}" for name, value in shore.items())
        case acts.Mend(at, gauge):
            return f"{at}: {', '.join(gauge.tanks)}"
        case acts.Merge(later):
            return f"with {later}"
    return ""
