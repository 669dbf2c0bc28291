"""What each misfit means, and the flags that fix it."""

import numpy as np

from ..diagnostics.clocks import CALENDAR, DAY, DRIFT, HOUR, MONTH, TRIAL, WEEK, is_dated
from ..diagnostics.diagnosis import SMALL, Cause, Diagnosis, named
from ..diagnostics.score_tests import MISSING, SCALES
from ..events import Events
from ..fitting import FitResult
from ..model.multiscale import MultiscaleHawkes

KERNELS = SCALES, MISSING  # The other alternatives are baselines.
MEANINGS = {
    SCALES: "the effects have other time scales than the fitted ones",
    MISSING: "the support leaves out edges that the data show",
    DRIFT: "the rates drift over the recording",
    TRIAL: "the rates are locked to the trials",
    "time of day": "the rates follow the time of day, a daily rhythm",
    "day of the week": "the rates follow the day of the week, a weekly rhythm",
    "day of the month": "the rates follow the day of the month, a monthly rhythm",
    "month of the year": "the rates follow the month of the year, a yearly rhythm",
    "minute of the hour": "the rates follow the minute of the hour, an hourly rhythm",
    "second of the minute": "the rates follow the second of the minute",
}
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


def remedy(diagnosis: Diagnosis, cause: Cause) -> str:
    """A sentence with the flags to try next."""
    result = diagnosis.result
    if cause.alternative == MISSING:
        return "To fix it, widen the support, or leave it out."
    if cause.alternative == SCALES:
        return _for_kernels(result, diagnosis.tick)
    if cause.alternative in CALENDAR:
        return _for_calendar(diagnosis, cause)
    pieces = result.model.pieces
    if pieces.period or (cause.alternative == DRIFT and len(result.timeline.trials) > 1):
        return (
            "A baseline follows either the time in each trial or one period, so none fixes this. "
            "Fit shorter stretches of the recording, or fewer trials, one at a time."
        )
    if pieces.count == 1:
        return "To fix it, give --baseline auto."
    return _finer(diagnosis, len(result.timeline.trials))


def _for_kernels(result: FitResult, tick: float) -> str:
    if not isinstance(result.model, MultiscaleHawkes):
        if result.decays_estimated or result.penalty:
            return "To fix it, give --kernel multiscale."
        return "To fix it, let the decays be estimated, or give --kernel multiscale."
    decays = np.median(result.model.decays, axis=1)
    wider = np.array([4 * decays.max(), *decays, decays.min() / 4])
    resolved = wider[wider * tick <= 1]  # A faster effect is over within one tick of the clock.
    if len(resolved) < 2:
        return f"The times are rounded to {tick:.3g}, which is too coarse for more decays to help."
    return f"More decays may fix it, as in --beta {' '.join(f'{x:.3g}' for x in resolved)}."


def _for_calendar(diagnosis: Diagnosis, cause: Cause) -> str:
    """Only a weekly baseline by the hour holds both a daily rhythm and a weekly one."""
    result, period = diagnosis.result, CALENDAR[cause.alternative].period
    pieces = result.model.pieces
    names = [suspect.alternative for suspect in diagnosis.causes(SUSPECTED)]
    periods = {pieces.period, *(CALENDAR[name].period for name in names if name in CALENDAR)}
    if period == MONTH:  # Months differ too much in length for a period to follow them.
        if pieces.count > 1 and not pieces.period:
            return _finer(diagnosis, 1)
        return "To fix it, give --baseline auto, with no period."
    if period in (DAY, WEEK) and {DAY, WEEK} <= periods:
        return f"To fix it, give --period {WEEK} --baseline {WEEK // HOUR}."
    if period == WEEK:
        return f"To fix it, give --period {WEEK} --baseline 7."
    if period == pieces.period:
        return _finer(diagnosis, result.timeline.duration / period)
    return f"To fix it, give --period {period}."


def _finer(diagnosis: Diagnosis, cycles: float) -> str:
    """For a baseline that follows the right clock too roughly, over so many `cycles` of it."""
    pieces = diagnosis.result.model.pieces
    more = 24 if pieces.count < 12 else 120
    width = (pieces.period or diagnosis.result.timeline.longest) / more
    if cycles < MANY_CYCLES or pieces.count >= more or 1.001 * width < diagnosis.tick:
        return (
            "The baseline follows it only roughly. Give it the times at which the rates change, or "
            "fit a shorter stretch."
        )
    return f"To fix it, give --baseline {more}."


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
