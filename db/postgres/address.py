"""Where the database is. Only `connection_options` ever returns its password."""

import re
from typing import Any
from urllib.parse import quote, urlencode

import psycopg
from psycopg.conninfo import conninfo_to_dict

from db.postgres.home import cluster_folder, outside_url, socket_folder
from imin_core.errors import InputError

_SECRETS = ("password", "sslpassword")
_COMMON = {"application_name": "imin", "client_encoding": "UTF8"}
# A server that vanishes without a word is noticed within about a minute.
_OVER_TCP = {
    "connect_timeout": 10,
    "keepalives_idle": 30,
    "keepalives_interval": 10,
    "keepalives_count": 3,
}
_PRIVATE = {"user": "imin", "dbname": "postgres", "port": 5432, "connect_timeout": 30}


def connection_options() -> dict[str, Any]:
    """Keywords for `psycopg.connect`."""
    if url := outside_url():
        return {**_OVER_TCP, **_parsed(url), **_COMMON}
    return {**_PRIVATE, **_COMMON, "host": str(socket_folder())}


def public_url() -> str:
    """A URL for psql or SQLAlchemy, without the password of an outside database."""
    if url := outside_url():
        parts = {name: str(value) for name, value in _parsed(url).items() if name not in _SECRETS}
    else:
        parts = {name: str(connection_options()[name]) for name in ("user", "dbname", "host")}
    user = f"{quote(parts.pop('user'), safe='')}@" if "user" in parts else ""
    server = ""
    if re.fullmatch(r"[\w.-]+", parts.get("host", "")):
        server = parts.pop("host") + (f":{parts.pop('port')}" if "port" in parts else "")
    database = quote(parts.pop("dbname", ""), safe="")
    query = urlencode(parts, safe="/", quote_via=quote)
    return f"postgresql://{user}{server}/{database}{'?' if query else ''}{query}"


def location() -> str:
    """Words for messages: the outside database's address, or the private one's folder."""
    return public_url() if outside_url() else str(cluster_folder())


def _parsed(url: str) -> dict[str, Any]:
    # libpq's complaints quote the URL, and a stray @ or / puts part of a password in the host.
    found = re.fullmatch(r"postgres(?:ql)?(?:\+\w+)?://((?:[^@/]*@)?[^@]*)", url)
    try:
        options = conninfo_to_dict(f"postgresql://{found[1]}") if found else None
    except (psycopg.Error, UnicodeError):
        options = None
    if options is None or not re.fullmatch(r"[\d,]*", str(options.get("port", ""))):
        raise InputError(
            "IMIN_DATABASE_URL is not a PostgreSQL URL. Write it as "
            "postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with %40 for @, %2F for / and %25 for "
            "% in the password, or unset it to use the private database."
        )
    return options
