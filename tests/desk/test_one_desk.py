"""The command and the page meet the same checks, and are refused in the same words."""

import pytest

from tankd.settings.vessel import load_vessel
from tests.support.configs import example
from tests.support.processes import refusal
from tests.support.rig import EPOCH_S, Rig
from tests.web.pasts import add_loadings
from tests.web.served import WEB, served


@pytest.fixture(scope="module")
def ship(tmp_path_factory):
    config = example("barge", tmp_path_factory.mktemp("barge"), None, WEB)
    add_loadings(load_vessel(config), [1.001], EPOCH_S)
    with served(Rig(config)) as client:
        yield config, client


@pytest.mark.parametrize(
    ("command", "path", "body", "cause"),
    [
        ("loading void CONFIG 1", "/api/loadings/1/void", {}, "needs a reason"),
        ("loading void CONFIG 9 --reason slip", "/api/loadings/9/void", {"reason": "slip"}, "9"),
        ("loading shore CONFIG 1 --shore-m3 3000", "/api/loadings/1/shore", {"shore_m3": 3000}, "reason"),
        ("cargo set CONFIG tar", "/api/cargo", {"name": "tar"}, "tar"),
        ("cargo set CONFIG crude --tank 9P", "/api/cargo", {"name": "crude", "tanks": ["9P"]}, "9P"),
        ("alarm ack CONFIG all", "/api/alarms/acknowledge", {}, "not running"),
    ],
)
def test_a_refusal_is_the_same_from_both(ship, command, path, body, cause):
    config, client = ship
    said = refusal(*(config if word == "CONFIG" else word for word in command.split()))
    assert cause in said
    assert client.post(path, **body).json["faults"] == said.splitlines()
