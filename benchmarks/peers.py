"""Ours against tick, hawkes-rs and intensify: the same data, one thread, interleaved and warm."""

import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from common import DECAY, RESULTS, exciting, in_new_process, interleave
from threadpoolctl import threadpool_limits

import hawkes_inhib as hi
from hawkes_inhib.studies.scenarios import TEN


class Race(NamedTuple):
    """Two calls. If they fit, `events` is their data and each returns its model."""

    ours: Callable[[], Any]
    theirs: Callable[[], Any]
    events: hi.Events | None = None


def paper_fit(d: int, n: int) -> Race:
    from hawkes_inhib.studies.comparison import least_squares

    events = TEN.simulate(n_events=n, seed=0)
    return Race(_our_fit(events, None), lambda: least_squares(events, TEN.beta, 1000), events)


def gradient(d: int, n: int) -> Race:
    from hawkes import multivariate as peer

    model = exciting(d)
    events, parameters = model.simulate(n_events=n, seed=0), _parameters(model)
    trains = events.trains
    varied = hi.Hawkes(model.mu, model.alpha, DECAY * np.linspace(0.8, 1.2, d))
    return Race(
        lambda: varied.gradient(events),
        lambda: peer.negative_log_likelihood_and_gradient(parameters, trains, events.end),
    )


def simulation(d: int, n: int) -> Race:
    from hawkes import multivariate as peer

    model, end = exciting(d), n / d
    return Race(
        lambda: model.simulate(end=end, seed=0), lambda: peer.simulate(_parameters(model), end, 0)
    )


def fit_given(d: int, n: int) -> Race:
    events = exciting(d).simulate(n_events=n, seed=0)
    return Race(_our_fit(events, DECAY), _intensify(events, False), events)


def fit_estimated(d: int, n: int) -> Race:
    events = exciting(d).simulate(n_events=n, seed=0)
    return Race(_our_fit(events, None), _intensify(events, True), events)


JOBS = [  # Name, race, peer, d, N, and the ratio to stay under.
    ("Paper's model, decays estimated", paper_fit, "tick", 10, 5_000, 1),
    ("Likelihood and gradient", gradient, "hawkes-rs", 10, 500_000, 0.6),
    ("Likelihood and gradient", gradient, "hawkes-rs", 100, 100_000, 0.6),
    ("Simulation", simulation, "hawkes-rs", 10, 500_000, 0.5),
    ("Simulation", simulation, "hawkes-rs", 100, 100_000, 0.5),
    ("Fit, decays given", fit_given, "intensify", 10, 5_000, 1),
    ("Fit, decays given", fit_given, "intensify", 10, 500_000, 1),
    ("Fit, decays given", fit_given, "intensify", 100, 100_000, 1),
    ("Fit, decays estimated", fit_estimated, "intensify", 10, 5_000, 1),
    ("Fit, decays estimated", fit_estimated, "intensify", 10, 500_000, 1),
]


def _our_fit(events: hi.Events, beta: float | None) -> Callable[[], hi.Hawkes]:
    return lambda: hi.fit(events, beta=beta, n_jobs=1, progress=False, warn=False).model


def _parameters(model: hi.Hawkes) -> Any:
    from hawkes.multivariate import Parameters

    return Parameters(model.mu, model.weights, DECAY)


def _intensify(events: hi.Events, fit_decay: bool) -> Callable[[], Any]:
    d, trains = events.d, events.trains

    def fit() -> Any:
        from intensify import ExponentialKernel, MultivariateHawkes

        kernels = [[ExponentialKernel(0.2 / d, DECAY) for _ in range(d)] for _ in range(d)]
        with warnings.catch_warnings(action="ignore"):  # It warns of every row that it projects.
            start = MultivariateHawkes(d, np.full(d, 0.5), kernels)
            return start.fit(trains, T=events.end, fit_decay=fit_decay)

    return fit


def _once(job: int, side: int) -> float | None:
    """Run one side, and return the log-likelihood if it is a fit."""
    _, make, _, d, n, _ = JOBS[job]
    race = make(d, n)
    fitted = race.theirs() if side else race.ours()
    if race.events is None:
        return None
    exact = isinstance(fitted, hi.Hawkes)
    return fitted.log_likelihood(race.events) if exact else fitted.log_likelihood


def main() -> None:
    rows = []
    for job, (name, make, peer, d, n, target) in enumerate(JOBS):
        if not find_spec(peer.removesuffix("-rs")):
            print(f"Skipped {name}, d = {d}, N = {n:,}: {peer} is not installed")
            continue
        race = make(d, n)
        with threadpool_limits(1):
            seconds = interleave(race.ours, race.theirs)
        ratio, (ours, theirs) = np.median(seconds[:, 0] / seconds[:, 1]), np.median(seconds, axis=0)
        row = {"job": name, "d": d, "N": n, "peer": peer, "ours_ms": 1e3 * ours}
        row |= {"peer_ms": 1e3 * theirs, "ratio": ratio, "target": target, "met": ratio <= target}
        for side, who in enumerate(["ours", "peer"]):
            row[f"{who}_loglik"], row[f"{who}_mb"] = in_new_process(_once, job, side)
        rows.append(row)
        print(f"{name}, d = {d}, N = {n:,}: {ratio:.3f} x {peer} (target {target})", flush=True)
    table = pd.DataFrame(rows).round(4)
    table.to_csv(RESULTS / "benchmark_peers.csv", index=False)
    print(table.to_string())


if __name__ == "__main__":
    main()
