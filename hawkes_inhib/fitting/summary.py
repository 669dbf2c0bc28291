"""The tables of a fit as text."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import ndtr

from .._util.words import n_processes

HEADS = "estimate", "std err", "low", "high", "p-value"
MAX_EDGES = 150  # Of more, only the largest significant ones are listed.
SHOWN = 12  # Processes in the overview.


class Summary(str):
    """Text that shows as it is at a prompt, with no quotes."""

    __repr__ = str.__str__


def overview(result: Any) -> str:
    """What printing a `FitResult` shows."""
    model, timeline = result.model, result.timeline
    name = "softness" if model.alpha.ndim == 3 else "beta"
    settings = getattr(model, name)
    width = max(len(str(label)) for label in (*timeline.labels[:SHOWN], "process"))
    lines = _head(result)
    if name == "softness":
        lines.append("decays " + ", ".join(f"{x:.3g}" for x in np.median(model.beta, axis=1)))
    if model.pieces.count > 1:
        lines.append(f"baseline in {model.pieces.count} pieces; mu below is the first's")
    lines.append(f"{'process':>{width}}    events        mu{name:>10}  exciting  inhibiting  flags")
    weights = result.weights
    for i, flags in enumerate(result.row_flags[:SHOWN]):
        lines.append(
            f"{timeline.labels[i]!s:>{width}}{timeline.counts[i]:>10,}{model.levels[0, i]:>10.3g}"
            f"{settings[i]:>10.3g}{np.sum(weights[i] > 0):>10}"
            f"{np.sum(weights[i] < 0):>12}  {flags}".rstrip()
        )
    if model.d > SHOWN:
        lines.append(f"... and {model.d - SHOWN} more; see .model, .edges() and .flags")
    return "\n".join(lines)


def summary(result: Any, z: float, level: float, fdr: float) -> Summary:
    """See `FitResult.summary`. An interval reaches `z` standard errors each way."""
    rows = [*_baselines_and_decays(result, z), *_weights(result, z, fdr), *_inputs(result, z)]
    width = max(len(row[0]) for row in rows)
    heads = " " * width + "".join(f"{name:>11}" for name in HEADS)
    lines = [*_head(result), f"AIC {result.aic:.2f}", "=" * len(heads), heads, "-" * len(heads)]
    for name, values, note in rows:
        cells = "".join(f"{x:>11.4g}" if np.isfinite(x) else " " * 11 for x in values)
        lines.append(f"{name.ljust(width) + cells:<{len(heads)}}  {note}".rstrip())
    lines.append("=" * len(heads))
    if result.has_tests:
        lines.append(f"Intervals: {100 * level:g}%. False discovery rate: {100 * fdr:g}%.")
    if result.model.alpha.ndim == 3:
        lines.append(f"Weights are those of a refit with no penalty, to lag {result.max_lag:.4g}.")
    elif result.penalty:
        lines.append("A penalty shrinks the estimates, so they have no errors.")
    if result.support.sum() > MAX_EDGES:
        lines.append(f"At most {MAX_EDGES} edges are listed, and edges() has all.")
    return Summary("\n".join(lines))


def _head(result: Any) -> list[str]:
    model = result.model
    method = f"{result.penalty}, strength {result.strength:.3g}" if result.penalty else "exact MLE"
    return [
        f"Hawkes fit ({method}): {n_processes(model.d)}, {result.timeline.counts.sum():,} events",
        f"log-likelihood {result.log_likelihood:.2f}, "
        f"stability radius {model.stability_radius:.3g}, "
        f"{result.converged.sum()} of {model.d} rows converged",
    ]


def _with_interval(x: float, error: float, z: float) -> list[float]:
    return [x, error, x - z * error, x + z * error]


def _baselines_and_decays(result: Any, z: float) -> Iterator[tuple[str, list[float], str]]:
    model, labels = result.model, result.timeline.labels
    flags = result.row_flags
    for (i, b), mu in np.ndenumerate(model.levels.T):
        piece = f" from {model.pieces.edges[b]:.4g}" if model.pieces.count > 1 else ""
        error = np.inf if result.penalty else result.mu_se.reshape(-1, model.d)[b, i]
        yield f"baseline {labels[i]}{piece}", _with_interval(mu, error, z), flags[i]
    for (i, _), beta in np.ndenumerate(model.decays.T):
        if result.penalty or not result.decays_estimated:
            yield f"decay {labels[i]}", [beta], "" if result.decays_estimated else "fixed"
        elif np.isinf(error := result.beta_se[i]):
            yield f"decay {labels[i]}", [beta], "not determined"
        else:  # The logarithm of a decay is nearer to normal.
            factor = np.exp(z * error / beta)
            yield f"decay {labels[i]}", [beta, error, beta / factor, beta * factor], ""


def _weights(result: Any, z: float, fdr: float) -> Iterator[tuple[str, list[float], str]]:
    weights = result.weights
    errors = p_values = np.full(weights.shape, np.inf)
    notes = np.full(weights.shape, "")
    listed = notable = weights != 0
    if result.has_tests:
        tested, notable = result.tested, result.significant(fdr)
        listed = listed | tested
        weights, errors = np.where(tested, result._tested_weights, [weights, errors])
        p_values = np.where(tested, result.p_values, np.inf)
        notes = np.select([result.directed(fdr), notable], ["directed", "significant"], "")
    if listed.sum() > MAX_EDGES:
        listed = notable & (np.abs(weights) >= np.sort(np.abs(weights * notable), None)[-MAX_EDGES])
    labels = result.timeline.labels
    for i, j in np.argwhere(listed):
        values = [*_with_interval(weights[i, j], errors[i, j], z), p_values[i, j]]
        yield f"weight {labels[j]} -> {labels[i]}", values, notes[i, j]


def _inputs(result: Any, z: float) -> Iterator[tuple[str, list[float], str]]:
    inputs, labels = result.model.inputs, result.timeline.labels
    for (i, c), x in np.ndenumerate(result.model.coefficients):
        error = result.coefficients_se[i, c]
        values = [*_with_interval(x, error, z), 2 * ndtr(-abs(x) / error)] if x else [x]
        yield f"{inputs.covariates[c]} -> {labels[i]}", values, "" if x else "reference"
    if inputs.sizes and (result.penalty or not result.growth_estimated):
        yield "growth with size", [inputs.growth], "" if result.growth_estimated else "fixed"
    elif inputs.sizes:
        note = "not determined" if np.isinf(result.growth_se) else ""
        yield "growth with size", _with_interval(inputs.growth, result.growth_se, z), note
