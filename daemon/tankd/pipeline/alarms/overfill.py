"""The high alarms. They take the worst of all witnesses: each gauge, a tape, and the last figure carried forward."""

from collections.abc import Iterator
from typing import NamedTuple

from tankd.pipeline.alarms.board import Condition, clear, unknown
from tankd.pipeline.gauging.level_estimator import Level
from tankd.pipeline.gauging.tanks import LiveTank
from tankd.words import Message

HYSTERESIS_PCT = 0.5
# A tank that fills with no figure warns this long before its last rate would bring it to the stop level.
NOTICE_S, LAST_NOTICE_S = 600.0, 120.0
HIGH, HIGH_HIGH = Message("high-level"), Message("high-high-level")


class Fill(NamedTuple):
    """In per cent. An alarm is raised by the least that it can be, and cleared by the most."""

    least: float
    likely: float
    most: float
    is_estimate: bool = False


def fill(tank: LiveTank, now_s: float) -> Iterator[Condition]:
    keys, fills = tank.setup.alarms, list(_fills(tank, now_s))
    if fills and max([it.most for it in fills]) < min(keys.high_pct, keys.high_high_pct) - HYSTERESIS_PCT:
        return
    for kind, what, limit in (("high", HIGH, keys.high_pct), ("high-high", HIGH_HIGH, keys.high_high_pct)):
        if fills and (worst := max(fills)).least >= limit:
            what = Message("estimated", what=what) if worst.is_estimate else what
            message = Message("past-limit", what=what, value=min(worst.likely, 100.0), limit=limit, unit="%")
            yield Condition(kind, message, keys.delay_s)
        elif not fills or any(it.most >= limit - HYSTERESIS_PCT for it in fills):
            yield unknown(kind)
        else:
            yield clear(kind)


def filling_blind(tank: LiveTank, now_s: float) -> Iterator[Condition]:
    """A tape clears it for a moment, so that it sounds again if the stop level is still near."""
    if tank.is_starting(now_s):
        yield unknown("filling-blind")
    elif (tank.is_blind or tank.is_stalled) and (last := tank.carried.newest) and last.m3_per_s > 0:
        # A stall has had its warning, and is most often a shut valve. So this waits until there is just time to act.
        notice_s, limit_pct = (
            (NOTICE_S, tank.stop_pct) if tank.is_blind else (LAST_NOTICE_S, tank.setup.alarms.high_high_pct)
        )
        is_near = 100 * last.at(now_s + notice_s) >= limit_pct * tank.setup.tank.capacity_m3
        if is_near and now_s - tank.taped_s > tank.stale_s:
            yield Condition("filling-blind", Message("filling-blind", pct=tank.stop_pct), tank.setup.alarms.delay_s)


def _fills(tank: LiveTank, now_s: float) -> Iterator[Fill]:
    """A level past the top of the tables, or behind a manual figure, has no volume but must still count."""
    fill_pct, by_tape = tank.result.fill_pct, tank.seen.by_tape
    for source, verdict in tank.soundings.verdicts.items():
        if level := verdict.believed:
            yield _by_gauge(tank, level, fill_pct if source is tank.in_use and not by_tape else None)
        elif (level := verdict.level) and level.bound == "at-least" and not source.estimator.jump:
            yield Fill(pct := _upright_pct(tank, level.mean_mm), pct, 100.0, is_estimate=True)
    if by_tape and fill_pct is not None:
        yield Fill(fill_pct, fill_pct, fill_pct)
    if tank.is_blind and not tank.is_starting(now_s) and (m3 := tank.carried.highest_m3(now_s)) is not None:
        pct = 100 * m3 / tank.setup.tank.capacity_m3
        yield Fill(pct, pct, pct if by_tape else 100.0, is_estimate=True)


def _by_gauge(tank: LiveTank, level: Level, fill_pct: float | None) -> Fill:
    upright_pct = _upright_pct(tank, level.mean_mm)
    pct = upright_pct if fill_pct is None else fill_pct
    least = _upright_pct(tank, level.mean_mm - level.least_margin_mm)
    most = _upright_pct(tank, level.mean_mm + level.margin_mm)
    return Fill(pct + least - upright_pct, pct, pct + most - upright_pct)


def _upright_pct(tank: LiveTank, depth_mm: float) -> float:
    return 100 * tank.setup.tank.upright_m3(depth_mm) / tank.setup.tank.capacity_m3
