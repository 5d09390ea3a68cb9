"""Bring a database's schema up to this release."""

from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.util import CommandError

from entroprint.errors import Unavailable

_PACKAGE = Path(__file__).parents[1]
# Inside the package in a wheel, beside it in a checkout.
_FOLDER = next(p for top in (_PACKAGE, _PACKAGE.parents[1]) if (p := top / "migrations").is_dir())


def upgrade(connection: sa.Connection, revision: str = "head") -> None:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_FOLDER).replace("%", "%%"))
    try:
        command.upgrade(config, revision)
    except CommandError as error:
        raise Unavailable(
            f"The database belongs to a newer Entroprint or to another program ({error}). "
            "Upgrade this installation, or give it a database of its own."
        ) from error
