"""The turtle recording of Petersen and Berg (2016), and the paper's protocol for it."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pooch

from ..events import Events

URL = (
    "https://raw.githubusercontent.com/migmtz/hawkes-inhibition/"
    "e3736f34d2ed144eb22b8727f97a809d80468d54/neuro_data/data/"
)
SHA256 = {
    "_neuro_data1": "3f2e7bf6fb75661a00d30745305c6ad6d42220b7858a13eccbdce71c9237cde9",
    "_neuro_data2": "21a05f8fa49b5230d6046fd7a655799994489f78cbd0565d702aff6924d1c38b",
    "_neuro_data3": "b36b6a5f6e266ee401eef0131cbb1d43691dbbf7611946d2cb4df1a473d5db0e",
    "_neuro_data4": "99488889ddfb7786915fcc9802b10a04b53a0b8ae10bca6c5ed1fa7dd06151a1",
    "_neuro_data5": "752f8f80cf8faddde90c3575f1c01b8a033d9c8a28d42496e53332adbcef9f7d",
    "_neuro_data6": "b75c53716fc1030eeb2776ccf53e9e1444bd329a558eb9888cb3a0d3f182f7ce",
    "_neuro_data7": "f09d656cdafbca2a2c75eb7cdd041359828f90e078aaa6b2a27a27c4e4bbcdfa",
    "_neuro_data8": "b9ab48101befee6f2058ce9521af9d657267004371284fceb704df7f95369939",
    "_neuro_data9": "9d1c85bda9ea280df667ca0ea101c075e2b0306fe0624a8e72da8665e9a89d7f",
    "_neuro_data10": "fc8cce12e1f8052591500530b644c2175e08a7b0bf1d0ac7ec99fc193693b255",
}
NEURONS, DURATION, HALF = 250, 13.0, 6.5
LEAST_SPIKES = 16  # In each half, summed over trials.
# The trials, from 0, in each of the authors' 20 resamples.
AUTHORS_DRAWS = np.array(
    [
        [8, 9, 3], [4, 2, 9], [3, 9, 7], [6, 8, 5], [3, 2, 5], [7, 5, 1], [4, 10, 7],
        [1, 5, 8], [6, 3, 4], [6, 2, 7], [10, 2, 4], [1, 4, 9], [8, 1, 10], [6, 8, 4],
        [4, 7, 5], [4, 6, 2], [9, 1, 10], [6, 2, 9], [4, 1, 2], [8, 1, 9],
    ]
) - 1  # fmt: skip


class Unavailable(FileNotFoundError):
    """The recording is not on disk and cannot be downloaded."""


def load() -> tuple[list[Events], list[Events]]:
    """The ten training halves and the ten test halves, of the paper's 223 neurons."""
    return split([_parse(fetch(name)) for name in SHA256])


def fetch(name: str) -> Path:
    """Return a verified file of the recording, downloading it once.

    Files live in `turtle/` under HAWKES_INHIB_DATA, or under the user's cache folder.
    HAWKES_INHIB_OFFLINE=1 forbids downloads.
    """
    folder = Path(os.environ.get("HAWKES_INHIB_DATA") or pooch.os_cache("hawkes_inhib")) / "turtle"
    path = folder / name
    if path.exists():
        if pooch.file_hash(str(path)) != SHA256[name]:
            raise ValueError(f"{path} does not have the expected SHA-256 hash; delete it")
        return path
    if os.environ.get("HAWKES_INHIB_OFFLINE", "") not in ("", "0"):
        raise Unavailable(f"{path} is missing, and HAWKES_INHIB_OFFLINE forbids downloading it")
    try:
        return Path(pooch.retrieve(URL + name, SHA256[name], fname=name, path=folder))
    except OSError as error:
        raise Unavailable(f"could not download {URL + name} to {folder}: {error}") from error


def split(trials: Sequence[Events]) -> tuple[list[Events], list[Events]]:
    """Train on t < 6.5 s, test on the rest from 0, and keep the neurons that fire in both."""
    train, test = [], []
    for trial in trials:
        early, late = trial.times < HALF, trial.times >= HALF
        window = {"end": HALF, "start": 0.0, "labels": trial.labels}
        train.append(Events(trial.times[early], trial.marks[early], **window))  # type: ignore[arg-type]
        test.append(Events(trial.times[late] - HALF, trial.marks[late], **window))  # type: ignore[arg-type]
    spikes = np.minimum(*[np.sum([t.counts for t in half], axis=0) for half in (train, test)])
    kept = [label for label, n in zip(trials[0].labels, spikes, strict=True) if n >= LEAST_SPIKES]
    return [t.select(kept) for t in train], [t.select(kept) for t in test]


def _parse(path: Path) -> Events:
    times, neurons = np.array(re.findall(r"\(([^,]+), (\d+)\)", path.read_text()), dtype=float).T
    return Events(times, neurons - 1, DURATION, start=0, labels=range(1, NEURONS + 1))
