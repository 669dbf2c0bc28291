"""The turtle recording of Petersen and Berg (2016), and the paper's protocol for it."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._util import checks
from ..events import Events, pooled_counts
from .downloads import Unavailable, download
from .downloads import outside_file as outside_file
from .scenarios import sparse_network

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
NEURONS, KEPT, DURATION, HALF = 250, 223, 13.0, 6.5
ODD_NEURON = 12  # The paper's "neuron 13", counted from 0 among those kept.
MIN_SPIKES = 16  # In each half, summed over trials.
# The trials, from 0, in each of the authors' 20 resamples.
AUTHORS_DRAWS = np.array(
    [
        [8, 9, 3], [4, 2, 9], [3, 9, 7], [6, 8, 5], [3, 2, 5], [7, 5, 1], [4, 10, 7],
        [1, 5, 8], [6, 3, 4], [6, 2, 7], [10, 2, 4], [1, 4, 9], [8, 1, 10], [6, 8, 4],
        [4, 7, 5], [4, 6, 2], [9, 1, 10], [6, 2, 9], [4, 1, 2], [8, 1, 9],
    ]
) - 1  # fmt: skip


def load() -> tuple[list[Events], list[Events]]:
    """The ten training halves and the ten test halves, of the paper's 223 neurons."""
    return split([_parse(fetch(name)) for name in SHA256])


def fetch(name: str) -> Path:
    """Return a verified file, downloading it once unless HAWKES_INHIB_OFFLINE=1."""
    return download(f"turtle/{name}", URL + name, SHA256[name])


def load_or_stand_in(neurons: int, seed: int) -> tuple[list[Events], list[Events], bool]:
    """The halves of the first `neurons` neurons, and whether they are only a stand-in."""
    if not ODD_NEURON < checks.count("neurons", neurons) <= KEPT:
        raise ValueError(f"neurons must be from {ODD_NEURON + 1} to {KEPT}; got {neurons}")
    try:
        train, test = load()
    except Unavailable as error:
        print(f"The recording cannot be had: {error}")
        return *stand_in(neurons, seed), True
    labels = train[0].labels[:neurons]
    return [t.select(labels) for t in train], [t.select(labels) for t in test], False


def stand_in(neurons: int, seed: int) -> tuple[list[Events], list[Events]]:
    """Simulated halves of the same shape, with one neuron that fires in a single trial."""
    network = sparse_network(neurons, seed)
    halves = []
    for k in range(20):
        trains = list(network.simulate(end=HALF, seed=[seed, k]).trains)
        if k % 10 != 7:
            trains[ODD_NEURON] = np.empty(0)
        halves.append(Events.from_trains(trains, HALF, start=0, labels=range(1, neurons + 1)))
    return halves[:10], halves[10:]


def split(trials: Sequence[Events]) -> tuple[list[Events], list[Events]]:
    """Train on t < 6.5 s, test on the rest from 0, and keep the neurons that fire in both."""

    def half(trial: Events, late: bool) -> Events:
        kept = (trial.times >= HALF) == late
        times = trial.times[kept] - late * HALF
        return Events(times, trial.marks[kept], HALF, start=0, labels=trial.labels)

    train, test = ([half(trial, late) for trial in trials] for late in (False, True))
    return active_in_both(train, test)


def active_in_both(train: list[Events], test: list[Events]) -> tuple[list[Events], list[Events]]:
    """Keep the neurons that have `MIN_SPIKES` in each half."""
    spikes = np.minimum(pooled_counts(train), pooled_counts(test))
    kept = [label for label, n in zip(train[0].labels, spikes, strict=True) if n >= MIN_SPIKES]
    return [t.select(kept) for t in train], [t.select(kept) for t in test]


def _parse(path: Path) -> Events:
    times, neurons = np.array(re.findall(r"\(([^,]+), (\d+)\)", path.read_text()), dtype=float).T
    return Events(times, neurons - 1, DURATION, start=0, labels=range(1, NEURONS + 1))
