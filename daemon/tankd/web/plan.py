"""Where each tank stands in the plan of the ship, by its `place`, or as far as its name tells."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from tankd.settings.vessel import Vessel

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


def vessel_places(vessel: Vessel) -> dict[str, Place] | None:
    """Once any tank has a `place`, one that has none, or has another's, stands by itself at the stern."""
    stated = {name: keys for name, setup in vessel.tanks.items() if (keys := setup.keys.place)}
    if not stated:
        return places(list(vessel.tanks))
    rows, found = sorted({keys.from_bow for keys in stated.values()}), dict[str, Place]()
    for name, keys in stated.items():
        if (place := Place(rows.index(keys.from_bow), keys.side)) not in found.values():
            found[name] = place
    rest = [name for name in vessel.tanks if name not in found]
    return found | {name: Place(station, "centre") for station, name in enumerate(rest, len(rows))}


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
