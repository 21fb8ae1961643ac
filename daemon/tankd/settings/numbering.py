"""Registers written as a manual numbers them, turned into the numbers on the wire."""

from typing import Any, Literal

Numbering = Literal["from-0", "from-1", "modicon"]

_FUNCTIONS = {0: 1, 1: 2, 3: 4, 4: 3}
"""By the first digit of a Modicon number."""
_REGISTER_ALONE = ("heartbeat", "exponent_register", "decimals_register", "scale_register")


def renumbered(table: dict[str, Any]) -> dict[str, Any]:
    """A device's or a profile's keys, with every register in them counted from 0. Raises ValueError."""
    if (numbering := table.get("numbering")) not in ("from-1", "modicon"):
        return table
    keys: dict[str, Any] = _walk({key: value for key, value in table.items() if key != "channels"}, numbering)
    if isinstance(channels := table.get("channels", {}), dict):
        channels = {name: _walk(channel, numbering) for name, channel in channels.items()}
    return keys | ({"channels": channels} if "channels" in table else {})


def _walk(value: Any, numbering: str) -> Any:
    if isinstance(value, list):
        return [_walk(item, numbering) for item in value]
    if not isinstance(value, dict):
        return value
    table = {
        key: _walk({"register": item} if key in _REGISTER_ALONE and isinstance(item, int) else item, numbering)
        for key, item in value.items()
    }
    if type(number := table.get("register")) is not int:
        return table
    if numbering == "modicon":
        return table | _modicon(number, table.get("function"))
    if number < 1:
        raise ValueError(f'with numbering = "from-1" there is no register {number}')
    return table | {"register": number - 1}


def _modicon(number: int, function: object) -> dict[str, int]:
    first, rest = divmod(number, 100_000 if number > 99_999 else 10_000)
    if first not in _FUNCTIONS or not rest:
        raise ValueError(f"{number} is not a Modicon number, such as 40001, 400001 or 30001")
    if function not in (None, _FUNCTIONS[first]):
        raise ValueError(f"register {number} is read by function {_FUNCTIONS[first]}, not {function}")
    if not first and function is None:
        raise ValueError(f"as a Modicon number {number} is a coil; if that is meant, add function = 1")
    return {"register": rest - 1, "function": _FUNCTIONS[first]}
