"""Data, clocks and memory gauges shared by the benchmarks."""

import multiprocessing
import os
import platform
import resource
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import hawkes_inhib as hi

RESULTS = Path(__file__).parents[1] / "figures"
DECAY = 2.0
Measure = tuple[str, float, str, str]  # What, its value, its unit, and the target if any.


def exciting(d: int) -> hi.Hawkes:
    """A dense model that every peer can handle: excitation only, one decay, radius near 0.5."""
    weights = np.random.default_rng(0).random((d, d)) / d
    return hi.Hawkes(np.full(d, 0.5), DECAY * weights, DECAY)


def interleave(*calls: Callable[[], Any], seconds: float = 4, least: int = 3) -> np.ndarray:
    """Warm each call, then time them in turn. Returns seconds by round and call."""
    for call in calls:
        call()
    rounds: list[list[float]] = []
    while len(rounds) < least or np.sum(rounds) < seconds:
        rounds.append([])
        for call in calls:
            begin = time.perf_counter()
            call()
            rounds[-1].append(time.perf_counter() - begin)
    return np.array(rounds)


def in_new_process(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result of the call, and the peak memory in MB of a process that does nothing else."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, function, *arguments).result()


def _measured(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    result, status = function(*arguments), Path("/proc/self/status")
    if status.exists():  # Linux's getrusage would count the parent's memory too.
        return result, int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def tabulate(measures: Iterable[Measure]) -> pd.DataFrame:
    """Print each measure as it comes, and judge it against its target."""
    rows = []
    for name, value, unit, target in measures:
        limit = float(target[3:]) if target else None
        met = limit and (value >= limit if target[0] == ">" else value <= limit)
        rows.append([name, round(value, 3), unit, target, met])
        print(*rows[-1], flush=True)
    table = pd.DataFrame(rows, columns=["measure", "value", "unit", "target", "met"])
    return table.assign(hardware=_hardware())


def _hardware() -> str:
    info = Path("/proc/cpuinfo")
    names = [x for x in info.read_text().splitlines() if "model name" in x] if info.exists() else []
    processor = names[0].split(": ")[1] if names else platform.processor()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"
