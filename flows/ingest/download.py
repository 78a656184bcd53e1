"""Downloads with progress, time-outs and retries. No message shows a URL's secrets."""

import gzip
import time
import zlib
from collections.abc import Iterable, Sequence
from functools import partial
from http import HTTPStatus
from typing import BinaryIO

import httpx
import humanize
import tenacity

from flows.ingest.origins import scratch_file
from flows.listener import Listener
from flows.urls import proxy_for, without_secrets
from imin_core.errors import IminError, InputError
from imin_core.records import Progress

TIMEOUT = httpx.Timeout(30, connect=10)  # For each wait, not for the whole file.
ATTEMPTS = 3
LARGEST_BYTES = 20 * 10**9
_REPORT_SECONDS = 0.1
_BLOCK = 2**20
_COMPRESSIONS = ("deflate", "br", "zstd")  # Those that httpx may undo, besides gzip.
_MAY_PASS = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)


class _PassingFault(Exception):
    pass


class _NotFound(InputError):
    pass


def download(urls: Sequence[str], file: BinaryIO, listener: Listener, fix: str) -> str:
    """Fill `file` from the first of `urls` that exists, and return that one."""
    for url in urls[:-1]:
        try:
            return _download_with_retries(url, file, listener, fix)
        except _NotFound:
            continue
    return _download_with_retries(urls[-1], file, listener, fix)


def _download_with_retries(url: str, file: BinaryIO, listener: Listener, fix: str) -> str:
    def announce(state: tenacity.RetryCallState) -> None:
        assert state.outcome is not None
        listener.note(f"The download failed ({state.outcome.exception()}). Trying again.")

    retrying = tenacity.Retrying(
        retry=tenacity.retry_if_exception_type(_PassingFault),
        stop=tenacity.stop_after_attempt(ATTEMPTS),
        wait=tenacity.wait_exponential(),
        before_sleep=announce,
        reraise=True,
    )
    listener.note(f"Downloading {without_secrets(url)}")
    try:
        retrying(_fetch, url, file, listener, fix)
    except _PassingFault as fault:
        raise IminError(
            f"Cannot download {without_secrets(url)} after {ATTEMPTS} tries: {fault}. {fix}"
        ) from None
    file.seek(0)
    return url


def _fetch(url: str, file: BinaryIO, listener: Listener, fix: str) -> None:
    failed = f"Cannot download {without_secrets(url)}"
    file.seek(0)
    file.truncate()
    try:
        transport = httpx.HTTPTransport(proxy=proxy_for(url))
    except (ImportError, ValueError):
        raise IminError(f"{failed}: only HTTP proxies work. Check the proxy variables.") from None
    try:
        with (
            httpx.Client(transport=transport, timeout=TIMEOUT, follow_redirects=True) as client,
            client.stream("GET", url, headers={"Accept-Encoding": "identity"}) as response,
        ):
            answer = f"the server answered {response.status_code} {response.reason_phrase}"
            if response.is_server_error or response.status_code in _MAY_PASS:
                raise _PassingFault(answer)
            if not response.is_success:
                kind = _NotFound if response.status_code == HTTPStatus.NOT_FOUND else InputError
                raise kind(f"{failed}: {answer}. {fix}")
            _copy(response, file, listener)
    except httpx.TimeoutException:
        raise _PassingFault("the server did not answer in time") from None
    except (httpx.NetworkError, httpx.RemoteProtocolError, httpx.ProxyError) as error:
        raise _PassingFault(str(error).rstrip(".") or "the connection broke") from None
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
        # These errors' own words may quote the URL.
        raise InputError(f"{failed} ({type(error).__name__}). {fix}") from None


def _copy(response: httpx.Response, file: BinaryIO, listener: Listener) -> None:
    """httpx would take compressed data that stops short for whole."""
    encoding = response.headers.get("Content-Encoding", "identity").lower()
    has_end = "Content-Length" in response.headers or "Transfer-Encoding" in response.headers
    if encoding in ("gzip", "x-gzip"):
        with scratch_file() as packed:
            _write(response.iter_raw(), packed, response, listener)
            packed.seek(0)
            try:
                unpack = partial(gzip.GzipFile(fileobj=packed, mode="rb").read, _BLOCK)
                _write(iter(unpack, b""), file, response, listener)
            except (EOFError, gzip.BadGzipFile, zlib.error):
                raise _PassingFault("its compressed data is cut short or damaged") from None
    elif encoding not in _COMPRESSIONS or has_end:
        _write(response.iter_bytes(), file, response, listener)
    else:
        raise InputError(
            f"The server sends {encoding} data of no stated length, so a cut would go unseen. "
            "Download the file yourself, and ingest that."
        )


def _write(
    blocks: Iterable[bytes], file: BinaryIO, response: httpx.Response, listener: Listener
) -> None:
    total = int(response.headers.get("Content-Length", 0))
    reported = 0.0
    for block in blocks:
        file.write(block)
        if max(total, file.tell()) > LARGEST_BYTES:
            raise InputError(
                f"The download passes the limit of {LARGEST_BYTES // 10**9} GB. Check the address."
            )
        if time.monotonic() > reported + _REPORT_SECONDS:
            reported, done = time.monotonic(), response.num_bytes_downloaded
            listener.progress(Progress("download", humanize.naturalsize(done), done, total))
