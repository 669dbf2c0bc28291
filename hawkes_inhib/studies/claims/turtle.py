"""Claims on the turtle recording."""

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
    claim = "The network predicts better than self-interactions alone"
    network, alone = scores["bits per spike"][["network", "Diag"]]
    yield claim, above(network, alone), f"{network:.2f} against {alone:.2f} bits per spike"

    impossible = scores.impossible["network"]
    yield "At most 1% of test spikes are impossible", below(impossible, 0.01), f"{impossible:.2%}"


def _on_the_network(d: int, network: pd.DataFrame, by_penalty: pd.DataFrame) -> Claims:
    density = network.ours.density
    first = below(density, FEW), f"{density:.1%} (paper: 4.26%; our limit: {FEW:.0%})"
    varied = by_penalty.density
    evidence = f"{varied.min():.0%} to {varied.max():.0%}, by penalty"
    yield "CfE gives a sparse network", *first, under_conventions(*(varied < FEW)), evidence

    kinds = network.ours[KINDS]
    evidence = f"the rarest, {kinds.idxmin()}, {kinds.min():.0f} times"
    yield "All four kinds of interaction occur", (kinds > 0).all(), evidence

    claim = "Nearly every neuron acts on itself"
    lone = network.ours["neurons without self-interaction"]
    first = below(lone, FEW * d), f"all but {lone:.0f} of {d} (paper: 6; our limit: {FEW:.0%})"
    varied = by_penalty["neurons without self-interaction"]
    evidence = f"all but {varied.min():.0f} to {varied.max():.0f}, by penalty"
    yield claim, *first, under_conventions(*(varied < FEW * d)), evidence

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
    claimed = ["CfE", "MLE-0.90"]
    evidence = f"it is passed by {' and '.join(passing) or 'no method'}"
    pooled = audit["pooled p_tot"] > 0.05
    second = pooled[claimed].all(), f"pooled, {pooled.sum()} of the eight pass"
    yield "CfE and MLE-0.90 pass the total test", set(claimed) <= set(passing), evidence, *second

    rejected = p_total["neurons rejected"]["CfE"]
    first = below(rejected, FEW * d), f"{rejected} of {d} rejected (our limit: {FEW:.0%})"
    rejected = audit["neurons rejected"]["CfE"]
    second = below(rejected, FEW * d), f"{rejected:.0f} rejected on pooled residuals"
    yield "CfE fits almost every neuron", *first, *second

    rank = p_total.ours.rank(ascending=False, method="min")["CfE"]
    first = rank == 1, f"it is number {rank:.0f} by the total test"
    best = audit["bits per spike"].idxmax()
    beaten = by_penalty["resampled-MLE bits"] > by_penalty["bits per spike"]
    penalties = f"{beaten.sum()} of {len(beaten)} penalties"
    evidence = f"{best} predicts best here; resampled-MLE beats CfE at {penalties}"
    second = under_conventions(best == "CfE", *~beaten), evidence
    yield "CfE is the best of the eight", *first, *second
