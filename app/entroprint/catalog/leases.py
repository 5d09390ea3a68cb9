"""Share rows of work among processes: one holds a row for a while, and keeps renewing its hold.

If it dies the lease runs out, and another takes the row. Every write names the owner, so a process
that was only slow cannot overwrite its successor.
"""

import time
import uuid
from dataclasses import dataclass, field
from typing import Any

import sqlalchemy as sa

from entroprint.catalog.database import Database


class LeaseLost(Exception):
    """The row was deleted, or another process has taken it."""


@dataclass(frozen=True)
class Lease:
    database: Database
    table: sa.Table
    row: sa.RowMapping
    """As it was when taken."""
    seconds: float = field(repr=False)

    @classmethod
    def take(
        cls,
        database: Database,
        table: sa.Table,
        *conditions: sa.ColumnElement[bool],
        seconds: float,
        **values: Any,
    ) -> "Lease | None":
        """The oldest free row that meets the conditions, with `values` set."""
        free = sa.select(table.c.id).where(table.c.lease_until < time.time(), *conditions)
        oldest = free.order_by(table.c.id).limit(1)
        with database.read() as connection:  # Most polls find nothing, and need no write lock.
            if connection.scalar(oldest) is None:
                return None
        claim = table.update().where(
            table.c.id == oldest.with_for_update(skip_locked=True).scalar_subquery()
        )
        claim = claim.values(owner=uuid.uuid4().hex, lease_until=time.time() + seconds, **values)
        with database.write() as connection:
            row = connection.execute(claim.returning(table)).mappings().first()
        return cls(database, table, row, seconds) if row else None

    def renew_in(self, connection: sa.Connection, **values: Any) -> None:
        """Set `values` too. Raising `LeaseLost` undoes the rest of the transaction."""
        mine = self.table.update().filter_by(id=self.row["id"], owner=self.row["owner"])
        if not connection.execute(
            mine.values({"lease_until": time.time() + self.seconds} | values)
        ).rowcount:
            raise LeaseLost

    def renew(self, **values: Any) -> None:
        with self.database.write() as connection:
            self.renew_in(connection, **values)

    def release(self, *, for_s: float = 0, **values: Any) -> None:
        """Free the row, at once or after `for_s`."""
        self.renew(owner=None, lease_until=time.time() + for_s, **values)
