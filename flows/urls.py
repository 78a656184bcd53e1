"""URLs: keeping their secrets out of messages, and away from proxies."""

import os
import re
from ipaddress import ip_address
from urllib.parse import SplitResult, urlsplit
from urllib.request import getproxies_environment, proxy_bypass_environment  # type: ignore[attr-defined]

from imin_core.errors import InputError

_USERS_NO_PROXY = "IMIN_DOWNLOAD_NO_PROXY"


def is_url(text: str) -> bool:
    return re.match(r"[A-Za-z][A-Za-z0-9+.-]*://", text) is not None


def without_secrets(text: str) -> str:
    """A URL without its user, password and query (which may hold a token). Other text stays."""
    if not is_url(text):
        return text
    scheme, rest = text.split("://", 1)
    # A password may hold an unescaped "/" or "#", so cut at the last "@" that follows a ":".
    rest = re.sub(r"^(?:[^/]*:(?!\d+/).*|[^/]*)@", "", rest, flags=re.DOTALL)
    return f"{scheme}://{re.split('[?#]', rest)[0]}"


def split_url(url: str, role: str) -> SplitResult:
    try:
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return parts
    except ValueError:
        pass
    shown = f" ({without_secrets(url)})" if is_url(url) else ""
    raise InputError(
        f"{role}{shown} is not a valid http:// or https:// address. "
        "Check it, and percent-encode any special character in a password."
    )


def is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def is_direct(api_url: str) -> bool:
    """Whether to reach this server past any proxy. Without HTTPS, one could read the login."""
    return is_loopback(api_url) or urlsplit(api_url).scheme != "https"


def bypass_proxies() -> None:
    """Make libraries in this process ignore proxy variables. `proxy_for` still honours them."""
    os.environ.setdefault(_USERS_NO_PROXY, getproxies_environment().get("no", ""))
    os.environ.update(no_proxy="*", NO_PROXY="*")


def proxy_for(url: str) -> str | None:
    """The proxy that the user's environment names for this address."""
    parts, proxies = urlsplit(url), getproxies_environment()
    exempt = os.environ.get(_USERS_NO_PROXY, proxies.get("no", ""))
    host = parts.netloc.rpartition("@")[2]
    if is_loopback(url) or proxy_bypass_environment(host, {"no": exempt}):
        return None
    proxy = proxies.get(parts.scheme) or proxies.get("all")
    return proxy and (proxy if is_url(proxy) else f"http://{proxy}")
