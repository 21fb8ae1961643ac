"""What `tankd probe` prints."""

from tankd.cli.output import UNKNOWN, table_lines
from tankd.commissioning.probing import Finding, Reading, RegisterReading
from tankd.commissioning.tape import Comparison
from tankd_drivers.model import Bus


def report_lines(buses: list[Bus], findings: list[Finding], all_orders: bool) -> list[str]:
    lines = []
    for bus in buses:
        line = f", {bus.baud} {bus.data_bits}{bus.parity[0].upper()}{bus.stop_bits}" if bus.is_serial else ""
        lines.append(f"Bus {bus.name}: {bus.protocol} on {bus.port}{line}")
        for finding in (it for it in findings if it.bus == bus.name):
            lines += [*_device_lines(finding, all_orders), ""]
    doubted = [it.device for it in findings if any(reading.doubt for reading in it.channels.values())]
    failed = [it.device for it in findings if not it.ok and it.device not in doubted]
    summary = f"{len(findings) - len(failed)} of {len(findings)} devices gave values"
    summary += f"; not {', '.join(failed)}" if failed else ""
    return [*lines, f"{summary}; a value cannot be right in {', '.join(doubted)}" if doubted else summary]


def watch_lines(findings: list[Finding]) -> list[str]:
    rows = []
    for finding in findings:
        if finding.error:
            rows.append((finding.device, UNKNOWN, "", "", f"! {finding.error}"))
        for name, it in finding.channels.items():
            rows.append((f"{finding.device}.{name}", _number(it.value), it.unit, _feeds(it), _problem(it)))
    return table_lines(("channel", "value", "unit", "feeds", ""), rows)


def comparison_lines(comparison: Comparison, finding: Finding) -> list[str]:
    it, reading = comparison, finding.channels.get(comparison.channel.rpartition(".")[2])
    lines = [f"{it.tank}: the tape's {it.measures} is {it.tape_mm:g} mm."]
    if it.gauge_mm is None:
        cause = finding.error or (reading and (reading.fault or reading.doubt)) or "see tankd probe --tank"
        lines.append(f"{it.channel} gives no level: {cause}")
    else:
        assert reading
        lines.append(
            f"{it.channel} reads {_number(reading.value)} {reading.unit}, which makes it {it.gauge_mm:.0f} mm."
        )
        difference = f"They differ by {abs(it.gauge_mm - it.tape_mm):.0f} mm"
        lines.append(f"They agree within {it.tolerance_mm:g} mm." if it.agrees else f"{difference}.")
    if it.explanations:
        lines += ["Any one of these lines would explain it:", *(f"  {each}" for each in it.explanations)]
        lines.append(
            f"order, unit, scale and range are keys of the channel; the others, of level in [tanks.{it.tank}]."
        )
    return [*lines, f"Note: {it.caution}."] if it.caution else lines


def _device_lines(finding: Finding, all_orders: bool) -> list[str]:
    facts = {"address": finding.address, "profile": finding.profile}
    named = ", ".join(f"{key} {fact}" for key, fact in facts.items() if fact is not None)
    answered = "heard" if finding.latency_s is None else f"answered in {1000 * finding.latency_s:.0f} ms"
    broken = f"; {finding.discarded} broken messages" if finding.discarded else ""
    lines = []
    for run in finding.bytes:
        ((way, data),) = run.items()
        lines += [f"{'>' if way == 'sent' else '<'} {line}" for line in _readable(bytes.fromhex(data))]
    if finding.channels:
        lines += _channel_lines(finding.channels, all_orders)
        lines += [f"Confirm: {finding.confirm}"] if finding.confirm else []
    lines += [f"Hint: {finding.hint}"] if finding.hint else []
    return [f"  {finding.device} ({named}): {finding.error or answered}{broken}", *(f"    {line}" for line in lines)]


def _channel_lines(channels: dict[str, Reading], all_orders: bool) -> list[str]:
    rows = []
    for name, it in channels.items():
        register, words = (it.register, it.words.upper()) if isinstance(it, RegisterReading) else ("", "")
        rows.append((name, register, words, _number(it.value), it.unit, _feeds(it)))
    shown = range(6) if any(words for _, _, words, *_ in rows) else (0, 3, 4, 5)
    titles = ("channel", "register", "words", "value", "unit", "feeds")
    header, *table = table_lines([titles[at] for at in shown], ([row[at] for at in shown] for row in rows))
    lines = [header]
    for line, it in zip(table, channels.values(), strict=True):
        lines.append(f"{line}  {_problem(it)}".rstrip())
        if isinstance(it, RegisterReading) and it.orders and (all_orders or it.looks_wrong):
            others = ", ".join(f"{order} {_number(value)}" for order, value in it.orders.items())
            lines.append(f"  in each byte order: {others}")
    return lines


def _feeds(reading: Reading) -> str:
    return ", ".join(reading.feeds) or "nothing"


def _problem(reading: Reading) -> str:
    if reading.fault or reading.doubt:
        return f"! {reading.fault}" if reading.fault else f"? {reading.doubt}"
    return f"! the loop is saturated: {reading.bound.replace('-', ' ')} this" if reading.bound else ""


def _readable(data: bytes) -> list[str]:
    if data.isascii() and (lines := data.decode().split()) and all(map(str.isprintable, lines)) and b"\r" in data:
        return lines
    return [data[at : at + 32].hex(" ").upper() for at in range(0, len(data), 32)]


def _number(value: float | None) -> str:
    return UNKNOWN if value is None else f"{value:.7g}"
