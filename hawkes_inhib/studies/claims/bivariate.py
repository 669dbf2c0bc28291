"""Claims on the three scenarios in two dimensions."""

import numpy as np
import pandas as pd

from ..synthetic import OTHERS, PROPOSED, Study
from ..verdicts import Claims, Judgement, above, below, every


def two_dimensions(
    studies: dict[str, Study],
    errors: pd.DataFrame,
    kernel_errors: pd.Series,
    of_means: pd.DataFrame,
    of_medians: pd.DataFrame,
) -> Claims:
    """From the median errors, those of Scenario 3's kernels, and the two tables of p-values."""
    yield from _accuracy(errors)
    yield (
        "The selection methods find the true support",
        *_true_supports(studies, "mean"),
        *_true_supports(studies, "median"),
    )
    yield "The exact methods pass the test of fit", *_exact_pass(of_means), *_exact_pass(of_medians)
    for method in OTHERS:
        yield (
            f"Scenario 3 rejects {method}",
            *_rejected(of_means, method),
            *_rejected(of_medians, method),
        )
    grid, plain = kernel_errors.reindex(["Grid-lst-sq", "Lst-sq"])
    yield (
        "Grid-lst-sq shares the bias of Lst-sq",
        below(np.maximum(grid / plain, plain / grid), 2),
        f"kernel error {grid:.2f} against {plain:.2f} (our limit: a factor 2)",
    )


def _accuracy(errors: pd.DataFrame) -> Claims:
    alpha = errors.alpha.unstack()
    inhibited = alpha.loc[["Scenario 1", "Scenario 3"]]
    exact = inhibited[PROPOSED].max(axis=1)
    for method in OTHERS:
        yield (
            f"Scenarios 1 and 3: the exact methods estimate alpha better than {method}",
            every(*map(below, exact, inhibited[method])),
            "median errors {:.2f} and {:.2f} at most, against {:.2f} and {:.2f}".format(
                *exact, *inhibited[method]
            ),
        )
    worst = alpha.loc["Scenario 2"].max()
    yield (
        "Scenario 2: every method does well",
        below(worst, 0.2),
        f"median error of alpha at most {worst:.2f} (our limit: 0.2)",
    )
    beta = errors.beta.unstack()
    ratio = (beta["Approx"] / beta["MLE"]).max()
    yield (
        "Approx estimates the decays about as well",
        below(ratio, 2),
        f"median error up to {ratio:.1f} times the MLE's (our limit: 2)",
    )


def _true_supports(studies: dict[str, Study], how: str) -> Judgement:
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
