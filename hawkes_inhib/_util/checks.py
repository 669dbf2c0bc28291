"""Argument checks shared by the public classes, and the array types they return."""

from collections import Counter
from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Label = int | str
UNIX = (3e8, 4e9)  # Times that look like dates: seconds since 1970, for the years 1980 to 2096.


def floats(name: str, values: Any) -> Floats:
    """Return a read-only copy of `values` as finite floats."""
    try:
        if isinstance(values, np.ma.MaskedArray) and values.mask.any():
            raise TypeError("some are masked; pass .compressed()")
        given = np.asarray(values)
        if given.dtype.kind in "cmM":
            raise TypeError(f"got {given.dtype}")
        array = np.array(given, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers: {error}") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, not NaN or inf; got {_first(array, np.isfinite)}")
    array.flags.writeable = False
    return array


def positive(name: str, values: Any) -> Floats:
    """Like `floats`, for values that must all exceed 0."""
    array = floats(name, values)
    if (array <= 0).any():
        raise ValueError(f"{name} must be positive; got {_first(array, lambda a: a > 0)}")
    return array


def number(name: str, value: Any) -> float:
    """Return `value` as one finite float."""
    array = floats(name, value)
    if array.ndim:
        raise ValueError(f"{name} must be one number; got shape {array.shape}")
    return float(array)


def positive_number(name: str, value: Any) -> float:
    """Return `value` as one float above 0."""
    return float(positive(name, number(name, value)))


def count(name: str, value: Any, least: int = 1) -> int:
    """Return `value` as a whole number of at least `least`."""
    whole = number(name, value)
    if whole < least or whole != int(whole):
        raise ValueError(f"{name} must be a whole number of at least {least}; got {value!r}")
    return int(whole)


def share(name: str, value: Any) -> float:
    """Return `value` as a float strictly between 0 and 1."""
    fraction = number(name, value)
    if not 0 < fraction < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1; got {value!r}")
    return fraction


def listed(name: str, values: Any) -> list[Any]:
    """Return the items of `values`."""
    try:
        return list(values)
    except TypeError:
        raise ValueError(f"{name} must be a sequence; got {values!r}") from None


def instance(value: Any, kind: type | tuple[type, ...], rule: str) -> None:
    """Refuse a `value` of any other `kind`, with a `rule` that says what it must be."""
    if not isinstance(value, kind):
        raise ValueError(f"{rule}; got {type(value).__name__}")


def generator(seed: Any) -> np.random.Generator:
    """Return the random generator for `seed`."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        wanted = "a whole number from 0, or a Generator"
        raise ValueError(f"seed must be {wanted}; got {seed!r}") from None


def baselines_and_jumps(
    mu: Any, alpha: Any, varying: bool = False, signed: bool = False, stacked: bool = False
) -> tuple[Floats, Floats]:
    """Return `mu` as d values, or rows of them if `varying`, and `alpha` as d x d.

    `mu` must be positive, unless it is `signed`. A `stacked` alpha has one or more such matrices.
    """
    mu = (floats if signed else positive)("mu", mu)
    alpha = floats("alpha", alpha)
    shapes_agree = mu.ndim == 1 + varying and alpha.shape[stacked:] == 2 * mu.shape[-1:]
    if not (shapes_agree and mu.size and alpha.size):
        raise ValueError(
            f"mu must have shape {'(pieces, d)' if varying else '(d,)'} and alpha shape "
            f"{'(K, d, d)' if stacked else '(d, d)'}; got {mu.shape} and {alpha.shape}"
        )
    return mu, alpha


def scales(beta: Any, d: int) -> Floats:
    """Return K decays for each receiving process; K numbers serve them all."""
    array = np.atleast_1d(positive("beta", beta))
    if array.shape[1:] not in [(), (d,)] or not array.size:
        raise ValueError(f"beta must have shape (K,) or (K, {d}); got {array.shape}")
    return floats("beta", [decays(scale, d) for scale in array])


def softness(value: Any, d: int) -> Floats:
    """Return a softness of 0 or more for each process; one number serves them all."""
    array = floats("softness", value)
    if array.shape not in [(), (d,)] or (array < 0).any():
        raise ValueError(f"softness must be one number or {d}, each 0 or more; got {value!r}")
    return floats("softness", np.broadcast_to(array, d))


def decays(beta: Any, d: int) -> Floats:
    """Return one positive decay per receiving process; one number serves them all."""
    array = positive("beta", beta)
    if array.shape not in [(), (d,)]:
        raise ValueError(
            f"beta must be one number or have shape ({d},), a decay per receiving process; "
            f"got shape {array.shape}"
        )
    if not 1e-100 < array.min() <= array.max() < 1e100:
        raise ValueError(f"beta must lie between 1e-100 and 1e100; got {beta}")
    return floats("beta", np.broadcast_to(array, d))


def process_labels(labels: Iterable[Any] | None, d: int) -> tuple[Label, ...]:
    """Return `d` distinct labels, each an int or a str. The default is 0, 1, ..."""
    if labels is None:
        return tuple(range(d))
    names = tuple(int(x) if isinstance(x, Integral) else str(x) for x in listed("labels", labels))
    if len(names) != d:
        raise ValueError(f"labels must name each of the {d} processes; got {len(names)} labels")
    if len(set(names)) != d:
        raise ValueError(f"labels must differ; {Counter(names).most_common(1)[0][0]!r} repeats")
    return names


def same_processes(model: Any, name: str, labels: tuple[Label, ...]) -> None:
    """Refuse events, here called `name`, whose `labels` are not those of the model's processes."""
    if len(labels) != model.d:
        raise ValueError(f"the model has {model.d} processes, the {name} {len(labels)}")
    if model.labels not in (None, labels):
        raise ValueError(
            f"the model and the {name} label their processes differently; "
            "reorder with events.select(model.labels), or rebuild the model with no labels"
        )


def _first(array: Floats, valid: Any) -> str:
    """Describe the first entry of `array` that is not valid."""
    index = [int(i) for i in np.argwhere(~valid(array))[0]]
    return f"{array[tuple(index)]}" + (f" at index {index}" if index else "")
