"""Scans, watched streams, their play logs and the webhooks waiting to be sent."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

Id = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
Instant = sa.DateTime(timezone=True)


def _required(name: str, kind: Any, *rules: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, *rules, nullable=False)


def _child_of(parent: str) -> sa.Column[Any]:
    return _required(f"{parent}_id", Id, sa.ForeignKey(f"{parent}s.id", ondelete="CASCADE"))


def _create(name: str, *columns: Any, leased: bool) -> None:
    lease = [sa.Column("owner", sa.Text), _required("lease_until", sa.Double)] if leased else []
    op.create_table(
        name, sa.Column("id", Id, primary_key=True), *columns, *lease, sqlite_autoincrement=True
    )


def upgrade() -> None:
    _create(
        "scans",
        sa.Column("name", sa.Text),
        _required("status", sa.Text),
        _required("performances", sa.Boolean),
        _required("progress", sa.Double),
        _required("attempts", sa.Integer),
        _required("result", sa.JSON),
        _required("created_at", Instant),
        leased=True,
    )
    op.create_index("ix_scans_status", "scans", ["status"])
    op.create_table(
        "scan_audio",
        _child_of("scan"),
        _required("number", sa.Integer),
        _required("data", sa.LargeBinary),
        sa.PrimaryKeyConstraint("scan_id", "number"),
    )
    _create(
        "monitors",
        _required("name", sa.Text),
        _required("url", sa.Text),
        sa.Column("webhook_url", sa.Text),
        sa.Column("webhook_secret", sa.Text),
        _required("status", sa.Text),
        sa.Column("error", sa.Text),
        _required("created_at", Instant),
        leased=True,
    )
    _create(
        "plays",
        _child_of("monitor"),
        _required("started_at", Instant),
        _required("ended_at", Instant),
        _required("occurrence", sa.JSON),
        leased=False,
    )
    op.create_index("ix_plays_monitor_id", "plays", ["monitor_id", "started_at"])
    _create(
        "deliveries",
        _child_of("monitor"),
        _required("message_id", sa.Text),
        _required("body", sa.Text),
        _required("attempts", sa.Integer),
        leased=True,
    )
