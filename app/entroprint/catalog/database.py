"""Connections to Postgres or SQLite. A database that is away or full raises `Unavailable`."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from filelock import FileLock

from entroprint.errors import InvalidInput, Unavailable

SQLITE_FILE = "entroprint.sqlite3"

_POSTGRES_OPTIONS = {"connect_timeout": 5, "tcp_user_timeout": 15_000, "keepalives_idle": 30}
_SQLITE_BUSY_S = 30


def resolve_url(url: str | None, data_dir: Path) -> sa.URL:
    if not url:
        return sa.URL.create("sqlite", database=str(data_dir.expanduser().resolve() / SQLITE_FILE))
    try:
        parsed = sa.make_url(url)
    except (sa.exc.ArgumentError, ValueError):
        parsed = sa.URL.create("unreadable")
    if parsed.get_backend_name() in ("postgres", "postgresql"):
        return parsed.set(drivername="postgresql+psycopg")
    if parsed.get_backend_name() == "sqlite" and parsed.database not in (None, "", ":memory:"):
        return parsed
    raise InvalidInput(
        "ENTROPRINT_DATABASE_URL must look like postgresql://user:password@host/name or "
        "sqlite:///path/to/file. Leave it unset for a SQLite file in the data folder."
    )


def _create_engine(url: sa.URL) -> sa.Engine:
    # Autocommit spares reads two round trips. `Database.write` opens transactions itself.
    shared: dict[str, Any] = {
        "isolation_level": "AUTOCOMMIT",
        "max_overflow": 15,
        "pool_timeout": 10,
    }
    if url.get_backend_name() != "sqlite":
        options = {key: value for key, value in _POSTGRES_OPTIONS.items() if key not in url.query}
        return sa.create_engine(url, pool_pre_ping=True, connect_args=options, **shared)
    engine = sa.create_engine(url, connect_args={"timeout": _SQLITE_BUSY_S}, **shared)

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA synchronous = FULL")

    return engine


class Database:
    """Connects and migrates on first use, so a service can start before its database does."""

    def __init__(self, url: sa.URL) -> None:
        self.url = url
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self._engine = _create_engine(url)
        self._migrated = False
        self._migration_lock = threading.Lock()

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """Each statement sees all that was committed before it."""
        self.migrate()
        with self._connection() as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """One transaction, durable once the block ends."""
        self.migrate()
        with self._transaction() as connection:
            yield connection

    @contextmanager
    def snapshot(self) -> Iterator[sa.Connection]:
        """Every statement sees the same moment, and holds up no writer."""
        self.migrate()
        begin = "BEGIN" if self.is_sqlite else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
        with self._transaction(begin) as connection:
            yield connection

    def migrate(self) -> None:
        if self._migrated:
            return
        from entroprint.catalog import migrate  # Alembic is slow to import, and needed once.

        if not self._migration_lock.acquire(timeout=_SQLITE_BUSY_S):
            raise Unavailable("The database is being migrated. Try again shortly.")
        try:
            if not self._migrated:
                with self.exclusive_transaction() as connection:
                    migrate.upgrade(connection)
                self._migrated = True
        finally:
            self._migration_lock.release()

    @contextmanager
    def exclusive_transaction(self) -> Iterator[sa.Connection]:
        """For migrations: of several processes that start at once, one goes at a time."""
        if self.is_sqlite:
            self._prepare_file()
        with self._transaction() as connection:
            if not self.is_sqlite:
                connection.exec_driver_sql("SELECT pg_advisory_xact_lock(hashtext('entroprint'))")
            yield connection

    def _prepare_file(self) -> None:
        path = Path(str(self.url.database))
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            # SQLite does not wait its turn for this one statement.
            with FileLock(f"{path}.lock"), self._connection() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
        except OSError as error:
            raise Unavailable(
                f"The data folder cannot be written ({error.strerror}). "
                "Set ENTROPRINT_DATA_DIR to one that can."
            ) from error

    @contextmanager
    def _connection(self) -> Iterator[sa.Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
        except (sa.exc.IntegrityError, sa.exc.ProgrammingError, sa.exc.DataError):
            raise
        except (sa.exc.DBAPIError, sa.exc.TimeoutError) as error:
            cause = str(getattr(error, "orig", error)).strip().splitlines()[0]
            raise Unavailable(
                f"The database cannot be used right now ({cause}). Try again once it is back."
            ) from error

    @contextmanager
    def _transaction(self, begin: str | None = None) -> Iterator[sa.Connection]:
        with self._connection() as connection:
            connection.exec_driver_sql(begin or ("BEGIN IMMEDIATE" if self.is_sqlite else "BEGIN"))
            try:
                yield connection
                connection.exec_driver_sql("COMMIT")
            except BaseException:
                # Closing rolls back, also where the connection is too broken to say ROLLBACK.
                connection.invalidate()
                raise
