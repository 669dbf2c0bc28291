"""Data, clocks and memory gauges shared by the benchmarks."""

import multiprocessing
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import hawkes_inhib as hi

RESULTS = Path(__file__).parents[1] / "figures"
DECAY = 2.0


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
