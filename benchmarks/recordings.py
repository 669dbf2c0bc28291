"""Real recordings and neuron-like data: `synapses`, several time scales, and the cost of `fit`.

    python benchmarks/recordings.py [PART...]

Each part replaces its own rows of the table. One whose data or peer is missing is skipped.
"""

import os
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from common import RESULTS, Measure, in_new_process, interleave, tabulate
from threadpoolctl import threadpool_limits

import hawkes_inhib as hi
from hawkes_inhib.cli import main as command
from hawkes_inhib.studies import event_logs, turtle, wiring
from hawkes_inhib.studies.downloads import Unavailable
from hawkes_inhib.studies.scenarios import TEN, sparse_network

fit = partial(hi.fit, progress=False, warn=False)
PER_PARAMETER = 10  # The shorter of two runs has at least this many events for each parameter.


def synapses() -> Iterator[Measure]:
    if not find_spec("elephant"):
        raise Unavailable("elephant is not installed")
    networks = wiring.outside_networks() or {"our network": wiring.integrate_and_fire(40, 1200, 0)}
    for name, (events, _) in networks.items():
        ours = partial(hi.synapses, events, n_jobs=1, progress=False)
        with threadpool_limits(1):
            seconds = interleave(ours, partial(wiring.tspe, events), seconds=0, least=1)[0]
        yield f"synapses over TSPE, {name}", seconds[0] / seconds[1], "x", "<= 0.5"


def thousand_units() -> Iterator[Measure]:
    seconds, megabytes = in_new_process(_synapses_of_a_thousand)
    yield "synapses of 1,000 units: processor time", seconds, "s", "<= 600"
    yield "synapses of 1,000 units: peak memory", megabytes, "MB", "<= 2500"


def _synapses_of_a_thousand() -> float:
    """Twenty minutes at 4 Hz, in which each unit of the first half excites one of the second."""
    rng = np.random.default_rng(0)
    sources, others = rng.uniform(0, 1200, (2, 500, 4800))
    added = sources[:, :240] + 0.001 + rng.exponential(0.001, (500, 240))
    events = hi.Events.from_trains([*sources, *np.hstack([others, added])])
    begin = time.process_time()
    print(hi.synapses(events, progress=False))
    return time.process_time() - begin


def prediction() -> Iterator[Measure]:
    if not find_spec("nemos"):
        raise Unavailable("nemos is not installed")
    train, test = turtle.load()
    fit(TEN.simulate(n_events=500, seed=0), kernel="multiscale")  # Compile first.
    (seconds, bits), megabytes = in_new_process(_multiscale, train, test)
    (their_seconds, their_bits), _ = in_new_process(_nemos, train, test)
    yield "Turtle, multiscale: held-out score", bits, "bits", ">= 1.28"
    yield "Turtle, NeMoS: held-out score", their_bits, "bits", ""
    yield "Turtle, multiscale: time", seconds, "s", "<= 120"
    yield "Turtle, multiscale: peak memory", megabytes, "MB", "<= 2000"
    yield "Turtle, NeMoS: time of one fit", their_seconds, "s", ""
    yield "Turtle, multiscale over NeMoS", seconds / their_seconds, "x", "<= 1"


def _multiscale(train: list[hi.Events], test: list[hi.Events]) -> tuple[float, float]:
    begin = time.perf_counter()
    model = fit(train, kernel="multiscale").model
    return time.perf_counter() - begin, hi.held_out_score(model, test, train).bits_per_event


def _nemos(train: list[hi.Events], test: list[hi.Events]) -> tuple[float, float]:
    """A `PopulationGLM` in 5 ms bins: five log raised cosines over 1 s, and a ridge of 0.1."""
    import nemos

    step, window = 0.005, 200
    basis = nemos.basis.RaisedCosineLogConv(5, window_size=window)

    def design(trials: list[hi.Events]) -> tuple[np.ndarray, np.ndarray]:
        features, counts = [], []
        for trial in trials:
            edges = np.linspace(trial.start, trial.end, round(trial.duration / step) + 1)
            counts.append(np.column_stack([np.histogram(t, edges)[0] for t in trial.trains]))
            padded = np.pad(counts[-1], [(window, 0), (0, 0)]).astype(float)  # No history.
            features.append(np.asarray(basis.compute_features(padded))[window:])
        return np.vstack(features), np.vstack(counts)

    x, y = design(train)
    mean, sd = x.mean(axis=0), x.std(axis=0) + 1e-12
    model = nemos.glm.PopulationGLM(
        regularizer="Ridge", regularizer_strength=0.1, solver_name="LBFGS"
    )
    begin = time.perf_counter()
    np.asarray(model.fit((x - mean) / sd, y).coef_)
    seconds, rates = time.perf_counter() - begin, y.mean(axis=0)
    x, y = design(test)
    expected = 0.99 * np.asarray(model.predict((x - mean) / sd), dtype=float) + 0.01 * rates
    return seconds, np.sum(y * np.log(expected / rates) - expected + rates) / y.sum() / np.log(2)


def event_log(name: str, limit: int) -> Iterator[Measure]:
    """A default multiscale fit of a benchmark, beside as many events of the 10-D model."""
    train, test = event_logs.sequences(name.lower())
    smooth = TEN.simulate(n_events=sum(map(len, train)), seed=0)
    fit(smooth.window(end=50), kernel="multiscale")  # Compile first.
    seconds = []
    for data in (smooth, train):
        begin = time.process_time()
        model = fit(data, kernel="multiscale", n_jobs=1).model
        seconds.append(time.process_time() - begin)
    score = hi.held_out_score(model, test, train).nats_per_event
    yield f"{name}, multiscale: held-out score", score, "nats", ""
    yield f"{name}, multiscale: processor time", seconds[1], "s", ""
    yield f"{name}, multiscale over the 10-D model", seconds[1] / seconds[0], "x", f"<= {limit}"


def growth() -> Iterator[Measure]:
    """Ten times the events, from the start of each network of known wiring."""
    pairs = {"the 10-D model": TEN.simulate(n_events=500_000, seed=0)}
    for name, (events, _) in wiring.outside_networks().items():
        few = max(PER_PARAMETER * events.d**2, 10_000)
        pairs[name] = events.window(end=events.times[min(10 * few, len(events)) - 1])
    _fit_and_test(TEN.simulate(n_events=500, seed=0), 1)
    for name, many in pairs.items():
        few = many.window(end=many.times[len(many) // 10])
        ratio = _fit_and_test(many, 1) / _fit_and_test(few, 1)
        yield f"fit and significant, {len(many):,} events over a tenth, {name}", ratio, "x", "<= 12"


def mat50() -> Iterator[Measure]:
    if not (network := wiring.outside_networks().get("mat50")):
        raise Unavailable("mat50 is not at hand")
    yield "fit and significant, all of mat50", _fit_and_test(network.events, None), "s", "<= 120"


def _fit_and_test(events: hi.Events, n_jobs: int | None) -> float:
    begin = time.perf_counter()
    fit(events, n_jobs=n_jobs).significant()
    return time.perf_counter() - begin


def _long(name: str, limit: int, *words: str) -> Iterator[Measure]:
    """The command, on the Phy folder in HAWKES_INHIB_LONG, or else on a simulated hour."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = os.environ.get("HAWKES_INHIB_LONG") or _made_up_hour(Path(scratch, "phy"))
        seconds, megabytes = in_new_process(_command, [*words, str(folder), "--out", scratch])
    yield f"An hour of 300 units, {name}: time", seconds, "s", f"<= {limit}"
    yield f"An hour of 300 units, {name}: peak memory", megabytes, "MB", "<= 2000"


def _command(words: list[str]) -> float:
    begin = time.perf_counter()
    if command(words):
        raise RuntimeError(f"hawkes-inhib {words[0]} failed")
    return time.perf_counter() - begin


def _made_up_hour(folder: Path) -> Path:
    events = sparse_network(300, seed=0).simulate(end=3600, seed=0, max_events=10**7)
    folder.mkdir()
    np.save(folder / "spike_times.npy", np.rint(events.times * 30_000).astype(np.int64))
    np.save(folder / "spike_clusters.npy", events.marks)
    (folder / "params.py").write_text("sample_rate = 30000\n")
    return folder


PARTS = {
    "synapses": synapses,
    "thousand-units": thousand_units,
    "prediction": prediction,
    "event-log": partial(event_log, "Taxi", 4),
    "chat-log": partial(event_log, "ubuntu", 6),
    "growth": growth,
    "mat50": mat50,
    "long-synapses": partial(_long, "synapses", 60, "synapses"),
    "long-fit": partial(_long, "fit", 600, "fit"),
    "long-multiscale": partial(_long, "multiscale fit", 1200, "fit", "--kernel", "multiscale"),
}


def main() -> None:
    path = RESULTS / "benchmark_recordings.csv"
    for name in sys.argv[1:] or PARTS:
        try:
            table = tabulate(PARTS[name]()).assign(part=name)
        except Unavailable as error:
            print(f"Skipped {name}: {error}")
            continue
        if path.exists():
            table = pd.concat([pd.read_csv(path).query("part != @name"), table])
        order = table.part.map(list(PARTS).index)
        table.iloc[np.argsort(order, kind="stable")].to_csv(path, index=False)


if __name__ == "__main__":
    main()
