"""What the paper's model and its generalisation share."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._util import checks, words
from .._util.checks import Floats, Label
from ..events import Data, Events, as_events
from ..kernels.likelihood import Totals
from ..kernels.multiscale import likelihood as multiscale
from ..kernels.multiscale.tables import MultiscaleSpec, new_multiscale_scan
from ..kernels.row import Row
from . import saving
from .forecast import Forecast, simulate_futures
from .inputs import Inputs
from .layout import Layout
from .pieces import CONSTANT, Pieces
from .simulation import MAX_EVENTS, Seed, Simulator
from .timeline import Timeline

P = TypeVar("P", bound="Process")
RowGradient = tuple[float, Floats, Floats]  # A log-likelihood, and its slopes in theta and beta.


class Scanned(NamedTuple):
    """One row of a model on some data."""

    scan: Any  # Of the paper's likelihood or the multiscale one. Both have `row` and `underlying`.
    totals: Totals


class Process(ABC):
    """This is the base class of `Hawkes` and `MultiscaleHawkes`, and holds what they share.

    A model has K decays for each of its d receiving processes, and a baseline in P pieces. It is
    immutable. `mu`, `alpha` and `beta` have the shapes that a subclass gives them.
    """

    mu: Floats
    alpha: Floats
    beta: Floats
    softness: Floats
    labels: tuple[Label, ...] | None
    pieces: Pieces
    coefficients: Floats
    inputs: Inputs
    covariates: tuple[str, ...]
    growth: float | None
    sizes: tuple[Floats, ...] | None

    def __init__(
        self, arrays: tuple[Floats, ...], labels: Iterable[Any] | None, timing: tuple, inputs: tuple
    ) -> None:
        """A subclass checks the `arrays`, and passes on its other arguments as they were given."""
        mu, alpha, beta, softness = arrays
        edges, period, local = timing
        pieces = CONSTANT if edges is None else Pieces.checked(edges, period, local)
        if edges is None and (period is not None or local):
            raise ValueError("period needs the edges of the baseline's pieces")
        if edges is not None and len(mu) not in (pieces.count, pieces.count - 1):
            raise ValueError(f"mu must have a row for each of {pieces.count} pieces; got {len(mu)}")
        if edges is not None:
            pieces = pieces._replace(edges=pieces.edges[: len(mu)])  # Drop any closing edge.
            if len(mu) == 1:
                mu, pieces = mu[0], CONSTANT
        names = None if labels is None else checks.process_labels(labels, alpha.shape[-1])
        vars(self).update(mu=mu, alpha=alpha, beta=beta, softness=softness)
        vars(self).update(labels=names, pieces=pieces)
        gamma = checks.floats("coefficients", [[]] * self.d if inputs[0] is None else inputs[0])
        if gamma.ndim != 2 or len(gamma) != self.d:
            raise ValueError(f"coefficients must have shape ({self.d}, C); got {gamma.shape}")
        read = Inputs.checked(*gamma.shape, *inputs[1:])
        vars(self).update(coefficients=gamma, inputs=read, covariates=read.covariates)
        vars(self).update(growth=read.growth if read.sizes else None, sizes=read.sizes or None)

    @property
    def d(self) -> int:
        """The number of processes, as an int."""
        return self.alpha.shape[-1]

    @property
    def levels(self) -> Floats:
        """The baselines `mu` with shape (P, d), where P is 1 if they are constant."""
        return self.mu.reshape(-1, self.d)

    @property
    def jumps(self) -> Floats:
        """The jumps `alpha` with shape (K, d, d), where K is 1 for a `Hawkes`."""
        return self.alpha.reshape(-1, self.d, self.d)

    @property
    def decays(self) -> Floats:
        """The decays `beta` with shape (K, d), where K is 1 for a `Hawkes`."""
        return self.beta.reshape(-1, self.d)

    @property
    def weights(self) -> Floats:
        """The signed area of each kernel, with shape (d, d).

        Entry `[i, j]` is for the effect of j on i. It is `alpha[i, j] / beta[i]`, summed over the
        decays if there are several, and has no unit.
        """
        return np.sum(self.jumps / self.decays[..., None], axis=0)

    @property
    def stability_radius(self) -> float:
        """The spectral radius of the areas of the kernels' positive parts, as a float.

        Below 1, the process cannot explode. At 1 or more it may, though inhibition can still hold
        it back.
        """
        return float(np.abs(np.linalg.eigvals(self._positive_areas())).max())

    @abstractmethod
    def _positive_areas(self) -> Floats: ...

    def kernel(self, t: ArrayLike) -> Floats:
        """Compute the effect of one event on each process, at given lags after it.

        The kernel from j to i is `alpha[i, j] exp(-beta[i] t)`, summed over the decays if there are
        several.

        Parameters
        ----------
        t : array_like of shape (n,)
            Times since the event, each 0 or more.

        Returns
        -------
        ndarray of shape (n, d, d)
            Entry `[s, i, j]` is what an event of j adds to the underlying intensity of i at the lag
            `t[s]`, in events per unit of time.
        """
        lags = checks.floats("t", t).ravel()
        fading = np.exp(-np.multiply.outer(np.where(lags < 0, np.inf, lags), self.decays))
        return np.einsum("tki,kij->tij", fading, self.jumps)

    def baseline(self, t: ArrayLike) -> Floats:
        """Compute the baseline of each process at given times.

        Parameters
        ----------
        t : array_like of shape (n,)
            Times since the trial's origin or, if the baseline has a period, times on the clock. If
            the period is `local`, so is that clock, so pass `events.zone.local(events.times)`.

        Returns
        -------
        ndarray of shape (n, d)
            The value of `mu` at each time, in events per unit of time and before any soft floor.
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
        covariates: Any = None,
    ) -> Events:
        """Simulate the model until a given time, or for a given number of events.

        Parameters
        ----------
        end : float, optional
            The time at which to stop. Give exactly one of `end` and `n_events`.
        n_events : int, optional
            The number of new events, over all processes, after which to stop. The window then ends
            at the last of them.
        seed : int or numpy.random.Generator, optional
            The source of randomness. By default the result differs from call to call.
        max_events : int, default 5000000
            The most events that a simulation to `end` may have. It does not limit `n_events`.
        history : Events, optional
            A recording from whose end to go on. By default the simulation starts at time 0, with no
            earlier events.
        covariates : pandas.DataFrame, optional
            If the model has covariates, their values over the time to be simulated, as for
            `Events`. By default, those of the history.

        Returns
        -------
        Events
            The new events. They carry any `history`, with its origin and its time zone.

        Raises
        ------
        ValueError
            If a simulation to `end` passes `max_events`, as it may when the model is explosive.

        Examples
        --------
        >>> import hawkes_inhib as hi
        >>> model = hi.Hawkes(mu=[1, 1], alpha=[[0, 0], [1.5, -2]], beta=3)
        >>> events = model.simulate(end=100, seed=0)
        >>> future = model.simulate(n_events=5, history=events, seed=1)
        >>> len(future), future.start
        (5, 100.0)
        """
        return self._simulator(history, covariates).simulate(end, n_events, seed, max_events)

    def forecast(
        self,
        events: Events,
        horizon: float,
        *,
        n: int = 1000,
        seed: Seed = None,
        max_events: int = MAX_EVENTS,
        covariates: Any = None,
    ) -> Forecast:
        """Forecast the counts of events after a recording, by simulating many futures.

        The model is taken as exact, so intervals ignore the error of its estimate.
        `FitResult.forecast` includes that error.

        Parameters
        ----------
        events : Events
            The recording. Each future goes on from the end of its window.
        horizon : float
            How long each future lasts, in the unit of the times.
        n : int, default 1000
            The number of futures.
        seed : int or numpy.random.Generator, optional
            The source of randomness. By default the result differs from call to call.
        max_events : int, default 5000000
            The most events in each future. If the stability radius is 1 or more, it also limits all
            futures together.
        covariates : pandas.DataFrame, optional
            If the model has covariates, their values over the time to be simulated, as for
            `Events`. By default, those of the recording.

        Returns
        -------
        Forecast
            The running counts of every future, with their mean and intervals.

        Raises
        ------
        ValueError
            If the futures pass `max_events`, as they may when the model is explosive.

        Examples
        --------
        Process 0 has a constant rate of 1, so it expects 10 events in 10 units of time.

        >>> import hawkes_inhib as hi
        >>> model = hi.Hawkes(mu=[1, 1], alpha=[[0, 0], [1.5, -2]], beta=3)
        >>> events = model.simulate(end=100, seed=0)
        >>> forecast = model.forecast(events, horizon=10, seed=0)
        >>> forecast.counts.shape
        (1000, 2)
        >>> round(forecast.mean[0])
        10
        """
        simulator = self._simulator(as_events(events), covariates)
        return simulate_futures(simulator, horizon, n, seed, max_events, self.stability_radius)

    def _simulator(self, history: Events | None, covariates: Any) -> Simulator:
        if history is not None and self.pieces.local:
            self.pieces.warn_of_clocks([as_events(history)])
        jumps = self.jumps.transpose(2, 0, 1).reshape(self.d, -1)
        return Simulator(self, jumps, self.decays.ravel(), history, covariates)

    def underlying_intensity(self, events: Events, t: ArrayLike) -> Floats:
        """Compute the baseline plus the effects of all earlier events, at given times.

        This is the left limit of `lambda*`, the intensity before it is cut at 0 or meets a soft
        floor.

        Parameters
        ----------
        events : Events
            One recording of the model's processes. Its history also acts on the rates.
        t : array_like of shape (n,)
            Times within the window of `events`, in any order. An event at exactly `t` has no effect
            yet.

        Returns
        -------
        ndarray of shape (n, d)
            Events per unit of time, which may be negative.
        """
        return np.column_stack([scan.underlying[rank] for _, scan, rank in self._probed(events, t)])

    def intensity(self, events: Events, t: ArrayLike) -> Floats:
        """Compute the rate of each process at given times, from the events before each time.

        Parameters
        ----------
        events : Events
            One recording of the model's processes. Its history also acts on the rates.
        t : array_like of shape (n,)
            Times within the window of `events`, in any order. An event at exactly `t` has no effect
            yet.

        Returns
        -------
        ndarray of shape (n, d)
            Events per unit of time, never negative. See `underlying_intensity` for the value before
            the floor.

        Examples
        --------
        An event at time 1 silences the process, which then recovers.

        >>> import hawkes_inhib as hi
        >>> model = hi.Hawkes(mu=[1.0], alpha=[[-2.0]], beta=[3.0])
        >>> events = hi.Events.from_trains([[1.0]], end=3.0)
        >>> model.intensity(events, [1.0, 1.1, 2.0]).round(2).ravel().tolist()
        [1.0, 0.0, 0.9]
        """
        return floored(self.underlying_intensity(events, t), self.softness)

    def compensator(self, events: Events, t: ArrayLike) -> Floats:
        """Integrate the intensity of each process from the window's start to given times.

        Parameters
        ----------
        events : Events
            One recording of the model's processes. Its history also acts on the rates.
        t : array_like of shape (n,)
            Times within the window of `events`, in any order.

        Returns
        -------
        ndarray of shape (n, d)
            The integrals, in events. Under the model, their mean is that of the counts up to each
            time.

        Examples
        --------
        The integral stands still while an event at time 1 holds the rate at 0.

        >>> import hawkes_inhib as hi
        >>> model = hi.Hawkes(mu=[1.0], alpha=[[-2.0]], beta=[3.0])
        >>> events = hi.Events.from_trains([[1.0]], end=3.0)
        >>> model.compensator(events, [1.0, 1.2, 3.0]).round(2).ravel().tolist()
        [1.0, 1.0, 2.44]
        """
        rows = self._probed(events, t)
        columns = [np.cumsum(self.integrals(i, scan))[scan.row.own[rank]] for i, scan, rank in rows]
        return np.column_stack(columns)

    def log_likelihood(self, data: Data) -> float:
        """Compute the exact log-likelihood of some data under the model.

        It is the sum of the log intensities at the events, less the integral of all intensities
        over the window.

        Parameters
        ----------
        data : Events or sequence of Events
            One recording, or independent trials, whose log-likelihoods add. A history acts on the
            rates, and is not scored.

        Returns
        -------
        float
            The log-likelihood, in nats. It is `-inf` if an event falls where its intensity is 0.

        Examples
        --------
        >>> import hawkes_inhib as hi
        >>> model = hi.Hawkes(mu=[1.0], alpha=[[-2.0]], beta=[3.0])
        >>> events = hi.Events.from_trains([[1.0]], end=3.0)
        >>> round(model.log_likelihood(events), 2)
        -2.44
        >>> model.log_likelihood(hi.Events.from_trains([[1.0, 1.1]], end=3.0))
        -inf
        """
        rows = self.scans(self.timeline(data))
        return float(sum(row.totals.log_likelihood for row in rows))

    def gradient(self, data: Data) -> tuple[Floats, Floats, Floats]:
        """Compute the derivatives of the log-likelihood in `mu`, `alpha` and `beta`.

        For N events of d processes, it takes O(N d) time.

        Parameters
        ----------
        data : Events or sequence of Events
            One recording, or independent trials with the same labels.

        Returns
        -------
        d_mu, d_alpha, d_beta : ndarray
            The derivatives, with the shapes of `mu`, `alpha` and `beta`.

        Raises
        ------
        ValueError
            If an event falls where its intensity is 0, so that the log-likelihood is `-inf`.
        """
        timeline = self._checked(self.timeline(data))
        rows = [self._row_gradient(i, timeline.row(i)) for i in range(self.d)]
        values, d_theta, d_decays = map(np.array, zip(*rows, strict=True))
        if np.isinf(values).any():
            raise ValueError(
                f"there is no gradient: an event of process {np.argmin(values)} falls where its "
                "intensity is 0, so the log-likelihood is -inf"
            )
        d_mu, d_jumps = self._layout.unpack(d_theta)
        d_alpha = d_jumps.swapaxes(0, 1).reshape(self.alpha.shape)
        return d_mu.T.reshape(self.mu.shape), d_alpha, d_decays.T.reshape(self.beta.shape)

    def theta(self, i: int) -> Floats:
        """Gather the baselines and jumps of one receiving process, for internal use.

        Parameters
        ----------
        i : int
            The position of the receiving process.

        Returns
        -------
        ndarray of shape (P + K d,)
            Its baselines, then its jumps by decay, as the compiled code takes them.
        """
        return self._layout.pack(self.levels[:, i], self.jumps[:, i], self.coefficients[i])

    def timeline(self, data: Data) -> Timeline:
        """Lay out some data as this model reads them, for internal use.

        Parameters
        ----------
        data : Events or sequence of Events
            One recording, or independent trials.

        Returns
        -------
        Timeline
            The data, in the form that `scans` takes.
        """
        return Timeline(data, self.pieces, self.inputs)

    def scans(self, timeline: Timeline, rows: Iterable[int] | None = None) -> Iterator[Scanned]:
        """Pass over the data once for each receiving process, for internal use.

        Parameters
        ----------
        timeline : Timeline
            The data, prepared with this model's `pieces`.
        rows : iterable of int, optional
            The positions of the receiving processes. By default, all.

        Yields
        ------
        Scanned
            What `scan` returns for each process in turn.
        """
        self._checked(timeline)
        for i in range(self.d) if rows is None else rows:
            yield self.scan(i, timeline.row(i))

    # The next three serve any model. `Hawkes` replaces them with the paper's faster formulas.

    def scan(self, i: int, row: Row) -> Scanned:
        """Pass over the data for one receiving process, for internal use.

        Parameters
        ----------
        i : int
            The position of the receiving process.
        row : Row
            The data as that process sees them, from `timeline.row(i)`.

        Returns
        -------
        Scanned
            Its log-likelihood, its compensator, and `lambda*` at each of its events.
        """
        scan = new_multiscale_scan(row, self._spec(i))
        return Scanned(scan, multiscale.forward(scan, self.theta(i), 0.0))

    def integrals(self, i: int, scan: Any) -> Floats:
        """Integrate one process's intensity between successive events, for internal use.

        Parameters
        ----------
        i : int
            The position of the receiving process.
        scan : object
            The field `scan` of what the method `scan` returned for that process.

        Returns
        -------
        ndarray
            The integral over each step of the scan.
        """
        return scan.by_step["integral"]

    def _row_gradient(self, i: int, row: Row) -> RowGradient:
        scan = new_multiscale_scan(row, self._spec(i), d_decays=True)
        totals = multiscale.forward(scan, self.theta(i), 0.0)
        return totals.log_likelihood, scan.gradient, scan.d_decays

    def replace(self, **changes: Any) -> Self:
        """Make a copy with other values for some arguments of the constructor.

        Parameters
        ----------
        **changes
            New values by name, as in `beta=2`. The other arguments keep their present values.

        Returns
        -------
        Hawkes or MultiscaleHawkes
            A new model of the same class.
        """
        return type(self)(**self._arguments() | changes)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a JSON file, which `load` reads back exactly.

        The file has the oldest version of the format that can hold the model, so that older
        releases open it where they can.

        Parameters
        ----------
        path : str or path-like
            The file to write. Any file of that name is replaced.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import hawkes_inhib as hi
        >>> model = hi.Hawkes(mu=[1.0], alpha=[[-2.0]], beta=[3.0])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "model.json")
        ...     model.save(path)
        ...     again = hi.load(path)
        >>> again.alpha.tolist()
        [[-2.0]]
        """
        saving.write(path, type(self).__name__, self._arguments())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a model of this class that `save` wrote.

        Parameters
        ----------
        path : str or path-like
            The JSON file.

        Returns
        -------
        Hawkes or MultiscaleHawkes
            The saved model.

        Raises
        ------
        ValueError
            If the file holds no saved model of this class. `hawkes_inhib.load` reads any model.
        """
        return read_saved(path, cls)

    def _arguments(self) -> dict[str, Any]:
        arguments = {name: getattr(self, name) for name in ("labels", "mu", "beta", "alpha")}
        if self.pieces.count > 1:
            arguments |= {"edges": self.pieces.edges, "period": self.pieces.period}
        if self.pieces.local:
            arguments |= {"local": True}
        return arguments | self.inputs.arguments(self.coefficients)

    @property
    def _layout(self) -> Layout:
        return Layout(self.pieces.count, len(self.decays), self.d, len(self.inputs.covariates))

    def _spec(self, i: int) -> MultiscaleSpec:
        decays = self.decays[:, i].copy()
        terms = np.arange(self.decays.size)
        return MultiscaleSpec(decays, float(self.softness[i]), self.pieces.count, self.d, terms)

    def _checked(self, timeline: Timeline) -> Timeline:
        checks.same_processes(self, "data", timeline.labels)
        if timeline.pieces != self.pieces:
            raise ValueError("the timeline must be made with the model's pieces")
        self.pieces.warn_of_clocks(timeline.trials)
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
        row = self._checked(Timeline(events, self.pieces, self.inputs, probes)).probes()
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
        more += ", covariates" * bool(self.inputs.covariates) + ", sizes" * bool(self.inputs.sizes)
        return f"<{type(self).__name__}: {words.n_processes(self.d)}, {signs}{more}>"


def read_saved(path: str | os.PathLike[str], *kinds: type[P]) -> P:
    """Read a model that `save` wrote, if it is of one of these kinds."""
    with saving.opened(path) as (name, arguments):
        for kind in kinds:
            if name in (base.__name__ for base in kind.__mro__):
                return kind(**arguments)
        raise ValueError(f"its class is {name}; read it with hawkes_inhib.load, or upgrade")


def _rebuilt(kind: type[P], arguments: dict[str, Any]) -> P:
    return kind(**arguments)


def floored(underlying: Floats, softness: Floats | float) -> Floats:
    """lambda from lambda*: itself above the softness c, and c exp(lambda* / c - 1) below."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        curve = softness * np.exp(np.minimum(underlying / softness, 1) - 1)
    return np.where(underlying >= softness, underlying, np.where(softness > 0, curve, 0))


def as_model(model: Process) -> Process:
    """Refuse anything but a model, such as the result that holds one."""
    checks.instance(model, Process, "model must be a Hawkes, as in result.model")
    return model
