"""How far to trust an analysis, in plain words."""

from collections.abc import Iterator

import numpy as np

from ..diagnostics.diagnosis import SMALL, named
from ..diagnostics.score_tests import LINK
from ..screening import Finding
from ..selection import STABLE
from .analysis import Analysis
from .remedies import KERNELS, LINK_CAUSES, MEANINGS, are_spikes, described, remedy

MIN_HELD_OUT = 100
CHECKED = (
    "We checked the time scales of the effects, the response to the fitted rate, changes of the "
    "rates over time, and held-out events."
)


def verdict(analysis: Analysis) -> list[str]:
    """Say in plain words how far to trust an analysis.

    Parameters
    ----------
    analysis : Analysis
        What `analyse` returned.

    Returns
    -------
    list of str
        A headline, then a sentence or two for each thing that a reader should weigh.
    """
    return [
        _headline(analysis),
        *advice(analysis),
        " ".join(_diagnosis(analysis)),
        _held_out(analysis),
        " ".join(_edges(analysis)),
        *_cautions(analysis),
        "An edge means that one process helps to predict another. A shared, unrecorded cause "
        "can do that too, so it is no proof of a connection. Nor is a direction, which a cause "
        "that reaches one process first also gives.",
    ]


def flawed(findings: list[Finding]) -> str:
    """The headline of a recording with unresolved flaws."""
    flaws = "; ".join(finding.summary for finding in findings)
    return f"Do not rely on this result yet: {flaws}. The warnings give the remedy."


def advice(analysis: Analysis) -> Iterator[str]:
    """What to try when the model is wrong."""
    headline = _headline(analysis)
    if cause := analysis.cause:
        causes = [cause, *(c for c in analysis.diagnosis.causes() if c.size >= SMALL)]
        remedies = ((c, remedy(analysis.diagnosis, c, analysis.options)) for c in causes)
        cause, flags = next((pair for pair in remedies if pair[1]), (cause, _last_word(analysis)))
        yield flags if described(cause) in headline else f"Also, {described(cause)}. {flags}"
    if analysis.link_failed:
        yield f"The test of the {LINK} fails. {LINK_CAUSES}"
    if (shared := _shared_cause(analysis)) not in headline:
        yield shared
    if (shared or analysis.link_failed) and not analysis.result.model.inputs.covariates:
        yield (
            "If you measured what the processes may share, such as a stimulus, a position or the "
            "weather, give it with --covariates."
        )
    if analysis.doubted and are_spikes(analysis.trials):
        yield (
            "Shared input makes nearly every pair of neurons dependent, and this model cannot tell "
            "that from a connection. To look for synapses, run `hawkes-inhib synapses`."
        )


def _last_word(analysis: Analysis) -> str:
    if analysis.findings:
        return "Fix the recording first."
    predicts = analysis.score.bits_per_event > 0
    return "No option is left that would fix this on these data. " + (
        "You may still predict with the model, and read an edge as dependence but not as a cause."
        if predicts
        else "The data show no dependence that holds on new events."
    )


def _shared_cause(analysis: Analysis) -> str:
    """A sentence if most edges between processes are significant both ways, with no direction."""
    result = analysis.result
    if not result.has_tests:
        return ""
    between = result.significant(analysis.fdr) & ~np.eye(result.model.d, dtype=bool)
    undirected = between & ~result.directed(analysis.fdr)
    paired = np.sum(undirected & undirected.T)
    if 2 * paired <= between.sum():
        return ""
    return (
        f"A shared cause would look the same: {paired:,} of the {between.sum():,} significant "
        "edges between processes come in symmetric pairs."
    )


def _directions(analysis: Analysis) -> str:
    if analysis.result.model.d == 1:
        return "With one process, there is no direction to test."
    edges = analysis.edges.query("source != target")
    if "directed" not in edges or not analysis.result.tested.any():
        return "Its edges have no tests, so none is known to have a direction."
    count, directed = edges.significant.sum(), edges.directed.sum()
    if not count:
        return "No edge between processes is significant, so none has a direction."
    share = f"{directed:,} of {count:,} {'has' if directed == 1 else 'have'}"
    return f"Of the significant edges between processes, {share} a direction."


def _headline(analysis: Analysis) -> str:
    cause = analysis.cause
    held_out = int(analysis.score.counts.sum())
    unchecked = len(analysis.diagnosis.unchecked)
    d = analysis.result.model.d
    if analysis.findings:
        return flawed(analysis.findings)
    if cause and cause.size >= SMALL and cause.alternative not in KERNELS:
        return f"Do not rely on these edges yet: {described(cause)}, which can make false edges."
    if analysis.score.bits_per_event <= 0:
        return "Do not rely on this network: it predicts new events no better than constant rates."
    inexact = "The edges show dependence, not connections: the model predicts, but is not exact"
    if cause and analysis.doubted:
        found = f"{inexact}, as {described(cause)}."
    elif analysis.doubted:
        found = f"{inexact}. Held-out data reject it, for none of the causes that we check."
    elif cause:
        found = f"The model is close, and its only misfit is small: {described(cause)}."
    elif held_out < MIN_HELD_OUT:
        found = f"Treat this network with care: only {held_out} events were available to test it."
    elif 2 * unchecked > d:
        found = f"Treat this network with care: {unchecked} of {d} processes could not be checked."
    else:
        found = f"No misfit was found. {CHECKED}"
    return f"{_shared_cause(analysis)} {found} {_directions(analysis)}".strip()


def _diagnosis(analysis: Analysis) -> Iterator[str]:
    check, cause = analysis.diagnosis, analysis.cause
    tested = {misfit.alternative for misfit in analysis.diagnosis.misfits}
    if tried := ", ".join(name for name in MEANINGS if name in tested):
        yield f"The fit was checked for: {tried}. Over all of these, {_p(check.p_value)}."
    if cause and (others := [c.alternative for c in check.causes() if c != cause]):
        yield f"It also fails on: {', '.join(others)}."
        yield "One fault often shows under several names, so fix the main one first."
    if check.unchecked:
        yield f"Not checked, for too few events or no convergence: {named(check.unchecked)}."


def _held_out(analysis: Analysis) -> str:
    score, test = analysis.score, analysis.test
    *each, total = test.rejected(analysis.fdr)
    return (
        f"On {score.counts.sum():,} held-out events, it gains {score.bits_per_event:.3f} bits per "
        f"event over constant rates, and calls {score.impossible:.1%} of them impossible. A test "
        f"of their intervals rejects {sum(each)} of {len(each)} processes, and "
        f"{'rejects' if total else 'does not reject'} all of them merged ({_p(test.p_total)})."
    )


def _p(value: float) -> str:
    return f"p = {value:.2g}" if value >= 1e-10 else "p < 1e-10"


def _edges(analysis: Analysis) -> Iterator[str]:
    edges, result = analysis.edges, analysis.result
    no_tests = "A penalty shrinks the weights, so there are no p-values or error bars."
    tested = edges.p_value.count() if "p_value" in edges else 0
    untested = 0
    if "tested" in edges:  # A multiscale table leaves out the edges that are 0 and not significant.
        tested = result.tested.sum()
        untested = np.sum(list(result.untested.values()))
        targets = f"{untested} of {result.model.d} processes"
        no_tests = f"The edges into {targets} were not tested; the warnings say why."
    if tested:
        count = f"{edges.significant.sum():,} of {tested:,}"
        if analysis.doubted:
            yield (
                f"{count} pairs show dependence. Their tests assume a model that does not hold "
                "here, so the share of false edges among them is unknown, and may be most."
            )
        else:
            rate = f"{100 * analysis.fdr:g}%"
            yield f"{count} possible edges are significant at a false discovery rate of {rate}."
            yield "That rate holds only as far as the model fits."
            if analysis.cause:
                yield "With many events, even a small misfit can make false edges."
        if _directions(analysis) not in _headline(analysis):
            yield _directions(analysis)
        edges = edges[edges.p_value.isna()]
    if result.penalty == "ridge" and (untested or not tested):
        yield f"A ridge keeps every edge. {no_tests}"
    elif "stability" in edges and (len(edges) or not tested):
        stable = edges.index.isin(analysis.supported.index).sum()
        yield (
            f"{'Into the other processes, the' if tested else 'The'} lasso keeps {len(edges):,} "
            f"edges. Of those, {stable:,} recur in at least {STABLE:.0%} of half-samples and help "
            f"to predict: read those first, but some will be false. {no_tests}"
        )
    elif untested:
        yield no_tests


def _cautions(analysis: Analysis) -> Iterator[str]:
    ties = sum(np.sum(np.diff(trial.times) == 0) for trial in analysis.trials)
    if (share := ties / sum(map(len, analysis.trials))) > 0.01:
        yield (
            f"{share:.1%} of events share their time with the one before. The model expects no "
            "ties, so these alone can fail the merged test."
        )
    if (inputs := analysis.result.model.inputs).sizes:
        factor = np.exp(inputs.growth)
        yield f"Each unit of size multiplies the growing part of an effect by {factor:.3g}."
    if (radius := analysis.result.model.stability_radius) >= 1:
        yield (
            f"The stability radius is {radius:.2f}. At 1 or more, simulations of this model are "
            "not guaranteed to stay bounded."
        )
