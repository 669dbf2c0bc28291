"""How time and memory grow, how long a new process takes, and how close the scans are to exp."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from itertools import chain

import numpy as np
from common import DECAY, RESULTS, Measure, exciting, in_new_process, interleave, tabulate

import hawkes_inhib as hi
from hawkes_inhib.kernels.likelihood import new_scan
from hawkes_inhib.model.timeline import Timeline
from hawkes_inhib.studies.scenarios import TEN, sparse_network

fit = partial(hi.fit, progress=False, warn=False)
SMALL_FIT = """
import hawkes_inhib as hi
model = hi.Hawkes([1, 1], [[-1, 0.5], [0.5, 0.2]], [2, 3])
hi.fit(model.simulate(n_events=1000, seed=0), progress=False)
"""
LONG_FIT = """
import hawkes_inhib as hi
from hawkes_inhib.studies.scenarios import sparse_network
events = sparse_network(300, 0).simulate(n_events=1_000_000, seed=0)
print(flush=True)
hi.fit(events, progress=False)
"""


def growth() -> Iterator[Measure]:
    events = exciting(100).simulate(n_events=100_000, seed=0)
    yield "Two threads over one, d = 100", _ratio(
        lambda: fit(events, n_jobs=1), lambda: fit(events, n_jobs=2)
    ), "x", ">= 1.7"  # fmt: skip
    for n in (5_000, 50_000):
        few, many = (TEN.simulate(n_events=size, seed=0) for size in (n, 10 * n))
        ratio = _ratio(partial(fit, many, n_jobs=1), partial(fit, few, n_jobs=1))
        yield f"Fit time, N = {10 * n:,} over N = {n:,}", ratio, "x", "<= 12"


def floor() -> Iterator[Measure]:
    model = exciting(100)
    events = model.simulate(n_events=100_000, seed=0)
    row = Timeline(events).row(0)
    calls = {
        "One vectorised exp (the floor)": lambda: [
            new_scan(row, DECAY).beta for _ in range(model.d)
        ],
        "Likelihood, per event and row": lambda: model.log_likelihood(events),
        "Likelihood and gradient, per event and row": lambda: model.gradient(events),
    }
    for name, seconds in zip(calls, np.median(interleave(*calls.values()), axis=0), strict=True):
        yield name, 1e9 * seconds / len(events) / model.d, "ns", ""


def memory() -> Iterator[Measure]:
    for name, d, options, limit in [
        ("Fit, d = 100, N = 1M", 100, {}, 1000),
        ("Cross-validated lasso, d = 1,000, N = 1M", 1000, {"penalty": "lasso"}, 2000),
    ]:
        seconds, megabytes = in_new_process(_large_fit, d, options)
        yield f"{name}: peak memory", megabytes, "MB", f"<= {limit}"
        yield f"{name}: time on all cores", seconds, "s", "<= 140" if options else ""


def start_up() -> Iterator[Measure]:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        call = partial(
            subprocess.run, [sys.executable, "-c", SMALL_FIT], env=environment, check=True
        )
        begin = time.perf_counter()
        call()
        yield "New process and small fit, cold cache", time.perf_counter() - begin, "s", "<= 30"
        yield "New process and small fit, warm cache", np.median(interleave(call)), "s", "<= 2"

    command = [sys.executable, "-c", LONG_FIT]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
        assert child.stdout is not None
        child.stdout.readline()
        time.sleep(3)
        assert child.poll() is None, "the fit ended before it could be interrupted"
        begin = time.perf_counter()
        child.send_signal(signal.SIGINT)
        child.wait()
        yield "Ctrl-C to exit, d = 300, N = 1M", time.perf_counter() - begin, "s", "<= 5"


def _ratio(first: partial, second: partial) -> float:
    seconds = interleave(first, second)
    return float(np.median(seconds[:, 0] / seconds[:, 1]))


def _large_fit(d: int, options: dict[str, str]) -> float:
    events = sparse_network(d, seed=0).simulate(n_events=1_000_000, seed=0)
    begin = time.perf_counter()
    fit(events, **options)
    return time.perf_counter() - begin


def main() -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    table = tabulate(chain(floor(), growth(), start_up(), memory()))
    table.to_csv(RESULTS / "benchmark_scaling.csv", index=False)


if __name__ == "__main__":
    main()
