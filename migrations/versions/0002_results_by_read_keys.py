"""Counts the results that read keys add to each release. Those kept before now count for nothing."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column(
        "releases", sa.Column("results_by_read_keys", sa.Integer, nullable=False, server_default="0")
    )
