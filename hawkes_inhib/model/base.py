"""What the paper's model and its generalisation share."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._util import checks
from .._util.checks import Floats, Label
from ..events import Data, Events, as_events
from ..kernels.likelihood import Totals
from ..kernels.multiscale import likelihood as multiscale
from ..kernels.multiscale.tables import MultiscaleSpec, new_multiscale_scan
from ..kernels.row import Row
from . import saving
from .forecast import Forecast, simulate_futures
from .pieces import CONSTANT, Pieces
from .simulation import MAX_EVENTS, Seed, Simulator
from .timeline import Timeline

P = TypeVar("P", bound="Process")


class Scanned(NamedTuple):
    """One row of a model on some data."""

    scan: Any  # Of the paper's likelihood or the multiscale one. Both have `row` and `underlying`.
    totals: Totals


class RowGradient(NamedTuple):
    """One row's log-likelihood and its derivatives."""

    log_likelihood: float
    d_theta: Floats
    d_decays: Floats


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
            pieces = pieces._replace(edges=pieces.edges[: len(mu)])  # Drop any closing edge.
            if len(mu) == 1:
                mu = mu[0]
                pieces = CONSTANT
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
        """mu at times since a trial's start or, with a period, on the clock: (len(t), d).

        If the period is `local`, so is that clock: pass `events.zone.local(events.times)`.
        """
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
        return np.column_stack([scan.underlying[rank] for _, scan, rank in self._probed(events, t)])

    def intensity(self, events: Events, t: ArrayLike) -> Floats:
        """The left limits of lambda, with shape (len(t), d)."""
        return floored(self.underlying_intensity(events, t), self.softness)

    def compensator(self, events: Events, t: ArrayLike) -> Floats:
        """The integral of lambda from the window's start to each time, with shape (len(t), d)."""
        columns = [
            np.cumsum(self.integrals(i, scan))[scan.row.own[rank]]
            for i, scan, rank in self._probed(events, t)
        ]
        return np.column_stack(columns)

    def log_likelihood(self, data: Data) -> float:
        """The exact log-likelihood; -inf if an event falls where its intensity is 0."""
        rows = self.scans(Timeline(data, self.pieces))
        return float(sum(row.totals.log_likelihood for row in rows))

    def gradient(self, data: Data) -> tuple[Floats, Floats, Floats]:
        """The derivatives of the log-likelihood in mu, alpha and beta, in O(N d) time."""
        timeline = self._checked(Timeline(data, self.pieces))
        rows = [self._row_gradient(i, timeline.row(i)) for i in range(self.d)]
        values, d_theta, d_decays = map(np.array, zip(*rows, strict=True))
        if np.isinf(values).any():
            raise ValueError(
                f"there is no gradient: an event of process {np.argmin(values)} falls where its "
                "intensity is 0, so the log-likelihood is -inf"
            )
        d_mu, d_alpha = unpack(d_theta, self.pieces.count)
        return (
            d_mu.reshape(self.mu.shape),
            d_alpha.reshape(self.alpha.shape),
            d_decays.T.reshape(self.beta.shape),
        )

    def theta(self, i: int) -> Floats:
        """Row i's parameters as the kernels take them: its baselines, then its jumps by decay."""
        return np.concatenate([self.levels[:, i], self.jumps[:, i].ravel()])

    def scans(self, timeline: Timeline, rows: Iterable[int] | None = None) -> Iterator[Scanned]:
        """Scan each of these rows, by default all."""
        self._checked(timeline)
        for i in range(self.d) if rows is None else rows:
            yield self.scan(i, timeline.row(i))

    # The next three serve any model. `Hawkes` replaces them with the paper's faster formulas.

    def scan(self, i: int, row: Row) -> Scanned:
        """Row i's log-likelihood, compensator and lambda* at each of its events."""
        scan = new_multiscale_scan(row, self._spec(i))
        return Scanned(scan, multiscale.forward(scan, self.theta(i), 0.0))

    def integrals(self, i: int, scan: Any) -> Floats:
        """The integral of the intensity over each step of row i's `scan`."""
        return scan.by_step["integral"]

    def _row_gradient(self, i: int, row: Row) -> RowGradient:
        scan = new_multiscale_scan(row, self._spec(i), d_decays=True)
        totals = multiscale.forward(scan, self.theta(i), 0.0)
        return RowGradient(totals.log_likelihood, scan.gradient, scan.d_decays)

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

    def _spec(self, i: int) -> MultiscaleSpec:
        decays = self.decays[:, i].copy()
        terms = np.arange(self.decays.size)
        return MultiscaleSpec(decays, float(self.softness[i]), self.pieces.count, self.d, terms)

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

    def _probed(self, events: Events, t: ArrayLike) -> Iterator[tuple[int, Any, checks.Ints]]:
        """Each row, scanned as if its events were at the times `t`, and the ranks of those."""
        events = as_events(events)
        t = np.atleast_1d(checks.floats("t", t))
        if t.ndim != 1:
            raise ValueError(f"t must be a vector of times; got shape {t.shape}")
        outside = t[(t < events.start) | (t > events.end)]
        if len(outside):
            raise ValueError(f"t={outside[0]} is outside the window ({events.start}, {events.end}]")
        probes, rank = np.unique(t, return_inverse=True)
        row = self._checked(Timeline(events, self.pieces, probes)).probes()
        for i in range(self.d):
            yield i, self.scan(i, row).scan, rank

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


def floored(underlying: Floats, softness: Floats | float) -> Floats:
    """lambda from lambda*: itself above the softness c, and c exp(lambda* / c - 1) below."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        below = np.where(
            softness > 0, softness * np.exp(np.minimum(underlying / softness, 1) - 1), 0
        )
    return np.where(underlying >= softness, underlying, below)


def as_model(model: Process) -> Process:
    """Refuse anything but a model, such as the result that holds one."""
    if not isinstance(model, Process):
        raise ValueError(f"model must be a Hawkes, as in result.model; got {type(model).__name__}")
    return model
