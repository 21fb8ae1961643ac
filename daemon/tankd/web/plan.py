"""Where each tank stands in the plan of the ship, as far as its name tells."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

Side = Literal["port", "centre", "starboard"]

_SIDES: dict[str, Side] = {
    **dict.fromkeys(("port", "ps", "p", "лб", "л"), "port"),
    **dict.fromkeys(("centre", "center", "c", "дп", "ц"), "centre"),
    **dict.fromkeys(("starboard", "stbd", "sb", "s", "прб", "пб", "пр", "п"), "starboard"),
}
_NAME = re.compile(rf"(.+?)[ _.(-]*({'|'.join(_SIDES)})\)?")
_SEPARATE_SIDE = re.compile(r".*[\d _.(-][^\W\d]+\)?")


class Place(NamedTuple):
    station: int
    """Counted from the bow, in the order of the config."""
    side: Side


def places(names: Sequence[str]) -> dict[str, Place] | None:
    """None if no two names make a pair, such as 1P and 1S: a side is never guessed."""
    parts = {name: _parts(name) for name in names}
    sides: dict[str, list[Side]] = {}
    for stem, side in parts.values():
        sides.setdefault(stem, []).append(side)
    if not any({"port", "starboard"} <= set(found) for found in sides.values()):
        return None
    stations: dict[str, int] = {}
    found = {}
    for name, (stem, side) in parts.items():
        is_alone = len(sides[stem]) == 1 and not _SEPARATE_SIDE.fullmatch(name)  # as the P of SLOP is
        if is_alone or sides[stem].count(side) > 1:
            stem, side = f"/{name}", "centre"
        found[name] = Place(stations.setdefault(stem, len(stations)), side)
    return found


def _parts(name: str) -> tuple[str, Side]:
    found = _NAME.fullmatch(name.lower())
    return (found[1], _SIDES[found[2]]) if found else (name.lower(), "centre")
