"""The same row in fewer steps, when sources are left out."""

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
    # The steps that `row` points to. The one before a trial opens closes its history, or a trial.
    stops = np.concatenate([row.own, row.ends, row.opens[row.opens > 0] - 1])
    order = np.argsort(stops, kind="stable")
    gaps = np.empty_like(row.gaps)
    marks = np.empty_like(row.marks)
    places = np.empty_like(stops)
    places[order] = _merge(row.gaps, row.marks, stops[order], renumber, gaps, marks)
    n = len(row.own)
    own, ends = places[:n], places[n : n + len(row.ends)]
    opens = np.zeros_like(ends)
    opens[row.opens > 0] = places[n + len(ends) :] + 1
    gaps, marks = gaps[: ends[-1] + 1].copy(), marks[: ends[-1] + 1].copy()
    exposures = gaps if row.exposures is row.gaps else exposures_of(gaps, opens, ends)
    amplitudes = np.ones(len(gaps) if len(row.amplitudes) else 0)
    if len(amplitudes):
        amplitudes[marks > 0] = row.amplitudes[renumber[row.marks] > 0]
    return Row(gaps, exposures, marks, own, opens, ends, row.duration, amplitudes, row.covariates)


def exposures_of(gaps: Array, opens: Index, ends: Index) -> Array:
    """`Row.exposures`. With no history it is `gaps` itself, and takes no memory."""
    begins = np.append(0, ends[:-1] + 1)
    if (opens == begins).all():
        return gaps
    lengths = np.column_stack([opens - begins, ends + 1 - opens]).ravel()
    return gaps * np.repeat(np.tile([False, True], len(ends)), lengths)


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
