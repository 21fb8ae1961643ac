"""From the number a device sent to a sample, alike for every protocol."""

import math

from tankd_drivers.model import Bound, Channel, Fault, Sample, fault

# Units that no tank figure is made from, beside those that the daemon converts.
RAW_UNITS = ("mA", "V", "mV", "s", "%", "code")
# No instrument resolves less or measures more. Such floats are what ordinary ones become in the wrong byte order.
TINY, HUGE = 1e-20, 1e15
# An input module is good to about 0.1 % of its range, so a saturated loop does not read exactly its limit.
SATURATION_WITHIN_MA = 0.02


def sample_of(channel: Channel, raw: float, unit: str | None = None, times: float = 1.0) -> Sample:
    """Fault codes are found before scaling, and limits are applied after it."""
    unit = unit or channel.unit
    value = raw * times * channel.scale + channel.offset
    if raw in channel.invalid:
        return Sample(None, unit, fault("fault-code", value=raw))
    if not math.isfinite(value):
        return Sample(None, unit, fault("not-finite"))
    if raw and not TINY < abs(raw) < HUGE:
        return Sample(None, unit, fault("check-byte-order"))
    bound = None
    if channel.range:
        if cause := _loop_fault(round(value, 6), *channel.saturation_ma):
            return Sample(None, unit, cause)
        at_4_ma, at_20_ma = channel.range
        bound = _loop_bound(round(value, 6), *channel.saturation_ma, is_rising=at_20_ma > at_4_ma)
        value = at_4_ma + (value - 4) / 16 * (at_20_ma - at_4_ma)
    if channel.minimum is not None and value < channel.minimum:
        return Sample(None, unit, fault("below-minimum", limit=channel.minimum, unit=unit))
    if channel.maximum is not None and value > channel.maximum:
        return Sample(None, unit, fault("above-maximum", limit=channel.maximum, unit=unit))
    return Sample(value, unit, None, bound)


def _loop_fault(current_ma: float, low_ma: float, high_ma: float) -> Fault | None:
    """NAMUR NE 43: 3.8 to 20.5 mA is a measurement, and beyond 3.6 or 21 mA the transmitter signals failure."""
    if current_ma <= 3.6:
        return fault("loop-broken")
    if current_ma >= 21:
        return fault("loop-shorted")
    if not min(low_ma, 3.8) - SATURATION_WITHIN_MA <= current_ma <= max(high_ma, 20.5) + SATURATION_WITHIN_MA:
        return fault("loop-beyond-range")
    return None


def _loop_bound(current_ma: float, low_ma: float, high_ma: float, is_rising: bool) -> Bound | None:
    """A transmitter holds its saturation current however far the quantity goes on."""
    if current_ma >= high_ma - SATURATION_WITHIN_MA:
        return "at-least" if is_rising else "at-most"
    if current_ma <= low_ma + SATURATION_WITHIN_MA:
        return "at-most" if is_rising else "at-least"
    return None
