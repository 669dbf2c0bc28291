"""Claims on the turtle recording."""

import numpy as np
import pandas as pd

from ..verdicts import Claims, above, below, under_conventions

KINDS = ["self-excitation", "self-inhibition", "cross-excitation", "cross-inhibition"]
FEW = 0.1  # Our limit for "nearly every neuron" and "sparse", as a share.


def neurons(
    d: int,
    network: pd.DataFrame,
    p_total: pd.DataFrame,
    audit: pd.DataFrame,
    by_penalty: pd.DataFrame,
) -> Claims:
    """The paper's claims on `d` neurons, from the tables of the audit."""
    yield from _on_the_network(d, network, by_penalty)
    yield from _on_the_fit(d, p_total, audit, by_penalty)


def neurons_lasso(scores: pd.DataFrame) -> Claims:
    """Our own claims on the lasso's held-out scores."""
    bits = scores["bits per spike"]
    yield (
        "The network predicts better than self-interactions alone",
        above(bits["network"], bits["Diag"]),
        f"{bits['network']:.2f} against {bits['Diag']:.2f} bits per spike",
    )
    impossible = scores.impossible["network"]
    yield "At most 1% of test spikes are impossible", below(impossible, 0.01), f"{impossible:.2%}"


def _on_the_network(d: int, network: pd.DataFrame, by_penalty: pd.DataFrame) -> Claims:
    ours = network.ours
    yield (
        "CfE gives a sparse network",
        below(ours.density, FEW),
        f"{ours.density:.1%} (paper: 4.26%; our limit: {FEW:.0%})",
        under_conventions(*(by_penalty.density < FEW)),
        f"{by_penalty.density.min():.0%} to {by_penalty.density.max():.0%}, by penalty",
    )
    kinds = ours[KINDS]
    yield (
        "All four kinds of interaction occur",
        (kinds > 0).all(),
        f"the rarest, {kinds.idxmin()}, {kinds.min():.0f} times",
    )
    lone = "neurons without self-interaction"
    yield (
        "Nearly every neuron acts on itself",
        below(ours[lone], FEW * d),
        f"all but {ours[lone]:.0f} of {d} (paper: 6; our limit: {FEW:.0%})",
        under_conventions(*(by_penalty[lone] < FEW * d)),
        f"all but {by_penalty[lone].min():.0f} to {by_penalty[lone].max():.0f}, by penalty",
    )
    hears = network.loc["neuron 13 receives from"]
    is_hub = hears > 3 * network.loc["density"]
    yield (
        "Neuron 13 is a hub",
        under_conventions(is_hub["ours"], is_hub["silence ignored"]),
        f"{hears['silence ignored']:.0%} of neurons act on it if silence is ignored, and "
        f"{hears['ours']:.0%} if it counts as zero (paper: 69%)",
    )


def _on_the_fit(
    d: int, p_total: pd.DataFrame, audit: pd.DataFrame, by_penalty: pd.DataFrame
) -> Claims:
    passing = list(p_total.index[p_total["total test"] == "passes"])
    pooled = audit["pooled p_tot"]
    yield (
        "CfE and MLE-0.90 pass the total test",
        {"CfE", "MLE-0.90"} <= set(passing),
        f"it is passed by {' and '.join(passing) or 'no method'}",
        (pooled[["CfE", "MLE-0.90"]] > 0.05).all(),
        f"pooled, {np.sum(pooled > 0.05)} of the eight pass",
    )
    rejected = p_total["neurons rejected"]["CfE"]
    rejected_pooled = audit["neurons rejected"]["CfE"]
    yield (
        "CfE fits almost every neuron",
        below(rejected, FEW * d),
        f"{rejected} of {d} rejected (our limit: {FEW:.0%})",
        below(rejected_pooled, FEW * d),
        f"{rejected_pooled:.0f} rejected on pooled residuals",
    )
    rank = p_total.ours.rank(ascending=False, method="min")["CfE"]
    best = audit["bits per spike"].idxmax()
    beaten = by_penalty["resampled-MLE bits"] > by_penalty["bits per spike"]
    yield (
        "CfE is the best of the eight",
        rank == 1,
        f"it is number {rank:.0f} by the total test",
        under_conventions(best == "CfE", *~beaten),
        f"{best} predicts best here; resampled-MLE beats CfE at {beaten.sum()} of "
        f"{len(beaten)} penalties",
    )
