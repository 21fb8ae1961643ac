"""A PLC that has lost its gauge goes on serving the last value. A register that must keep changing shows it."""

from tankd_drivers.decoder import PollState
from tankd_drivers.model import Fault, Heartbeat, fault

AWAITED = fault("heartbeat-awaited")


def follow(state: PollState, heartbeat: Heartbeat, reading: bytes | None) -> Fault | None:
    """Take this poll's reading of the register, if it got one. Gives why the poll's values must be withheld."""
    key, now_s = f"heartbeat {state.device.name}", state.now_s
    last, read_s, changed_s, is_proven = state.memory.get(key, (None, now_s, now_s, False))
    if reading is not None:
        if reading != last:
            # A change at an unknown moment of a long silence does not show that the counter is running now.
            changed_s, is_proven = now_s, last is not None and now_s - read_s <= heartbeat.within_s
        state.memory[key] = (reading, now_s, changed_s, is_proven)
    if now_s - changed_s > heartbeat.within_s:
        return fault("heartbeat-stopped", register=heartbeat.register, within_s=heartbeat.within_s)
    return None if is_proven else AWAITED
