import gc
import os

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from app.services.synthetic import simulate
from tests.postgres import Postgres, new_database

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# Files that start servers and commands take longest. They go first, so that all workers end together.
_SLOW = ("tests/web/", "tests/server/", "tests/test_", "tests/cli/", "tests/library/", "tests/routers/")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: [*map(item.nodeid.startswith, _SLOW), True].index(True))
    # All that is imported by now lives until the end, so searching it for garbage is time lost.
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _one_blas_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def demo():
    return simulate()


@pytest.fixture(scope="session")
def client(tmp_path_factory):
    """The service with DEMO stored, shared by all tests: store nothing through it."""
    from tests.serving import in_process

    with in_process(f"sqlite:///{tmp_path_factory.mktemp('shared')}/mortcorr.db", demo=True) as shared:
        yield shared


@pytest.fixture(scope="session")
def postgres_server():
    if url := os.environ.get("MORTCORR_TEST_POSTGRES_URL"):
        yield url
    else:
        with Postgres() as server:
            yield server.url


@pytest.fixture
def postgres_url(postgres_server):
    with new_database(postgres_server) as url:
        yield url


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path}/mortcorr.db"


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request):
    """An empty database of each kind."""
    return request.getfixturevalue(f"{request.param}_url")
