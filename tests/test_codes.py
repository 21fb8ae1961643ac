"""docs/codes.md says what to do about every alarm and every reason, and about nothing else."""

import ast
import re
from pathlib import Path

from tankd.pipeline.alarms.alarm_rules import TANK_KINDS
from tankd.pipeline.alarms.board import PRIORITIES
from tankd.storage import troubles
from tankd.words.catalogue import catalogue

ROOT = Path(__file__).parents[1]
DAEMON = ROOT / "daemon" / "tankd"
MAKERS_OF_REASONS = [
    *(ROOT / "drivers").rglob("*.py"),
    *(path for room in ("pipeline", "metrology", "tables") for path in (DAEMON / room).rglob("*.py")),
    DAEMON / "settings" / "tanks.py",
]
# Files whose messages are the words of alarms, doubts about a loading, or refusals.
WITHOUT_REASONS = {
    *("board", "countdown", "leaks", "stages", "alarm_rules", "overfill"),
    *("book", "operations", "spans", "factor", "vef", "dips"),
}
# Steps of a calculation, parts of other messages, and more doubts and refusals.
NOT_A_REASON = re.compile(
    r"(step|cell|place|rows?)-.*|level-(one|span)|table-span|name-the-cargo"
    r"|unsettled|by-fallback|manual-is-old|alpha-for-special|special-needs-api"
)


def nodes(paths):
    return [node for path in paths for node in ast.walk(ast.parse(path.read_text()))]


def texts(among):
    return {it.value for it in among if isinstance(it, ast.Constant) and isinstance(it.value, str)}


def listed(heading):
    """The names in the first column of the tables with this heading."""
    tables = re.findall(rf"^\| {heading} \|.*\n((?:\|.*\n)+)", (ROOT / "docs" / "codes.md").read_text(), re.MULTILINE)
    return {name for table in tables for row in table.splitlines() for name in re.findall("`(.*?)`", row.split("|")[1])}


def alarm_kinds():
    """A kind is the first argument of a condition, or is in a tuple that a loop over `kind` goes through."""
    named = []
    for node in nodes((DAEMON / "pipeline").rglob("*.py")):
        match node:
            case ast.Call(func=ast.Name("Condition" | "_limit" | "unknown"), args=[kind, *_]):
                named.append(kind)
            case ast.For(target=ast.Name("kind") | ast.Tuple([ast.Name("kind"), *_]), iter=ast.Tuple(items)):
                named += [it.elts[0] if isinstance(it, ast.Tuple) else it for it in items]
    return texts(named) | TANK_KINDS | set(troubles.KINDS)


def test_the_page_lists_exactly_the_kinds_of_alarm():
    assert listed("Kind") == alarm_kinds()


def test_the_page_lists_exactly_the_codes_of_reasons():
    codes = texts(nodes(it for it in MAKERS_OF_REASONS if it.stem not in WITHOUT_REASONS)) & catalogue("en").keys()
    assert listed("Code") == {code for code in codes if not NOT_A_REASON.fullmatch(code)}


def test_the_page_of_alarms_gives_each_its_priority():
    rows = re.findall(r"^\| `(\w+)`: .*?\|(.*?)\|", (ROOT / "docs" / "alarms.md").read_text(), re.MULTILINE)
    assert {kind: priority for priority, kinds in rows for kind in re.findall("`(.*?)`", kinds)} == PRIORITIES
