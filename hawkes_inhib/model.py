"""The multivariate exponential Hawkes process with inhibition."""

import json
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .checks import Floats, Label
from .events import Data, Events, as_events
from .files import write_atomically
from .kernels import scan
from .kernels.row import Row, set_decay
from .simulation import MAX_EVENTS, Seed, simulate_components
from .timeline import Timeline

FORMAT, FORMAT_VERSION = "hawkes_inhib.Hawkes", 1


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Hawkes:
    """The process with intensities lambda_i = max(lambda*_i, 0), where

        lambda*_i(t) = mu_i + sum over events (T, j) with T < t of alpha_ij exp(-beta_i (t - T)).

    `alpha[i, j]` is the effect of j on i, and `beta[i]` the decay of all that i receives. `labels`
    is optional; a model that has them refuses data labelled otherwise. Instances are immutable.
    """

    mu: Floats
    alpha: Floats
    beta: Floats
    labels: tuple[Label, ...] | None

    def __init__(
        self, mu: ArrayLike, alpha: ArrayLike, beta: ArrayLike, labels: Iterable[Any] | None = None
    ) -> None:
        mu, alpha = checks.baselines_and_jumps(mu, alpha)
        names = None if labels is None else checks.process_labels(labels, len(mu))
        vars(self).update(mu=mu, alpha=alpha, beta=checks.decays(beta, len(mu)), labels=names)

    @property
    def d(self) -> int:
        """The number of processes."""
        return len(self.mu)

    @property
    def weights(self) -> Floats:
        """alpha_ij / beta_i, the signed area of each kernel. It has no unit."""
        return self.alpha / self.beta[:, None]

    @property
    def stability_radius(self) -> float:
        """The spectral radius of S+ = max(weights, 0). Below 1, the process cannot explode."""
        return float(np.abs(np.linalg.eigvals(np.maximum(self.weights, 0))).max())

    def kernel(self, t: ArrayLike) -> Floats:
        """h_ij(t) = alpha_ij exp(-beta_i t), with shape (len(t), d, d)."""
        return self.alpha * np.exp(-np.outer(checks.floats("t", t), self.beta))[:, :, None]

    def simulate(
        self,
        *,
        end: float | None = None,
        n_events: int | None = None,
        seed: Seed = None,
        max_events: int = MAX_EVENTS,
    ) -> Events:
        """Simulate from an empty history at 0, until time `end` or for `n_events` events in all.

        A run to `end` that passes `max_events` raises a ValueError.
        """
        return simulate_components(
            self.mu, self.alpha.T, self.beta, end, n_events, seed, max_events, self.labels
        )

    def underlying_intensity(self, events: Events, t: ArrayLike) -> Floats:
        """The left limits of lambda*, which may be negative, with shape (len(t), d)."""
        step, lag = _locate(events, t)
        states = np.column_stack([row.state[step] for row, _ in self.scans(Timeline(events))])
        return self.mu + states * np.exp(-np.outer(lag, self.beta))

    def intensity(self, events: Events, t: ArrayLike) -> Floats:
        """The left limits of lambda, with shape (len(t), d)."""
        return np.maximum(self.underlying_intensity(events, t), 0)

    def restart_times(self, events: Events) -> Floats:
        """When lambda* is next at least 0 after each event, with shape (len(events), d).

        As in the paper's lemma, it is capped at the next event, or at the window's end.
        """
        events = as_events(events)
        states = np.column_stack([row.state[1:].copy() for row, _ in self.scans(Timeline(events))])
        pause = np.log(np.maximum(-states / self.mu, 1)) / self.beta
        following = np.append(events.times, events.end)[1:]
        return np.minimum(events.times[:, None] + pause, following[:, None])

    def compensator(self, events: Events, t: ArrayLike) -> Floats:
        """The integral of lambda from the window's start to each time, with shape (len(t), d)."""
        step, lag = _locate(events, t)
        out = np.empty((len(step), self.d))
        for i, (row, _) in enumerate(self.scans(Timeline(events))):
            mu, beta = self.mu[i], self.beta[i]
            whole = np.cumsum(scan.integrals(mu, row.state, beta, row.gaps, row.area))
            part = scan.integrals(mu, row.state[step], beta, lag, -np.expm1(-beta * lag) / beta)
            out[:, i] = np.append(0, whole)[step] + part
        return out

    def log_likelihood(self, data: Data) -> float:
        """The exact log-likelihood; -inf if an event falls where its intensity is 0."""
        return float(sum(totals[0] for _, totals in self.scans(Timeline(data))))

    def gradient(self, data: Data) -> tuple[Floats, Floats, Floats]:
        """The derivatives of the log-likelihood in mu, alpha and beta, in O(N d) time."""
        d_theta, d_beta = np.empty((self.d, self.d + 1)), np.empty(self.d)
        for i, (row, totals) in enumerate(self.scans(Timeline(data))):
            if totals[0] == -np.inf:
                raise ValueError(
                    f"there is no gradient: an event of process {i} falls where its intensity "
                    "is 0, so the log-likelihood is -inf"
                )
            d_beta[i] = scan.backward(row, self.mu[i], self.beta[i], totals, d_theta[i], True)
        return d_theta[:, 0], d_theta[:, 1:], d_beta

    def theta(self, i: int) -> Floats:
        """Row i's parameters as the kernels take them: (mu_i, alpha_i1, ..., alpha_id)."""
        return np.concatenate([self.mu[i : i + 1], self.alpha[i]])

    def scans(self, timeline: Timeline) -> Iterator[tuple[Row, scan.Totals]]:
        """Yield each row after its forward scan. It is valid until the next is asked for."""
        if len(timeline.labels) != self.d:
            raise ValueError(f"the model has {self.d} processes, the data {len(timeline.labels)}")
        if self.labels not in (None, timeline.labels):
            raise ValueError(
                "the model and the data label their processes differently; "
                "reorder with events.select(model.labels), or rebuild the model with no labels"
            )
        row = None
        for i in range(self.d):
            row = timeline.row(i, reuse=row)
            set_decay(row, self.beta[i])
            yield row, scan.forward(row, self.theta(i), self.beta[i])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON, which `load` reads back exactly."""
        header = {"format": FORMAT, "version": FORMAT_VERSION, "labels": self.labels}
        arrays = {name: getattr(self, name).tolist() for name in ("mu", "beta", "alpha")}
        write_atomically(path, json.dumps(header | arrays) + "\n")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Hawkes":
        """Read a model that `save` wrote."""
        try:
            saved = json.loads(Path(path).read_bytes())
            if saved["format"] != FORMAT:
                raise ValueError(f"its format is {saved['format']!r}")
            if saved["version"] != FORMAT_VERSION:
                raise ValueError(
                    f"it has format version {saved['version']!r} and this release reads version "
                    f"{FORMAT_VERSION}; upgrade hawkes_inhib"
                )
            return cls(saved["mu"], saved["alpha"], saved["beta"], saved["labels"])
        except (KeyError, TypeError, ValueError, IsADirectoryError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise ValueError(f"cannot read {path} as a saved Hawkes model: {cause}") from None

    def __reduce__(self) -> tuple[Any, ...]:
        return Hawkes, (self.mu, self.alpha, self.beta, self.labels)  # Copies stay immutable.

    def __repr__(self) -> str:
        signs = f"{np.sum(self.alpha > 0)} exciting and {np.sum(self.alpha < 0)} inhibiting"
        return f"<Hawkes: {self.d} processes, {signs} interactions>"


def as_model(model: Hawkes) -> Hawkes:
    """Refuse anything but a model, such as the result that holds one."""
    if not isinstance(model, Hawkes):
        raise ValueError(f"model must be a Hawkes, as in result.model; got {type(model).__name__}")
    return model


def _locate(events: Events, t: ArrayLike) -> tuple[checks.Ints, Floats]:
    """The step that holds each time, and how far into that step it lies."""
    events = as_events(events)
    t = np.atleast_1d(checks.floats("t", t))
    if t.ndim != 1:
        raise ValueError(f"t must be a vector of times; got shape {t.shape}")
    outside = t[(t < events.start) | (t > events.end)]
    if len(outside):
        raise ValueError(f"t={outside[0]} is outside the window ({events.start}, {events.end}]")
    step = np.searchsorted(events.times, t)
    return step, t - np.append(events.start, events.times)[step]
