"""The trials of layouts, slips and kills fail when what they try is broken."""

from dataclasses import replace

import pytest

from tankd.errors import InputError
from tests.support.ashore import Office
from tests.trials import kills, layouts, slips


def test_a_reader_that_misreads_its_cells_fails(tmp_path, monkeypatch):
    def misread(file, contents=layouts.contents):
        levels, columns = contents(file)
        return levels, {trim: [1.001 * cell for cell in cells] for trim, cells in columns.items()}

    monkeypatch.setattr(layouts, "contents", misread)
    verdicts, _ = layouts.tally("table", range(10), tmp_path)
    assert verdicts[layouts.WRONG] and not layouts.is_met(verdicts)


@pytest.mark.parametrize(("kind", "reader"), [("table", "read_table"), ("loadings", "read_loadings")])
def test_a_reader_that_refuses_everything_fails(tmp_path, monkeypatch, kind, reader):
    def refuse(*_):
        raise InputError("refused")

    monkeypatch.setattr(layouts, reader, refuse)
    assert not layouts.is_met(layouts.tally(kind, range(10), tmp_path)[0])


def test_a_calibration_that_warns_of_nothing_fails(monkeypatch):
    checked_tank = slips.checked_tank
    monkeypatch.setattr(slips, "checked_tank", lambda *given: replace(checked_tank(*given), warnings=()))
    assert any(it.verdict == "missed" and not slips.is_listed(it) for it in slips.slips("prism-manual", every=5))


def test_an_office_that_loses_an_entry_fails(tmp_path, monkeypatch):
    entries = Office.entries
    monkeypatch.setattr(Office, "entries", lambda *given: entries(*given)[1:])
    found = kills.campaign(tmp_path, "fleet.db", kills=0, seed=1)
    assert sum("entries ashore" in it for it in found) == len(kills.SHIPS)
