from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import exc

from app.errors import BadInput
from app.store.database import Database
from app.store.migrate import migrate
from app.store.queries import Store
from app.store.records import Addition, NewRelease
from app.store.tables import metadata
from app.workflows.releases import pack_with_default_tables


@pytest.fixture
def database(database_url):
    with closing(Database(database_url, connections=1)) as opened:
        migrate(opened)
        yield opened


def test_the_migrations_build_the_schema_that_the_queries_use(database):
    with database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_a_newer_schema_is_refused(database):
    with database.writing() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(BadInput, match="Upgrade"):
        migrate(database)


def test_a_store_that_fails_half_way_leaves_nothing(database, demo):
    store, whole = Store(database), pack_with_default_tables("XY", "r1", demo.data)
    with pytest.raises(exc.IntegrityError):
        store.add_release(NewRelease(**{**vars(whole), "results": {"key": None}}))
    assert store.find_release("XY", "r1") is None
    assert store.add_release(whole)
    assert not store.add_release(whole)


def test_a_result_for_a_deleted_release_is_dropped(database):
    assert Store(database).add_result("key", 7, b"payload") is Addition.RELEASE_DELETED
