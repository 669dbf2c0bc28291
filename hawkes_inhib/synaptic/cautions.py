"""The warnings of `synapses`."""

from collections.abc import Sequence

import numpy as np

from .._util.checks import Bools, Label
from .._util.warn import warn
from .._util.words import shortened
from ..events import Events, pooled_counts
from ..screening import Finding, RecordingWarning

SLOWEST = 0.1  # Spikes a second. If the busiest unit is slower, the times are hardly in seconds.
NAMED = 20  # Units, or pairs of them, in one warning.


def implausible_unit(trials: list[Events]) -> list[Finding]:
    """Warn if the times do not seem to be in seconds."""
    rate = pooled_counts(trials).max() / sum(trial.duration for trial in trials)
    if rate >= SLOWEST:
        return []
    message = (
        f"the busiest unit fires only {rate:.2g} times a second, so the times may not be in "
        "seconds; for milliseconds, give sampling_rate=1000 or divide them by 1000"
    )
    warn(message, RecordingWarning)
    return [Finding("unit", message, "the times do not seem to be in seconds")]


def warn_of_common_events(
    labels: Sequence[Label], periodic: Bools, crowded: Bools
) -> list[Finding]:
    """Warn of the units whose peaks were set aside as `periodic` or as `crowded`."""

    def units(pairs: Bools) -> str:
        involved = np.flatnonzero(pairs.any(axis=0) | pairs.any(axis=1))
        return shortened((repr(labels[k]) for k in involved.tolist()), NAMED)

    findings = []
    if _form_a_group(periodic):
        message = (
            f"units {units(periodic)} seem locked to mains hum, or to a periodic stimulus or "
            f"artefact: {periodic.sum():,} of their peaks repeat in every cycle. These were set "
            "aside, but weaker ones may pass for synapses. Filter hum out before sorting, keep "
            "only the time without the stimulus, or leave these units out with "
            "events.select(labels)"
        )
        findings.append(Finding("stimulus", message, "some units are locked to hum or pulses"))
    crowded = crowded & ~periodic
    if _form_a_group(crowded):
        message = (
            f"units {units(crowded)} fire together in common events, at fixed lags from each "
            f"other. The {crowded.sum():,} peaks that these make were set aside, but weaker ones "
            "may pass for synapses. If the events are stimulus pulses or artefacts, keep only the "
            "time between them, with events.trials(starts, ends). If the units are on several "
            "probes, the clocks may be offset: align them, or take one probe at a time"
        )
        findings.append(Finding("stimulus", message, "some units follow common events"))
    for finding in findings:
        warn(finding.message, RecordingWarning)
    return findings


def warn_of_shared_spikes(labels: Sequence[Label], shared: Bools, dead_time: Bools) -> None:
    """Name the pairs that the sorter seems to have confused. The model has allowed for them."""

    def pairs(marks: Bools) -> str:
        upper = np.argwhere(np.triu(marks | marks.T))
        return shortened((f"({labels[i]!r}, {labels[j]!r})" for i, j in upper), NAMED)

    if shared.any():
        warn(
            "these pairs of units seem to share spikes, or to be one neuron that was split or "
            f"duplicated: {pairs(shared)}. What that adds to their correlograms was not counted as "
            "a synapse. Check them in the sorter, and merge those that are one neuron",
            RecordingWarning,
        )
    if dead_time.any():
        warn(
            "in these pairs of units, spikes pile up just as the sorter's dead time ends: "
            f"{pairs(dead_time)}. Such a peak was not counted as a synapse",
            RecordingWarning,
        )


def _form_a_group(pairs: Bools) -> bool:
    """Whether the marked pairs join up. Among many, some scattered ones pass a test by chance."""
    links = pairs | pairs.T
    core = links.sum(axis=0) >= 2
    return bool(links[np.ix_(core, core)].sum() >= 4)
