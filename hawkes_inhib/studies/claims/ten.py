"""Claims on the ten-dimensional model."""

import numpy as np
import pandas as pd

from ..scenarios import TEN
from ..synthetic import OTHERS, PROPOSED
from ..verdicts import Claims, Judgement, below, both, every


def ten_dimensions(
    mistakes: dict[str, pd.DataFrame],
    not_normal: dict[str, float],
    errors: pd.DataFrame,
    of_means: pd.DataFrame,
    of_medians: pd.DataFrame,
) -> Claims:
    """`mistakes` is for the "mean" and "median" fits. `not_normal` is the share rejected."""
    yield "The 10-D model is stable", TEN.stability_radius < 1, f"radius {TEN.stability_radius:.2f}"

    counts = mistakes["mean"], mistakes["median"]
    yield "CfSt recovers the support best", *both(_cfst_is_best, counts)
    missed, false = mistakes["mean"].loc["CfE", ["missed", "false"]]
    yield "CfE errs by missing edges", missed > false, f"{missed:.0f} missed, {false:.0f} false"
    yield "Approx alone gets signs wrong", *both(_wrong_signs, counts)

    first = below(not_normal["KS"], 0.1), f"KS rejects {not_normal['KS']:.0%} (our limit: 10%)"
    shapiro = not_normal["Shapiro-Wilk"]
    se = np.sqrt(0.1 * 0.9 / TEN.alpha.size)
    second = below(shapiro, 0.1, se), f"Shapiro-Wilk rejects {shapiro:.0%}"
    yield "The estimates are close to normal", *first, *second

    for method in OTHERS:
        lower = both(_has_low_p_values, (of_means, of_medians), method)
        yield f"{method} has lower p-values than the exact methods", *lower

    for method, groups in {"Approx": ["mu", "alpha", "beta"], "Lst-sq": ["mu", "alpha"]}.items():
        claim = f"Every exact method has smaller errors than {method}"
        exact = errors.loc[PROPOSED, groups].max()
        other = errors.loc[method, groups]
        pairs = [f"{exact[group]:.2f} against {other[group]:.2f} for {group}" for group in groups]
        yield claim, every(*map(below, exact, other)), f"median errors up to {', '.join(pairs)}"


def ten_dimensions_timing(seconds: pd.Series) -> Claims:
    """These compare programs, and not methods."""
    for method in OTHERS:
        ratio = seconds[method] / seconds["MLE"]
        evidence = f"our program for {method} takes {ratio:.1f} times as long"
        yield f"The exact MLE is slower than {method}", below(ratio, 1), evidence


def _cfst_is_best(mistakes: pd.DataFrame) -> Judgement:
    cfst = mistakes.loc["CfSt"]
    evidence = f"{cfst['false']:.0f} false, {cfst['missed']:.0f} missed (paper: 2 and 0)"
    return Judgement(mistakes.sum(axis=1, min_count=1).idxmin() == "CfSt", evidence)


def _wrong_signs(mistakes: pd.DataFrame) -> Judgement:
    flipped = list(mistakes.index[mistakes["wrong sign"] > 0])
    evidence = f"a sign is wrong in {', '.join(flipped)}" if flipped else "no sign is wrong"
    return Judgement(flipped == ["Approx"], evidence)


def _has_low_p_values(p_values: pd.DataFrame, method: str) -> Judgement:
    least = p_values.sort_values("ours").groupby("method").head(1).droplevel("test")
    exact = least.loc[PROPOSED].sort_values("ours").iloc[0]
    other = least.loc[method]
    verdict = below(other.ours, exact.ours, np.hypot(other.se, exact.se))
    return Judgement(verdict, f"least mean p {other.ours:.2f}, against {exact.ours:.2f}")
