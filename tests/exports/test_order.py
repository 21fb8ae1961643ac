"""People read exports by position. order.jsonl holds each one's columns and rows, and may only grow at their ends."""

import csv
import json
from pathlib import Path

import openpyxl
import pytest

from tests.office.fed import Fed
from tests.released.surface import unpacked
from tests.support.ashore import aboard
from tests.support.processes import tankd

ROOT = Path(__file__).parents[2]
PINNED = {it["of"]: it for it in map(json.loads, Path(__file__).with_name("order.jsonl").read_text().splitlines())}
NAMING = {"part", "subject", "quantity", "tank", "loading", "seq", "device", "channel", "vessel", "name", "date"}
"""The columns that say what a row is about."""


def sheets(path):
    if path.suffix == ".xlsx":
        return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}
    return {"": list(csv.reader(path.read_text("utf-8-sig").splitlines(keepends=True)))}


def order(path):
    found = []
    for title, (header, *rows) in sheets(path).items():
        naming = [at for at, name in enumerate(header) if name in NAMING]
        named = [" ".join(str(row[at] or "") for at in naming) for row in rows] if naming else []
        found.append({"sheet": title, "columns": list(header), "rows": named})
    return found


def written(command, folder):
    config = unpacked(ROOT / "tests" / "released" / "653722f", folder / "ship")
    if command.startswith("office"):
        office = Fed(folder / "office").feed(*aboard(config.with_name("log.sqlite")), vessel="pinned")
        office.sql.close()
    words = command.format(ship=config, office=folder / "office", root=ROOT, out=folder).split()
    tankd(*words)
    target = Path(words[-1])
    return sorted(target.glob("*.csv")) if target.is_dir() else [target]


@pytest.mark.parametrize("command", PINNED)
def test_an_export_grows_only_at_its_end(command, tmp_path):
    now = {path.name: order(path) for path in written(command, tmp_path)}
    for name, pinned in PINNED[command]["files"].items():
        assert len(now[name]) >= len(pinned)
        for old, new in zip(pinned, now[name], strict=False):
            assert new["sheet"] == old["sheet"]
            assert new["columns"][: len(old["columns"])] == old["columns"]
            assert new["rows"][: len(old["rows"])] == old["rows"]
