"""The verdicts that a claim can get, and the one rule for calling it marginal."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

HOLDS, FAILS, MARGINAL = "holds", "does not hold", "marginal"
CONVENTION, SKIPPED, NOT_JUDGED = "depends on a convention", "skipped", "not judged"
NEAR = 0.1  # With no standard error, a value within this share of its limit is marginal.

Claims = Iterator[tuple[Any, ...]]  # Each is a claim's text, then one `Judgement` or two, unpacked.


class Judgement(NamedTuple):
    """A verdict or a truth value, and the numbers behind it in words."""

    verdict: Any
    evidence: str


def both(rule: Callable[..., Judgement], cases: tuple[Any, Any], *shared: Any) -> tuple[Any, ...]:
    """A claim's first judgement and its second, from `rule(case, *shared)` for each case."""
    return *rule(cases[0], *shared), *rule(cases[1], *shared)


def named(outcome: Any) -> str:
    """The verdict for a truth value. A verdict stays as it is."""
    if isinstance(outcome, str):
        return outcome
    return HOLDS if outcome else FAILS


def below(value: float, limit: float, se: float | None = None) -> str:
    """Whether `value` < `limit`: marginal within two standard errors, skipped if either is NaN."""
    if math.isnan(value - limit):
        return SKIPPED
    margin = NEAR * abs(limit) if se is None else 2 * se
    return MARGINAL if abs(value - limit) < margin else named(value < limit)


def above(value: float, limit: float, se: float | None = None) -> str:
    """Whether `value` > `limit`, by the rules of `below`."""
    return below(-value, -limit, se)


def every(*outcomes: Any) -> str:
    """The verdict on several conditions that must all hold."""
    return min(map(named, outcomes), key=[SKIPPED, FAILS, CONVENTION, MARGINAL, HOLDS].index)


def under_conventions(*outcomes: Any) -> str:
    """The verdict on one condition, judged under each of several reasonable conventions."""
    return CONVENTION if {HOLDS, FAILS} <= set(map(named, outcomes)) else every(*outcomes)
