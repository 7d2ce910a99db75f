import pytest

import mortcorr
from tests.serving import Server


@pytest.fixture(scope="session")
def data():
    return mortcorr.demo()


@pytest.fixture(scope="session")
def table(data):
    return mortcorr.correct(data, sex="male")


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    database = f"sqlite:///{tmp_path_factory.mktemp('library')}/mortcorr.db"
    with Server(database, "--demo", api_keys="reader:read,writer:write") as running:
        running.http.headers["Authorization"] = "Bearer reader"
        yield running


@pytest.fixture(scope="session")
def service(server):
    with mortcorr.Client(server.url, key="writer", trust_env=False) as client:
        yield client
