"""What each misfit means, and the flags that fix it.

Advice must end. So each kind moves one way: from one decay to several to a wider range of them,
and from a constant baseline to one that the data choose to one with a given number of pieces.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..diagnostics.clocks import BRIEF, CALENDAR, DAY, DRIFT, HOUR, MONTH, TRIAL, WEEK, is_dated
from ..diagnostics.diagnosis import SMALL, Cause, Diagnosis, named
from ..diagnostics.score_tests import LINK, MISSING, SCALES
from ..events import Events
from ..fitting import FitResult
from ..model.multiscale import MultiscaleHawkes

KERNELS = SCALES, MISSING, LINK  # The other alternatives are baselines.
MEANINGS = {
    SCALES: "the effects have other time scales than the fitted ones",
    MISSING: "the support leaves out edges that the data show",
    LINK: "the events do not respond to the fitted rate in proportion",
    BRIEF: "all the rates dip or surge together for a while",
    DRIFT: "the rates drift over the recording",
    TRIAL: "the rates are locked to the trials",
    "time of day": "the rates follow the time of day, a daily rhythm",
    "day of the week": "the rates follow the day of the week, a weekly rhythm",
    "day of the month": "the rates follow the day of the month, a monthly rhythm",
    "month of the year": "the rates follow the month of the year, a yearly rhythm",
    "minute of the hour": "the rates follow the minute of the hour, an hourly rhythm",
    "second of the minute": "the rates follow the second of the minute",
}
LINK_CAUSES = (
    "This can come from a hidden state or shocks that the processes share, from missed events, "
    "from trials that start late, or from effects that do not add up."
)
SUSPECTED = 0.2  # A daily rhythm hides a weekly one, which so needs only this p-value.
MANY_CYCLES = 20  # Many pieces that recur less often look like a slow inhibition.
REFRACTORY = 0.001  # Seconds in which a neuron does not fire again.


def main_cause(diagnosis: Diagnosis) -> Cause | None:
    """The likeliest cause that is not small, or else the likeliest; None if the fit passes."""
    causes = diagnosis.causes()
    return next((cause for cause in causes if cause.size >= SMALL), causes[0] if causes else None)


def described(cause: Cause) -> str:
    """A clause that says in what way the model is off, for which processes, and by how much."""
    where = f"in {named(cause.processes)}" if cause.processes else "over all processes"
    share = f"{cause.size:.0%}" if cause.size >= 0.02 else f"{cause.size:.1%}"
    return f"{MEANINGS[cause.alternative]} (by up to {share} of the rate, {where})"


def remedy(diagnosis: Diagnosis, cause: Cause, given: Mapping[str, Any] | None = None) -> str:
    """A sentence with the flags to try next, beyond the options `given`; or "" if none is left."""
    given = {name: value for name, value in (given or {}).items() if value is not None}
    if cause.alternative == MISSING:
        return "To fix it, widen the support, or leave it out." if "support" in given else ""
    if cause.alternative == LINK:
        return ""
    if cause.alternative == SCALES:
        return _for_kernels(diagnosis.result, diagnosis.tick, "beta" in given)
    flags = _for_baseline(diagnosis, cause, given)
    return flags and f"To fix it, give {flags}."


def _for_kernels(result: FitResult, tick: float, were_given: bool) -> str:
    if not isinstance(result.model, MultiscaleHawkes):
        without = ", without --beta" if were_given else ""
        return f"To fix it, give --kernel multiscale{without}."
    decays = np.unique(np.median(result.model.decays, axis=1))[::-1]
    wider = np.array([4 * decays.max(), *decays, decays.min() / 4])
    # A faster effect is over within one tick of the clock, and a slower one outlasts every trial.
    wider = wider[(wider * tick <= 1) & (wider * result.max_lag >= 1)]
    if were_given or np.isin(wider, decays).all():
        return ""
    return f"More decays may fix it, as in --beta {' '.join(f'{x:.3g}' for x in wider)}."


def _for_baseline(diagnosis: Diagnosis, cause: Cause, given: dict[str, Any]) -> str:
    """A baseline follows either the time in each trial or one period."""
    timeline, period = diagnosis.result.timeline, given.get("period")
    cycles = len(timeline.trials)
    is_own_clock = cause.alternative == TRIAL or cycles == 1
    wanted = CALENDAR[cause.alternative].period if cause.alternative in CALENDAR else None
    if wanted is None or wanted == MONTH:  # Months differ too much in length for a period.
        if period or not is_own_clock:
            return ""
        return "--baseline auto" if "baseline" not in given else _finer(diagnosis, cycles, given)
    names = [suspect.alternative for suspect in diagnosis.causes(SUSPECTED)]
    periods = {period, *(CALENDAR[name].period for name in names if name in CALENDAR)}
    if wanted in (DAY, WEEK) and {DAY, WEEK} <= periods and diagnosis.tick <= 1.001 * HOUR:
        is_new = period in (None, DAY, WEEK) and not np.array_equal(given.get("baseline", 0), 168)
        return f"--period {WEEK} --baseline {WEEK // HOUR}" if is_new else ""  # It holds both.
    if period:
        return _finer(diagnosis, timeline.duration / period, given) if wanted == period else ""
    return f"--period {WEEK} --baseline 7" if wanted == WEEK else f"--period {wanted}"


def _finer(diagnosis: Diagnosis, cycles: float, given: dict[str, Any]) -> str:
    """For a baseline that follows the right clock too roughly, over so many `cycles` of it."""
    count = diagnosis.result.model.pieces.count
    more = 24 if count < 12 else 120
    width = given.get("period", diagnosis.result.timeline.longest) / more
    was_chosen = isinstance(given.get("baseline", "auto"), str) or count < 7
    is_resolved = cycles >= MANY_CYCLES and 1.001 * width >= diagnosis.tick
    return f"--baseline {more}" if was_chosen and is_resolved and count < more else ""


def are_spikes(trials: list[Events]) -> bool:
    """Whether the processes look like neurons, timed in seconds.

    They are refractory or, if badly sorted, fire several times a second. Unlike trades and
    earthquakes, they do not cluster at the shortest lags.
    """
    trial = max(trials, key=len)
    if trial.d < 2 or is_dated(trial):
        return False
    intervals = np.concatenate([np.diff(train) for train in trial.trains])
    within, later = np.histogram(intervals, [0, REFRACTORY, 11 * REFRACTORY])[0]
    by_chance = later / 10
    if later < 100 or within > 1.5 * by_chance:
        return False
    return bool(within < by_chance / 2 or later > 0.05 * len(intervals))
