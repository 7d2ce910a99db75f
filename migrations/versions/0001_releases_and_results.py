"""Releases and their results."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    name = sa.String(100).with_variant(sa.String(100, collation="C"), "postgresql")
    op.create_table(
        "releases",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("country", name, nullable=False),
        sa.Column("release", name, nullable=False),
        sa.Column("stored_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("data_sha256", sa.String(64), nullable=False),
        sa.Column("coverage", sa.JSON, nullable=False),
        sa.Column("payload", sa.LargeBinary, nullable=False),
        sa.UniqueConstraint("country", "release", name="releases_name"),
        sqlite_autoincrement=True,
    )
    op.create_index("releases_by_country", "releases", ["country", "id"])
    op.create_table(
        "results",
        sa.Column("key", sa.String(32), primary_key=True),
        sa.Column(
            "release_id",
            sa.Integer,
            sa.ForeignKey("releases.id", ondelete="CASCADE", name="results_release"),
            nullable=False,
        ),
        sa.Column("payload", sa.LargeBinary, nullable=False),
    )
    op.create_index("results_by_release", "results", ["release_id"])
