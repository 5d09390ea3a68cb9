"""The one door to the network: an HTTP client that contacts only the hosts in `STREAM_HOSTS`."""

from collections.abc import Sequence

import httpx

from entroprint.errors import HostNotAllowed, InvalidInput

_TIMEOUT_S = 15
_MOST_REDIRECTS = 5


def _is_listed(url: httpx.URL, entry: str) -> bool:
    host = f"[{url.host}]" if ":" in url.host else url.host
    names = (host, f"{host}:{url.port or (443 if url.scheme == 'https' else 80)}")
    if entry.startswith("*."):
        return any(name.endswith(entry[1:]) for name in names)
    return entry in names


def checked_url(text: str | httpx.URL, hosts: Sequence[str]) -> httpx.URL:
    try:
        url = httpx.URL(text)
        usable = url.scheme in ("http", "https") and url.host and 0 < (url.port or 1) < 65536
    except (httpx.InvalidURL, ValueError):
        usable = False
    if not usable:
        raise InvalidInput("A URL must begin with http:// or https:// and name a host.")
    if not any(_is_listed(url, entry) for entry in hosts):
        raise HostNotAllowed(
            f"The service may not contact {url.netloc.decode()}. Add it to ENTROPRINT_STREAM_HOSTS."
        )
    return url


def without_password(text: str) -> str:
    url = httpx.URL(text)
    return str(url.copy_with(username=url.username, password="hidden")) if url.password else text


def guarded_client(hosts: Sequence[str]) -> httpx.Client:
    """The hook sees every request before it is sent, those after a redirect too."""
    return httpx.Client(
        event_hooks={"request": [lambda request: checked_url(request.url, hosts)]},
        headers={"User-Agent": "Entroprint"},
        timeout=_TIMEOUT_S,
        max_redirects=_MOST_REDIRECTS,
        trust_env=False,  # A proxy would be a host that is not listed.
    )
