"""Claims on the three scenarios in two dimensions."""

import numpy as np
import pandas as pd

from ..synthetic import OTHERS, PROPOSED, Study
from ..verdicts import Claims, Judgement, above, below, both, every


def two_dimensions(
    studies: dict[str, Study],
    errors: pd.DataFrame,
    kernel_errors: pd.Series,
    of_means: pd.DataFrame,
    of_medians: pd.DataFrame,
) -> Claims:
    """From the median errors, those of Scenario 3's kernels, and the two tables of p-values."""
    yield from _accuracy(errors)

    supports = both(_true_supports, ("mean", "median"), studies)
    yield "The selection methods find the true support", *supports

    p_values = of_means, of_medians
    yield "The exact methods pass the test of fit", *both(_exact_pass, p_values)
    for method in OTHERS:
        yield f"Scenario 3 rejects {method}", *both(_rejected, p_values, method)

    grid, plain = kernel_errors.reindex(["Grid-lst-sq", "Lst-sq"])
    factor = np.maximum(grid / plain, plain / grid)
    evidence = f"kernel error {grid:.2f} against {plain:.2f} (our limit: a factor 2)"
    yield "Grid-lst-sq shares the bias of Lst-sq", below(factor, 2), evidence


def _accuracy(errors: pd.DataFrame) -> Claims:
    alpha = errors.alpha.unstack()
    inhibited = alpha.loc[["Scenario 1", "Scenario 3"]]
    exact = inhibited[PROPOSED].max(axis=1)
    for method in OTHERS:
        claim = f"Scenarios 1 and 3: the exact methods estimate alpha better than {method}"
        other = inhibited[method]
        evidence = "median errors {:.2f} and {:.2f} at most, against {:.2f} and {:.2f}"
        yield claim, every(*map(below, exact, other)), evidence.format(*exact, *other)

    worst = alpha.loc["Scenario 2"].max()
    evidence = f"median error of alpha at most {worst:.2f} (our limit: 0.2)"
    yield "Scenario 2: every method does well", below(worst, 0.2), evidence

    beta = errors.beta.unstack()
    ratio = (beta["Approx"] / beta["MLE"]).max()
    evidence = f"median error up to {ratio:.1f} times the MLE's (our limit: 2)"
    yield "Approx estimates the decays about as well", below(ratio, 2), evidence


def _true_supports(how: str, studies: dict[str, Study]) -> Judgement:
    wrong = [
        f"{method} in {name}"
        for name, study in studies.items()
        for method, model in study.combined(how).items()
        if method in PROPOSED[1:] and ((model.alpha != 0) != (study.truth.alpha != 0)).any()
    ]
    if wrong:
        return Judgement(False, f"the support is wrong for {', '.join(wrong)}")
    return Judgement(True, "the support is right in every case")


def _exact_pass(p_values: pd.DataFrame) -> Judgement:
    exact = p_values[p_values.index.isin(PROPOSED, level="method")]
    worst = exact.loc[exact.ours.idxmin()]
    scenario, method, _ = worst.name
    evidence = f"least mean p {worst.ours:.3f} ± {worst.se:.3f}, for {method} in {scenario}"
    return Judgement(above(worst.ours, 0.05, worst.se), evidence)


def _rejected(p_values: pd.DataFrame, method: str) -> Judgement:
    largest = p_values.xs(("Scenario 3", method)).sort_values("ours").iloc[-1]
    return Judgement(below(largest.ours, 0.05, largest.se), f"largest mean p {largest.ours:.1g}")
