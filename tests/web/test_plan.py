import pytest

from tankd.settings.vessel import load_vessel
from tankd.web.plan import places, vessel_places
from tests.support.configs import boxes


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("1P,1S,2P,2S,SLP,SLS", "0p 0s 1p 1s 2p 2s"),
        ("1C,2 port,2 centre,2 stbd,SLOP", "0c 1p 1c 1s 2c"),
        ("1ЛБ,1ПБ,2-Л,2-ПрБ,3Л,3П,Отстойный", "0p 0s 1p 1s 2p 2s 3c"),
        ("COT 1 (P),COT 1 (S),Residue P", "0p 0s 1p"),
        ("1P,1S,2P,2 P", "0p 0s 1c 2c"),
    ],
)
def test_names_give_the_station_and_side(names, expected):
    assert " ".join(f"{it.station}{it.side[0]}" for it in places(names.split(",")).values()) == expected


@pytest.mark.parametrize("names", ["11,12,21,22", "1,2,3", "A,B,C", "SLOP,STORES"])
def test_a_side_is_never_guessed(names):
    assert places(names.split(",")) is None


def test_keys_place_tanks_whose_names_tell_nothing(tmp_path):
    stated = {"A": (2, "port"), "B": (2, "starboard"), "C": (1, "centre"), "D": (2, "port")}
    tanks = {name: {"place": {"from_bow": row, "side": side}} for name, (row, side) in stated.items()}
    found = vessel_places(load_vessel(boxes(tmp_path, {"tanks": tanks}, tanks="ABCDE")))
    assert found == {
        "A": (1, "port"),
        "B": (1, "starboard"),
        "C": (0, "centre"),
        "D": (2, "centre"),
        "E": (3, "centre"),
    }
