"""A slice of `python -m tests.trials layouts`."""

import pytest

from tests.trials import layouts


@pytest.mark.parametrize(("kind", "count"), [("table", 600), ("book", 60), ("loadings", 400)])
def test_what_is_laid_out_in_any_way_is_read_rightly_or_refused(tmp_path, kind, count):
    verdicts, lines = layouts.tally(kind, range(count), tmp_path)
    assert layouts.is_met(verdicts), "\n".join([str(verdicts), *lines])
