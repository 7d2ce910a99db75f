"""The few things asked of the database. Payloads go in and out as bytes; `codec` gives them meaning."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Row,
    Table,
    bindparam,
    delete,
    exc,
    func,
    literal_column,
    select,
    text,
    update,
)
from sqlalchemy.dialects import postgresql, sqlite

from app.services.lexis import SEXES
from app.store.database import Database, OtherSchema
from app.store.newer import StoredByNewer, understanding
from app.store.records import Addition, NewRelease, ReleaseHead, StoredRelease
from app.store.tables import SCHEMA, releases, results

_HEADS = select(*(column for column in releases.c if column.name in StoredRelease.model_fields))
_OF_COUNTRY = _HEADS.where(releases.c.country == bindparam("country")).order_by(releases.c.id.desc())
_LATEST = _OF_COUNTRY.with_only_columns(
    releases.c.id, releases.c.release, releases.c.data_sha256, releases.c.coverage
).limit(literal_column("1"))
_NAMED = _LATEST.where(releases.c.release == bindparam("release"))
_REVISION = text("SELECT version_num FROM alembic_version")
# A call gets a short timeout, this share of the usual one, when its caller can answer without it.
_SHORT_TIMEOUT_SHARE = 0.4


class Store:
    def __init__(self, database: Database) -> None:
        self.database = database

    def check(self) -> None:
        """Raises `Unavailable` unless the database answers and has its tables."""
        with self._reading() as connection:
            connection.execute(_HEADS.limit(0))

    def refuse_newer_schema(self) -> None:
        """For when a query fails or finds nothing: a newer version may keep things in another place.

        Queries that do work are answered, or a migration would end all older replicas at one stroke.
        """
        try:
            with self.database.reading() as connection:
                revision = connection.scalar(_REVISION)
        except OtherSchema:
            return
        if revision is not None and revision > SCHEMA:
            raise StoredByNewer(f"A newer mortcorr has moved the database to schema {revision}.")

    def find_release(self, country: str, release: str | None) -> ReleaseHead | None:
        """With no release named, the one stored last. Every request for stored data asks this."""
        with self._reading() as connection:
            query = _LATEST if release is None else _NAMED
            row = connection.execute(query, {"country": country, "release": release}).first()
        if row is None:
            return None
        release_id, name, data_sha256, coverage = row
        with understanding():
            sexes = [SEXES[SEXES.index(sex)] for sex in coverage["sexes"]]
            return ReleaseHead(release_id, name, data_sha256, sexes, coverage["title"], coverage["holdings"])

    def names(self, country: str | None, limit: int) -> list[str]:
        """Of a country's releases, the last stored first; with no country, of the countries."""
        query = select(releases.c.country).distinct().order_by(releases.c.country)
        if country is not None:
            query = _OF_COUNTRY.with_only_columns(releases.c.release)
        with self._reading() as connection:
            return list(connection.scalars(query.limit(limit), {"country": country}))

    def add_release(self, new: NewRelease) -> bool:
        """Writes the release and its results in one transaction. False if the name is taken."""
        row = {
            "country": new.country,
            "release": new.release,
            "stored_at": datetime.now(UTC),
            "data_sha256": new.data_sha256,
            "coverage": new.coverage.model_dump(),
            "payload": new.payload,
        }
        with self._writing() as connection:
            release_id = connection.scalar(self._insert_if_absent(releases).returning(releases.c.id), row)
            if release_id is None:
                return False
            for key, payload in new.results.items():
                self._insert_result(connection, key, release_id, payload)
        return True

    def delete_release(self, release_id: int) -> None:
        with self._writing() as connection:
            connection.execute(delete(releases).where(releases.c.id == release_id))

    def release_payload(self, release_id: int) -> bytes | None:
        return self._payload(releases, releases.c.id == release_id)

    def result_payload(self, key: str, short_timeout: bool = False) -> bytes | None:
        return self._payload(results, results.c.key == key, short_timeout)

    def add_result(
        self,
        key: str,
        release_id: int,
        payload: bytes,
        allowance: int | None = None,
        short_timeout: bool = True,
    ) -> Addition:
        """With an `allowance`, the result counts as a read key's, and the release takes only that many."""
        count, this_release = releases.c.results_by_read_keys, releases.c.id == release_id
        with self._writing(self._seconds(short_timeout)) as connection:
            # The row's lock makes replicas take turns, so the count is exact.
            used = connection.scalar(select(count).where(this_release).with_for_update(key_share=True))
            if used is None:
                return Addition.RELEASE_DELETED
            if connection.scalar(select(results.c.key).where(results.c.key == key)):
                return Addition.ALREADY_THERE
            if allowance is not None and used >= allowance:
                return Addition.OVER_ALLOWANCE
            if not self._insert_result(connection, key, release_id, payload):
                return Addition.ALREADY_THERE
            if allowance is not None:
                connection.execute(update(releases).where(this_release).values({count: count + 1}))
        return Addition.ADDED

    def countries(self, after: str | None, limit: int) -> list[StoredRelease]:
        """Each country's latest release, by name of country."""
        latest = (
            select(func.max(releases.c.id))
            .where(releases.c.country > (after or ""))
            .group_by(releases.c.country)
            .order_by(releases.c.country)
            .limit(limit)
        )
        with self._reading() as connection:
            rows = connection.execute(_HEADS.where(releases.c.id.in_(latest)).order_by(releases.c.country))
            return [_stored(row) for row in rows]

    def releases(self, country: str, before_id: int | None, limit: int) -> list[StoredRelease]:
        """A country's releases, the last stored first."""
        query = _OF_COUNTRY if before_id is None else _OF_COUNTRY.where(releases.c.id < before_id)
        with self._reading() as connection:
            return [_stored(row) for row in connection.execute(query.limit(limit), {"country": country})]

    @contextmanager
    def _reading(self, seconds: float | None = None) -> Iterator[Connection]:
        with self._minding_the_schema(), self.database.reading(seconds) as connection:
            yield connection

    @contextmanager
    def _writing(self, seconds: float | None = None) -> Iterator[Connection]:
        with self._minding_the_schema(), self.database.writing(seconds) as connection:
            yield connection

    @contextmanager
    def _minding_the_schema(self) -> Iterator[None]:
        try:
            yield
        except (OtherSchema, exc.IntegrityError):
            self.refuse_newer_schema()
            raise

    def _seconds(self, short_timeout: bool) -> float:
        return self.database.seconds * (_SHORT_TIMEOUT_SHARE if short_timeout else 1)

    def _payload(self, table: Table, row: ColumnElement[bool], short_timeout: bool = False) -> bytes | None:
        with self._reading(self._seconds(short_timeout)) as connection:
            payload: bytes | None = connection.scalar(select(table.c.payload).where(row))
        return payload

    def _insert_result(self, connection: Connection, key: str, release_id: int, payload: bytes) -> bool:
        insert = self._insert_if_absent(results).returning(results.c.key)
        return (
            connection.scalar(insert, {"key": key, "release_id": release_id, "payload": payload}) is not None
        )

    def _insert_if_absent(self, table: Table) -> sqlite.Insert | postgresql.Insert:
        insert = sqlite.insert(table) if self.database.is_sqlite else postgresql.insert(table)
        return insert.on_conflict_do_nothing()


@understanding()
def _stored(row: Row[*tuple[Any, ...]]) -> StoredRelease:
    # SQLite drops the time zone, and PostgreSQL answers in the server's.
    moment = row.stored_at.astimezone(UTC) if row.stored_at.tzinfo else row.stored_at.replace(tzinfo=UTC)
    return StoredRelease(**{**row._asdict(), "stored_at": moment})
