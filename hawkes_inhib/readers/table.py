"""Long tables: a row per event, with its time and perhaps its process and trial."""

import re
import unicodedata

import numpy as np
import pandas as pd

from .._util.checks import Bools, Ints, Label
from ..events.columns import marks_and_labels
from . import cells, names, padded, parts, timestamps
from .grid import Grid
from .guards import limit, listed, note, note_choice, place
from .options import Options
from .recording import Recording, note_silent

OR_PADDED = "or padded= if each row or column holds the times of one process"


def from_grid(grid: Grid, options: Options) -> Recording:
    if not grid.rows:
        raise ValueError("the table is empty; export it again")
    if options.padded:
        return padded.from_grid(grid, options)
    frame, headed = grid.table(options)
    if not any(map(cells.is_value, frame.iloc[0])):
        raise ValueError(
            f"line {frame.index[0]} holds no number or date ({listed(frame.iloc[0], 5)}); "
            "correct it, or remove it if it is a row of units"
        )
    return from_frame(frame, options, headed, grid.separator)


def from_frame(
    frame: pd.DataFrame,
    options: Options,
    headed: bool = False,
    separator: str = "",
    silent: Bools | None = None,
) -> Recording:
    """Read columns of text or of numbers. Without a header they are named "1", "2", ...

    A `silent` row holds no event, and only shows that its process exists.
    """
    events = frame if silent is None else frame[~silent]
    if not len(events):
        raise ValueError("there are no events; export the recording again")
    time = _time_column(events, options, headed)
    trial = _column(frame, "trial", options.trial, names.TRIAL)
    process = _column(frame, "process", options.process, names.PROCESS)
    labelling = [name for name in (process, trial) if name is not None]
    if len({time, *labelling}) <= len(labelling):
        raise ValueError(
            f"time=, process= and trial= must differ; got {listed([time, *labelling])}"
        )
    _require_filled(events[time])
    times = timestamps.read_times(events, time, labelling, options, separator)
    if not options.time:
        others = [name for name in frame if names.is_time(name, options)]
        others = [
            name for name in others if name not in times.columns and names.key(name) != "date"
        ]
        note_choice("times in", time, others, "give time= to choose")
    if process is None and options.process is None:
        process = _unnamed_process(frame, [*times.columns, trial], headed)

    marks = np.zeros(len(frame), dtype=int)
    labels: list[Label] = [0]
    if process is not None:
        marks, labels = _labels(frame[process], "process", "processes", silent is not None)
    if silent is not None:
        marks = marks[~silent]
        note_silent(labels, marks)
    trials = None if trial is None else _trials(events[trial], silent is not None)
    return Recording(times.values, marks, labels, times.rate, times.zone, trials)


def _require_filled(column: pd.Series) -> None:
    empty = column.index[(column == "") | column.isna()]
    if len(empty):
        raise ValueError(
            f"{place(empty[0])}: column {column.name!r} is empty ({len(empty):,} in all); "
            "fill it in or remove the line"
        )


def _column(
    frame: pd.DataFrame, option: str, given: str | None, usual: re.Pattern[str]
) -> str | None:
    """The column that the user names, or else the one with a usual name."""
    if given == "":
        return None
    if given is None:
        found = [name for name in frame if usual.fullmatch(names.key(name))]
    else:
        found = [name for name in frame if name == given]
        found = found or [name for name in frame if names.key(name) == names.key(given)]
        if not found:
            raise ValueError(f"no column is named {given!r}; give {option}= from {listed(frame)}")
    if len(found) > 1:
        remedy = f"give {option}=" if len(set(found)) > 1 else "rename one"
        raise ValueError(f"the columns {listed(found)} could each be the {option}; {remedy}")
    return found[0] if found else None


def _time_column(frame: pd.DataFrame, options: Options, headed: bool) -> str:
    name = _column(frame, "time", options.time or None, names.TIME)
    if name is None:
        name = timestamps.first_part(frame, [options.process, options.trial])
    name = name or _column(frame, "time", None, names.MAYBE_TIME)
    if name is not None:
        return name
    if parts.has_date(in_parts := parts.find(frame)):
        return str(in_parts["year"].name)
    found = [name for name in frame if name not in (options.process, options.trial)]
    if not headed and len(found) == 2:
        found = [name for name in found if _measured(frame[name])]
    if len(found) != 1 or (headed and (frame.shape[1] > 1 or names.is_process(found[0]))):
        raise ValueError(
            f"cannot tell which of the columns {listed(frame)} holds the times; "
            f"give time=, {OR_PADDED}"
        )
    return found[0]


def _unnamed_process(frame: pd.DataFrame, taken: list[str | None], headed: bool) -> str | None:
    """Choose, ask for or do without a process column, where none has a usual name."""
    others = [(name, column) for name, column in frame.items() if name not in taken]
    likely = [name for name, _ in others if not headed or names.is_process(name)]
    rivals = [
        name
        for name, column in others
        if name not in likely and 1 < column.nunique() < len(column) and not _measured(column)
    ]
    if len(likely) == 1 and not rivals:
        note(f"took column {likely[0]!r} as the process; give process= to choose")
        return likely[0]
    if likely or rivals:
        raise ValueError(
            f"cannot tell which of the columns {listed(name for name, _ in others)} names the "
            "process; give process=, with the value '' if all events are of one process"
        )
    if others:
        unused = listed(name for name, _ in others)
        note(f"read all events as one process; give process= if one of {unused} names it")
    return None


def _measured(column: pd.Series) -> bool:
    """Whether a column holds dates or fractions, as times do and labels seldom do."""
    if column.dtype != object:
        return column.dtype.kind in "mM" or (column.dtype.kind == "f" and (column % 1 > 0).any())
    values = [cell for cell in column.iloc[: 10 * cells.HEAD] if cells.is_value(cell)]
    try:
        return any(float(cell.replace(",", ".")) % 1 for cell in values)
    except ValueError:
        return True


def _labels(column: pd.Series, option: str, what: str, stated: bool) -> tuple[Ints, list[Label]]:
    """Labels are `stated` where each has a list or a file of its own, however short that is."""
    _require_filled(column)
    distinct = column.nunique()
    # A few labels may each occur once, but a column with a new one in most rows is an event's id.
    if not stated and distinct > max(20, 0.9 * len(column)):
        raise ValueError(
            f"column {column.name!r} has {distinct:,} labels for {len(column):,} events, so it "
            f"identifies events, not {what}; give another {option}="
        )
    limit(what, distinct, f"check that {option}= should be {column.name!r}")
    marks, labels = marks_and_labels(column)
    _note_odd_labels(labels, what)
    return marks, labels


def _trials(column: pd.Series, stated: bool) -> Ints:
    """The trial of each event. One with no events has no row, so it cannot be read."""
    trials, labels = _labels(column, "trial", "trials", stated)
    numbers = [label for label in labels if isinstance(label, int)]
    if numbers and (absent := numbers[-1] - numbers[0] + 1 - len(numbers)):
        note(
            f"{absent:,} trial numbers between {numbers[0]} and {numbers[-1]} have no row; if "
            "those trials were silent, leaving them out overstates the rates"
        )
    return trials


def _note_odd_labels(labels: list[Label], what: str) -> None:
    """Labels are never merged or dropped, but some are likely to be slips."""
    texts = [label for label in labels if isinstance(label, str)]
    if 0 < len(texts) < len(labels) / 2:
        note(f"kept {listed(texts, 5)} as {what}, though the other labels are whole numbers")
    seen: dict[str, Label] = {}
    for label in labels:
        twin = seen.setdefault(
            unicodedata.normalize("NFKC", str(label)).casefold().rstrip("."), label
        )
        if twin != label:
            note(f"kept {twin!r} and {label!r} apart as two {what}, though they look alike")
            break
