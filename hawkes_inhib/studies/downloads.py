"""Other people's files: where they live, and how those with a pinned source are fetched."""

import os
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import urllib3

with warnings.catch_warnings(action="ignore"):  # In a notebook, it asks for widgets for its bars.
    import pooch

RETRIES = 2  # pooch waits a second before the first, and two before the second.
MAX_WAIT = 120  # Seconds. A server that asks for more is left alone until the next run.
NOT_DOWNLOADED = "NOT DOWNLOADED: "


class Unavailable(FileNotFoundError):
    """A file is not on disk and cannot be downloaded."""


def outside_file(name: str) -> Path:
    """Where other people's data live: under HAWKES_INHIB_DATA, or in the user's cache folder."""
    return Path(os.environ.get("HAWKES_INHIB_DATA") or pooch.os_cache("hawkes_inhib")) / name


def download(name: str, url: str, sha256: str) -> Path:
    """Return the verified `outside_file`, fetching it once unless HAWKES_INHIB_OFFLINE=1."""
    path = outside_file(name)
    if path.exists():
        if pooch.file_hash(str(path)) != sha256:
            raise ValueError(f"{path} does not have the expected SHA-256 hash; delete it")
        return path
    if os.environ.get("HAWKES_INHIB_OFFLINE", "") not in ("", "0"):
        raise _missed(name, f"{path} is missing, and HAWKES_INHIB_OFFLINE forbids downloading it")
    source = pooch.Pooch(path.parent, "", {path.name: sha256}, {path.name: url}, RETRIES)
    downloader = pooch.HTTPDownloader(hooks={"response": _obey_retry_after})
    try:
        return Path(source.fetch(path.name, downloader=downloader))
    except OSError as error:
        raise _missed(name, f"could not download {url} to {path.parent}: {error}") from error


def _missed(name: str, why: str) -> Unavailable:
    """Name the file in the notebook's output, whatever the notebook does about the error.

    `launch` reads that line to have the notebook run again, and paper/publish.py to keep the
    stored one.
    """
    print(NOT_DOWNLOADED + name)
    return Unavailable(why)


def _obey_retry_after(response: Any, **_: Any) -> None:
    """Wait as long as a busy server asks, before pooch tries again.

    pooch ignores the header, so urllib3 reads it and waits. The attempts remain pooch's, since
    those of urllib3 would not cover a transfer that breaks off or has the wrong hash.
    """
    retry = urllib3.Retry()
    if response.status_code in retry.RETRY_AFTER_STATUS_CODES:
        with suppress(urllib3.exceptions.InvalidHeader):  # pooch's own pause then applies.
            if (retry.get_retry_after(response.raw) or 0) > MAX_WAIT:
                asked = f"Retry-After: {response.headers['Retry-After']}"
                raise Unavailable(f"the server asks for a wait of over {MAX_WAIT} s ({asked})")
            retry.sleep_for_retry(response.raw)
