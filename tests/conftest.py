import gc
import importlib
import os
import sys
from collections import Counter

import pytest
from hypothesis import settings

from subspan import compiled
from tests.forks import Forks, can_fork

# Each of the hundreds of processes that the tests start would spend a tenth of a second on
# numpy's idle threads, and as much on reading the system's certificates, which no test trusts.
os.environ |= {"OPENBLAS_NUM_THREADS": "1", "SSL_CERT_FILE": os.devnull}
# Where nothing was compiled at installation, as with uv, each would also compile all it imports.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

# To look for doctests, pytest would load these from their source, beside the compiled ones.
for module in compiled.MODULES:
    importlib.import_module(module)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--fresh-processes", action="store_true", help="Start every process as a new interpreter."
    )


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Whatever installs, or plays containers, or needs a browser, is left to `make test-all`."""
    cases = Counter()
    for item in items:
        if sampled := item.get_closest_marker("sampled"):
            cases[test := item.nodeid.partition("[")[0]] += 1
            if cases[test] > sampled.args[0]:
                item.add_marker("slow")
        marks = {mark.name for mark in item.iter_markers()}
        is_in_browser = "chromium" in getattr(item, "fixturenames", ())
        is_of_containers = item.nodeid.startswith("tests/containers/test_agents.py")
        if marks & {"docker", "packaging"} or is_in_browser or is_of_containers:
            item.add_marker("slow")


def pytest_collection_finish():
    """The cycle collector would walk every module and test again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def forks(request):
    if request.config.getoption("--fresh-processes") or not can_fork():
        yield None
        return
    yield (forks := Forks())
    forks.close()


@pytest.fixture(autouse=True)
def _fresh_processes_where_marked(request, forks, monkeypatch):
    if forks and request.node.get_closest_marker("fresh_processes"):
        monkeypatch.setattr(forks, "enabled", False)


@pytest.fixture(autouse=True)
def _no_settings_from_the_shell(monkeypatch):
    for key in [key for key in os.environ if key.startswith("SUBSPAN_")]:
        if not key.startswith(
            ("SUBSPAN_KERNEL", "SUBSPAN_COMPILED", "SUBSPAN_BASE", "SUBSPAN_TEST")
        ):
            monkeypatch.delenv(key)


@pytest.fixture
def no_sweep_report(monkeypatch):
    """For a test that does not read it. Its dozen charts take longer than a small sweep's runs."""
    monkeypatch.setattr("testbed.experiments.sweeps.page.write_report", lambda *_: None)
