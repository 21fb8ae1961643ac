"""Another master on the line. Its replies look like ours, so one tank's level could be read as another's."""

from tankd_drivers.decoder import Memory
from tankd_drivers.model import Bus, Device, Fault, fault

ANY_ADDRESS = -1
# One stray frame can be left over from a restart. Two within this time are another master's.
REPEATED_WITHIN_S = 300.0
WITHHOLD_S = 60.0


def overhear(memory: Memory, address: int, is_request: bool = False) -> None:
    """Note a sound frame that none of our requests accounts for. A request can only be another master's."""
    if is_request:
        memory["overheard a request"] = True
    memory["overheard"] = tuple(sorted({*memory.get("overheard", ()), address}))


def forget_overheard(memory: Memory) -> None:
    """Our request got no reply, so what was overheard may only have been that reply, misshapen."""
    if "overheard a request" not in memory:
        memory.pop("overheard", None)


def confirm(memory: Memory, now_s: float) -> None:
    if addresses := memory.pop("overheard", ()):
        before = (now_s,) if memory.pop("overheard a request", False) else memory.get("strays", ())[-1:]
        memory["strays"] = (*before, now_s)
        memory.update({f"stray {address}": now_s for address in addresses})


def is_suspected(memory: Memory, now_s: float) -> bool:
    return "strays" in memory and now_s - memory["strays"][-1] <= REPEATED_WITHIN_S


def withholding_fault(memory: Memory, bus: Bus, device: Device, started_s: float) -> Fault | None:
    """Why the values of the poll that began at `started_s` must be withheld."""
    if not (strays := memory.get("strays")) or started_s - strays[-1] > WITHHOLD_S:
        return None
    keys = (f"stray {device.address}", f"stray {ANY_ADDRESS}")
    is_asked_by_both = any(key in memory and started_s - memory[key] <= WITHHOLD_S for key in keys)
    if len(strays) == 2 and strays[1] - strays[0] <= REPEATED_WITHIN_S:
        return fault("second-master") if is_asked_by_both or not bus.shared else None
    return fault("reply-unasked") if is_asked_by_both and strays[-1] >= started_s else None
