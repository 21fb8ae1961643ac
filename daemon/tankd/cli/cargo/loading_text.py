"""Loadings and factors as text for a terminal."""

from collections.abc import Mapping
from typing import Any

from tankd.cli.output import figure, printable, table_lines
from tankd.ledger.cargo.figures import QUANTITIES
from tankd.ledger.cargo.gaugings import ShipGauging
from tankd.ledger.journal import entries as acts
from tankd.ledger.journal.loading import Loading

_BILL = (
    ("shore_standard_m3", "m³ at {shore_base_c:.4g} °C"),
    ("shore_bbl", "bbl"),
    ("shore_t", "t in vacuum"),
    ("shore_in_air_t", "t in air"),
)


def journal_lines(rows: list[dict[str, Any]]) -> list[str]:
    ships = len({row["vessel"] for row in rows} - {None}) > 1
    body = [
        [
            *(row["loading"], row["date"], *[row["vessel"]] * ships, row["port"], row["cargo"]),
            *(figure(row["ship_mass_t"], 3), figure(row["reduced_ship_m3"], 3), figure(row["shore_m3"], 3)),
            *(figure(row["k"], 4), figure(row["k_standard"], 4), _verdict(row)),
        ]
        for row in rows
    ]
    header = ["no.", "date", *["vessel"] * ships, "port", "cargo", "ship t", "ship Vc m³", "shore m³", "Kᵢ"]
    return table_lines([*header, "k_standard", ""], body)


def transfer_lines(transfers: list[dict[str, Any]]) -> list[str]:
    rows = [
        (
            *(it["entry"], it["time"][:19], figure(it["transferred_m3"], 3), figure(it["unexplained_m3"], 3)),
            ", ".join(f"{name} {'?' if m3 is None else format(m3, '+.1f')}" for name, m3 in it["tanks"].items()),
        )
        for it in transfers
    ]
    return ["", *table_lines(("entry", "UTC", "transferred m³", "unexplained m³", "tanks"), rows)] if rows else []


def headline_factors(factor: Mapping[str, Any]) -> list[str]:
    return [_k_line(factor), _standard_line(factor)]


def factor_lines(factor: Mapping[str, Any]) -> list[str]:
    lines = [_k_line(factor)]
    lines += [f"  {_k_line(other)}" for form, other in factor["forms"].items() if form != factor["form"] and other["k"]]
    if budget := factor["budget"]:
        sources = ", ".join(f"{name.replace('_', ' ')} {100 * share:.3f}" for name, share in budget["sources"].items())
        lines.append(f"  systematic error Θ = {100 * budget['theta']:.3f} %, from: {sources}")
    lines += [f"  note: {note}" for note in factor["notes"]]
    lines += [_standard_line(factor), *(f"  note: {note}" for note in factor["standard"]["notes"])]
    for operation in ("loading", "discharge"):
        found = factor["vef"][operation]
        if found["vef"]:
            lines.append(f"VEF on {operation} (ship / shore) = {found['vef']:.4f}, from {found['n']} voyages")
        elif operation == "loading" or found["n"]:
            lines.append(f"VEF on {operation} (ship / shore): none; {found['note']}")
    return list(map(printable, lines))


def loading_lines(loading: Loading, row: Mapping[str, Any]) -> list[str]:
    where = ", ".join(str(row[key]) for key in ("date", "vessel", "port", "cargo") if row[key])
    lines = [f"{loading.operation.capitalize()} {loading.number}, {loading.state}: {where}"]
    for at, gauge in (("Opening", loading.opening), ("Closing", loading.closing)):
        if gauge:
            lines += ["", f"{at} gauge, {gauge.time[:19]} UTC", *_gauge_lines(gauge)]
    lines += ["", *outcome_lines(row), ""]
    if pauses := [f"{it['began'][:19]} to {it['ended'][11:19]}" for it in row["pauses"]]:
        lines += [f"Pauses, at which it can be split: {', '.join(pauses)} UTC", ""]
    entries: list[tuple[object, ...]] = []
    for entry, it in zip(loading.entries, row["entries"], strict=True):
        details = [*filter(None, [_detail(entry.act)]), *map(_change, it["changes"])] or [""]
        action = entry.action + " (withdrawn)" * it["is_withdrawn"]
        entries.append((entry.id, entry.time[:19], action, entry.who, details[0], entry.reason or ""))
        entries += [("", "", "", "", detail, "") for detail in details[1:]]
    return [*map(printable, lines), *table_lines(("entry", "UTC", "action", "by", "", "reason"), entries)]


def withdrawn_lines(loading: Loading, entries: list[acts.Entry]) -> list[str]:
    """What the entries of one withdrawal took back, and each figure that changed with it."""
    lines = []
    if isinstance(act := entries[0].act, acts.Undo):
        undone = next(it for it in loading.entries if it.id == act.undone)
        what = " ".join(filter(None, (undone.action, _detail(undone.act))))
        reason = f' ("{undone.reason}")' if undone.reason else ""
        lines.append(f"It was: {what}, entered by {undone.who} at {undone.time[:19]} UTC{reason}")
    return lines + [f"  {_change(it._asdict())}" for entry in entries for it in loading.changes.get(entry.id, ())]


def outcome_lines(row: Mapping[str, Any]) -> list[str]:
    volumes = f"{figure(row['ship_m3'], 3)} − {figure(row['residue_m3'], 3)} m³"
    lines = [f"ship   {volumes} at {figure(row['ship_temperature_c'], 2)} °C"]
    if row["reduced_ship_m3"]:
        reduced = f"Vc = {figure(row['reduced_ship_m3'], 3)} m³ ({row['form']} form)"
        lines[0] = f"ship   {reduced}" if row["ship_m3"] is None else f"{lines[0]}; {reduced}"
    if row["ship_standard_m3"] is not None:
        mass = f"{figure(row['ship_mass_t'], 3)} t in vacuum{' (assumed)' if row['mass_assumed'] else ''}"
        lines.append(f"       {figure(row['ship_standard_m3'], 3)} m³ at 15 °C, {mass}")
    lines += [f"shore  {_bill(row)}", *_reconciliation_lines(row)]
    counts = "it does not count: " + row["excluded"] if row["excluded"] else "it counts"
    if row["k"] or not row["k_standard"]:
        lines.append(f"Kᵢ = {figure(row['k'], 4)}; {counts}")
    if row["k_standard"]:
        why_not = row["excluded_standard"]
        lines.append(
            f"k_standard = {row['k_standard']:.4f}; {f'it does not count: {why_not}' if why_not else 'it counts'}"
        )
    lines += _by_factors(row)
    return list(map(printable, [*lines, *(f"note: {note}" for note in row["notes"])]))


def _bill(row: Mapping[str, Any]) -> str:
    base = {"shore_base_c": row["shore_base_c"] or 15}
    parts = [f"{row[name]:.3f} {unit.format(**base)}" for name, unit in _BILL if row[name]]
    if row["shore_m3"] or not parts:
        meter = f"{figure(row['shore_temperature_c'], 2)} °C and {figure(row['shore_pressure_mpa'], 3)} MPa"
        parts.insert(0, f"{figure(row['shore_m3'], 3)} m³ at {meter}")
    return "; ".join(parts)


def _reconciliation_lines(row: Mapping[str, Any]) -> list[str]:
    lines = []
    if it := row.get("comparison"):
        lines.append(f"ship less shore  {it['difference_m3']:+z.3f} m³ at 15 °C, {it['difference_pct']:+z.3f} %")
        if it["vef"]:
            apart = f"{it['with_vef_difference_m3']:+z.3f} m³, {it['with_vef_difference_pct']:+z.3f} %"
            lines.append(f"with VEF {it['vef']:.4f}  {apart}")
    if it := row.get("transit"):
        ends = f"{it['sailing_m3']:.3f} on sailing and {it['arrival_m3']:.3f} on arrival"
        lines.append(f"in transit       {it['difference_m3']:+z.3f} m³, {it['difference_pct']:+z.3f} %: {ends}")
        if it["outturn_difference_m3"] is not None:
            apart = f"{it['outturn_difference_m3']:+z.3f} m³, {it['outturn_difference_pct']:+z.3f} %"
            lines.append(f"outturn          {apart} against the bill of lading")
    return lines


def _by_factors(row: Mapping[str, Any]) -> list[str]:
    """The cargo, where the shore has given no figure."""
    if any(row[name] for name in QUANTITIES):
        return []
    lines = [f"by the ship's K, the cargo is {row['corrected_m3']:.3f} m³"] if row["corrected_m3"] else []
    if row["corrected_standard_m3"]:
        mass = f" and {row['corrected_mass_t']:.3f} t" if row["corrected_mass_t"] else ""
        lines.append(f"by k_standard, it is {row['corrected_standard_m3']:.3f} m³ at 15 °C{mass}")
    return lines


def _verdict(row: Mapping[str, Any]) -> str:
    verdict = row["excluded"] or "counts"
    if row["excluded"] and row["counts_standard"]:
        verdict = f"counts for k_standard only: {verdict}"
    notes = [note for note in row["notes"] if note not in verdict]
    return "; ".join([verdict, *_by_factors(row)[:1], *notes])


def _standard_line(factor: Mapping[str, Any]) -> str:
    if factor["k_standard"] is None:
        return "k_standard (shore / ship): none"
    series = factor["standard"]
    state = ", provisional under ten" if series["provisional"] else ""
    return (
        f"k_standard (shore / ship) = {factor['k_standard']:.4f} for standard volume and mass, n = {series['n']}{state}"
    )


def _k_line(factor: Mapping[str, Any]) -> str:
    if factor["k"] is None:
        return "K (shore / ship): none"
    bounds = "" if factor["error_pct"] is None else f" ± {factor['error_pct']:.3f} %"
    state = ", provisional under ten" if factor["provisional"] else ""
    return f"K (shore / ship) = {factor['k']:.4f}{bounds} by the {factor['form']} form, n = {factor['n']}{state}"


def _gauge_lines(gauge: ShipGauging) -> list[str]:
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


def _change(change: Mapping[str, Any]) -> str:
    old, new = (round(it, 3) if isinstance(it, float) else it for it in (change["old"], change["new"]))
    name = " ".join(filter(None, (change["tank"], change["name"])))
    return f"{name} {new}" if old is None else f"{name} {old} → {'withdrawn' if new is None else new}"


def _detail(act: acts.Act) -> str:
    match act:
        case acts.Mend(at, gauge):
            return f"{at}: {', '.join(gauge.tanks)}"
        case acts.TopOff(gauge):
            return ", ".join(gauge.tanks)
        case acts.Merge(later):
            return f"with {later}"
        case acts.Split(later, gauge):
            return f"no. {later} begins at {gauge.time[:19]}"
        case acts.Undo(entry):
            return f"of entry {entry}"
        case acts.SetPlan(cargo):
            return f"{cargo.name}, {cargo.density_kg_m3} kg/m³ at {cargo.density_at_c} °C"
    return ""
