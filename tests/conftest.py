import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from app.services.synthetic import simulate

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _one_blas_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def demo():
    return simulate()
