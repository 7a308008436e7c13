import importlib.util
import os

import pytest
from hypothesis import HealthCheck, settings
from running import ROOT, dengue

from dengue_lib.notebook.claims.domain import use_ranges
from dengue_lib.suite.report import outputs
from dengue_lib.suite.running import catalogue

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure():
    """The matrices are small, so more threads would only keep the other worker from its core."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(params=["scipy", "heyoka"])
def engine(request, monkeypatch):
    """Run the test once on each engine."""
    if request.param == "heyoka" and not importlib.util.find_spec("heyoka"):
        pytest.skip("heyoka is not installed")
    monkeypatch.setenv("DENGUE_ENGINE", request.param)
    return request.param


@pytest.fixture(autouse=True)
def no_table():
    """A `Run` in one test must not narrow the symbols of the next."""
    use_ranges([])


@pytest.fixture
def shown(monkeypatch):
    """What a notebook would display, as (data, metadata)."""
    seen = []
    monkeypatch.setattr("dengue_lib.notebook.output.get_ipython", lambda: "a shell")
    monkeypatch.setattr(
        "dengue_lib.notebook.output.display",
        lambda data, raw, metadata: seen.append((data, metadata)),
    )
    return seen


def write_mine(folder):
    """A reader's own notebook, as `dengue new` of the first release wrote it."""
    text = (ROOT / "tests/releases/format_1/starter.ipynb").read_text("utf-8")
    (folder / "mine.ipynb").write_text(text.replace("starter.ipynb", "mine.ipynb"), "utf-8")
    return folder / "mine.ipynb"


@pytest.fixture
def mine(tmp_path):
    return write_mine(tmp_path)


@pytest.fixture(scope="session")
def readers_run(tmp_path_factory):
    """A folder in which that notebook has been reproduced once. Copy it before changing it."""
    folder = write_mine(tmp_path_factory.mktemp("reader")).parent
    done = dengue("reproduce", "mine.ipynb", cwd=folder)
    assert done.returncode == 0 and "C3   erratum" in done.stdout, done.stderr
    return folder


@pytest.fixture(scope="session")
def report(tmp_path_factory):
    """The outputs and the report of the notebooks as they are stored."""
    folder = tmp_path_factory.mktemp("report")
    outputs.publish(folder, catalogue.find([]))
    return folder
