"""What a fit returns."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from .._util import checks
from .._util.checks import Bools, Floats
from .._util.warn import warn
from ..events import Events
from ..model.forecast import MAX_DRAWS, Forecast, futures_of_draws
from ..model.multiscale import MultiscaleHawkes
from ..model.simulation import MAX_EVENTS, Seed
from ..model.timeline import Timeline
from ..parallel import run
from . import inference, summary
from .decay_search import decay_grid
from .draws import drawn_models, error_root
from .inputs import growth_angle, growth_error
from .multiple_testing import benjamini_hochberg
from .refit import MIN_DECAYS, REMEDIES, Refit, reasons_not_to_test, refit_row

if TYPE_CHECKING:
    import pandas as pd

MAX_ROUNDING_BIAS = 0.5  # In standard errors.
EXPLOSIVE = (
    "At high rates, each event of this model brings on more than one other, so its forecasts can "
    "explode. To forecast, give a multiscale fit softness=0, or let a baseline follow any drift."
)
SHOWN = 12  # Labels in a message.
PILOT_FUTURES = 30  # Of the fitted model, which show how many events make an explosion.


@dataclass(frozen=True, eq=False, repr=False)
class FitResult:
    """The result of `fit` holds the model, how each process's fit went, and the tests of edges.

    A fit of one decay has tests only if it had no penalty. A multiscale fit always has them, from a
    refit with no penalty. Tests and error bars are worked out when first asked for, and suppose
    that the model is right. Each (d, d) array is indexed `[target, source]`, and each (d,) array by
    the receiving process. Printing the result gives a summary.

    Attributes
    ----------
    model : Hawkes or MultiscaleHawkes
        The fitted model.
    log_likelihood : float
        Its log-likelihood on the data, with no penalty taken off.
    converged : ndarray of bool of shape (d,)
        Whether the fit converged. It is never true of a process with too few events to have a
        maximum.
    on_bound : ndarray of bool of shape (d,)
        Whether `mu` is on its lower bound, a jump runs to minus infinity, or `decay_on_bound` is
        true.
    decay_on_bound : ndarray of bool of shape (d,)
        Whether the estimated decay is at an end of the range that was searched.
    few_events : ndarray of bool of shape (d,)
        Whether the process has under five events per parameter, or under five in all with a
        penalty.
    support : ndarray of bool of shape (d, d)
        The edges that the fit was allowed to use.
    penalty : {"ridge", "lasso"} or None
        The penalty that was used.
    strength : float or None
        The least of `row_strengths`, or None with no penalty.
    decays_estimated : bool
        Whether the decays were estimated, rather than fixed by `beta`.
    timeline : Timeline
        The fitted data, in an internal form. `timeline.trials` is the list of `Events`.
    n_jobs : int or None
        The `n_jobs` of the fit, which the tests and error bars use too.
    progress : bool
        Whether those show a progress bar.
    row_likelihoods : ndarray of shape (d,) or None
        The part of `log_likelihood` that is due to each process.
    row_strengths : ndarray of shape (d,) or None
        The penalty's strength for each process, or None with no penalty. A multiscale search gives
        a larger one to processes with few events.
    growth_estimated : bool
        Whether the events have sizes, and their `growth` was not fixed.
    """

    model: Any  # A `Hawkes` or a `MultiscaleHawkes`.
    log_likelihood: float  # With no penalty taken off.
    converged: Bools  # Never true of a row with too few events to have a maximum.
    on_bound: Bools  # mu on its lower bound, an alpha running to -inf, or `decay_on_bound`.
    decay_on_bound: Bools
    few_events: Bools
    support: Bools
    penalty: str | None
    strength: float | None
    decays_estimated: bool
    timeline: Timeline
    n_jobs: int | None = None  # For the error bars, which are worked out when first asked for.
    progress: bool = True
    row_likelihoods: Floats | None = None  # The share of each row in `log_likelihood`.
    # `strength` is the least of these. A multiscale search gives thin rows more.
    row_strengths: Floats | None = None
    growth_estimated: bool = False

    @property
    def flags(self) -> dict[str, Bools]:
        """A dict from each kind of trouble to the processes that have it, as bools of shape (d,).

        The keys are "too few events", "not converged", "on a bound", "coarse clock" and
        "unobserved baseline". A clock is coarse if times are rounded enough to fake an inhibition.
        A baseline is unobserved if the data spend no time in one of its pieces.
        """
        unobserved = self.model.pieces.count > 1 and not self.timeline.by_piece[0].all()
        return {
            "too few events": self.few_events,
            "not converged": ~self.converged & ~self.few_events,
            "on a bound": self.on_bound,
            "coarse clock": (self._rounding_bias * self.support).max(axis=1) > MAX_ROUNDING_BIAS,
            "unobserved baseline": np.full(self.model.d, unobserved),
        }

    @property
    def row_flags(self) -> list[str]:
        """A list of d strings, each with the names of one process's `flags`, or empty."""
        flags = self.flags
        return [", ".join(k for k in flags if flags[k][i]) for i in range(self.model.d)]

    @property
    def advice(self) -> str:
        """One string with all flagged processes, any risk of explosion, and the remedies."""
        penalise = "a larger strength" if self.penalty else 'penalty="lasso"'
        remedies = {
            "too few events": "pool more trials or drop those processes"
            + ("" if self.penalty else f", or use {penalise}"),
            "not converged": f"use {penalise} or a smaller support",
            "on a bound": "mu is at its least, an inhibition has no limit, or the data do not "
            "determine the decay; treat those values as limits, or fix the decay with beta=",
            "coarse clock": "rounded times look like a brief inhibition; fit "
            f"events.jitter({self.timeline.resolution:.6g}) instead, or events.jitter() "
            "if the tick varies",
            "unobserved baseline": "the data spend no time in some of its pieces, whose levels "
            "mean nothing; give edges within the observed times, or do not use the model there",
        }
        explosion = EXPLOSIVE if self.converged.all() and _explodes(self.weights) else ""
        return f"{self._message(self.flags, remedies)} {explosion}".strip()

    def _message(self, troubles: dict[str, Bools], remedies: dict[str, str]) -> str:
        parts = []
        for name, rows in troubles.items():
            if rows.any():
                labels = [str(self.timeline.labels[i]) for i in np.flatnonzero(rows)]
                shown = ", ".join(labels[:SHOWN]) + (", ..." if len(labels) > SHOWN else "")
                count = f"{len(labels)} of {len(rows)} rows"
                parts.append(f"{name.capitalize()} in {count} ({shown}): {remedies[name]}.")
        return " ".join(parts)

    @property
    def alpha_se(self) -> Floats:
        """The standard errors of `alpha`, with shape (d, d), allowing for the estimated decays.

        They are 0 outside the support, and infinite where the data do not determine the
        coefficient. A penalised or multiscale fit has none, and raises a `ValueError`.
        """
        return np.array([row.errors for row in self._inferences])

    @cached_property
    def mu_se(self) -> Floats:
        """The standard errors of the baselines, with the shape of `model.mu`.

        They are infinite for a baseline on its bound, and for a process with no tests. A penalised
        or multiscale fit has none, and raises a `ValueError`.
        """
        errors = [np.resize(row.level_errors, self.model.pieces.count) for row in self._inferences]
        return np.transpose(errors).reshape(self.model.mu.shape)

    @cached_property
    def beta_se(self) -> Floats:
        """The standard errors of the decays, with shape (d,).

        They are 0 for fixed decays. They are infinite where the data do not determine the decay,
        because it is on a bound, its process has no clear edge, or its error is over half of it. A
        penalised or multiscale fit has none, and raises a `ValueError`.
        """
        errors = [row.decay_error if self.decays_estimated else 0.0 for row in self._inferences]
        return np.array(errors)

    @cached_property
    def coefficients_se(self) -> Floats:
        """The standard errors of `model.coefficients`, with shape (d, C), in the same units.

        They are infinite for a column that the others make up, and for a process whose fit did not
        converge. After a penalised fit, they take its decays and its zeros as given.
        """
        roots = (error_root(i, self)[self.model._layout.coefficients] for i in range(self.model.d))
        errors = np.array([np.linalg.norm(root, axis=1) for root in roots])
        return np.where(errors > 0, errors, np.inf)

    @property
    def coefficients_p_values(self) -> Floats:
        """Wald's p-value of each of `model.coefficients` against 0, with shape (d, C)."""
        return np.asarray(2 * ndtr(-np.abs(self.model.coefficients) / self.coefficients_se))

    @cached_property
    def growth_se(self) -> float:
        """The standard error of `model.growth`, as a float, with the decays taken as known.

        It is 0 for a fixed growth, and infinite where the data do not determine it. A penalised or
        multiscale fit has none, and raises a `ValueError`.
        """
        if self.penalty:
            raise ValueError("a penalised or multiscale fit has no standard error for its growth")
        if not self.growth_estimated:
            return 0.0
        if not self.significant().any():  # With no effects, any growth fits as well as another.
            return np.inf
        return growth_error(self.timeline, self.support, self.model, self.n_jobs)

    @property
    def max_lag(self) -> float:
        """The longest lag that the data contain, as a float, which is the longest trial's span."""
        return max(trial.end - (trial.history or trial).start for trial in self.timeline.trials)

    @property
    def weights(self) -> Floats:
        """The weights that tables and reports give, with shape (d, d).

        With one decay they are `model.weights`. After a multiscale fit they are the kernels' areas
        up to `max_lag`, as the rest is extrapolation, and can even change a weight's sign.
        """
        return self._parts.sum(axis=0) if self._is_multiscale else self.model.weights

    @property
    def weight_se(self) -> Floats:
        """The standard errors of `weights`, with shape (d, d), allowing for the estimated decays.

        They are 0 outside the support, and infinite where the data do not determine the weight.
        After a multiscale fit they are those of a refit with no penalty, whose weights `summary`
        gives. A `ValueError` is raised unless `has_tests` is true.
        """
        return self._tested_weights[1]

    @property
    def aic(self) -> float:
        """Akaike's criterion, as a float, which is lower for the better of two fits.

        It counts the baselines, the jumps and coefficients that are not 0, and the decays and any
        growth unless they were fixed. That overstates the freedom of a ridge fit, and leaves out
        the choice of a strength.
        """
        model = self.model
        decays = np.count_nonzero(model.jumps.any(axis=2)) if self.decays_estimated else 0
        others = model.mu.size + np.count_nonzero(model.coefficients) + self.growth_estimated
        return 2.0 * (np.count_nonzero(model.jumps) + decays + others - self.log_likelihood)

    def _areas(self, decays: Floats) -> Floats:
        lag = self.max_lag if self._is_multiscale else np.inf
        return -np.expm1(-decays * lag) / decays

    @property
    def _parts(self) -> Floats:
        """Of a multiscale fit's `weights`, by decay."""
        return self.model.jumps * self._areas(self.model.decays)[..., None]

    @property
    def _tested_weights(self) -> Floats:
        return self._measured(lambda decays: self._areas(decays)[None])[:, 0]

    @property
    def p_values(self) -> Floats:
        """The p-value of each edge against a kernel of 0, with shape (d, d).

        They are 1 outside the support, and for the edges into an `untested` process. They are not
        corrected for multiple testing, which `significant` does. A `ValueError` is raised unless
        `has_tests` is true.
        """
        return np.array([row.p_values for row in self._row_tests])

    @property
    def untested(self) -> dict[str, Bools]:
        """A dict from each reason for having no tests to the processes that it affects.

        The keys are "too few events", "not converged" and "too long". Each value holds bools of
        shape (d,), true if the edges into that process have no tests. A `ValueError` is raised
        unless `has_tests` is true.
        """
        reasons = np.array([row.untested for row in self._row_tests])
        return {reason: reasons == reason for reason in REMEDIES}

    @property
    def tested(self) -> Bools:
        """Whether each edge has a test, as bools of shape (d, d).

        These are the edges of the support, less those into an `untested` process. A `ValueError` is
        raised unless `has_tests` is true.
        """
        return self.support & np.array([[not row.untested] for row in self._row_tests])

    def confidence_intervals(self, level: float = 0.95) -> tuple[Floats, Floats]:
        """Compute a Wald confidence interval for each jump in `alpha`.

        The intervals are too narrow on short recordings.

        Parameters
        ----------
        level : float, default 0.95
            The confidence level, strictly between 0 and 1.

        Returns
        -------
        low, high : ndarray of shape (d, d)
            The ends of the intervals. They are 0 outside the support, and infinite where the data
            do not determine the jump.

        Raises
        ------
        ValueError
            After a penalised or multiscale fit, which has no standard errors for `alpha`.
        """
        half = _critical_z(level) * self.alpha_se
        return self.model.alpha - half, self.model.alpha + half

    def kernel_bands(
        self, t: ArrayLike, level: float = 0.95, *, targets: Iterable[int] | None = None
    ) -> tuple[Floats, Floats]:
        """Compute a pointwise confidence band for each kernel.

        A band holds at each lag alone, not at all lags at once. After a multiscale fit it is
        centred on a refit with no penalty, so the fitted kernel may leave it.

        Parameters
        ----------
        t : array_like of shape (n,)
            Times since the source's event, each 0 or more.
        level : float, default 0.95
            The confidence level, strictly between 0 and 1.
        targets : iterable of int, optional
            The positions of the receiving processes to keep, in order. By default, all d.

        Returns
        -------
        low, high : ndarray of shape (n, d, d), or (n, len(targets), d)
            The ends of the bands, indexed `[lag, target, source]`. They are 0 outside the support,
            and infinite where the data do not determine the kernel.

        Raises
        ------
        ValueError
            After a penalised fit with one decay, which has no tests.

        Warns
        -----
        UserWarning
            If a multiscale fit leaves some processes untested. The warning is given once, when a
            test is first asked for.
        """
        z = _critical_z(level)
        lags = np.atleast_1d(checks.floats("t", t))
        if lags.ndim != 1 or (lags < 0).any():
            raise ValueError(f"t must be a list of lags that are 0 or more; got {t!r}")
        kernels, errors = self._measured(lambda decays: np.exp(-np.outer(lags, decays)), targets)
        return kernels - z * errors, kernels + z * errors

    def _measured(self, measure: inference.Measure, targets: Iterable[int] | None = None) -> Floats:
        """A measure of each kernel, then its standard error, with shape (2, n, targets, d)."""
        rows = self._row_tests
        chosen = range(len(rows)) if targets is None else targets
        return np.stack([rows[i].measured(measure) for i in chosen], axis=2)

    def significant(self, fdr: float = 0.05) -> Bools:
        """Find the edges that are significant at a given false discovery rate.

        Benjamini and Hochberg's rule is applied to the `p_values` of the edges that are `tested`.

        Parameters
        ----------
        fdr : float, default 0.05
            The false discovery rate, strictly between 0 and 1.

        Returns
        -------
        ndarray of bool of shape (d, d)
            True at `[i, j]` if j is found to act on i.

        Raises
        ------
        ValueError
            After a penalised fit with one decay, which has no tests.

        Warns
        -----
        UserWarning
            If a multiscale fit leaves some processes untested. The warning is given once, when a
            test is first asked for.

        Examples
        --------
        Process 0 inhibits itself, and excites process 1.

        >>> import hawkes_inhib as hi
        >>> truth = hi.Hawkes(mu=[1, 1], alpha=[[-1.5, 0], [1.5, 0]], beta=3)
        >>> result = hi.fit(truth.simulate(n_events=5000, seed=0))
        >>> result.significant(fdr=0.05).tolist()
        [[True, False], [True, False]]
        """
        tested = self.tested
        found = np.zeros_like(tested)
        found[tested] = benjamini_hochberg(self.p_values[tested], fdr)
        return found

    def directed(self, fdr: float = 0.05) -> Bools:
        """Find the significant edges between processes that a shared cause would not explain.

        A cause that two processes share makes each predict the other about equally. An edge is
        directed if it is `significant`, and also significantly stronger than the edge back.

        It misses edges that act both ways with equal strength, and one of any two that act both
        ways. It can be fooled by a shared input that reaches one process first, and by strongly
        refractory processes. So it is no proof of a connection.

        Parameters
        ----------
        fdr : float, default 0.05
            The false discovery rate of both tests, strictly between 0 and 1.

        Returns
        -------
        ndarray of bool of shape (d, d)
            True at `[i, j]` if j acts on i more than i acts on j. It is false on the diagonal, and
            unless both edges of a pair are `tested`.

        Raises
        ------
        ValueError
            After a penalised fit with one decay, which has no tests.

        Examples
        --------
        Process 0 inhibits itself, and excites process 1.

        >>> import hawkes_inhib as hi
        >>> truth = hi.Hawkes(mu=[1, 1], alpha=[[-1.5, 0], [1.5, 0]], beta=3)
        >>> hi.fit(truth.simulate(n_events=5000, seed=0)).directed().tolist()
        [[False, False], [True, False]]
        """
        significant = self.significant(fdr)
        if not significant.any():
            return significant
        rows = self._row_tests
        decays = np.concatenate([rows[i].decays for i in np.flatnonzero(significant.any(axis=1))])
        scales = decay_grid(decays.min(), 1.01 * decays.max())
        effects = self._measured(lambda decays: 1 / np.add.outer(scales, decays))
        rates = np.maximum(self.timeline.counts, 0.5) / self.timeline.duration
        flows, errors = effects * np.outer([row.slope for row in rows], rates)
        return significant & _stronger(flows, errors, self.tested, fdr)

    def summary(self, level: float = 0.95, fdr: float = 0.05) -> str:
        """Tabulate the baselines, decays and weights, with their errors, intervals and flags.

        The log-likelihood and `aic` head the table. A cell is blank where the fit has no value.

        Parameters
        ----------
        level : float, default 0.95
            The confidence level of the intervals, from `low` to `high`.
        fdr : float, default 0.05
            The false discovery rate at which edges are marked as significant or directed.

        Returns
        -------
        str
            The table. It shows as it is at a prompt, and in a notebook.

        Examples
        --------
        >>> import hawkes_inhib as hi
        >>> truth = hi.Hawkes(mu=[1], alpha=[[-1.5]], beta=3)
        >>> table = hi.fit(truth.simulate(n_events=5000, seed=0)).summary()
        >>> [line.split()[0] for line in table.splitlines()[6:9]]
        ['baseline', 'decay', 'weight']
        """
        return summary.summary(self, _critical_z(level), level, checks.share("fdr", fdr))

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
        """Forecast the counts of events as `model.forecast` does, with the error of the estimate.

        Each future takes parameters that are drawn from the normal approximation to that error. A
        penalised fit keeps its decays, and under a lasso its zeros.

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
            The most events in each future.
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
            If the fitted model itself passes `max_events`, as it may when it is explosive.

        Warns
        -----
        UserWarning
            If some futures explode, which `Forecast.exploded` counts, or if the error of some
            processes is left out because their fit did not converge.

        Examples
        --------
        >>> import hawkes_inhib as hi
        >>> events = hi.Hawkes(mu=[1], alpha=[[-1]], beta=3).simulate(end=100, seed=0)
        >>> result = hi.fit(events)
        >>> sure, unsure = (fit.forecast(events, 100, seed=0) for fit in (result.model, result))
        >>> bool(unsure.counts.std() > 1.2 * sure.counts.std())
        True
        """
        rng = checks.generator(seed)
        n, max_events = checks.count("n", n), checks.count("max_events", max_events)
        others: Any = {"max_events": max_events, "covariates": covariates}
        pilot = self.model.forecast(events, horizon, n=PILOT_FUTURES, seed=rng, **others)
        name = "The estimate's error is left out"
        if message := self._message({name: ~self.converged}, {name: "their fit did not converge"}):
            warn(message)
        models = drawn_models(self, min(n, MAX_DRAWS), rng)
        simulators = (model._simulator(events, covariates) for model in models)
        return futures_of_draws(pilot, simulators, n, max_events, rng)

    def edges(self, fdr: float = 0.05, level: float = 0.95) -> "pd.DataFrame":
        """Tabulate the edges, with their error bars and tests where the fit has them.

        Every table has the labels of the `source` and the `target`, and the `weight`, which is the
        kernel's area. The rest depends on the fit:

        - One decay, no penalty. Each edge in the support is listed, with `alpha`, `beta`,
          `alpha_se`, `alpha_low`, `alpha_high`, `p_value`, `significant` and `directed`.
        - One decay, with a penalty. Each non-zero edge is listed, with `alpha` and `beta` but no
          error bars or tests.
        - Multiscale. Each edge that is non-zero or significant is listed, with the part `weight_k`
          of its weight at each decay `beta_k`, for k from 1, and with `p_value`, `significant`,
          `directed` and `tested`. Where `tested` is false, `p_value` is NaN. Weights are areas
          up to the lag `max_lag`.

        Parameters
        ----------
        fdr : float, default 0.05
            The false discovery rate for the columns `significant` and `directed`.
        level : float, default 0.95
            The confidence level of the interval from `alpha_low` to `alpha_high`.

        Returns
        -------
        EdgeTable
            A pandas data frame with one line per edge. Printing leaves out the parts, their decays
            and the intervals, so as to fit a terminal.

        Warns
        -----
        UserWarning
            If a multiscale fit leaves some processes untested. The warning is given once, when a
            test is first asked for.

        Examples
        --------
        Process 0 inhibits itself, and excites process 1.

        >>> import hawkes_inhib as hi
        >>> truth = hi.Hawkes(mu=[1, 1], alpha=[[-1.5, 0], [1.5, 0]], beta=3)
        >>> edges = hi.fit(truth.simulate(n_events=5000, seed=0)).edges()
        >>> edges.loc[edges.significant, ["source", "target", "weight"]].round(1)
          source target  weight
        0      0      0    -0.5
        2      0      1     0.5
        """
        from .edge_table import EdgeTable

        model = self.model
        listed = model.jumps.any(axis=0) if self.penalty else self.support
        decays = np.broadcast_to(model.decays[..., None], model.jumps.shape)
        details: dict[str, Any] = {}  # The columns that are not printed.
        if self._is_multiscale:
            details |= {f"weight_{k}": part for k, part in enumerate(self._parts, 1)}
            details |= {f"beta_{k}": beta for k, beta in enumerate(decays, 1)}
            columns = {"weight": self.weights, "max_lag": np.full(listed.shape, self.max_lag)}
            columns |= details | {"p_value": np.where(self.tested, self.p_values, np.nan)}
        else:
            columns = {"alpha": model.alpha, "weight": model.weights, "beta": decays[0]}
            if not self.penalty:
                details["alpha_low"], details["alpha_high"] = self.confidence_intervals(level)
                columns |= {"alpha_se": self.alpha_se, **details, "p_value": self.p_values}
        if self.has_tests:
            columns |= {"significant": self.significant(fdr), "directed": self.directed(fdr)}
        if self._is_multiscale:
            columns["tested"] = self.tested
            listed = listed | columns["significant"]

        hidden = [*details, "tested" if self._is_multiscale else "beta"] if details else []
        target, source = np.nonzero(listed)
        labels = np.array(self.timeline.labels, dtype=object)
        ends = {"source": labels[source], "target": labels[target]}
        values = {name: matrix[target, source] for name, matrix in columns.items()}
        return EdgeTable.of(ends | values, hidden)

    @property
    def has_tests(self) -> bool:
        """Whether `p_values`, `significant` and `kernel_bands` can be asked for, as a bool.

        It is false only after a penalised fit with one decay.
        """
        return self._is_multiscale or not self.penalty

    @property
    def _strengths(self) -> Floats:
        if self.row_strengths is None:  # As with no penalty, or in a pickle of release 0.2.
            return np.full(self.model.d, self.strength or 0.0)
        return self.row_strengths

    @property
    def _is_multiscale(self) -> bool:
        return isinstance(self.model, MultiscaleHawkes)

    @cached_property
    def _rounding_bias(self) -> Floats:
        return inference.rounding_bias(self.timeline, self.model.decays.max(axis=0))

    @property
    def _row_tests(self) -> list[inference.RowInference] | list[Refit]:
        if not self._is_multiscale:
            return self._inferences
        if "_refits" not in vars(self):  # Warn once, and from here, to name the caller's line.
            reasons = np.array([refit.untested for refit in self._refits])
            if message := self._message({name: reasons == name for name in REMEDIES}, REMEDIES):
                warn(f"The edges into some processes were not tested. {message}")
        return self._refits

    @cached_property
    def _refits(self) -> list[Refit]:
        fewest = MIN_DECAYS if self.decays_estimated else len(self.model.decays)
        rows = enumerate(reasons_not_to_test(self.timeline, self.support, fewest))
        shared = self.timeline, self.model, self.support, self.decays_estimated
        n_jobs, bar = self._how
        return run(refit_row, rows, *shared, n_jobs=n_jobs, progress=bar)

    @cached_property
    def _inferences(self) -> list[inference.RowInference]:
        if self._is_multiscale:
            raise ValueError(
                "a multiscale fit has no standard errors for mu, alpha or beta, whose terms offset "
                "each other; use kernel_bands, weight_se, p_values or significant"
            )
        if self.penalty:
            raise ValueError(
                f"standard errors and tests are not valid after a {self.penalty} fit. Refit "
                "with no penalty on other data, as in fit(other, support=result.model.weights != 0)"
                ", or measure how often edges recur with edge_stability"
            )
        angle = growth_angle(self.model.inputs) if self.growth_estimated else 0.0
        rows = [self._fitted_row(i)._replace(angle=angle) for i in range(self.model.d)]
        return inference.infer(rows, self.timeline, self.decays_estimated, *self._how)

    def _fitted_row(self, i: int) -> inference.FittedRow:
        theta, beta, bias = self.model.theta(i), float(self.model.beta[i]), self._rounding_bias[i]
        free_decay = self.decays_estimated and not self.decay_on_bound[i]
        trouble = inference.FEW_EVENTS if self.few_events[i] else inference.NOT_CONVERGED
        untested = "" if self.converged[i] else trouble
        return inference.FittedRow(i, self.support[i], theta, beta, free_decay, bias, untested)

    @property
    def _how(self) -> tuple[int | None, str | None]:
        """The `n_jobs` and the progress bar of the tests."""
        n_jobs = self.n_jobs if self.timeline.worth_threads else 1
        return n_jobs, "Testing edges" if self.progress else None

    def __repr__(self) -> str:
        return summary.overview(self)


def _stronger(flows: Floats, errors: Floats, tested: Bools, fdr: float) -> Bools:
    """The edges whose flow is significantly the larger of their pair's two.

    An event of j adds h_ij(t) to the rate of i, so j's events bring a *flow* of r_j h_ij(t) at lag
    t, where r_j is their rate. A cause that reaches both processes at once makes the flows of a
    pair equal, since its correlations look the same when time runs backwards. So each pair is
    tested for a difference between its two flows. Their errors are independent, as they belong to
    different rows.

    The arrays are (time scales, d, d). A pair is judged at the time scale at which the mean of its
    flows is clearest. Weighted by precision, that mean is independent of their difference, so the
    choice does not bias the test.
    """
    back, back_errors = flows.swapaxes(1, 2), errors.swapaxes(1, 2)
    spread = np.hypot(errors, back_errors)
    with np.errstate(invalid="ignore", divide="ignore"):  # Such pairs are left out below.
        clarity = np.abs(flows * back_errors / errors + back * errors / back_errors) / spread
        z = np.abs(flows - back) / spread
    best = np.nan_to_num(clarity).argmax(axis=0)[None]
    z, excess = (np.take_along_axis(x, best, axis=0)[0] for x in (z, np.abs(flows) - np.abs(back)))
    pairs = np.triu(tested & tested.T & np.isfinite(clarity).all(axis=0), 1)
    differ = np.zeros_like(pairs)
    differ[pairs] = benjamini_hochberg(2 * ndtr(-z[pairs]), fdr)
    return (differ | differ.T) & (excess > 0)


def _explodes(weights: Floats) -> bool:
    """Whether high rates r, which tend to max(weights r, 0), go on rising."""
    if np.abs(np.linalg.eigvals(np.maximum(weights, 0))).max() < 1:
        return False
    rates = np.ones(len(weights))
    for _ in range(300):
        rates /= rates.sum()
        rates += (np.maximum(weights @ rates, 0) - rates) / 10
    return bool(rates.sum() >= 1)


def _critical_z(level: float) -> float:
    return float(ndtri((1 + checks.share("level", level)) / 2))
