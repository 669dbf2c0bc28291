"""Independent tasks through joblib: on threads, or on the backend that the caller has set."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from functools import cache
from numbers import Integral
from typing import Any, TypeVar

from joblib import Parallel, delayed
from joblib.parallel import get_active_backend
from threadpoolctl import ThreadpoolController

from ._util.progress import tracked

T = TypeVar("T")
ATTEMPTS = 3


def run(
    function: Callable[..., T],
    items: Iterable[Any],
    *shared: Any,
    n_jobs: int | None = None,
    progress: str | None = None,
) -> list[T]:
    """Call a function on each item in parallel, and keep the results in order.

    Tasks run on threads, unless `joblib.parallel_config` sets another backend, such as Dask. Each
    task gets one BLAS thread, so that its result does not depend on `n_jobs`. Tasks that are
    cancelled by the death of a Dask worker are sent again, for up to three attempts in all.

    Parameters
    ----------
    function : callable
        It is called as `function(item, *shared)`. The calls must not depend on each other.
    items : iterable
        The first argument of each call.
    *shared
        Further arguments, the same in every call. Dask sends a large one to each worker once.
    n_jobs : int, optional
        The number of threads or workers, or -1 for all cores. By default, that of
        `joblib.parallel_config`, or else all cores.
    progress : str, optional
        The title of a progress bar, which appears after two seconds. By default there is none.

    Returns
    -------
    list
        The same as `[function(item, *shared) for item in items]`.

    Raises
    ------
    ValueError
        If `n_jobs` is 0 or is not an integer.

    Examples
    --------
    >>> from hawkes_inhib import parallel
    >>> parallel.run(pow, [1, 2, 3], 2, n_jobs=2)
    [1, 4, 9]
    """
    items = list(items)
    results = _results(function, items, shared, _checked(n_jobs))
    with _blas().limit(limits=1):
        return list(tracked(results, len(items), progress))


def _checked(n_jobs: int | None) -> int:
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be a positive int, or -1 for all cores; got {n_jobs!r}")
    return int(n_jobs or get_active_backend()[1] or -1)


def workers(n_jobs: int | None) -> int:
    """How many tasks `run` takes at once."""
    return int(get_active_backend(prefer="threads")[0].effective_n_jobs(_checked(n_jobs)))


def on_threads() -> bool:
    """Whether `run` uses threads, and not a backend that the caller has set."""
    return bool(getattr(get_active_backend(prefer="threads")[0], "uses_threads", False))


def _results(function: Callable[..., T], items: list, shared: tuple, n_jobs: int) -> Iterator[T]:
    """joblib's Dask backend sends each large `shared` argument to a worker once.

    If the only copy dies with a worker, the tasks that are left are cancelled, and are sent again.
    """
    if n_jobs == 1 or len(items) < 2:
        yield from (function(item, *shared) for item in items)
        return
    streams = get_active_backend(prefer="threads")[0].supports_return_generator
    return_as = "generator" if streams else "list"
    done = 0
    for attempt in range(1, ATTEMPTS + 1):
        pool = Parallel(n_jobs, prefer="threads", batch_size=1, return_as=return_as)
        tasks = [delayed(_task)(function, item, *shared) for item in items[done:]]
        try:
            for result in pool(tasks):
                done += 1
                yield result
            return
        except CancelledError:
            if attempt == ATTEMPTS:
                raise


def _task(function: Callable[..., T], *arguments: Any) -> T:
    """One BLAS thread per task, in other processes too: results then do not depend on n_jobs."""
    with _blas().limit(limits=1):
        return function(*arguments)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
