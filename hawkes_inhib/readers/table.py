"""Long tables: a row per event, with its time and perhaps its process and trial."""

import unicodedata
from dataclasses import replace

import numpy as np
import pandas as pd

from .._util.checks import Bools, Ints, Label
from ..events.columns import marks_and_labels
from . import cells, names, padded, parts
from .grid import Grid
from .groups import is_measured, note_unused, refuse_labels
from .guards import limit, listed, note, note_choice, place
from .options import Options
from .recording import Recording, note_silent
from .times import plain_numbers
from .timestamps import first_part, read_listed, read_times

USUAL = {"time": names.TIME, "process": names.PROCESS, "trial": names.TRIAL}
FEW_ROWS = 5  # So few events may each be of another process. In more, such a column is an id.


def from_grid(grid: Grid, options: Options) -> Recording:
    if not grid.rows:
        raise ValueError("the table is empty; export it again")
    if options.padded:
        return padded.from_grid(grid, options)
    frame, headed = grid.table(options)
    if not any(map(cells.is_value, frame.iloc[0])):
        problem = f"line {frame.index[0]} holds no number or date ({listed(frame.iloc[0], 5)})"
        raise ValueError(f"{problem}; correct it, or remove it if it is a row of units")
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
    options = replace(options, separator=separator)
    events = frame if silent is None else frame[~silent]
    if not len(events):
        raise ValueError("there are no events; export the recording again")
    time = _columns(frame, "time", options.time or None) or [_unnamed_time(events, options, headed)]
    trial = _columns(frame, "trial", options.trial)
    process = _columns(frame, "process", options.process)
    if len(set(chosen := time + process + trial)) < len(chosen):
        raise ValueError(f"time=, process= and trial= must differ; got {listed(chosen)}")
    given = {edge: name for edge, name in options.by_trial.items() if isinstance(name, str)}
    edges = {edge: _columns(frame, edge, name)[0] for edge, name in given.items()}
    size = _columns(frame, "size", options.size or "")[:1]
    for name in [*time, *edges.values(), *size]:
        _require_filled(events[name])
    if len(time) > 1:
        times = read_listed(events[time], options)
    else:
        times = read_times(events, time[0], process + trial, options)
    taken = [*times.columns, *trial, *edges.values(), *size]
    if not options.time:
        others = [name for name in frame if names.is_time(name, options) and name not in taken]
        others = [name for name in others if names.key(name) != "date"]
        note_choice("times in", time[0], others, "give time= to choose")
    if not process and options.process is None:
        process = _unnamed_process(frame, taken, headed, times.zone is not None)

    marks, labels = _labels(frame[process], "process", "processes", silent is not None)
    if silent is not None:
        marks = marks[~silent]
        note_silent(labels, marks)
    trials = _trials(events[trial], silent is not None) if trial else None
    recording = Recording(times.values, marks, labels, times.rate, times.zone, trials)
    if size:
        recording.sizes = plain_numbers(events[size[0]], options)[0]
    for edge, name in edges.items():  # Numbers have the unit of the times, unless they state one.
        rate = options.sampling_rate or (names.unit_of(name) and names.rate_of(name)) or times.rate
        plain = replace(options, sampling_rate=1)
        recording.edges[edge] = read_times(events[[name]], name, [], plain).values / rate
    roles = {"process": process, "trial": trial}
    used = {role: columns for role, columns in roles.items() if getattr(options, role) != ""}
    note_unused(events.drop(columns=taken + process), recording, used)
    return recording


def _require_filled(column: pd.Series) -> None:
    empty = column.index[(column == "") | column.isna()]
    if len(empty):
        problem = f"column {column.name!r} is empty ({len(empty):,} in all)"
        raise ValueError(f"{place(empty[0])}: {problem}; fill it in or remove the line")


def _columns(frame: pd.DataFrame, option: str, given: str | None) -> list[str]:
    """The columns that the user names, or else the one with a usual name, if there is one."""
    if given is None:
        return _only([name for name in frame if USUAL[option].fullmatch(names.key(name))], option)
    chosen = []
    for piece in names.several(given, list(frame)):
        found = [name for name in frame if name == piece]
        found = found or [name for name in frame if names.key(name) == names.key(piece)]
        if not found:
            raise ValueError(f"no column is named {piece!r}; give {option}= from {listed(frame)}")
        chosen += _only(found, option)
    return chosen


def _only(found: list[str], option: str) -> list[str]:
    if len(found) > 1:
        remedy = f"give {option}=" if len(set(found)) > 1 else "rename one"
        raise ValueError(f"the columns {listed(found)} could each be the {option}; {remedy}")
    return found


def _unnamed_time(frame: pd.DataFrame, options: Options, headed: bool) -> str:
    """The column to read the times from, where none has a usual name."""
    given = (options.process, options.trial)
    labels = [name for name in frame if any(names.is_given(name, option) for option in given)]
    if part := first_part(frame, labels):
        return part
    if vague := _only([name for name in frame if names.is_time(name, options)], "time"):
        return vague[0]
    if parts.has_date(in_parts := parts.find(frame)):
        return str(in_parts["year"].name)
    found = [name for name in frame if name not in labels]
    if not headed and len(found) == 2:
        found = [name for name in found if is_measured(frame[name])]
    if len(found) == 1 and not (headed and (frame.shape[1] > 1 or names.is_process(found[0]))):
        refuse_labels(frame[found[0]])
        return found[0]
    dated = [name for name, column in frame.items() if cells.mostly(column, cells.DATE)]
    clocks = [name for name, column in frame.items() if cells.mostly(column, cells.CLOCK)]
    if len(dated) != 1 or len(clocks) > 1:
        problem = f"cannot tell which of the columns {listed(frame)} holds the times"
        remedy = "give time=, or padded= if each row or column holds the times of one process"
        raise ValueError(f"{problem}; {remedy}")
    note(f"took the times from {listed(dated + clocks)}; give time= to choose")
    return (clocks or dated)[0]


def _unnamed_process(frame: pd.DataFrame, taken: list[str], headed: bool, dated: bool) -> list[str]:
    """Choose, ask for or do without a process column, where none has a usual name."""
    others = [(name, column) for name, column in frame.items() if name not in taken]
    repeating = [name for name, c in others if len(c) <= FEW_ROWS or not c.is_unique]
    likely = [name for name in repeating if names.is_process(name)]
    if not headed:  # Without dates, a column that never repeats may be the real times: refuse it.
        likely = [n for n, c in others if not dated or (n in repeating and not is_measured(c))]
    varied = [name for name, c in others if 1 < c.nunique() < len(c) and not is_measured(c)]
    if len(likely) == 1 and set(varied) <= set(likely):
        note(f"took column {likely[0]!r} as the process; give process= to choose")
        return likely
    unused = listed(name for name, _ in others)
    if likely or varied:
        remedy = "give process=, with the value '' if all events are of one process"
        raise ValueError(f"cannot tell which of the columns {unused} names the process; {remedy}")
    if unused:
        note(f"read all events as one process; give process= if one of {unused} names it")
    return []


def _labels(frame: pd.DataFrame, option: str, what: str, stated: bool) -> tuple[Ints, list[Label]]:
    """The labels of these columns, joined as in "3/1". With no column, the one label is 0.

    Labels are `stated` where each has a list or a file of its own, however short that is.
    """
    marks = np.zeros(len(frame), dtype=int)
    labels: list[Label] = [0]
    for k, (name, column) in enumerate(frame.items()):
        _require_filled(column)
        codes, own = marks_and_labels(column)
        if k:
            pairs, codes = np.unique(marks * len(own) + codes, return_inverse=True)
            own = [f"{labels[pair // len(own)]}/{own[pair % len(own)]}" for pair in pairs]
        marks, labels = codes, own
        # A few labels may each occur once, but a new one in most rows is an event's id.
        if not stated and len(labels) > max(20, 0.9 * len(column)):
            fact = f"column {name!r} has {len(labels):,} labels for {len(column):,} events"
            remedy = f"give another {option}=, or '' for none"
            raise ValueError(f"{fact}, so it identifies events, not {what}; {remedy}")
        limit(what, len(labels), f"check that {option}= should be {name!r}")
    _note_odd_labels(labels, what)
    return marks, labels


def _trials(frame: pd.DataFrame, stated: bool) -> Ints:
    """The trial of each event. One with no events has no row, so it cannot be read."""
    trials, labels = _labels(frame, "trial", "trials", stated)
    numbers = [label for label in labels if isinstance(label, int)]
    if numbers and (absent := numbers[-1] - numbers[0] + 1 - len(numbers)):
        fact = f"{absent:,} trial numbers between {numbers[0]} and {numbers[-1]} have no row"
        note(f"{fact}; if those trials were silent, leaving them out overstates the rates")
    return trials


def _note_odd_labels(labels: list[Label], what: str) -> None:
    """Labels are never merged or dropped, but some are likely to be slips."""
    texts = [label for label in labels if isinstance(label, str)]
    if 0 < len(texts) < len(labels) / 2:
        note(f"kept {listed(texts, 5)} as {what}, though the other labels are whole numbers")
    seen: dict[str, Label] = {}
    for label in labels:
        look = unicodedata.normalize("NFKC", str(label)).casefold().rstrip(".")
        if (twin := seen.setdefault(look, label)) != label:
            note(f"kept {twin!r} and {label!r} apart as two {what}, though they look alike")
            break
