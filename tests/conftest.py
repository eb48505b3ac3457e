import os
import signal

import pytest
from hypothesis import settings

from tests.support import CHECKOUT, markers_of_this_test

SHARED_DATA = CHECKOUT.parent / "shared" / "data"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# A shell starts background jobs with Ctrl-C ignored, which the tests' processes would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)

MARKERS_BY_FIXTURE = {"chromium": "browser", "feedbench_plant": "realtime"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        for fixture, marker in MARKERS_BY_FIXTURE.items():
            if fixture in item.fixturenames:
                item.add_marker(marker)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    markers_of_this_test.clear()
    markers_of_this_test.update(marker.name for marker in item.iter_markers())


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("needs the measured data in ../shared/data")
    return SHARED_DATA


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("FEEDBENCH_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"skipped while FEEDBENCH_NO_SKIPS is set: {report.longrepr}"
    return report
