"""The same row in other steps: fewer when sources are left out, and more for quadrature."""

import numpy as np

from .compile import kernel
from .row import Array, Index, Row


def with_sources(row: Row, sources: np.ndarray, d: int, switches: int) -> Row:
    """`row` with just these of its `d` sources, which count from 0, and its baseline's switches."""
    if len(sources) == d:
        return row
    kept = np.concatenate([[0], 1 + sources, np.arange(1 + d, 1 + d + switches)])
    renumber = np.zeros(1 + d + switches, dtype=np.uint32)
    renumber[kept] = np.arange(len(kept))
    stops, ranks = _stops(row)
    gaps = np.empty_like(row.gaps)
    marks = np.empty_like(row.marks)
    places = _merge(row.gaps, row.marks, stops, renumber, gaps, marks)
    size = places[-1] + 1
    return _rebuilt(row, gaps[:size].copy(), marks[:size].copy(), places[ranks])


def subdivided(row: Row, first: float, growth: float) -> Row:
    """`row` with empty steps put in at `first` after each event, and each `growth` times later."""
    stops, ranks = _stops(row)
    gaps, marks, places = _subdivide(row.gaps, row.exposures, row.marks, stops, first, growth)
    return _rebuilt(row, gaps, marks, places[ranks])


def exposures_of(gaps: Array, opens: Index, ends: Index) -> Array:
    """`Row.exposures`. With no history it is `gaps` itself, and takes no memory."""
    begins = np.append(0, ends[:-1] + 1)
    if (opens == begins).all():
        return gaps
    lengths = np.column_stack([opens - begins, ends + 1 - opens]).ravel()
    return gaps * np.repeat(np.tile([False, True], len(ends)), lengths)


def _stops(row: Row) -> tuple[Index, np.ndarray]:
    """The steps that `row` points to, in order, and the ranks that undo the ordering."""
    # The step before a trial opens closes its history, or the trial before.
    steps = np.concatenate([row.own, row.ends, row.opens[row.opens > 0] - 1])
    order = np.argsort(steps, kind="stable")
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order))
    return steps[order], ranks


def _rebuilt(row: Row, gaps: Array, marks: Index, places: Index) -> Row:
    """The row with these steps, where `places` says what became of each of the `_stops`."""
    n = len(row.own)
    ends = places[n : n + len(row.ends)]
    opens = np.zeros_like(ends)
    opens[row.opens > 0] = places[n + len(ends) :] + 1
    exposures = gaps if row.exposures is row.gaps else exposures_of(gaps, opens, ends)
    return Row(gaps, exposures, marks, places[:n], opens, ends, row.duration)


@kernel
def _merge(
    gaps: Array, marks: Index, stops: Index, renumber: Index, new_gaps: Array, new_marks: Index
) -> Index:
    """Renumber the sources, and add each step that then fires nothing to the next, up to a stop."""
    places = np.empty(len(stops), dtype=np.uint32)
    size = np.uint64(0)
    begin = np.uint64(0)
    for n in range(len(stops)):
        stop = np.uint64(stops[n])
        if stop >= begin:
            waited = 0.0
            # Every step is written, and most are overwritten: a branch would be mispredicted.
            for k in range(begin, stop):
                waited += gaps[k]
                mark = renumber[marks[k]]
                new_gaps[size] = waited
                new_marks[size] = mark
                size += np.uint64(mark > 0)
                waited *= mark == 0
            new_gaps[size] = waited + gaps[stop]
            new_marks[size] = renumber[marks[stop]]
            size += np.uint64(1)
            begin = stop + np.uint64(1)
        places[n] = size - np.uint64(1)
    return places


@kernel
def _subdivide(
    gaps: Array, exposures: Array, marks: Index, stops: Index, first: float, growth: float
) -> tuple[Array, Index, Index]:
    size = len(gaps)
    for exposure in exposures:
        cut = first
        while cut < exposure:
            size += 1
            cut *= growth
    new_gaps = np.empty(size)
    new_marks = np.zeros(size, dtype=np.uint32)
    places = np.empty(len(stops), dtype=np.uint32)
    step = 0
    n = 0
    for k in range(len(gaps)):
        done = 0.0
        cut = first
        while cut < exposures[k]:
            new_gaps[step] = cut - done
            step += 1
            done = cut
            cut *= growth
        new_gaps[step] = gaps[k] - done
        new_marks[step] = marks[k]
        while n < len(stops) and stops[n] == k:
            places[n] = step
            n += 1
        step += 1
    return new_gaps, new_marks, places
