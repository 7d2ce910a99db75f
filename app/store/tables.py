"""The schema as the queries see it. Change it only together with a migration."""

from sqlalchemy import (
    JSON,
    Column,
    DateTime,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
)
from sqlalchemy.schema import UniqueConstraint

# The last migration. Revisions are numbered so that a later one sorts after it.
SCHEMA = "0002"

metadata = MetaData()

# Byte order on PostgreSQL too, so that both databases list names alike.
_NAME = String(100).with_variant(String(100, collation="C"), "postgresql")

releases = Table(
    "releases",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("country", _NAME, nullable=False),
    Column("release", _NAME, nullable=False),
    Column("stored_at", DateTime(timezone=True), nullable=False),
    Column("data_sha256", String(64), nullable=False),
    Column("coverage", JSON, nullable=False),
    Column("payload", LargeBinary, nullable=False),
    Column("results_by_read_keys", Integer, nullable=False, server_default="0"),
    UniqueConstraint("country", "release", name="releases_name"),
    Index("releases_by_country", "country", "id"),
    # Ids order the releases and key what processes hold in memory, so none may be used twice.
    sqlite_autoincrement=True,
)

results = Table(
    "results",
    metadata,
    Column("key", String(32), primary_key=True),
    Column(
        "release_id", ForeignKey("releases.id", ondelete="CASCADE", name="results_release"), nullable=False
    ),
    Column("payload", LargeBinary, nullable=False),
    Index("results_by_release", "release_id"),
)
