"""Fixtures for the whole suite. CI has every part installed, so there a skip is a failure."""

import gc
import os
import shutil
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parent.parent
NO_REFERENCE_DATA = "no reference data: see docs/reference-data.md"

# The order of a run. On a new machine the first file compiles the engine, while the other workers
# take what needs none. Long files follow, so that no worker is left with one at the end.
LONGEST = ("tests/replay/test_real_records",)
WITHOUT_ENGINE = (
    "tests/hazard/sitewave/solver",
    "tests/hazard/sitewave/study",
    "tests/hazard/psha",
    "tests/hazard/catalog",
    "tests/hazard/report/test_report_command",
    "tests/records/test_reference_networks",
    "tests/records/formats",
    "tests/motion",
)
LONG = ("tests/service/test_", "tests/service", "tests/manual", "tests/compatibility")

pytest_plugins = ["support.alerts"]

# A worker's heap is large, so searches for cycles are slow. Make them rare.
gc.set_threshold(100_000, 20, 20)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    order = (*LONGEST, *WITHOUT_ENGINE, *LONG, "")
    items.sort(key=lambda item: [item.nodeid.startswith(start) for start in order].index(True))


def pytest_runtest_setup(item):
    if "PYTEST_XDIST_WORKER" in os.environ and not item.nodeid.startswith(WITHOUT_ENGINE):
        from support.compiling import compile_or_wait

        compile_or_wait()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _refuse_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _refuse_skip_in_ci((yield))


def _refuse_skip_in_ci(report):
    rule = os.environ.get("RTWARN_NO_SKIPS")
    # An expected failure has run, though pytest files it under the skips.
    if rule and report.skipped and not hasattr(report, "wasxfail"):
        if rule == "except-reference-data" and NO_REFERENCE_DATA in str(report.longrepr):
            return report
        report.outcome = "failed"
        report.longrepr = f"skipped although RTWARN_NO_SKIPS is set: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def reference_data():
    folder = Path(os.environ.get("RTWARN_REFERENCE_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(NO_REFERENCE_DATA)
    return folder.resolve()


@pytest.fixture(scope="session")
def program():
    """Find an outside program by name, or skip the test."""

    def find(name):
        places = [str(Path(sys.executable).parent), os.environ.get("PATH", ""), "/usr/sbin"]
        return shutil.which(name, path=os.pathsep.join(places)) or pytest.skip(
            f"{name} is not installed"
        )

    return find


@pytest.fixture(scope="session")
def run_command(program):
    """Run ``rtwarn`` or ``rtwarn-hazard`` as a user would, and return the finished process."""
    from support import forked

    return lambda name, *arguments, cwd=".": forked.run(program(name), *arguments, cwd=cwd)
