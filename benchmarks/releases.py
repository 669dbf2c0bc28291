"""This checkout beside release 0.3: the same jobs, each in a new process, both sides at once.

    python benchmarks/releases.py [JOB...]

It needs the repository's history. A job whose data are missing is skipped. Each job replaces its
own row of the table. "hour" runs only if it is named, on the Phy folder in HAWKES_INHIB_LONG.
To switch AVX-512 off on both sides, set NUMBA_CPU_NAME=haswell and NUMBA_CPU_FEATURES="".
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

RELEASE = "070f4ed"
ROOT = Path(__file__).parents[1]


def timed(call: Callable[[], Any], rounds: int = 1) -> float:
    """The least processor time of so many calls."""
    seconds = []
    for _ in range(rounds):
        begin = time.process_time()
        call()
        seconds.append(time.process_time() - begin)
    return min(seconds)


def fit(data: Any, **options: Any) -> Any:
    import hawkes_inhib as hi

    return hi.fit(data, n_jobs=1, progress=False, warn=False, **options)


def example() -> Any:
    """The README's example, imports included."""
    import hawkes_inhib as hi

    truth = hi.Hawkes(mu=[0.5, 1.0], alpha=[[-1.9, 3.0], [0.0, 1.5]], beta=[5.0, 8.0])
    events = truth.simulate(n_events=5000, seed=0)
    result = fit(events)
    result.edges()
    hi.diagnose(result)
    hi.goodness_of_fit(result, truth.simulate(n_events=5000, seed=1))
    return events


def first_fit() -> float:
    """With a cache of its own, and events that need no compiled simulation."""
    import numpy as np

    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        import hawkes_inhib as hi

        trains = np.cumsum(np.random.default_rng(0).gamma(2, size=(10, 500)), axis=1)
        return timed(partial(fit, hi.Events.from_trains(list(trains))))


def first_multiscale() -> float:
    return timed(partial(fit, example(), kernel="multiscale"))


def ten_dimensions() -> float:
    from hawkes_inhib.studies.scenarios import TEN

    draws = [TEN.simulate(n_events=5000, seed=seed) for seed in range(25)]
    return timed(lambda: [fit(events) for events in draws], rounds=15) / len(draws)


def gradient() -> float:
    from hawkes_inhib.studies.scenarios import TEN

    return timed(partial(TEN.gradient, TEN.simulate(n_events=500_000, seed=0)), rounds=15)


def simulation() -> float:
    from hawkes_inhib.studies.scenarios import TEN

    return timed(partial(TEN.simulate, n_events=500_000, seed=0), rounds=15)


def on_network(name: str, rounds: int) -> float:
    from hawkes_inhib.studies import wiring

    return timed(partial(fit, wiring.outside_networks()[name].events), rounds)


def on_a_resample() -> float:
    import hawkes_inhib as hi
    from hawkes_inhib.studies import turtle

    (events,) = hi.resample(turtle.load()[0], turtle.AUTHORS_DRAWS[:1])
    return timed(partial(fit, events, penalty="ridge", strength=0.1), rounds=3)


def on_turtle(**options: Any) -> float:
    from hawkes_inhib.studies import turtle

    return timed(partial(fit, turtle.load()[0], **options))


def hour() -> float:
    from hawkes_inhib.cli import main

    with tempfile.TemporaryDirectory() as out:
        words = ["fit", os.environ["HAWKES_INHIB_LONG"], "--out", out, "--n-jobs", "1"]
        return timed(lambda: main(words) and sys.exit("the command failed"))


# The first two compile, from nothing, what the others use. They always run.
JOBS: dict[str, tuple[str, Callable[[], float]]] = {
    "example": ("The README's example in a new installation", partial(timed, example)),
    "first-multiscale": ("The first multiscale fit after it", first_multiscale),
    "first-fit": ("A first fit in a new installation", first_fit),
    "ten": ("The paper's 10-D model, 5,000 events", ten_dimensions),
    "gradient": ("Its gradient, 500,000 events", gradient),
    "simulation": ("Its simulation, 500,000 events", simulation),
    "ren20": ("The default fit of ren20", partial(on_network, "ren20", rounds=3)),
    "mat50": ("The default fit of mat50", partial(on_network, "mat50", rounds=1)),
    "ridge": ("A ridge fit of a resample of the turtle", on_a_resample),
    "lasso": ("The turtle, lasso", partial(on_turtle, penalty="lasso")),
    "multiscale": ("The turtle, multiscale", partial(on_turtle, kernel="multiscale")),
    "hour": ("The command on a long recording", hour),
}


def both_sides(job: str, scratch: Path) -> list[float] | None:
    """The seconds of this checkout and of the release, or None if either fails."""
    children = [
        subprocess.Popen(
            [sys.executable, __file__, "--run", job],
            env=os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": str(scratch / name)},
            stdout=subprocess.PIPE,
            text=True,
        )
        for name, tree in [("ours", ROOT), ("theirs", scratch)]
    ]
    outputs = [child.communicate()[0] for child in children]
    if any(child.returncode for child in children):
        return None
    return [float(output.split()[-1]) for output in outputs]


def main() -> None:
    import pandas as pd

    path = ROOT / "figures/benchmark_releases.csv"
    table = pd.read_csv(path, index_col=0) if path.exists() else pd.DataFrame()
    wanted = ["example", "first-multiscale", *(sys.argv[1:] or list(JOBS)[:-1])]
    with tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.check_output(["git", "archive", RELEASE, "hawkes_inhib"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
        for job in dict.fromkeys(wanted):
            name = JOBS[job][0]
            if not (seconds := both_sides(job, Path(scratch))):
                print(f"Skipped: {name}")
                continue
            ours, theirs = seconds
            table.loc[name, ["seconds", "release", "ratio"]] = ours, theirs, ours / theirs
            print(f"{name}: {ours:.3g} s against {theirs:.3g} s", flush=True)
            table.round(4).to_csv(path, index_label="job")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--run"]:
        print(JOBS[sys.argv[2]][1]())
    else:
        main()
