"""What a model reads in the data, beside times and marks: covariates, and the sizes of events.

An event of process j and size s has the *amplitude* exp(growth s) / c_j, which multiplies its
jumps. c_j makes the mean amplitude 1, over the sizes that j was seen to have. So jumps, weights and
the stability radius are those of an average event.

A multiscale kernel has each decay twice, and only the second of a pair takes the amplitude. So
small and large events can differ in the shape of their effect, as earthquakes do.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import logsumexp

from .._util import checks
from .._util.checks import Floats, Ints
from ..events import Events
from ..events.covariates import Covariates, within

MAX_EXPONENT = 200.0  # Beyond it, the square of an amplitude could overflow.


@dataclass(frozen=True, eq=False)
class Inputs:
    """The names of the covariates; and the growth, with the sizes seen of each process."""

    covariates: tuple[str, ...] = ()
    growth: float = 0.0
    sizes: tuple[Floats, ...] = ()
    unused: tuple[int, ...] = ()  # The covariates that a fit reads as 0.

    @classmethod
    def checked(cls, d: int, columns: int, names: Any, growth: Any, sizes: Any) -> "Inputs":
        """From the arguments of a model of d processes, with coefficients in so many columns."""
        covariates = tuple(map(str, checks.listed("covariates", () if names is None else names)))
        if len(set(covariates)) != columns or len(covariates) != columns:
            raise ValueError(f"covariates must name each of the {columns} columns of coefficients")
        if growth is None and sizes is None:
            return cls(covariates)
        seen = tuple(checks.floats("sizes", x).ravel() for x in checks.listed("sizes", sizes))
        if len(seen) != d or not all(map(len, seen)):
            raise ValueError(f"sizes must list one size or more for each of the {d} processes")
        return cls(covariates, checks.number("growth", growth), seen)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Inputs) and self._key == other._key

    @property
    def _key(self) -> tuple[Any, ...]:
        return self.covariates, self.growth, [seen.tobytes() for seen in self.sizes], self.unused

    def __bool__(self) -> bool:
        return bool(self.covariates or self.sizes)

    def arguments(self, coefficients: Floats) -> dict[str, Any]:
        """Those of a model that has these inputs."""
        driven = {"coefficients": coefficients, "covariates": self.covariates}
        sized = {"growth": self.growth, "sizes": self.sizes}
        return (driven if self.covariates else {}) | (sized if self.sizes else {})

    def paired(self, decays: np.ndarray) -> np.ndarray:
        """A multiscale kernel's decays, each twice if there are sizes and they are not so yet."""
        is_ready = not self.sizes or np.array_equal(decays[::2], decays[1::2])
        return decays if is_ready else decays.repeat(2, axis=0)

    def samples(self, covariates: Covariates | None, start: float, end: float) -> Covariates:
        """Its own columns of these `covariates`, within a window."""
        known = covariates.names if covariates else ()
        if missing := [name for name in self.covariates if name not in known]:
            raise ValueError(f"the covariate {missing[0]!r} is needed; give it in covariates=")
        assert covariates
        part = within(covariates, start, end)
        values = part.values[:, [known.index(name) for name in self.covariates]]
        values[:, self.unused] = 0
        return part._replace(values=values)

    def amplitudes(self, events: Events) -> Floats:
        """That of each event, from the first of any history."""
        whole = events.with_history_counted()
        if whole.sizes is None:
            raise ValueError("the sizes of events are needed; give events.replace(sizes=...)")
        if whole.d != len(self.sizes):
            raise ValueError(f"the model has {len(self.sizes)} processes, the data {whole.d}")
        return self.of_sizes(whole.sizes, whole.marks)

    def of_sizes(self, sizes: Floats, marks: Ints) -> Floats:
        """The amplitudes of events that have these sizes and marks."""
        return np.exp(np.minimum(self.growth * sizes - self._log_means[marks], MAX_EXPONENT))

    @cached_property
    def _log_means(self) -> Floats:
        return np.array([logsumexp(self.growth * seen, b=1 / len(seen)) for seen in self.sizes])


NO_INPUTS = Inputs()
