"""From the number a device sent to a sample, alike for every protocol."""

import math

from tankd_drivers.model import Channel, Fault, Sample, fault

# Units that no tank figure is made from, beside those that the daemon converts.
RAW_UNITS = ("mA", "V", "mV", "s", "%", "code")
# No instrument resolves less or measures more. Such floats are what ordinary ones become in the wrong byte order.
TINY, HUGE = 1e-20, 1e15


def sample_of(channel: Channel, raw: float, unit: str | None = None) -> Sample:
    """Fault codes are found before scaling, and limits are applied after it."""
    unit = unit or channel.unit
    value = raw * channel.scale + channel.offset
    if raw in channel.invalid:
        return Sample(None, unit, fault("fault-code", value=raw))
    if not math.isfinite(value):
        return Sample(None, unit, fault("not-finite"))
    if raw and not TINY < abs(raw) < HUGE:
        return Sample(None, unit, fault("check-byte-order"))
    if channel.range:
        if cause := _loop_fault(round(value, 6)):
            return Sample(None, unit, cause)
        at_4_ma, at_20_ma = channel.range
        value = at_4_ma + (value - 4) / 16 * (at_20_ma - at_4_ma)
    if channel.minimum is not None and value < channel.minimum:
        return Sample(None, unit, fault("below-minimum", limit=channel.minimum, unit=unit))
    if channel.maximum is not None and value > channel.maximum:
        return Sample(None, unit, fault("above-maximum", limit=channel.maximum, unit=unit))
    return Sample(value, unit)


def _loop_fault(current_ma: float) -> Fault | None:
    """NAMUR NE 43: 3.8 to 20.5 mA is a measurement, and beyond 3.6 or 21 mA the transmitter signals failure."""
    if current_ma <= 3.6:
        return fault("loop-broken")
    if current_ma >= 21:
        return fault("loop-shorted")
    if not 3.8 <= current_ma <= 20.5:
        return fault("loop-beyond-range")
    return None
