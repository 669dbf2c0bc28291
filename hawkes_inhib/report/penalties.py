"""Which rows of a recording get a penalty, and one result from the fits of both kinds of row."""

from dataclasses import fields
from typing import Any

import numpy as np

from ..events import Events, pooled_counts
from ..fitting import FitResult, checked_support
from ..fitting.inference import FEW_EVENTS, FittedRow

AMPLE_PER_PARAMETER = 10  # A process with fewer events is thin.
THIN_SHARE = 0.1  # Up to this share of thin processes is only flagged.
BY_ROW = "converged", "on_bound", "decay_on_bound", "few_events", "row_likelihoods"
Plan = tuple[list[dict[str, Any]], str]  # The options of `fit` for each group of rows, and why.


def plan(train: list[Events], penalty: str | None, options: dict[str, Any]) -> Plan:
    """With `penalty="auto"`, thin rows get a lasso. The others keep their error bars."""

    def alike(penalty: str | None, reason: str) -> Plan:
        return [options | {"penalty": penalty}], f"Fitted {reason}"

    if options.get("kernel") == "multiscale":
        if penalty is None:
            raise ValueError("a multiscale kernel always has a penalty; for none, give strength=0")
        name = "lasso" if penalty == "auto" else penalty
        return alike(name, f"with several time scales and the {name} penalty.")
    if penalty is None:
        return alike(None, "with no penalty, as asked.")
    if penalty != "auto":
        return alike(penalty, f"with the {penalty} penalty, as asked.")
    if options.get("strength") is not None:
        return alike("lasso", "with the lasso penalty, since a strength was given.")

    counts = pooled_counts(train)
    support = checked_support(options.get("support"), len(counts))
    covariates = len(train[0].covariates.names) if train[0].covariates else 0
    needed = round(AMPLE_PER_PARAMETER * (support.sum() / len(counts) + 2 + covariates))
    thin = (counts < needed) & support.any(axis=1)
    if thin.mean() <= THIN_SHARE:
        return alike(None, "by exact maximum likelihood: there are enough events for no penalty.")
    too_thin = (
        f"the data are too thin for the plain MLE: {thin.sum()} of {len(counts)} processes have "
        f"fewer than {needed:,} events to fit on."
    )
    if not support[~thin].any() or train[0].sizes is not None:  # All rows share one growth.
        return alike("lasso", f"with a cross-validated lasso penalty, because {too_thin}")
    lasso = options | {"penalty": "lasso", "support": support & thin[:, None]}
    plain = options | {"penalty": None, "support": support & ~thin[:, None]}
    reason = f"Fitted by exact maximum likelihood, with error bars, except where {too_thin}"
    # The lasso goes first, as its folds need the most memory.
    return [lasso, plain], f"{reason} The edges into those come from a cross-validated lasso."


class MixedResult(FitResult):
    """This is an unpenalised fit in which the edges into some processes come from a lasso.

    `analyse` makes one when only some processes have too few events. The lasso's edges lie outside
    its `support`, and have no tests. The attributes are those of `FitResult`.
    """

    def _fitted_row(self, i: int) -> FittedRow:
        """A row of the lasso has no errors, not even for its baseline."""
        row = super()._fitted_row(i)
        if row.alpha[~row.support].any():
            return row._replace(support=row.alpha != 0, untested=FEW_EVENTS)
        return row


def merged(results: list[FitResult]) -> FitResult:
    """One result from those of a plan's groups."""
    if len(results) == 1:
        return results[0]
    lasso, plain = results
    thin = np.asarray(lasso.support.any(axis=1))
    values = {field.name: getattr(plain, field.name) for field in fields(plain)}
    for name in BY_ROW:
        values[name] = np.where(thin, getattr(lasso, name), getattr(plain, name))
    values["log_likelihood"] = float(values["row_likelihoods"].sum())
    coefficients = np.where(thin[:, None], lasso.model.coefficients, plain.model.coefficients)
    values["model"] = plain.model.replace(
        mu=np.where(thin, lasso.model.mu, plain.model.mu),
        alpha=np.where(thin[:, None], lasso.model.alpha, plain.model.alpha),
        beta=np.where(thin, lasso.model.beta, plain.model.beta),
        **plain.model.inputs.arguments(coefficients),
    )
    return MixedResult(**values)
