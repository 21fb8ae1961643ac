import re
from string import Formatter

import pytest

from tankd.metrology.gauging import Observation, gauge
from tankd.reports.russian import _phrases, translated
from tankd.settings.vessel import load_vessel
from tests.support.configs import EXAMPLES, boxes
from tests.support.rig import Rig


def english_left(sentences):
    """Less the names of files and channels."""
    russian = [re.sub(r"\S+\.(csv|[a-z]+)\b|VCF", "", translated(it, "ru")) for it in sentences]
    return [it for it in russian if re.search("[A-Za-z]{2}", it)]


@pytest.mark.parametrize(
    ("english", "russian"),
    [
        ("high level 95.5 %, limit 95 %", "высокий уровень 95,5 %, предел 95 %"),
        ("trim is unknown; even keel was assumed", "нет данных: дифферент; принят ровный киль"),
        ("no volume: r1.5.pv: fault code 0x7F", "нет объёма: r1.5.pv: код неисправности 0x7F"),
        ("closing gauge of 2.1: the levels had not settled", "конечный замер 2.1: уровни не установились"),
        ("lacks shore_temperature_c, residue_m3", "не хватает данных: температура на берегу, остаток"),
        ("the tables' verification expired on 2024-03-01", "срок поверки таблиц истёк 01.03.2024"),
        ("void: no reply; total {0} 1.5", "аннулирована: no reply; total {0} 1.5"),
        ("device lost: something new", "прибор потерян: something new"),
        ("something new: 1.5; and more", "something new: 1.5; and more"),
    ],
)
def test_sentences(english, russian):
    assert translated(english, "ru") == russian
    assert translated(english, "en") == english


def test_each_pattern_can_be_filled():
    for pattern in _phrases()[0]:
        fields = [field for _, field, _, _ in Formatter().parse(pattern.russian) if field is not None]
        assert len(fields) == len(pattern.slots) or all(int(field) < len(pattern.slots) for field in fields), pattern


@pytest.mark.parametrize("name", ["barge", "tanker"])
def test_the_examples_calculations_and_their_failures_are_all_known(name):
    vessel, sentences = load_vessel(EXAMPLES / name), []
    for setup in vessel.tanks.values():
        for seen in (
            Observation(1234.5, "ullage", 0.31, -0.2, 21.5, water_mm=200),
            Observation(1234.5),
            Observation(1234.5, "sounding", 40.0, 0.0, 300),
            Observation(1234.5, "sounding", 0.0, 30.0, 20),
            Observation(1234.5, "sounding", 0.0, 0.0, 170),
            Observation(99999.0, "sounding", 0.0, 0.0, 20),
        ):
            sentences += gauge(setup.tank, seen, vessel.cargoes[setup.keys.cargo], 15, sentences).reasons
    assert len(set(sentences)) > 30 and not english_left(set(sentences))


def test_the_live_reasons_and_alarms_are_all_known(tmp_path):
    alarms = {"temperature_high_c": 30, "trim_by_stern_m": 1, "change_delay_s": 0, "operations": True}
    rig = Rig(boxes(tmp_path, {"alarms": alarms, "attitude": {"pitch": "hull.pitch", "roll": "hull.roll"}})).run(100)
    rig.set(hull_roll=7, hull_pitch=1, a_high=60).run(60, a_level=9900).run(20, b_level=20_000)
    rig.values = dict.fromkeys(rig.values)
    rig.run(20)
    sentences = {event["alarm"]["message"] for event in rig.logged("event") if "alarm" in event}
    sentences |= {reason for it in rig.logged("record") for tank in it["tanks"].values() for reason in tank["reasons"]}
    assert len(sentences) > 10 and not english_left(sentences)
