"""Send queued webhooks, signed as Standard Webhooks are, at least once each."""

import base64
import hmac
import logging
import time
from contextlib import suppress

import httpx

from entroprint.catalog import rows, tables
from entroprint.catalog.leases import Lease, LeaseLost
from entroprint.engine.context import Context
from entroprint.errors import InvalidInput, NotFound
from entroprint.monitors.hosts import guarded_client
from entroprint.monitors.registry import SECRET_PREFIX

log = logging.getLogger(__name__)

_WAITS_S = (1, 5, 30, 120, 600, 3600, 4 * 3600, 18 * 3600)
_SENDING_LEASE_S = 60


def signed_headers(secret: str, message_id: str, body: str, timestamp: int) -> dict[str, str]:
    key = base64.b64decode(secret.removeprefix(SECRET_PREFIX))
    signature = hmac.digest(key, f"{message_id}.{timestamp}.{body}".encode(), "sha256")
    return {
        "content-type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": str(timestamp),
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }


def _failure(context: Context, lease: Lease) -> str | None:
    monitor, message = (
        rows.get(context.database, tables.monitors, lease.row["monitor_id"]),
        lease.row,
    )
    headers = signed_headers(
        monitor["webhook_secret"], message["message_id"], message["body"], int(time.time())
    )
    try:
        with (
            guarded_client(context.settings.stream_hosts) as client,
            client.stream(
                "POST", monitor["webhook_url"], content=message["body"], headers=headers
            ) as response,
        ):
            return None if response.is_success else f"it answered {response.status_code}"
    except (httpx.HTTPError, InvalidInput) as error:
        return str(error) or type(error).__name__


def send_next(context: Context) -> bool:
    """Try one webhook that is due, if there is any."""
    deliveries = tables.deliveries
    lease = Lease.take(
        context.database, deliveries, seconds=_SENDING_LEASE_S, attempts=deliveries.c.attempts + 1
    )
    if not lease:
        return False
    with suppress(NotFound, LeaseLost):  # The monitor was deleted meanwhile.
        failure, attempts = _failure(context, lease), lease.row["attempts"]
        retries = bool(failure) and attempts <= len(_WAITS_S)
        if failure:
            facts = {"monitor": lease.row["monitor_id"], "cause": failure, "will_retry": retries}
            log.warning("webhook failed", extra=facts)
        if retries:
            lease.release(for_s=_WAITS_S[attempts - 1])
        else:
            rows.remove(context.database, deliveries, lease.row["id"])
    return True
