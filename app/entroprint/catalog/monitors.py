"""Watched streams, their play logs, and the webhooks that wait to be sent."""

import uuid
from collections.abc import Callable
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from entroprint.catalog import rows, tables
from entroprint.catalog.database import Database
from entroprint.catalog.leases import Lease
from entroprint.catalog.pages import page_of_rows
from entroprint.catalog.tables import deliveries, monitors, plays
from entroprint.shapes.pages import Page


def create(database: Database, **values: Any) -> sa.RowMapping:
    insert = monitors.insert().values(
        **values, status="starting", created_at=tables.now(), lease_until=0
    )
    with database.write() as connection:
        return connection.execute(insert.returning(monitors)).mappings().one()


def page(database: Database, *, limit: int, cursor: str | None) -> Page[Any]:
    with database.read() as connection:
        return page_of_rows(connection, monitors, limit=limit, cursor=cursor)


def play_log(
    database: Database,
    monitor_id: int,
    *,
    since: datetime | None,
    until: datetime | None,
    limit: int,
    cursor: str | None,
    newest_first: bool = False,
) -> Page[Any]:
    """The plays that overlap the period."""
    conditions = [plays.c.monitor_id == rows.get(database, monitors, monitor_id)["id"]]
    conditions += [plays.c.ended_at > since] if since else []
    conditions += [plays.c.started_at < until] if until else []
    with database.read() as connection:
        return page_of_rows(
            connection, plays, *conditions, limit=limit, cursor=cursor, newest_first=newest_first
        )


def log_play(
    lease: Lease, play_id: int | None, values: dict[str, Any], webhook: Callable[[int], str] | None
) -> int:
    """Add or update a play and queue its webhook, both or neither. Returns the play's id."""
    monitor_id = lease.row["id"]
    with lease.database.write() as connection:
        lease.renew_in(connection)
        if play_id is None:
            insert = plays.insert().values(**values, monitor_id=monitor_id).returning(plays.c.id)
            play_id = int(connection.execute(insert).scalar_one())
        else:
            connection.execute(plays.update().filter_by(id=play_id).values(values))
        if webhook:
            message = {"message_id": f"msg_{uuid.uuid4().hex}", "body": webhook(play_id)}
            connection.execute(
                deliveries.insert().values(
                    **message, monitor_id=monitor_id, attempts=0, lease_until=0
                )
            )
    return play_id
