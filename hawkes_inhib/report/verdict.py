"""How far to trust an analysis, in plain words."""

import numpy as np

from ..screening import Finding
from ..selection import STABLE
from .analysis import Analysis


def verdict(analysis: Analysis) -> list[str]:
    """A headline, then a sentence or two for each thing that a reader should weigh."""
    score, test = analysis.score, analysis.test
    rejected, n = test.rejected(analysis.fdr), int(score.counts.sum())
    if analysis.findings:
        headline = flawed(analysis.findings)
    elif score.bits_per_event <= 0:
        headline = (
            "Do not rely on this network: it predicts new events no better than constant rates."
        )
    elif rejected.any():
        headline = (
            "The edges show dependence, not connections: the model predicts new events, but is "
            "not exact, and held-out data reject it."
        )
    elif n < 100:
        headline = f"Treat this network with care: only {n} events were available to test it."
    else:
        headline = "The model describes these data well: it predicts, and passes its tests."
    return [
        headline,
        f"On {n:,} held-out events, it gains {score.bits_per_event:.3f} bits per event over "
        f"constant rates, and calls {score.impossible:.1%} of them impossible.",
        f"The goodness-of-fit test rejects {rejected[:-1].sum()} of {len(test.p_values)} "
        f"processes, and {'rejects' if rejected[-1] else 'does not reject'} all of them merged "
        f"(p = {test.p_total:.2g}). With many events, a small misfit is enough to be rejected.",
        _edges(analysis),
        *advice(analysis),
        *_cautions(analysis),
        "An edge means that one process helps to predict another. A shared, unrecorded cause "
        "can do that too, so it is no proof of a connection.",
    ]


def flawed(findings: list[Finding]) -> str:
    """The headline of a recording with unresolved flaws."""
    flaws = "; ".join(finding.summary for finding in findings)
    return f"Do not rely on this result yet: {flaws}. The warnings give the remedy."


def advice(analysis: Analysis) -> list[str]:
    """What to try when the model is rejected."""
    if not analysis.rejected:
        return []
    options = analysis.options
    untried = {
        "--kernel multiscale (effects that change sign)": options.get("kernel") != "multiscale",
        "--baseline auto (a stimulus or drift)": options.get("baseline") is None,
        "--period (a rhythm)": options.get("period") is None,
    }
    remedies = ", ".join(text for text, applies in untried.items() if applies)
    return [
        "Shared input makes nearly every pair of neurons dependent, and this model cannot tell "
        "that from a connection. To look for synapses, run `hawkes-inhib synapses`.",
        *([f"For a better fit, try: {remedies}."] if remedies else []),
    ]


def _edges(analysis: Analysis) -> str:
    edges, caveat = (
        analysis.edges,
        "A penalty shrinks the weights, so there are no p-values or error bars.",
    )
    if analysis.result.penalty == "ridge":
        return f"A ridge keeps every edge. {caveat}"
    sentences = []
    if "significant" in edges:
        count = f"{edges.significant.sum():,} of {edges.p_value.count():,}"
        sentences.append(
            f"{count} pairs show dependence. Their tests assume a model that does not hold here, "
            "so the share of false edges among them is unknown, and may be most."
            if analysis.doubted
            else f"{count} possible edges are significant at a false discovery rate of "
            f"{100 * analysis.fdr:g}%. That rate holds only as far as the model fits."
        )
    if "stability" in edges:
        sentences.append(
            f"{'Into the thin processes, the' if sentences else 'The'} lasso keeps "
            f"{edges.stability.count():,} edges. Of those, "
            f"{analysis.supported.stability.count():,} recur in at least {STABLE:.0%} of "
            "half-samples and help to predict: read those first, but some will be false. "
            f"{caveat}"
        )
    return " ".join(sentences)


def _cautions(analysis: Analysis) -> list[str]:
    before, after = (
        sum(map(len, part)) / sum(trial.duration for trial in part)
        for part in (analysis.train, analysis.held_out)
    )
    change, noise = np.log(after / before), 4 / np.sqrt(analysis.score.counts.sum())
    events = sum(map(len, analysis.trials))
    tied = sum(np.sum(np.diff(trial.times) == 0) for trial in analysis.trials) / events
    radius = analysis.result.model.stability_radius
    cautions = {
        f"The overall rate is {after / before:.2f} times as high in the held-out part. The model "
        "may mistake drift for slow excitation.": abs(change) > max(0.2, noise),
        f"{tied:.1%} of events share their time with the one before. The model expects no ties, "
        "so these alone can fail the merged test.": tied > 0.01,
        f"The stability radius is {radius:.2f}. At 1 or more, simulations of this model are not "
        "guaranteed to stay bounded.": radius >= 1,
    }
    return [text for text, applies in cautions.items() if applies]
