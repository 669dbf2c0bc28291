"""What a fit returns."""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from .._util import checks
from .._util.checks import Bools, Floats
from ..model.multiscale import MultiscaleHawkes
from ..model.timeline import Timeline
from ..parallel import run
from .inference import FittedRow, RowInference, infer_row, rounding_bias, untested
from .multiple_testing import benjamini_hochberg

if TYPE_CHECKING:
    import pandas as pd

MOST_ROUNDING_BIAS = 0.5  # In standard errors.
SHOWN = 12  # Rows of the summary, and labels in a message.


@dataclass(frozen=True, eq=False, repr=False)
class FitResult:
    """A fitted `model`, how each row's fit went, and error bars if there was no penalty."""

    model: Any  # A `Hawkes` or a `MultiscaleHawkes`.
    log_likelihood: float  # With no penalty taken off.
    converged: Bools  # Never true of a row with too few events to have a maximum.
    on_bound: Bools  # mu on its floor, an alpha running to -inf, or `decay_on_bound`.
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

    @property
    def flags(self) -> dict[str, Bools]:
        """Each kind of trouble, and the rows that have it."""
        return {
            "too few events": self.few_events,
            "not converged": ~self.converged & ~self.few_events,
            "on a bound": self.on_bound,
            "coarse clock": (self._rounding_bias * self.support).max(axis=1) > MOST_ROUNDING_BIAS,
        }

    @property
    def row_flags(self) -> list[str]:
        """For each row, the names of its flags as one text."""
        flags = self.flags
        return [", ".join(k for k in flags if flags[k][i]) for i in range(self.model.d)]

    @property
    def advice(self) -> str:
        """One message for all flagged rows, with the remedies; empty if there are none."""
        penalise = "a larger strength" if self.penalty else 'penalty="lasso"'
        remedies = {
            "too few events": "pool more trials or drop those processes"
            + ("" if self.penalty else f", or use {penalise}"),
            "not converged": f"use {penalise} or a smaller support",
            "on a bound": "mu is on its floor, an inhibition has no limit, or the data do not "
            "determine the decay; treat those values as limits, or fix the decay with beta=",
            "coarse clock": "rounded times look like a brief inhibition; fit "
            f"events.jitter({self.timeline.resolution:.6g}) instead, or events.jitter() "
            "if the tick varies",
        }
        parts = []
        for name, rows in self.flags.items():
            if rows.any():
                labels = [str(self.timeline.labels[i]) for i in np.flatnonzero(rows)]
                shown = ", ".join(labels[:SHOWN]) + (", ..." if len(labels) > SHOWN else "")
                count = f"{len(labels)} of {len(rows)} rows"
                parts.append(f"{name.capitalize()} in {count} ({shown}): {remedies[name]}.")
        return " ".join(parts)

    @property
    def alpha_se(self) -> Floats:
        """Standard errors of alpha, allowing for the estimated decays.

        They are 0 outside the support, and inf where the data do not determine the coefficient.
        """
        return self._tests.errors

    @property
    def p_values(self) -> Floats:
        """For each alpha_ij = 0, allowing for the search over decays; 1 outside the support."""
        return self._tests.p_values

    def confidence_intervals(self, level: float = 0.95) -> tuple[Floats, Floats]:
        """The lower and upper ends of a Wald interval for each alpha_ij."""
        half = NormalDist().inv_cdf((1 + checks.share("level", level)) / 2) * self.alpha_se
        return self.model.alpha - half, self.model.alpha + half

    def significant(self, fdr: float = 0.05) -> Bools:
        """The edges found at this false discovery rate, by Benjamini-Hochberg over the support."""
        found = np.zeros_like(self.support)
        found[self.support] = benjamini_hochberg(self.p_values[self.support], fdr)
        return found

    def edges(self, fdr: float = 0.05, level: float = 0.95) -> "pd.DataFrame":
        """A row for each edge in the support, with its error bars and test.

        After a penalised fit: a row for each non-zero edge, with no error bars. A multiscale
        kernel has its total weight, then the part of it at each decay, then those decays.
        """
        import pandas as pd

        model, labels = self.model, np.array(self.timeline.labels, dtype=object)
        target, source = np.nonzero(model.jumps.any(axis=0) if self.penalty else self.support)
        decays = np.broadcast_to(model.decays[..., None], model.jumps.shape)
        columns = {"alpha": model.alpha, "weight": model.weights, "beta": decays[0]}
        if isinstance(model, MultiscaleHawkes):
            columns = {"weight": model.weights}
            columns |= {f"weight_{k}": part for k, part in enumerate(model.parts, 1)}
            columns |= {f"beta_{k}": beta for k, beta in enumerate(decays, 1)}
        if not self.penalty:
            low, high = self.confidence_intervals(level)
            columns |= {"alpha_se": self.alpha_se, "alpha_low": low, "alpha_high": high}
            columns |= {"p_value": self.p_values, "significant": self.significant(fdr)}
        ends = {"source": labels[source], "target": labels[target]}
        return pd.DataFrame(ends | {name: m[target, source] for name, m in columns.items()})

    @cached_property
    def _rounding_bias(self) -> Floats:
        return rounding_bias(self.timeline, self.model.decays.max(axis=0))

    @cached_property
    def _tests(self) -> RowInference:
        if self.penalty:
            raise ValueError(
                f"standard errors and tests are not valid after a {self.penalty} fit. Refit "
                "with no penalty on other data, as in fit(other, support=result.model.weights != 0)"
                ", or measure how often edges recur with edge_stability"
            )
        model = self.model
        bar = "Testing edges" if self.progress else None
        free = self.decays_estimated & ~self.decay_on_bound
        tasks = [
            FittedRow(
                i,
                self.support[i],
                model.theta(i),
                float(model.beta[i]),
                bool(free[i]),
                self._rounding_bias[i],
            )
            for i in np.flatnonzero(self.converged & self.support.any(axis=1)).tolist()
        ]
        n_jobs = self.n_jobs if self.timeline.worth_threads else 1
        rows = run(
            infer_row, tasks, self.timeline, self.decays_estimated, n_jobs=n_jobs, progress=bar
        )
        tests = untested(self.support)
        for task, row in zip(tasks, rows, strict=True):
            tests.errors[task.i], tests.p_values[task.i] = row
        return tests

    def __repr__(self) -> str:
        model, timeline = self.model, self.timeline
        method = f"{self.penalty}, strength {self.strength:.3g}" if self.penalty else "exact MLE"
        weights, several = model.weights, isinstance(model, MultiscaleHawkes)
        name, third = ("softness", model.softness) if several else ("beta", model.beta)
        width = max(len(str(label)) for label in (*timeline.labels[:SHOWN], "process"))
        lines = [
            f"Hawkes fit ({method}): {model.d} processes, {timeline.counts.sum():,} events",
            f"log-likelihood {self.log_likelihood:.2f}, "
            f"stability radius {model.stability_radius:.3g}, "
            f"{self.converged.sum()} of {model.d} rows converged",
            f"{'process':>{width}}    events        mu{name:>10}  exciting  inhibiting  flags",
        ]
        if model.pieces.count > 1:
            lines.insert(2, f"baseline in {model.pieces.count} pieces; mu below is the first's")
        if several:
            lines.insert(
                2, "decays " + ", ".join(f"{x:.3g}" for x in np.median(model.beta, axis=1))
            )
        for i, flags in enumerate(self.row_flags[:SHOWN]):
            label = timeline.labels[i]
            lines.append(
                f"{label!s:>{width}}{timeline.counts[i]:>10,}{model.levels[0, i]:>10.3g}"
                f"{third[i]:>10.3g}{np.sum(weights[i] > 0):>10}"
                f"{np.sum(weights[i] < 0):>12}  {flags}".rstrip()
            )
        if model.d > SHOWN:
            lines.append(f"... and {model.d - SHOWN} more; see .model, .edges() and .flags")
        return "\n".join(lines)
