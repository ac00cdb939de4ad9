"""Downloading the catalogue's problems into the cache."""

import os
import warnings
from collections.abc import Callable, Sequence
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError, URLError
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

import sparseipm
from sparseipm.bench.catalogue import Entry
from sparseipm.errors import FormatWarning, InputError
from sparseipm.problem import LinearProgram

NETLIB_URL = "https://www.netlib.org/lp"
TIMEOUT_SECONDS = 30
ATTEMPTS = 3
# The largest problem is 52 MB as plain MPS. Anything much longer is not what we asked for.
MAX_BYTES = 100_000_000
_CHUNK_BYTES = 1 << 16


class _Failure(Exception):
    """This file cannot be fetched."""


class _Missing(_Failure):
    """The server has no such file."""


class _Unreachable(_Failure):
    """The server does not answer, so no other file can be fetched either."""


def fetch(entries: Sequence[Entry], mirror: str | None, report: Callable[[str], None]) -> list[Entry]:
    """Fetch the entries that are missing or damaged in the cache. Return those that could not be fetched."""
    site = _site(mirror)
    failed: list[Entry] = []
    for index, entry in enumerate(entries):
        label = f"[{index + 1:{len(str(len(entries)))}}/{len(entries)}] {entry.set}/{entry.name}"
        try:
            report(f"{label}: {'already here' if _is_cached(entry) else _fetch_one(entry, site)}")
        except _Unreachable as failure:
            report(f"{label}: FAILED, {failure}")
            return [*failed, entry, *(later for later in entries[index + 1 :] if not later.cached.exists())]
        except _Failure as failure:
            report(f"{label}: FAILED, {failure}")
            failed.append(entry)
    return failed


def _site(mirror: str | None) -> str:
    site = mirror if mirror is not None else os.environ.get("SPARSEIPM_MIRROR") or NETLIB_URL
    try:
        parts = urlsplit(site)
        sound = parts.scheme == "file" or (parts.scheme in ("http", "https") and parts.hostname)
        if sound and parts.port != 0 and site.isascii() and site.isprintable() and " " not in site:
            return site.rstrip("/")
    except ValueError:
        pass
    raise InputError(f"the mirror must be an http://, https:// or file:// URL, not {site!r}")


def _is_cached(entry: Entry) -> bool:
    try:
        _checked(entry, entry.cached)
    except _Failure:
        return False
    return True


def _checked(entry: Entry, path: Path) -> LinearProgram:
    try:
        with warnings.catch_warnings(action="ignore", category=FormatWarning):
            lp = sparseipm.read(path)
    except InputError as error:
        raise _Failure(str(error).replace(str(path), "the download", 1)) from None
    if not entry.matches(lp):
        raise _Failure(f"the download is not the catalogue's problem: {lp!r}")
    return lp


def _fetch_one(entry: Entry, site: str) -> str:
    """Only a checked problem reaches the cache, and as MPS, so that any solver can read it there."""
    part = entry.cached.with_name(f".{entry.name}.part")
    part.parent.mkdir(parents=True, exist_ok=True)
    while True:
        try:
            resumed = _download(f"{site}/{entry.source}", part)
        except _Missing:
            if not entry.source.endswith(".gz"):
                raise
            resumed = _download(f"{site}/{entry.source.removesuffix('.gz')}", part)
        size = part.stat().st_size
        try:
            lp = _checked(entry, part)
            break
        except _Failure:
            part.unlink(missing_ok=True)
            # The partial file of an earlier run may be the cause, so start again.
            if not resumed:
                raise
    with warnings.catch_warnings(action="ignore", category=FormatWarning):
        sparseipm.write(lp, entry.cached)
    part.unlink(missing_ok=True)
    return f"fetched {size / 1000:,.1f} kB{', resumed' if resumed else ''}"


def _download(url: str, part: Path) -> bool:
    """Complete the partial file, and say whether an earlier run had begun it."""
    inherited = part.exists()
    failure = _Failure(f"{url} refuses to send the file")
    for _ in range(ATTEMPTS):
        try:
            _transfer(url, part)
            return inherited
        except HTTPError as error:
            error.close()
            failure = _Failure(f"{url} answers {error.code} {error.reason}")
            if error.code == 404:
                raise _Missing(*failure.args) from None
            if error.code == 416:  # the partial file is as long as the server's, or longer
                part.unlink(missing_ok=True)
                inherited = False
        except URLError as error:
            if isinstance(error.reason, FileNotFoundError):
                raise _Missing(f"{url} does not exist") from None
            failure = _Unreachable(f"cannot reach {url}: {error.reason}")
        except (HTTPException, ConnectionError, TimeoutError) as error:
            failure = _Failure(f"the transfer of {url} broke off: {error}")
    raise failure


def _transfer(url: str, part: Path) -> None:
    have = part.stat().st_size if part.exists() else 0
    headers = {"User-Agent": f"sparseipm/{sparseipm.__version__}"}
    if have:
        headers["Range"] = f"bytes={have}-"
    with (
        urlopen(Request(url, headers=headers), timeout=TIMEOUT_SECONDS) as response,
        part.open("ab" if response.status == 206 else "wb") as file,
    ):
        received = 0
        while chunk := response.read1(_CHUNK_BYTES):
            received += file.write(chunk)
            if file.tell() > MAX_BYTES:
                file.truncate(0)
                raise _Failure(f"{url} sends more than {MAX_BYTES:,} bytes")
        promised = response.headers.get("Content-Length", "")
        if promised.isdigit() and received < int(promised):
            raise ConnectionError(f"{received:,} of {int(promised):,} bytes came")
