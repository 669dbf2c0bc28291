"""Independent tasks through joblib: on threads, or on the backend that the caller has set."""

from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError
from functools import cache
from numbers import Integral
from typing import Any, TypeVar

from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

T = TypeVar("T")
ATTEMPTS = 3
QUIET_SECONDS = 2  # Work that ends sooner shows no progress bar.


def run(
    function: Callable[..., T],
    items: Iterable[Any],
    *shared: Any,
    n_jobs: int | None = None,
    progress: str | None = None,
) -> list[T]:
    """Return `[function(item, *shared) for item in items]`, by default on all cores.

    joblib's Dask backend sends each large `shared` argument to a worker once. If the only copy
    dies with a worker, the tasks that are left are cancelled; they are then sent again.
    """
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be a positive int, or -1 for all cores; got {n_jobs!r}")
    items = list(items)
    results: list[T] = []
    bar = tqdm(
        total=len(items), desc=progress, disable=not progress, delay=QUIET_SECONDS, leave=False
    )
    with bar, _blas().limit(limits=1):
        for attempt in range(1, ATTEMPTS + 1):
            tasks = [delayed(_task)(function, item, *shared) for item in items[len(results) :]]
            pool = Parallel(
                int(n_jobs or -1), prefer="threads", return_as="generator", batch_size=1
            )
            try:
                for result in pool(tasks):
                    results.append(result)
                    bar.update()
                break
            except CancelledError:
                if attempt == ATTEMPTS:
                    raise
    return results


def _task(function: Callable[..., T], *arguments: Any) -> T:
    """One BLAS thread per task, in other processes too: results then do not depend on n_jobs."""
    with _blas().limit(limits=1):
        return function(*arguments)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
