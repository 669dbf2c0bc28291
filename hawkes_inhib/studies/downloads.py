"""Other people's files: where they live, and how those with a pinned source are fetched."""

import os
import warnings
from pathlib import Path

with warnings.catch_warnings(action="ignore"):  # In a notebook, it asks for widgets for its bars.
    import pooch

RETRIES = 2  # pooch waits a second before the first, and two before the second.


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
        raise Unavailable(f"{path} is missing, and HAWKES_INHIB_OFFLINE forbids downloading it")
    source = pooch.Pooch(path.parent, "", {path.name: sha256}, {path.name: url}, RETRIES)
    try:
        return Path(source.fetch(path.name))
    except OSError as error:
        raise Unavailable(f"could not download {url} to {path.parent}: {error}") from error
