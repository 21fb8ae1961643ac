"""One slip at a time in each number of the example surveys. Arguments: [EXAMPLE...].

A number is multiplied by ten, divided by ten, or has two neighbouring digits exchanged. A dimension's repeated
readings are spoilt singly, and also all alike, as when the tape is misread each time.
"""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
from pydantic import ValidationError

from tankd.calibration.model import SurveyError
from tankd.calibration.result import checked_tank
from tankd.calibration.survey.file import METHODS, read_survey
from tests.calibration.surveys import CONFIG, changed, example

EXAMPLES = ("cylinder", "prism-manual", "prism-scan", "tanker")
MANUAL = CONFIG.parent / "docs/calibration.md"


class Slip(NamedTuple):
    key: str
    value: object
    verdict: str
    """caught, harmless, or missed."""
    moved_pct: float = 0.0


def spoilt(number):
    text = f"{number:g}"
    digits = [at for at in range(len(text.partition("e")[0]) - 1) if text[at : at + 2].isdigit()]
    swapped = [float(text[:at] + text[at + 1] + text[at] + text[at + 2 :]) for at in digits]
    return [int(it) if it == int(it) else it for it in (10 * number, number / 10, *swapped) if it != number]


def variants(value, key=""):
    if isinstance(value, dict | list):
        for step, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from variants(inner, f"{key}.{step}".lstrip("."))
    if type(value) in (int, float):
        yield from ((key, wrong) for wrong in spoilt(value))
    elif isinstance(value, list) and all(type(it) in (int, float) for it in value) and np.ptp(value) <= 5:
        yield from ((key, [wrong + it - value[0] for it in value]) for wrong in spoilt(value[0]))


def slips(name, every=1):
    survey, clouds = example(name), read_survey(CONFIG / f"surveys/{name}.toml").clouds
    sound = checked_tank(METHODS[survey["method"]](**survey), clouds)
    assert sound.is_fit, "every slip would count as caught"
    for key, value in list(variants(survey))[::every]:
        try:
            tank = checked_tank(METHODS[survey["method"]](**changed(survey, {key: value})), clouds)
        except (ValidationError, SurveyError):
            tank = None
        if tank is None or dict(tank.warnings).keys() - dict(sound.warnings).keys() or not tank.is_fit:
            yield Slip(key, value, "caught")
            continue
        levels_mm = np.linspace(0, min(tank.top_mm, sound.top_mm), 40)
        moved_pct = (
            100 * np.abs(tank.volumes_m3(levels_mm) - sound.volumes_m3(levels_mm)).max() / sound.solid.capacity_m3
        )
        yield Slip(key, value, "harmless" if moved_pct < tank.error_pct else "missed", moved_pct)


def is_listed(slip):
    """In the manual's list of the numbers for which no survey could tell."""
    listed = re.findall(
        r"`([\w.]+)`", MANUAL.read_text().partition("### What no survey can tell")[2].partition("\n#")[0]
    )
    return re.sub(r"\.\d+", "", slip.key) in listed


def main(arguments):
    unlisted = 0
    for name in arguments or EXAMPLES:
        found = list(slips(name))
        print(f"{name}: {len(found)} slips, {dict(Counter(slip.verdict for slip in found))}")
        for slip in (slip for slip in found if slip.verdict == "missed"):
            unlisted += not is_listed(slip)
            print(
                f"  {slip.key} = {slip.value}: {slip.moved_pct:.3f} %{'' if is_listed(slip) else ', NOT in the manual'}"
            )
    return not unlisted
