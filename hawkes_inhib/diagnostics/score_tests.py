"""Score tests of one process's fit, against terms that might be missing from its intensity.

If a term z'gamma is missing from lambda*, the residuals e = y - lambda / (lambda + rho) of the
points in `sample` correlate with z. The score and its variance are

    U = sum of w e z,    V = sum of h z z',    w = (d lambda / d lambda*) / lambda,

and U' V^-1 U is a chi-square. z is first cleared of the terms that were fitted, as in Neyman's
C(alpha) test, so neither the estimate's error nor a penalty's bias enters U to first order.

The terms are decayed counts, the cells of a clock, and hinges in lambda* itself. The last make the
one general test: whatever the fault, events may then respond to the fitted rate along a curve.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from .._util.checks import Bools, Floats, Ints
from ..fitting import FitResult
from ..kernels.controls import Steps, add_cells
from ..model.base import floored
from .clocks import BRIEF, Clock
from .sample import ALL, Chunks, Design, design_of, sample

SCALES, MISSING, LINK = "time scales", "missing edges", "response to the rate"
KNOTS = 0.2, 0.5, 0.8  # Quantiles of lambda* at the events, at which the response may bend.
LOW = 0.1  # Of the mean rate. Below it w stops growing, or a few points would outweigh the rest.
NEGLIGIBLE = 1e-8  # A regressor with less of its variance left is a copy of others.
SLOW = 300  # A kernel is slow if the data span fewer of its time constants.
NO_SIGNAL = 0.001  # Kernels with no smaller p-value may be noise.
IS_DRIFT = 0.7  # A kernel that absorbs more is itself a drift. To excuse it would hide real ones.
MAX_ROUNDING_BIAS = 0.5  # In standard errors.


class Score(NamedTuple):
    """One test. `size` is the root mean square of the missing term, over the intensity."""

    alternative: str
    source: int | None  # A group of `Design`; None for a clock.
    statistic: float
    freedom: int
    size: float
    evidence: float  # Twice the gain in log-likelihood, less twice the degrees of freedom.
    absorbed: float = 0.0  # The largest share of a tested term that the fitted kernels can mimic.
    leading: bool = True  # The test of its alternative that is also summed over processes.
    z: Floats | None = None  # Its standardised scores, if all processes should share their signs.


class Products(NamedTuple):
    """V and U for all of a row's regressors: decayed sums, hinges, covariates, then cells."""

    variance: Floats
    score: Floats
    information: float  # The sum of h lambda^2, which is about the number of events.


def scores(
    i: int, result: FitResult, weights: Floats, steps: Steps, clocks: list[Clock], controls: float
) -> list[Score]:
    """Every test of process i. `weights` are the model's."""
    design = design_of(result, weights[i], i)
    sums = np.arange(len(design.groups) * len(design.decays)).reshape(len(design.groups), -1)
    sizes = [sums.size, len(KNOTS), len(result.model.inputs.covariates), result.model.pieces.count]
    sizes += [clock.size for clock in clocks]
    _, hinges, covariates, pieces, *cells = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    chunks = sample(result, steps, design, i, controls)
    products, spread = _products(result, i, chunks, steps, clocks, [pieces, *cells])
    baseline = np.append(pieces, covariates)

    is_fitted = np.zeros(sums.shape, dtype=bool)
    is_fitted[np.ix_(np.flatnonzero(design.in_support), design.fitted)] = True
    is_fitted[0, -1] = result.decays_estimated
    cleared = _cleared(products, np.append(baseline, sums[is_fitted]))

    # The same row without its slow kernels, unless the data clearly need those.
    is_slow = design.decays * result.timeline.duration < SLOW
    slow = sums[0, design.fitted[is_slow[design.fitted]]]
    simpler = None
    if len(slow):
        score = products.score + products.variance[:, slow] @ spread[slow]
        without = products._replace(score=score)
        simpler = _cleared(without, np.append(baseline, sums[is_fitted & ~is_slow]))
        wald = spread[slow] @ simpler.variance[slow][:, slow] @ spread[slow]
        if chdtrc(len(slow) * result.support[i].sum() + 1, wald) < NO_SIGNAL:
            simpler = None

    about_baseline = _cleared(products, baseline).variance
    pairs = zip(clocks, cells, strict=True)
    found = [_clock_test(clock, own, cleared, about_baseline, simpler) for clock, own in pairs]
    # Where lambda* follows noise, its hinges are not the fixed regressors that the test supposes.
    drive = sums[0, np.unique(design.fitted)]
    wald = spread[drive] @ about_baseline[drive][:, drive] @ spread[drive]
    if chdtrc(np.count_nonzero(result.model.jumps[:, i]) + 1, wald) < NO_SIGNAL:
        values, vectors = np.linalg.eigh(cleared.variance[hinges][:, hinges])
        z = vectors @ (cleared.score[hinges] @ vectors / np.sqrt(np.maximum(values, NEGLIGIBLE)))
        found.append(_test(LINK, ALL, cleared, hinges)._replace(z=z))
    resolved = _resolved(result, design, i)
    for g, source in enumerate(design.groups):
        name = SCALES if design.in_support[g] else MISSING
        places = np.concatenate([design.others, design.fitted])
        tested = sums[g, places[resolved[g, places]]]
        found.append(_test(name, source, cleared, tested)._replace(leading=False))
        if source == ALL:  # A kernel of the wrong shape shows most at the next decay either side.
            found.append(_test(name, source, cleared, tested[:2]))
    return [test for test in found if test.freedom]


def _clock_test(
    clock: Clock, cells: Ints, cleared: Products, about_baseline: Floats, simpler: Products | None
) -> Score:
    """Test for a baseline that differs between the cells of a clock.

    A slow kernel and a varying baseline can stand for each other, which has three consequences.
    The size includes the part that the kernels absorbed. The statistic is too large by about the
    share that they absorb (Nickell's bias), unless the cells recur. And a slow kernel with no
    signal fits noise, so the `simpler` row that lacks it must be rejected too.
    """
    test = _test(clock.name, None, cleared, cells, about_baseline)
    statistic = test.statistic
    if test.absorbed < IS_DRIFT:
        statistic /= 1 + 2 * test.absorbed / clock.cycles
    if simpler is not None:
        statistic = min(statistic, _test(clock.name, None, simpler, cells).statistic)
    z = np.sign(cleared.score[cells[-1:]]) * math.sqrt(statistic) if clock.name == BRIEF else None
    return test._replace(statistic=statistic, z=z)


def _products(
    result: FitResult, i: int, chunks: Chunks, steps: Steps, clocks: list[Clock], places: list[Ints]
) -> tuple[Products, Floats]:
    """U and V of the regressors, each divided by its spread, and those spreads.

    h is two parts the expected (w e)^2 to one part the observed. That mixture keeps the tails light
    even for a regressor that is nearly always 0 (Delyon's inequality for martingales).
    """
    timeline, softness = result.timeline, result.model.softness[i]
    low = LOW * timeline.counts[i] / timeline.duration
    centre = timeline.covariates[-1]  # Any of their values takes off a large offset.
    p = places[0][0]
    size = places[-1][-1] + 1
    variance = np.zeros((size, size))
    score = np.zeros(size)
    information = 0.0
    knots = None
    for points in chunks:
        if softness:
            intensity = floored(points.underlying, softness)
            slope = np.minimum(intensity / softness, 1)
        else:
            intensity = np.maximum(points.underlying, 0)
            slope = np.sign(intensity)
        total = intensity + points.density
        w = slope / np.maximum(intensity, low)
        residual = w * (points.is_event - intensity / total)
        h = (2 * w * slope * points.density / total**2 + residual**2) / 3
        information += h @ intensity**2

        switches = steps.switches[points.step]
        cells = [timeline.piece_after[switches]]
        cells += [clock.cells(points.step, points.lag) for clock in clocks]
        columns = np.array([place[0] + cell for place, cell in zip(places, cells, strict=True)])
        if knots is None:  # The first chunk is sample enough.
            weights = intensity / total + NEGLIGIBLE
            knots = np.quantile(points.underlying, KNOTS, weights=weights, method="inverted_cdf")
        hinges = np.maximum(np.subtract.outer(points.underlying, knots), 0)
        sums = points.sums.reshape(len(h), points.sums[:1].size)
        x = np.hstack([sums, hinges, timeline.covariates[switches] - centre])
        score[:p] += residual @ x
        add_cells(columns, h, residual, x, variance, score)
        x *= np.sqrt(h)[:, None]
        variance[:p, :p] += x.T @ x
    variance[:p, p:] = variance[p:, :p].T
    spread = np.sqrt(np.diag(variance))
    spread[spread < 1e-20 / low] = 1 / low  # Such a regressor is 0 throughout, and stays so.
    return Products(variance / np.outer(spread, spread), score / spread, information), spread


def _cleared(products: Products, fitted: Ints) -> Products:
    """U and V of the residuals of all regressors, after a regression on the `fitted` ones."""
    variance, score, information = products
    root = _inverse_root(variance[np.ix_(fitted, fitted)])
    shared = variance[:, fitted] @ root
    explained = shared @ (score[fitted] @ root)
    return Products(variance - shared @ shared.T, score - explained, information)


def _test(
    name: str, source: int | None, products: Products, tested: Ints, metric: Floats | None = None
) -> Score:
    """Test these regressors. The size of gamma = V^-1 U is measured in `metric`, by default V."""
    root = _inverse_root(products.variance[tested][:, tested])
    z = products.score[tested] @ root
    statistic, freedom = float(z @ z), len(z)
    excess, absorbed = statistic - freedom, 0.0
    if metric is not None and freedom:
        stretch = root.T @ metric[tested][:, tested] @ root
        excess = z @ stretch @ z - np.trace(stretch)
        absorbed = 1 - 1 / np.linalg.eigvalsh(stretch)[-1]
    size = math.sqrt(max(float(excess), 0.0) / products.information)
    return Score(name, source, statistic, freedom, size, statistic - 2 * freedom, absorbed)


def _inverse_root(variance: Floats) -> Floats:
    """R with R' V R = I, and a column for each direction in which V is not 0."""
    values, vectors = np.linalg.eigh(variance)
    kept = values > NEGLIGIBLE
    return vectors[:, kept] / np.sqrt(values[kept])


def _resolved(result: FitResult, design: Design, i: int) -> Bools:
    """By group and decay, whether the clock's tick is fine enough.

    Rounded times look like a brief inhibition, of tick sqrt(n r beta / 2) standard errors for a
    source of rate r.
    """
    timeline = result.timeline
    rates = timeline.counts / timeline.duration
    rate = (design.loadings @ rates) ** 2 / np.maximum(design.loadings**2 @ rates, 1e-300)
    bias = timeline.resolution * np.sqrt(timeline.counts[i] * np.outer(rate, design.decays) / 2)
    return bias <= MAX_ROUNDING_BIAS
