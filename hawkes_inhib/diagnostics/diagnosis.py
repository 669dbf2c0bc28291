"""Check a fit on its own data, against named alternatives."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
from scipy.special import chdtrc

from .._util import checks
from .._util.checks import Label
from ..fitting import FitResult
from ..parallel import run
from . import profiles
from .clocks import DRIFT, clocks
from .sample import ALL, OTHERS, steps_of
from .score_tests import Score, scores

if TYPE_CHECKING:
    import pandas as pd

FEWEST_EVENTS = 20
SHOWN = 3  # Labels in a message.
SMALL = 0.05  # A misfit below this size is called small.


class Misfit(NamedTuple):
    """The test of one process, or of all together, against one alternative."""

    process: int | None  # Its number; None for all together.
    alternative: str
    source: int | None  # The group of sources whose kernel fits worst; None for a clock.
    p_value: float  # It allows for all the other tests.
    size: float  # The root mean square of the missing term, as a share of the intensity.
    evidence: float  # The chi-square less twice its degrees of freedom, as in Akaike's criterion.


class Cause(NamedTuple):
    """An alternative that the data favour over the fitted model."""

    alternative: str
    processes: list[Label]  # Worst first. Empty if it shows only in all of them together.
    p_value: float
    size: float  # That of the first of the processes, or else of all together.


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis:
    """What `diagnose` found. `misfits` holds every test, from the smallest p-value up."""

    result: FitResult
    misfits: list[Misfit]
    unchecked: list[Label]  # The processes with too few events, or whose fit did not converge.

    @property
    def p_value(self) -> float:
        """One p-value for all processes and alternatives; 1 if nothing could be checked."""
        return min((misfit.p_value for misfit in self.misfits), default=1.0)

    def table(self) -> "pd.DataFrame":
        """A row for each process and alternative, and for all processes together; worst first.

        Each `p_value` already allows for the other rows. `size` is the root mean square of the
        missing term, as a share of the intensity. `source` is where a kernel fits worst.
        """
        import pandas as pd

        names = {**dict(enumerate(self._labels)), ALL: "(all)", OTHERS: "(others)"}
        rows = [
            (
                names[ALL if misfit.process is None else misfit.process],
                misfit.alternative,
                "" if misfit.source is None else names[misfit.source],
                misfit.p_value,
                misfit.size,
            )
            for misfit in self.misfits
        ]
        return pd.DataFrame(rows, columns=["process", "alternative", "source", "p_value", "size"])

    def causes(self, level: float = 0.05) -> list[Cause]:
        """The alternatives with a p-value up to `level`, the likeliest cause first.

        One fault often shows under several names. The one that explains most comes first.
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
        """Observed and expected events of `process`, by the lag after each event of `source`.

        The columns are `low`, `high`, `observed`, `expected`, and `sd` for their difference.
        """
        return profiles.by_lag(self.result, self.number(process), self.number(source))

    def by_time(self, process: Label, alternative: str = DRIFT) -> "pd.DataFrame":
        """The same in each cell of a clock, such as "drift" or "time of day"."""
        known = {clock.name: clock for clock in clocks(self.result.timeline)}
        if alternative not in known:
            raise ValueError(f"alternative must be one of {list(known)}; got {alternative!r}")
        return profiles.by_time(self.result, self.number(process), known[alternative])

    @property
    def _labels(self) -> tuple[Label, ...]:
        return self.result.timeline.labels

    def number(self, label: Label) -> int:
        """The place of a process among the labels."""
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
    if len(labels) < 2:
        return f"process {labels[0]}" if labels else ""
    more = f" and {len(labels) - SHOWN:,} more" if len(labels) > SHOWN else ""
    return f"processes {', '.join(map(str, labels[:SHOWN]))}{more}"


def diagnose(result: FitResult, *, n_jobs: int | None = None, progress: bool = True) -> Diagnosis:
    """Test a fit, penalised or not, on the data that it was fitted to. Nothing is refitted.

    The alternatives are kernels with other time scales, edges outside the support, drift, a rate
    locked to the trials and, where times are dates, each cycle of the calendar.

    Kernels are checked all together, and one by one for a process's own and its three strongest
    others. A process with under 20 events, or whose fit did not converge, is not checked.
    `n_jobs` and `progress` are as in `fit`, and by default those of the fit.
    """
    if not isinstance(result, FitResult):
        raise ValueError(f"result must be what fit returns; got {type(result).__name__}")
    timeline, d = result.timeline, result.model.d
    checked = result.converged & (timeline.counts >= FEWEST_EVENTS)
    rows = np.flatnonzero(checked).tolist()
    # Controls for each event. With c of them a test keeps c / (c + 1) of its information, so more
    # are drawn where events are few, or where they cost little beside a scan of all d sources.
    controls = min(1 + 50_000 / (d * timeline.counts.sum()) + d / 50, 8)
    found = run(
        scores,
        rows,
        result,
        result.model.weights,
        steps_of(timeline),
        clocks(timeline),
        controls,
        n_jobs=(n_jobs or result.n_jobs) if timeline.worth_threads else 1,
        progress="Diagnosing" if progress and result.progress else None,
    )
    tests: list[tuple[int | None, Score]] = [
        (i, score) for i, row in zip(rows, found, strict=True) for score in row
    ]
    unchecked = [timeline.labels[i] for i in np.flatnonzero(~checked)]
    return Diagnosis(result, _adjusted(tests + _pooled(tests)), unchecked)


def _pooled(tests: list[tuple[int | None, Score]]) -> list[tuple[int | None, Score]]:
    """Sum the chi-squares of each alternative. Those of different processes are independent."""
    by_name = defaultdict(list)
    for _, score in tests:
        if score.leading:
            by_name[score.alternative].append(score)
    pooled: list[tuple[int | None, Score]] = []
    for parts in by_name.values():
        total = parts[0]._replace(
            statistic=sum(part.statistic for part in parts),
            freedom=sum(part.freedom for part in parts),
            evidence=sum(part.evidence for part in parts),
            size=float(np.sqrt(np.mean([part.size**2 for part in parts]))),
        )
        pooled.append((None, total))
    return pooled


def _adjusted(tests: list[tuple[int | None, Score]]) -> list[Misfit]:
    """Bonferroni's correction, and then the best test of each process and alternative.

    Four families get equal shares of the level: kernels or clocks, of one process or of all.
    """

    def family(process: int | None, score: Score) -> tuple[bool, bool]:
        return process is None, score.source is None

    members = Counter(family(*test) for test in tests)
    misfits = []
    for process, score in tests:
        p_value = chdtrc(score.freedom, score.statistic)
        p_value = min(float(p_value) * len(members) * members[family(process, score)], 1.0)
        misfits.append(
            Misfit(process, score.alternative, score.source, p_value, score.size, score.evidence)
        )
    best: dict[tuple[int | None, str], Misfit] = {}
    for misfit in sorted(misfits, key=lambda misfit: (misfit.p_value, -misfit.evidence)):
        best.setdefault((misfit.process, misfit.alternative), misfit)
    return list(best.values())
