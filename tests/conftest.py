import gc
import os
import signal

import pytest
from hypothesis import HealthCheck, settings

SLOW_FILES = (
    "test_install",
    "test_guides",
    "test_links",
    "test_receipts",
    "test_soak",
    "test_browser",
    "test_port_call",
)

# The tests share the cores among themselves. Idle threads of numpy's libraries would only spin on them.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
# A shell starts a background job with Ctrl-C ignored, and the commands that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI a skipped test is a failed one."""
    report = yield
    if report.skipped and os.environ.get("TANKD_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"skipped: {report.longrepr}"
    return report


def pytest_collection_finish():
    """Each worker holds every library and every test. The collector need not walk through those again and again."""
    gc.freeze()


def pytest_collection_modifyitems(items):
    """Each file goes to one worker. Those that wait in real time go first, so that the others fill their waits."""
    items.sort(key=lambda item: SLOW_FILES.index(item.path.stem) if item.path.stem in SLOW_FILES else len(SLOW_FILES))
