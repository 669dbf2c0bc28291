"""Check a fit on its own data, against named alternatives."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
from scipy.special import chdtrc

from .._util import checks
from .._util.checks import Label
from .._util.words import processes
from ..fitting import FitResult
from ..parallel import run
from . import profiles
from .clocks import BINS, BRIEF, DRIFT, MAX_BRIEF, brief_change, clocks
from .sample import ALL, OTHERS, steps_of
from .score_tests import LINK, Score, scores

if TYPE_CHECKING:
    import pandas as pd

MIN_EVENTS = 20
SHOWN = 3  # Labels in a message.
SMALL = 0.05  # A misfit below this size is called small.
Test = tuple[int | None, Score]  # With the position of its process, or None for all together.


class Misfit(NamedTuple):
    """A misfit is the test of one process, or of all together, against one alternative.

    Attributes
    ----------
    process : int or None
        The position of the process among the labels, or None for all together.
    alternative : str
        What the model may lack, such as "time scales" or "drift".
    source : int or None
        The position of the source whose kernel fits worst. It is -1 for all sources together, and
        -2 for those that are not checked one by one. It is None if the alternative is about the
        baseline.
    p_value : float
        The p-value, which allows for all the other tests.
    size : float
        The root mean square of the missing term, as a share of the intensity.
    evidence : float
        The chi-square less twice its degrees of freedom, as in Akaike's criterion.
    """

    process: int | None  # Its number; None for all together.
    alternative: str
    source: int | None  # The group of sources whose kernel fits worst; None for a clock.
    p_value: float  # It allows for all the other tests.
    size: float  # The root mean square of the missing term, as a share of the intensity.
    evidence: float  # The chi-square less twice its degrees of freedom, as in Akaike's criterion.


class Cause(NamedTuple):
    """A cause is an alternative that the data favour over the fitted model.

    Attributes
    ----------
    alternative : str
        Its name, such as "time scales" or "drift".
    processes : list of int or str
        The labels of the processes that show it, worst first. The list is empty if it shows only in
        all of them together.
    p_value : float
        The least p-value of its tests, which allows for all the other tests.
    size : float
        The root mean square of the missing term, as a share of the intensity. It is that of the
        first of the `processes`, or else of all together.
    """

    alternative: str
    processes: list[Label]  # Worst first. Empty if it shows only in all of them together.
    p_value: float
    size: float  # That of the first of the processes, or else of all together.


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis:
    """A diagnosis tells whether a fit is wrong, in which processes, and in what way.

    `diagnose` returns it. Printing it gives a summary.

    Attributes
    ----------
    result : FitResult
        The fit that was checked.
    misfits : list of Misfit
        The test of each process and alternative, from the smallest p-value up.
    unchecked : list of int or str
        The labels of the processes with under 20 events, or whose fit did not converge.
    tick : float
        The step to which the times were rounded when they were recorded, or 0.
    """

    result: FitResult
    misfits: list[Misfit]
    unchecked: list[Label]  # The processes with too few events, or whose fit did not converge.
    tick: float = 0.0

    @property
    def p_value(self) -> float:
        """One p-value for all processes and alternatives, or 1.0 if nothing could be checked."""
        return min((misfit.p_value for misfit in self.misfits), default=1.0)

    def table(self) -> "pd.DataFrame":
        """Tabulate the test of each process against each alternative, worst first.

        Returns
        -------
        pandas.DataFrame
            The columns are `process`, `alternative`, `source`, `p_value` and `size`. The process
            "(all)" stands for all together. Each `p_value` already allows for the other tests.
            `size` is the root mean square of the missing term, as a share of the intensity.
            `source` is where a kernel fits worst.
        """
        import pandas as pd

        names = {**dict(enumerate(self._labels)), ALL: "(all)", OTHERS: "(others)"}
        rows = []
        for process, alternative, source, p_value, size, _ in self.misfits:
            target = names[ALL if process is None else process]
            worst = "" if source is None else names[source]
            rows.append((target, alternative, worst, p_value, size))
        return pd.DataFrame(rows, columns=["process", "alternative", "source", "p_value", "size"])

    def causes(self, level: float = 0.05) -> list[Cause]:
        """List the alternatives that the data favour, the likeliest cause first.

        One fault often shows under several names. The one that explains most comes first.

        Parameters
        ----------
        level : float, default 0.05
            The largest p-value that counts, strictly between 0 and 1.

        Returns
        -------
        list of Cause
            One for each such alternative. The list is empty if no misfit was found.
        """
        level = checks.share("level", level)
        by_name = defaultdict(list)
        for misfit in self.misfits:
            if misfit.p_value <= level:
                by_name[misfit.alternative].append(misfit)
        ranked = []
        for name, misfits in by_name.items():
            alone = [misfit for misfit in misfits if misfit.process is not None]
            alone.sort(key=lambda misfit: -misfit.size)
            labels = [self._labels[cast(int, misfit.process)] for misfit in alone]
            cause = Cause(name, labels, misfits[0].p_value, (alone or misfits)[0].size)
            evidence = max(sum(misfit.evidence for misfit in alone), misfits[0].evidence)
            ranked.append((evidence, cause))
        return [cause for _, cause in sorted(ranked, key=lambda pair: -pair[0])]

    def by_lag(self, process: Label, source: Label) -> "pd.DataFrame":
        """Compare a process's observed and expected events, by the lag after a source's events.

        Parameters
        ----------
        process : int or str
            The label of the process whose events are counted.
        source : int or str
            The label of the process from whose events the lags run. It may be the same one.

        Returns
        -------
        pandas.DataFrame
            A line for each of 16 bins of lag, of equal width on a logarithmic scale. The columns
            are the bin's ends `low` and `high`, the counts `observed` and `expected`, and `sd`, the
            standard deviation of their difference.

        Raises
        ------
        ValueError
            If a label is unknown, or `process` has no events.
        """
        return profiles.by_lag(self.result, self.number(process), self.number(source))

    def by_time(self, process: Label, alternative: str = DRIFT) -> "pd.DataFrame":
        """Compare a process's observed and expected events, by the time on some clock.

        Parameters
        ----------
        process : int or str
            The label of the process whose events are counted.
        alternative : str, default "drift"
            The clock. "drift" is the time recorded so far, over all trials. With several trials
            there is "time in the trial", and with dates each cycle of the calendar that was
            checked, such as "time of day" or "day of the week".

        Returns
        -------
        pandas.DataFrame
            A line for each bin of time, with the columns of `by_lag`. For the calendar, `low` and
            `high` are in the cycle's own steps, such as hours, and days and months are centred on
            their numbers from 1.

        Raises
        ------
        ValueError
            If the label is unknown, the process has no events, or the data have no such clock.
        """
        known = {clock.name: clock for clock in clocks(self.result.timeline, self.tick)}
        if alternative not in known:
            raise ValueError(f"alternative must be one of {list(known)}; got {alternative!r}")
        return profiles.by_time(self.result, self.number(process), known[alternative])

    @property
    def _labels(self) -> tuple[Label, ...]:
        return self.result.timeline.labels

    def number(self, label: Label) -> int:
        """Find the position of a process among the labels.

        Parameters
        ----------
        label : int or str
            The label of the process.

        Returns
        -------
        int
            Its position, from 0, as in `Misfit.process`.

        Raises
        ------
        ValueError
            If no process has this label.
        """
        if label not in self._labels:
            raise ValueError(f"no process is labelled {label!r}; labels begin {self._labels[:5]}")
        return self._labels.index(label)

    def __repr__(self) -> str:
        lines = [f"Diagnosis: p = {self.p_value:.2g}"]
        for cause in self.causes():
            small = ", which is small" if cause.size < SMALL else ""
            lines.append(
                f"{cause.alternative}: {named(cause.processes) or 'all processes together'}, "
                f"by up to {cause.size:.0%} of the rate{small} (p = {cause.p_value:.2g})"
            )
        if len(lines) == 1 and self.misfits:
            tried = sorted({misfit.alternative for misfit in self.misfits})
            lines.append(f"no misfit found at 5%; tried: {', '.join(tried)}")
        if self.unchecked:
            lines.append(f"not checked (too few events, or not converged): {named(self.unchecked)}")
        return "\n".join(lines)


def named(labels: list[Label]) -> str:
    """A few processes by name; empty if there are none."""
    return processes(map(str, labels), SHOWN)


def diagnose(
    result: FitResult, *, n_jobs: int | None = None, progress: bool = True, tick: float = 0.0
) -> Diagnosis:
    """Test a fit, penalised or not, on the data that it was fitted to.

    Score tests compare the fit with named alternatives, so nothing is refitted. The alternatives
    are kernels with other time scales, edges outside the support, drift, a brief change of all
    rates, a rate locked to the trials and, where times are dates, each cycle of the calendar. One
    more test is general: whether the events respond to the fitted rate as the model says.

    Kernels are checked all together, and one by one for a process's own and its three strongest
    others. A process with under 20 events, or whose fit did not converge, is not checked.

    Parameters
    ----------
    result : FitResult
        What `fit` returned.
    n_jobs : int, optional
        The number of threads, as in `fit`. By default, that of the fit.
    progress : bool, default True
        Whether to show a progress bar after two seconds. There is none if the fit had
        `progress=False`.
    tick : float, default 0
        The step to which the times were rounded, if `jitter` has since hidden it. No cycle is
        tested in finer cells than this, or than the rounding that the times still show.

    Returns
    -------
    Diagnosis
        One overall p-value, and the likely causes of any misfit with their sizes.

    Examples
    --------
    Both baselines double half way through, which a constant baseline cannot follow.

    >>> import hawkes_inhib as hi
    >>> truth = hi.Hawkes(mu=[[1, 1], [2, 2]], alpha=[[2, 0], [0, 2]], beta=5, edges=[0, 500])
    >>> check = hi.diagnose(hi.fit(truth.simulate(end=1000, seed=0)))
    >>> check.p_value < 0.001
    True
    >>> check.causes()[0].alternative
    'drift'
    """
    checks.instance(result, FitResult, "result must be what fit returns")
    timeline, d = result.timeline, result.model.d
    tick = max(checks.number("tick", tick), timeline.resolution)
    checked = result.converged & (timeline.counts >= MIN_EVENTS)
    rows = np.flatnonzero(checked).tolist()
    # Controls for each event. With c of them a test keeps c / (c + 1) of its information, so more
    # are drawn where events are few, or where they cost little beside a scan of all d sources.
    controls = min(1 + 50_000 / (d * timeline.counts.sum()) + d / 50, 8)
    known = clocks(timeline, tick)
    known.append(brief_change(known[0], timeline))
    shared = result, result.model.weights, steps_of(timeline), known, controls
    n_jobs = (n_jobs or result.n_jobs) if timeline.worth_threads else 1
    bar = "Diagnosing" if progress and result.progress else None
    found = run(scores, rows, *shared, n_jobs=n_jobs, progress=bar)
    tests: list[Test] = [(i, score) for i, row in zip(rows, found, strict=True) for score in row]
    unchecked = [timeline.labels[i] for i in np.flatnonzero(~checked)]
    alone = [test for test in tests if test[1].alternative != BRIEF]
    return Diagnosis(result, _adjusted(alone + _pooled(tests)), unchecked, tick)


def _pooled(tests: list[Test]) -> list[Test]:
    """Sum the chi-squares of each alternative. Those of different processes are independent."""
    by_name = defaultdict(list)
    for _, score in tests:
        if score.leading:
            by_name[score.alternative].append(score)
    pooled: list[Test] = []
    for name, parts in by_name.items():
        statistic = sum(part.statistic for part in parts)
        freedom = sum(part.freedom for part in parts)
        evidence = sum(part.evidence for part in parts)
        if parts[0].z is not None:  # One shape for all has fewer degrees of freedom, so more power.
            z = np.array([part.z for part in parts]).sum(axis=0) / np.sqrt(len(parts))
            statistic, freedom, evidence = z @ z, len(z), z @ z - 2 * len(z)
        size = float(np.sqrt(np.mean([part.size**2 for part in parts])))
        pooled.append((None, Score(name, parts[0].source, statistic, freedom, size, evidence)))
    return pooled


def _adjusted(tests: list[Test]) -> list[Misfit]:
    """Bonferroni's correction, and then the best test of each process and alternative.

    Five families get equal shares of the level: kernels or clocks, of one process or of all; and
    the response of all to the rate.
    """

    def family(process: int | None, score: Score) -> tuple[bool, ...]:
        return process is None, score.source is None, process is None and score.alternative == LINK

    members = Counter(family(*test) for test in tests)
    misfits = []
    for process, score in tests:
        name = score.alternative
        p_value = chdtrc(score.freedom, score.statistic)
        p_value *= BINS * MAX_BRIEF if name == BRIEF else 1  # It was searched for.
        p_value = min(float(p_value) * len(members) * members[family(process, score)], 1.0)
        misfits.append(Misfit(process, name, score.source, p_value, score.size, score.evidence))
    best: dict[tuple[int | None, str], Misfit] = {}
    for misfit in sorted(misfits, key=lambda misfit: (misfit.p_value, -misfit.evidence)):
        best.setdefault((misfit.process, misfit.alternative), misfit)
    return list(best.values())
