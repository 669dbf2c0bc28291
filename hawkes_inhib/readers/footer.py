"""Find where the data of a table end, above such things as totals, notes and settings.

A damaged row is no footer, and nothing is one if events follow it. Both are left in the table, to
be refused with their line.
"""

import re
from collections.abc import Sequence
from itertools import pairwise

from . import names
from .cells import MISSING, Row, is_value

LONGEST = 1000  # A footer is looked for in this many rows, which bounds the cost.
SUMMARY = re.compile(r"(?i)(grand |sub)?(totals?|sum|mean|average|median|count)\b|.*\w:$")
COUNTED = re.compile(r"(?i)(spikes|events|units|rows|number|duration|length|rate|min|max)\b")
PROSE = re.compile(r"[#(*%/<]|[-=_+]{3}|\S+ \S+ \S|.*: ")  # A comment, a rule, or several words.
# What a program writes in place of a time that it could not compute.
FAULT = re.compile(r"(?i)(-?inf\w*|nat|null|none|missing|error|unknown|#[a-z/0]+[!?])$")


def start_of_footer(rows: list[Row], lines: list[int], times: Sequence[int], spaced: bool) -> int:
    """How many of the `rows` are data, given their line numbers and their columns of `times`.

    In a `spaced` table, prose has been split into cells.
    """
    after_blank = [k for k, (a, b) in enumerate(pairwise(lines), 1) if b > a + 1]
    set_off = set(after_blank) if 2 * len(after_blank) < len(rows) else set()  # Or all rows are.
    for k in range(max(1, len(rows) - LONGEST), len(rows)):
        j, first = _first_cell(rows[k])
        if is_value(first) or first.lower() in MISSING or FAULT.match(first):
            continue
        if _sums_up(rows[k], rows[0]):
            opens = True
        elif not _has_time(rows[k], times):
            opens = k in set_off or _is_remark(rows, k, times, spaced)
        else:  # "Spikes, 120" has the form of an event, so it takes a blank line and an odd label.
            above = _first_cell(rows[k - 1])[1]
            is_odd = is_value(above) or bool(COUNTED.match(first) and not COUNTED.match(above))
            opens = k in set_off and is_odd
        if opens and not any(row[j : j + 1] == (first,) for row in rows[max(k - LONGEST, 0) : k]):
            is_other_table = k in set_off and _heads_another_table(rows[k])
            return k if is_other_table or not _holds_events(rows, k, times) else len(rows)
    return len(rows)


def _sums_up(row: Row, data: Row) -> bool:
    """Whether a row is labelled as a summary, unless the data are too, as in "cell 1:"."""
    return bool(SUMMARY.match(_first_cell(row)[1])) and not SUMMARY.match(_first_cell(data)[1])


def _is_remark(rows: list[Row], k: int, times: Sequence[int], spaced: bool) -> bool:
    """Whether a row with no time is a remark, rather than a silent process or a damaged event."""
    row = rows[k]
    for above in rows[max(k - LONGEST, 0) : k]:
        if any(a == b != "" for a, b in zip(above, row, strict=False)):
            return False  # It has an event's label.
    j, first = _first_cell(row)
    if PROSE.match(" ".join(row) if spaced else first):
        return True
    among_times = j in times and j < len(rows[0]) and is_value(rows[0][j])
    return among_times and bool(re.search(r"[^\W\d]{3}", first))  # A word, and not a slip.


def _heads_another_table(row: Row) -> bool:
    """As in "unit, count", above a summary by process."""
    titles = [names.key(cell) for cell in row if cell]
    if len(titles) < 2 or any(map(is_value, row)):
        return False
    has_times = any(names.TIME.fullmatch(t) or names.MAYBE_TIME.fullmatch(t) for t in titles)
    return bool(names.PROCESS.fullmatch(titles[0])) and not has_times


def _holds_events(rows: list[Row], start: int, times: Sequence[int]) -> bool:
    """Whether a row from `start` on has a time, and a known label or the last event's form."""
    seen = {_first_cell(row) for row in rows[:start]}
    last = rows[start - 1]
    labelled_anew = len(seen) == start and not is_value(_first_cell(last)[1])  # Each row is.
    for row in rows[start:]:
        j, first = _first_cell(row)
        if is_value(first):
            known = all(is_value(a) == is_value(b) for a, b in zip(last, row, strict=False) if a)
        else:
            known = (j, first) in seen or (labelled_anew and not _sums_up(row, last))
        if known and _has_time(row, times):
            return True
        seen.add((j, first))
    return False


def _first_cell(row: Row) -> tuple[int, str]:
    return next((j, cell) for j, cell in enumerate(row) if cell)


def _has_time(row: Row, times: Sequence[int]) -> bool:
    return any(is_value(cell) for j, cell in enumerate(row) if j in times)
