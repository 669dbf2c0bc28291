"""Claims on exponential fits to power-law kernels."""

import numpy as np
import pandas as pd

from ...model import Hawkes
from ..scenarios import POWER_LAW_ALPHA, POWER_LAWS
from ..verdicts import Claims, Judgement, above, below, both


def misspecification(
    means: dict[str, Hawkes],
    medians: dict[str, Hawkes],
    of_means: pd.DataFrame,
    of_medians: pd.DataFrame,
    on_longer: pd.DataFrame,
) -> Claims:
    """From each scenario's mean and median fit, and their tables of p-values."""
    fits = means, medians
    yield "Under power laws, only alpha_11 can get the wrong sign", *both(_signs_survive, fits)
    yield "The heaviest tail has the largest error", *both(_heaviest_is_worst, fits)

    p_values = of_means, of_medians
    yield "The gamma scenarios pass the test of fit", *both(_gammas_pass, p_values)
    yield "Their p-values drop at gamma = 2 (our limit: by half)", *both(_p_values_fall, p_values)

    verdict, evidence = _detected(on_longer)
    second = verdict, f"{evidence} on ten times the events"
    yield "The test detects scenario beta", *_detected(of_means), *second


def _signs_survive(models: dict[str, Hawkes]) -> Judgement:
    flips = np.sum([model.alpha * POWER_LAW_ALPHA < 0 for model in models.values()], axis=0)
    elsewhere = flips.sum() - flips[0, 0]
    return Judgement(elsewhere == 0, f"{flips[0, 0]} wrong there, {elsewhere} elsewhere")


def _heaviest_is_worst(models: dict[str, Hawkes]) -> Judgement:
    errors = pd.Series(0.0, list(POWER_LAWS))
    for name, (_, gamma) in POWER_LAWS.items():
        errors[name] = np.abs(models[name].weights - POWER_LAW_ALPHA / gamma).max()
    heaviest = errors["gamma = 2"]
    rest = errors.drop(["gamma = 2", "beta"]).max()
    evidence = f"{heaviest:.2f} at gamma = 2, at most {rest:.2f} for the rest"
    return Judgement(above(heaviest, rest), evidence)


def _gammas_pass(p_values: pd.DataFrame) -> Judgement:
    least = p_values.drop("beta").sort_values("ours").iloc[0]
    return Judgement(above(least.ours, 0.05, least.se), f"least mean p {least.ours:.2f}")


def _p_values_fall(p_values: pd.DataFrame) -> Judgement:
    total = p_values.ours.xs("p_tot", level="test")
    heaviest = total["gamma = 2"]
    rest = total.drop(["gamma = 2", "beta"]).min()
    return Judgement(below(heaviest, rest / 2), f"p_tot {heaviest:.2f}, against {rest:.2f} or more")


def _detected(p_values: pd.DataFrame) -> Judgement:
    least = p_values.loc["beta"].sort_values("ours").iloc[0]
    return Judgement(below(least.ours, 0.05, least.se), f"least mean p {least.ours:.2g}")
