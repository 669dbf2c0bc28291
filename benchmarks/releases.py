"""This checkout beside release 0.2: the same jobs, each in a new process, both sides at once.

    python benchmarks/releases.py [JOB...]

It needs the repository's history. A job whose data are missing is skipped. Each job replaces its
own row of the table. "hour" runs only if it is named, on the Phy folder in HAWKES_INHIB_LONG.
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

RELEASE = "eb779a5"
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
    """What the READMEs of both sides have in common, imports included."""
    import hawkes_inhib as hi

    truth = hi.Hawkes(mu=[0.5, 1.0], alpha=[[-1.9, 3.0], [0.0, 1.5]], beta=[5.0, 8.0])
    events = truth.simulate(n_events=5000, seed=0)
    result = fit(events)
    result.edges()
    hi.goodness_of_fit(result.model, truth.simulate(n_events=5000, seed=1))
    return events


def first_multiscale() -> float:
    return timed(partial(fit, example(), kernel="multiscale"))


def ten_dimensions() -> float:
    from hawkes_inhib.studies.scenarios import TEN

    draws = [TEN.simulate(n_events=5000, seed=seed) for seed in range(25)]
    return timed(lambda: [fit(events) for events in draws], rounds=15) / len(draws)


def hundred_dimensions() -> float:
    from common import exciting

    return timed(partial(fit, exciting(100).simulate(n_events=100_000, seed=0)), rounds=3)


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
    "ten": ("The paper's 10-D model, 5,000 events", ten_dimensions),
    "hundred": ("100 processes, 100,000 events", hundred_dimensions),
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
