"""Two public benchmarks of event sequences, their published scores, and the error of a score."""

import math
from itertools import pairwise

import numpy as np
import pandas as pd

from .._util.checks import Floats
from ..events import Events
from ..model import MultiscaleHawkes
from .downloads import Unavailable, download, outside_file
from .run import root

URL = (
    "https://raw.githubusercontent.com/ss15859/EarthquakeNPP/"
    "8d70bcb11cb096e5e5f1cd02ae4d9593842a4cc5/Datasets/QTM/SanJac_catalog.csv"
)
SHA256 = "611c18758e2e3b5f7dd703d86ccbbd8b49eff06fe1a2fede2943c807475c877f"
FIRST_DAY = pd.Timestamp("2008-01-01")


def new_year(year: int) -> int:
    """The catalogue's day on which a year begins."""
    return (pd.Timestamp(year, 1, 1) - FIRST_DAY).days


def san_jacinto() -> pd.DataFrame:
    """The `day`, counted from the start of 2008, and the `magnitude` of each earthquake to 2017."""
    table = pd.read_csv(download("benchmarks/SanJac_catalog.csv", URL, SHA256))
    days = (pd.to_datetime(table.time) - FIRST_DAY) / pd.Timedelta(days=1)
    return pd.DataFrame({"day": days, "magnitude": table.magnitude})


def san_jacinto_or_stand_in(seed: int) -> tuple[pd.DataFrame, bool]:
    """The catalogue, and whether it is only a stand-in."""
    try:
        return san_jacinto(), False
    except Unavailable as error:
        print(f"The San Jacinto catalogue cannot be had, so a simulated one stands in: {error}")
        return stand_in(seed), True


def stand_in(seed: int) -> pd.DataFrame:
    """A simulated catalogue of the same years, with magnitudes by Gutenberg and Richter's law."""
    rng = np.random.default_rng(seed)
    decays = np.array([1000, 30, 1])
    model = MultiscaleHawkes([2], 0.2 * decays[:, None, None], decays)
    days = model.simulate(end=new_year(2018), seed=rng).times
    magnitudes = 1 + rng.exponential(1 / math.log(10), len(days))
    return pd.DataFrame({"day": days, "magnitude": magnitudes})


def taxi() -> tuple[list[Events], list[Events]]:
    """The `sequences` of Taxi, in hours."""
    return sequences("taxi")


def sequences(name: str) -> tuple[list[Events], list[Events]]:
    """The training and the test sequences of a benchmark. Any validation set is left out.

    As the benchmarks score them, each runs from its first event, which is history, to its last.
    Raises `Unavailable` where the file is not at hand.
    """
    path = outside_file(f"benchmarks/{name}.npz")
    if not path.exists():
        raise Unavailable(f"{path} is missing, and has no pinned source; see data/README.md")
    with np.load(path) as file:
        arrays = dict(file)
    labels = range(arrays["marks"].max() + 1)
    sets: dict[int, list[Events]] = {0: [], 1: [], 2: []}
    for split, (a, b) in zip(arrays["split"], pairwise(arrays["offsets"]), strict=True):
        times = arrays["times"][a:b]
        marks = arrays["marks"][a:b]
        whole = Events(times, marks, times[-1], start=times[0], labels=labels)
        sets[split].append(whole.window(times[0], history=True))
    return sets[0], sets[2]


def published(data: str) -> pd.Series:
    """Other models' held-out nats per event, on "SanJac" or "Taxi"."""
    table = pd.read_csv(root() / "data/published_scores.csv", index_col="model")
    return table.loc[table["data"] == data, "nats per event"]


def bootstrap_error(nats: Floats, counts: Floats, seed: int, resamples: int = 2000) -> float:
    """The standard error of sum(nats) / sum(counts), from resampling the blocks that they list."""
    drawn = np.random.default_rng(seed).integers(len(nats), size=(resamples, len(nats)))
    return float(np.std(nats[drawn].sum(axis=1) / counts[drawn].sum(axis=1), ddof=1))
