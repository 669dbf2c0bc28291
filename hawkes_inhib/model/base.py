"""What the paper's model and its generalisation share."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._util import checks
from .._util.checks import Floats, Label
from ..events import Data, Events, as_events
from ..kernels.row import Mix, Row
from ..kernels.scan import Totals
from ..kernels.sweep import sweep
from . import saving
from .forecast import Forecast, simulate_futures
from .pieces import CONSTANT, Pieces
from .simulation import MAX_EVENTS, Seed, Simulator
from .timeline import Timeline

P = TypeVar("P", bound="Process")


class Process(ABC):
    """A Hawkes process with K decays per receiver and a baseline in P pieces. It is immutable.

    `mu`, `alpha` and `beta` have the shapes that a subclass gives them.
    """

    mu: Floats
    alpha: Floats
    beta: Floats
    softness: Floats
    labels: tuple[Label, ...] | None
    pieces: Pieces

    def __init__(
        self,
        arrays: tuple[Floats, Floats, Floats, Floats],
        labels: Iterable[Any] | None,
        edges: ArrayLike | None,
        period: float | None,
        local: bool,
    ) -> None:
        mu, alpha, beta, softness = arrays
        pieces = CONSTANT if edges is None else Pieces.checked(edges, period, local)
        if edges is None and (period is not None or local):
            raise ValueError("period needs the edges of the baseline's pieces")
        if edges is not None and len(mu) not in (pieces.count, pieces.count - 1):
            raise ValueError(f"mu must have a row for each of {pieces.count} pieces; got {len(mu)}")
        if edges is not None:
            pieces = pieces._replace(edges=pieces.edges[: len(mu)])
            mu, pieces = (mu, pieces) if len(mu) > 1 else (mu[0], CONSTANT)
        names = None if labels is None else checks.process_labels(labels, alpha.shape[-1])
        vars(self).update(
            mu=mu, alpha=alpha, beta=beta, softness=softness, labels=names, pieces=pieces
        )

    @property
    def d(self) -> int:
        """The number of processes."""
        return self.alpha.shape[-1]

    @property
    def levels(self) -> Floats:
        """`mu` with shape (P, d)."""
        return self.mu.reshape(-1, self.d)

    @property
    def jumps(self) -> Floats:
        """`alpha` with shape (K, d, d)."""
        return self.alpha.reshape(-1, self.d, self.d)

    @property
    def decays(self) -> Floats:
        """`beta` with shape (K, d)."""
        return self.beta.reshape(-1, self.d)

    @property
    def weights(self) -> Floats:
        """The signed area of each kernel, the sum of alpha_ij / beta_i. It has no unit."""
        return np.sum(self.jumps / self.decays[..., None], axis=0)

    @property
    def stability_radius(self) -> float:
        """The spectral radius of the areas of the kernels' positive parts.

        Below 1, the process cannot explode.
        """
        return float(np.abs(np.linalg.eigvals(self._positive_areas())).max())

    @abstractmethod
    def _positive_areas(self) -> Floats: ...

    def kernel(self, t: ArrayLike) -> Floats:
        """h_ij(t), the sum of alpha_ij exp(-beta_i t), with shape (len(t), d, d)."""
        fading = np.exp(-np.multiply.outer(checks.floats("t", t).ravel(), self.decays))
        return np.einsum("tki,kij->tij", fading, self.jumps)

    def baseline(self, t: ArrayLike) -> Floats:
        """mu at times since a trial's start or, with a period, on the clock: (len(t), d)."""
        times = checks.floats("t", t).ravel()
        phases = times % self.pieces.period if self.pieces.period else times
        return self.levels[np.searchsorted(self.pieces.edges[1:], phases, side="right")]

    def simulate(
        self,
        *,
        end: float | None = None,
        n_events: int | None = None,
        seed: Seed = None,
        max_events: int = MAX_EVENTS,
        history: Events | None = None,
    ) -> Events:
        """Simulate until time `end`, or for `n_events` new events in all.

        The run starts from nothing at 0, or goes on from the end of `history`, which the result
        then carries. A run to `end` that passes `max_events` raises a ValueError.
        """
        return self._simulator(history).simulate(end, n_events, seed, max_events)

    def forecast(
        self,
        events: Events,
        horizon: float,
        *,
        n: int = 1000,
        seed: Seed = None,
        max_events: int = MAX_EVENTS,
    ) -> Forecast:
        """Simulate `n` futures, each for a time `horizon` from the end of `events`.

        The model is taken as exact, so intervals ignore the error of its estimate. `max_events`
        limits each future, and all of them together if the stability radius is 1 or more.
        """
        simulator = self._simulator(as_events(events))
        return simulate_futures(simulator, horizon, n, seed, max_events, self.stability_radius)

    def _simulator(self, history: Events | None) -> Simulator:
        jumps = self.jumps.transpose(2, 0, 1).reshape(self.d, -1)
        return Simulator(
            self.mu, jumps, self.decays.ravel(), self.softness, self.pieces, self.labels, history
        )

    def underlying_intensity(self, events: Events, t: ArrayLike) -> Floats:
        """The left limits of lambda*, which may be negative, with shape (len(t), d)."""
        return np.column_stack([row.level[rank] for _, row, rank in self._probed(events, t)])

    def intensity(self, events: Events, t: ArrayLike) -> Floats:
        """The left limits of lambda, with shape (len(t), d)."""
        return floored(self.underlying_intensity(events, t), self.softness)

    def compensator(self, events: Events, t: ArrayLike) -> Floats:
        """The integral of lambda from the window's start to each time, with shape (len(t), d)."""
        rows = self._probed(events, t)
        return np.column_stack(
            [np.cumsum(self.integrals(i, r))[r.own[rank]] for i, r, rank in rows]
        )

    def log_likelihood(self, data: Data) -> float:
        """The exact log-likelihood; -inf if an event falls where its intensity is 0."""
        return float(sum(totals[0] for _, totals in self.scans(Timeline(data, self.pieces))))

    def gradient(self, data: Data) -> tuple[Floats, Floats, Floats]:
        """The derivatives of the log-likelihood in mu, alpha and beta, in O(N d) time."""
        values, d_theta, d_beta = self._gradient(self._checked(Timeline(data, self.pieces)))
        if np.isinf(values).any():
            raise ValueError(
                f"there is no gradient: an event of process {np.argmin(values)} falls where its "
                "intensity is 0, so the log-likelihood is -inf"
            )
        return self._unpacked(d_theta, d_beta)

    def _gradient(self, timeline: Timeline) -> tuple[Floats, Floats, Floats]:
        """By row: the log-likelihood, and its derivatives in theta and in the decays."""
        d_theta, d_beta = np.empty((self.d, len(self.theta(0)))), np.empty(self.decays.T.shape)
        values = [
            sweep(timeline.row(i), self._mix(i), self.theta(i), d_theta[i], d_beta[i])[0]
            for i in range(self.d)
        ]
        return np.array(values), d_theta, d_beta

    def theta(self, i: int) -> Floats:
        """Row i's parameters as the kernels take them: its baselines, then its jumps by decay."""
        return np.concatenate([self.levels[:, i], self.jumps[:, i].ravel()])

    def scans(
        self, timeline: Timeline, rows: Iterable[int] | None = None
    ) -> Iterator[tuple[Row, Totals]]:
        """Yield each row after its forward scan. It is valid until the next is asked for."""
        row, timeline = None, self._checked(timeline)
        for i in range(self.d) if rows is None else rows:
            row = timeline.row(i, reuse=row)
            yield row, self.scan(i, row)

    def scan(self, i: int, row: Row) -> Totals:
        """Return row i's log-likelihood and compensator, and fill `row.level`."""
        theta = self.theta(i)
        return sweep(row, self._mix(i), theta, np.empty_like(theta), np.empty(0))

    def integrals(self, i: int, row: Row) -> Floats:
        """After `scan`, the integral of the intensity over each step."""
        return row.keep

    def replace(self, **changes: Any) -> Self:
        """A copy with other values for some arguments of the constructor."""
        return type(self)(**self._arguments() | changes)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON, which `load` reads back exactly."""
        saving.write(path, type(self).__name__, self._arguments())

    def _arguments(self) -> dict[str, Any]:
        arguments = {name: getattr(self, name) for name in ("labels", "mu", "beta", "alpha")}
        if self.pieces.count > 1:
            arguments |= {"edges": self.pieces.edges, "period": self.pieces.period}
        if self.pieces.local:
            arguments |= {"local": True}
        return arguments

    def _unpacked(self, theta: Floats, decays: Floats) -> tuple[Floats, Floats, Floats]:
        """From a row per process to the shapes of mu, alpha and beta."""
        levels, jumps = unpack(theta, self.pieces.count)
        return (
            levels.reshape(self.mu.shape),
            jumps.reshape(self.alpha.shape),
            decays.T.reshape(self.beta.shape),
        )

    def _mix(self, i: int) -> Mix:
        decays, terms = self.decays[:, i].copy(), np.arange(self.decays.size)
        return Mix(decays, float(self.softness[i]), self.pieces.count, self.d, terms, True)

    def _checked(self, timeline: Timeline) -> Timeline:
        if len(timeline.labels) != self.d:
            raise ValueError(f"the model has {self.d} processes, the data {len(timeline.labels)}")
        if self.labels not in (None, timeline.labels):
            raise ValueError(
                "the model and the data label their processes differently; "
                "reorder with events.select(model.labels), or rebuild the model with no labels"
            )
        if timeline.pieces != self.pieces:
            raise ValueError("the timeline must be made with the model's pieces")
        return timeline

    def _probed(self, events: Events, t: ArrayLike) -> Iterator[tuple[int, Row, checks.Ints]]:
        """Each row, scanned as if its events were at the times `t`, and the ranks of those."""
        events, t = as_events(events), np.atleast_1d(checks.floats("t", t))
        if t.ndim != 1:
            raise ValueError(f"t must be a vector of times; got shape {t.shape}")
        outside = t[(t < events.start) | (t > events.end)]
        if len(outside):
            raise ValueError(f"t={outside[0]} is outside the window ({events.start}, {events.end}]")
        probes, rank = np.unique(t, return_inverse=True)
        row = self._checked(Timeline(events, self.pieces, probes)).probes()
        for i in range(self.d):
            self.scan(i, row)
            yield i, row, rank

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a model is immutable; make another with model.replace({name}=...)")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("a model is immutable")

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (type(self), self._arguments())  # Copies stay immutable.

    def __repr__(self) -> str:
        weights = self.weights
        signs = f"{np.sum(weights > 0)} exciting and {np.sum(weights < 0)} inhibiting interactions"
        extras = [(len(self.decays), "decays"), (self.pieces.count, "baseline pieces")]
        more = "".join(f", {n} {name}" for n, name in extras if n > 1)
        return f"<{type(self).__name__}: {self.d} processes, {signs}{more}>"


def read_saved(path: str | os.PathLike[str], *kinds: type[P]) -> P:
    """Read a model that `save` wrote, if it is of one of these kinds."""
    with saving.opened(path) as (name, arguments):
        for kind in kinds:
            if name in (base.__name__ for base in kind.__mro__):
                return kind(**arguments)
        raise ValueError(f"its class is {name}; read it with hawkes_inhib.load, or upgrade")


def _rebuilt(kind: type[P], arguments: dict[str, Any]) -> P:
    return kind(**arguments)


def unpack(theta: Floats, pieces: int) -> tuple[Floats, Floats]:
    """From each row's theta to the baselines, (P, d), and the jumps, (K, d, d)."""
    d = len(theta)
    return theta[:, :pieces].T, theta[:, pieces:].reshape(d, -1, d).swapaxes(0, 1)


def floored(level: Floats, softness: Floats | float) -> Floats:
    """lambda from lambda*: itself above the softness c, and c exp(lambda* / c - 1) below."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        below = np.where(softness > 0, softness * np.exp(np.minimum(level / softness, 1) - 1), 0)
    return np.where(level >= softness, level, below)


def as_model(model: Process) -> Process:
    """Refuse anything but a model, such as the result that holds one."""
    if not isinstance(model, Process):
        raise ValueError(f"model must be a Hawkes, as in result.model; got {type(model).__name__}")
    return model
