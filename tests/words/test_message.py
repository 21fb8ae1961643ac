import json
import re
from dataclasses import dataclass

import pytest

from tankd.metrology.gauging import Observation, gauge
from tankd.settings.vessel import load_vessel
from tankd.words import Message
from tankd.words.encoding import restored, shown, shown_utf8, stored
from tests.support.configs import EXAMPLES

DOUBT = Message("gauge-doubted", at="closing", tank="2.1", doubt=Message("unsettled"))


@dataclass(frozen=True)
class Finding:
    message: Message
    reasons: tuple[Message, ...]


def test_arguments_are_worded_but_names_are_left_alone():
    assert str(DOUBT) == "closing gauge of 2.1: the levels had not settled"
    assert DOUBT.worded("ru") == "конечный замер 2.1: уровни не установились"


def test_a_stored_message_can_be_worded_again_in_any_language():
    finding = Finding(DOUBT, (Message("unsettled"), DOUBT))
    assert restored(Finding, stored(finding)) == finding
    assert stored(finding)["message"] == str(DOUBT)
    assert shown(finding)["reason_codes"] == ["unsettled", "gauge-doubted"]


def test_a_live_topic_has_its_messages_worded_whatever_the_text():
    finding = Finding(Message("uncoded", text="Танк 1"), (Message("unsettled"),))
    expected = {"message": "Танк 1", "reasons": ["the levels had not settled"], "reason_codes": ["unsettled"]}
    assert json.loads(shown_utf8({"of": [finding], "m3": 1e-7})) == {"of": [expected], "m3": 1e-7}
    assert json.loads(shown_utf8({"name": "a\udc80"})) == {"name": "a?"}


def test_english_that_was_stored_with_no_code_stays_readable():
    old = restored(Finding, {"message": "something {odd}: 1.5", "reasons": ["the levels had not settled"]})
    assert old.message.worded("ru") == "something {odd}: 1.5"
    assert old.reasons[0].worded("ru") == "уровни не установились"


def test_a_code_from_a_later_release_is_shown_as_it_is():
    assert Message("not-yet-invented", depth=3).worded("ru") == "not-yet-invented"


@pytest.mark.parametrize("name", ["barge", "tanker"])
def test_the_examples_calculations_and_their_failures_leave_no_english_in_russian(name):
    vessel, messages = load_vessel(EXAMPLES / name), []
    for setup in vessel.tanks.values():
        for seen in (
            Observation(1234.5, "ullage", 0.31, -0.2, 21.5, water_mm=200),
            Observation(1234.5),
            Observation(1234.5, "sounding", 40.0, 0.0, 300),
            Observation(1234.5, "sounding", 0.0, 30.0, 20),
            Observation(1234.5, "sounding", 0.0, 0.0, 170),
            Observation(99999.0, "sounding", 0.0, 0.0, 20),
        ):
            messages += gauge(setup.tank, seen, vessel.cargoes[setup.keys.cargo], 15, messages).reasons
    russian = {re.sub(r"\S+\.csv|VCF", "", message.worded("ru")) for message in messages}
    assert len(russian) > 30
    assert [it for it in russian if re.search("[A-Za-z]{2}", it)] == []
