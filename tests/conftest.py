import importlib.util

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(params=["scipy", "heyoka"])
def engine(request, monkeypatch):
    """Run the test once on each engine."""
    if request.param == "heyoka" and not importlib.util.find_spec("heyoka"):
        pytest.skip("heyoka is not installed")
    monkeypatch.setenv("DENGUE_ENGINE", request.param)
    return request.param
