"""Networks whose synapses are known, and how well a method recovers them."""

import warnings
from importlib.util import find_spec
from itertools import combinations
from typing import NamedTuple

import numba
import numpy as np
import pandas as pd
from numpy.random import Generator

from .._util.checks import Bools, Floats, Ints
from ..events import Events
from ..synaptic import synapses
from .downloads import outside_file

OUTSIDE = ("ren20", "spycon_long", "spycon_tiny", "tspe_ba7", "mat50")
STEP = 0.25  # The simulation's step. This and the next are in ms.
MEMBRANE, SYNAPSE, REFRACTORY, SHARED = 15.0, 1.5, 3.0, 40.0
TSPE_SECONDS = 75_000  # Of all trains together, that TSPE is given at once.


class Network(NamedTuple):
    """`truth[i, j]` is the effect of j on i, and 0 where there is no synapse."""

    events: Events
    truth: Floats


def outside_networks() -> dict[str, Network]:
    """Other people's simulations, if they are at hand. data/README.md gives their sources."""
    networks = {}
    for name in OUTSIDE:
        if (path := outside_file(f"wiring/{name}.npz")).exists():
            with np.load(path) as file:
                truth = np.nan_to_num(file["truth"])
                events = Events(file["times"], file["marks"], file["end"], labels=range(len(truth)))
            networks[name] = Network(events, truth)
    return networks


def integrate_and_fire(recorded: int, seconds: float, seed: int, shared: float = 0.1) -> Network:
    """Record a third of a network of noisy leaky integrate-and-fire neurons.

    A fifth of them inhibit. Each has about ten inputs, with delays of 1 to 4 ms, and all follow one
    fluctuating drive, whose size is `shared`. Voltages run from 0 at reset to 1 at threshold.
    """
    rng = np.random.default_rng(seed)
    n = 3 * recorded
    signs = np.where(rng.random(n) < 0.2, -2.5, 1)
    linked = (rng.random((n, n)) < min(10 / n, 0.15)) & ~np.eye(n, dtype=bool)
    weights = linked * signs * rng.lognormal(np.log(0.05), 0.4, (n, n))
    delays = np.rint(rng.uniform(1, 4, (n, n)) / STEP).astype(np.int64)
    drives = rng.uniform(0.5, 0.62, n)
    gains = shared * rng.uniform(0.5, 1.5, n)
    steps, marks = np.array(_run(weights, delays, drives, gains, int(1e3 * seconds / STEP), rng))
    seen = marks < recorded
    events = Events(steps[seen] * STEP / 1e3, marks[seen], seconds, start=0, labels=range(recorded))
    return Network(events, weights[:recorded, :recorded])


@numba.njit(nogil=True)
def _run(
    weights: Floats, delays: Ints, drives: Floats, gains: Floats, steps: int, rng: Generator
) -> tuple[list[int], list[int]]:
    n = len(drives)
    slots = delays.max() + 1
    voltage = np.zeros(n)
    current = np.zeros(n)
    awake = np.zeros(n)
    arriving = np.zeros((slots, n))
    common = 0.0
    times: list[int] = []
    marks: list[int] = []
    for step in range(steps):
        common += -common * STEP / SHARED + np.sqrt(2 * STEP / SHARED) * rng.standard_normal()
        due = arriving[step % slots]
        for j in range(n):
            current[j] = current[j] * (1 - STEP / SYNAPSE) + due[j] * STEP / SYNAPSE + 1e-30
            due[j] = 0.0
            if step < awake[j]:
                continue
            pull = (drives[j] + gains[j] * common - voltage[j]) * STEP / MEMBRANE
            voltage[j] += pull + current[j] + 0.12 * (rng.random() - 0.5)
            if voltage[j] >= 1:
                voltage[j] = 0.0
                awake[j] = step + REFRACTORY / STEP
                for i in range(n):
                    arriving[(step + delays[i, j]) % slots, i] += weights[i, j]
                times.append(step)
                marks.append(j)
    return times, marks


def recovery(truth: Floats, score: Floats, found: Bools | None, sign: Floats) -> dict[str, float]:
    """Over pairs of different neurons. With no `found`, the threshold is the best in hindsight."""
    pairs = ~np.eye(len(truth), dtype=bool)
    real = truth[pairs] != 0
    score = score[pairs]
    order = np.argsort(-score, kind="stable")
    cuts = np.flatnonzero(np.append(np.diff(score[order]) != 0, True))  # Ties go together.
    hits = np.cumsum(real[order])[cuts]
    called = cuts + 1.0

    def matthews(hits: np.ndarray, called: np.ndarray) -> Floats:
        n = len(real)
        edges = float(real.sum())
        spread = np.sqrt(np.maximum(called * edges * (n - edges) * (n - called), 1))
        return (hits * n - called * edges) / spread

    best = score[order][cuts[np.argmax(matthews(hits, called))]]
    chosen = score >= best if found is None else found[pairs]
    total = max(chosen.sum(), 1)
    return {
        "synapses": int(real.sum()),
        "found": int(chosen.sum()),
        "average precision": float(np.diff(hits, prepend=0) @ (hits / called) / max(real.sum(), 1)),
        "Matthews": float(matthews(np.array(np.sum(chosen & real)), np.array(chosen.sum()))),
        "false": float(np.sum(chosen & ~real) / total),
        "wrong sign": float(np.sum(chosen & ((truth * sign)[pairs] < 0)) / total),
    }


def shifted(events: Events, by: float = 0.2) -> Events:
    """Turn train k round the window by k times `by`, which leaves no short-latency effect."""
    start, duration = events.start, events.duration
    trains = [start + (t - start + k * by) % duration for k, t in enumerate(events.trains)]
    return Events.from_trains(trains, events.end, start=start, labels=events.labels)


def tspe(events: Events) -> Floats:
    """Elephant's total spiking probability edges, in 1 ms bins, as a signed [target, source]."""
    import neo
    import quantities as pq
    from elephant.conversion import BinnedSpikeTrain
    from elephant.functional_connectivity import total_spiking_probability_edges

    window = {"t_start": events.start * pq.s, "t_stop": events.end * pq.s}
    trains = [neo.SpikeTrain(train * pq.s, **window) for train in events.trains]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Binning discarded")  # The last, partial millisecond.
        binned = BinnedSpikeTrain(trains, bin_size=1 * pq.ms, tolerance=None)
    return np.nan_to_num(total_spiking_probability_edges(binned)[0])


def tspe_in_parts(events: Events) -> Floats:
    """The same as `tspe`, which needs 16 bytes for each unit and millisecond, in about a gigabyte.

    A pair's score depends on its two trains alone, so the units can be taken two groups at a time.
    """
    groups = int(np.ceil(2 * events.d * events.duration / TSPE_SECONDS))
    if groups <= 2:
        return tspe(events)
    signed = np.zeros((events.d, events.d))
    for two in combinations(np.array_split(np.arange(events.d), min(groups, events.d)), 2):
        units = np.concatenate(two)
        signed[np.ix_(units, units)] = tspe(events.select([events.labels[k] for k in units]))
    return signed


def surest(truth: Floats, signed: Floats) -> Floats:
    """The scores that pass the best threshold in hindsight, and 0 for the others."""
    between = signed * ~np.eye(len(truth), dtype=bool)
    found = recovery(truth, np.abs(between), None, between)["found"]
    return np.where(np.abs(between) >= np.sort(np.abs(between), axis=None)[-int(found)], between, 0)


def compare(network: Network) -> pd.DataFrame:
    """The `recovery` by `synapses`, and by TSPE at its best threshold if Elephant is installed."""
    events, truth = network
    ours, control = (synapses(x, progress=False) for x in (events, shifted(events)))
    rows = {"synapses": recovery(truth, ours.score, ours.found, ours.weight)}
    rows["synapses"]["found when shifted"] = control.found.sum() / (events.d * (events.d - 1))
    if find_spec("elephant"):
        signed = tspe(events)
        rows["TSPE"] = recovery(truth, np.abs(signed), None, signed)
    else:
        print("TSPE's row is skipped: elephant is not installed.")
    return pd.DataFrame(rows).T.rename_axis("method")
