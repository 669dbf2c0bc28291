"""MATLAB files: a matrix or vectors with an entry per event, cells of trains, a padded matrix."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._util.checks import Floats, Label
from ..events.columns import label
from ..events.zone import Zone
from . import names, padded, table, units
from .guards import limit, listed, note
from .matfile import Gathered, is_text, is_vector, variables
from .options import Options
from .recording import Recording
from .times import note_a_long_session, rate_of

Arrays = dict[str, np.ndarray]
Place = tuple[int, ...]  # Where a train lies among the cells, counting from 1.
# MATLAB's datenum counts days from the year 0. These are 1900, 1970 and 2100.
FIRST_DAY, UNIX_DAY, LAST_DAY = 693_962, 719_529, 767_011
CHOOSE = "give variable=, or time= and process= for vectors of one length"


def load(path: Path, options: Options) -> Recording:
    arrays, objects, everything = variables(path)
    for given in filter(None, (options.variable, options.time, options.process, options.trial)):
        inside = (given, f"{options.variable}.{given}")
        _refuse([k for k in objects if any(f"{name}.".startswith(f"{k}.") for name in inside)])
    if not arrays:
        _refuse(objects)
        others = f", only {listed(everything)}" if everything else ""
        raise ValueError(f"there is no matrix or cell array{others}; save the events as one")
    used = _named(arrays, options)
    if "time" not in used:
        used = _choose_among(arrays, objects, options) | used
        if passed := [name for name in everything if name not in used.values()]:
            read = listed(used.values())
            note(f"read only {read} and passed over {listed(passed)}; {CHOOSE}, to choose")
    name = used["time"]
    array = arrays[name]
    if is_vector(array) and "process" not in used and options.process is None:
        labels = _called(names.PROCESS, objects)
        if not (options.time or options.variable):
            _refuse(labels, ", or give process='' for one process")
        elif labels:
            note(f"read all events as one process, as {labels[0]!r} is an object, and unreadable")

    # The unit is judged once, at the end, whatever the layout.
    unitless = replace(options, sampling_rate=options.sampling_rate or 1.0)
    if array.dtype == object:
        recording = _from_cells(name, array, arrays.get(used.get("process", "")), options)
    elif options.padded:
        matrix = array.T if padded.by_columns(array.astype(float), options) else array
        recording = padded.from_rows(list(matrix), range(1, len(matrix) + 1))
    elif len(used) > 1:
        columns = {given: _column(arrays[given]) for given in used.values()}
        if len({len(column) for column in columns.values()}) > 1 or not is_vector(array):
            sizes = ", ".join(f"{given!r} has {arrays[given].size:,}" for given in used.values())
            raise ValueError(f"give vectors with one entry per event; {sizes}")
        roles: dict[str, Any] = {"process": "", "trial": ""} | used
        recording = table.from_frame(pd.DataFrame(columns), replace(unitless, **roles), headed=True)
    else:
        matrix = array.T if len(array) <= 2 < array.shape[1] else array
        frame = pd.DataFrame(matrix.astype(float), index=range(1, len(matrix) + 1))
        frame = frame.rename(columns=lambda j: str(j + 1))
        time = options.time if (options.time or "").replace(",", "").isdigit() else None
        recording = table.from_frame(frame, replace(unitless, time=time))
    if options.size and recording.sizes is None:
        raise ValueError("size= needs a matrix with a row for each event, or vectors of one length")
    return recording if options.sampling_rate else _in_seconds(recording, name, options)


def _refuse(objects: list[str], other_remedy: str = "") -> None:
    if objects:
        what = "a MATLAB object, such as a table, duration or string, which only MATLAB can read"
        remedy = "convert it with seconds, posixtime, cellstr or table2struct and save it again"
        raise ValueError(f"{objects[0]!r} is or holds {what}; {remedy}{other_remedy}")


def _named(arrays: Arrays, options: Options) -> dict[str, str]:
    """The variables that the user names for each role, in full or by their fields alone."""
    used = {}
    for option in ("time", "process", "trial"):
        given = getattr(options, option)
        if not given or given.replace(",", "").isdigit():  # Digits number a matrix's columns.
            continue
        found = [name for name in (f"{options.variable}.{given}", given) if name in arrays]
        fields = [name for name in arrays if name.endswith(f".{given}")]
        if not found and len(fields) != 1:
            raise ValueError(f"nothing is named {given!r}; give {option}= from {listed(arrays)}")
        used[option] = (found or fields)[0]
    if "time" not in used and options.variable in arrays:
        used["time"] = options.variable
    return used


def _choose_among(arrays: Arrays, objects: list[str], options: Options) -> dict[str, str]:
    """Choose within `variable`, and never take other numbers for times that are in an object."""
    if (name := options.variable) is not None:
        within = {k: array for k, array in arrays.items() if k.startswith(f"{name}.")}
        objects = [k for k in objects if k.startswith(f"{name}.")]
        if not within:
            _refuse(objects)
            raise ValueError(f"no matrix is named {name!r}; give variable= from {listed(arrays)}")
        arrays = within
    choices = list(_cell_explorer(arrays, options)) or _likeliest(arrays, options)
    # A vector under any name is taken for want of better, and an object named as times is better.
    times = [used["time"] for used in choices]
    if all(is_vector(arrays[time]) for time in times) and not _called(names.TIME, times):
        _refuse(_called(names.TIME, objects), ", or give variable= for another")
    if len(choices) != 1:
        unread = f" (the objects {listed(objects)} cannot be read)" if objects else ""
        problem = f"cannot tell which of {listed(arrays)} holds the events"
        raise ValueError(f"{problem}{unread}; {CHOOSE}")
    return choices[0]


def _cell_explorer(arrays: Arrays, options: Options) -> Iterator[dict[str, str]]:
    """CellExplorer's trains are `times`, beside `ts` in samples, and `cluID` labels them."""
    for time in _called("times", arrays):
        alike = [name for name in arrays if arrays[name].size == arrays[time].size]
        ids = _called("cluid", alike) + _called("uid", alike)
        if ids and arrays[time].dtype == object:
            yield {"time": time} | ({} if options.process == "" else {"process": ids[0]})


def _likeliest(arrays: Arrays, options: Options) -> list[dict[str, str]]:
    """The variables that could hold the times, each with the vectors that go with it."""
    # Matrices and flat cells are the likeliest, unless structs or vectors hold more.
    plain = [name for name, array in arrays.items() if not isinstance(array, Gathered)]
    sizes = {name: _size(array, options) for name, array in arrays.items()}
    flat = [k for k in plain if sizes[k] and (arrays[k].dtype != object or _is_flat(arrays[k]))]
    others = [name for name in arrays if sizes[name] and name not in flat]
    rich = [{"time": name} for name in _called(names.TIME, others) or others]
    if not options.padded:
        rich += _parallel(arrays, options)
    found = flat or [name for name in plain if arrays[name].size > 1 and name not in others]
    most = max((sizes[name] or arrays[name].size for name in found), default=0)
    if flat or len(found) == 1:  # A vector of times comes with as many labels.
        numbers = {name: sizes[name] or 2 * arrays[name].size for name in arrays}
        rich = [used for used in rich if numbers[used["time"]] > most]
    trains = [name for name in _called(names.TIME, found) if arrays[name].dtype == object]
    return rich or [{"time": name} for name in trains or found]


def _size(array: np.ndarray, options: Options) -> int:
    """How many numbers a matrix or cells hold, if their shape suits events; or else 0."""
    if array.dtype == object:
        trains = [train for _, train in _trains(array)]
        return max(sum(map(np.size, trains)), 1) if all(map(is_vector, trains)) else 0
    return array.size if min(array.shape) > 1 and (options.padded or 2 in array.shape) else 0


def _is_flat(cells: np.ndarray) -> bool:
    return 1 in cells.shape and all(map(is_vector, cells.flat))


def _called(pattern: str | re.Pattern[str], among: Iterable[str]) -> list[str]:
    return [name for name in among if re.fullmatch(pattern, names.key(name.split(".")[-1]))]


def _parallel(arrays: Arrays, options: Options) -> Iterator[dict[str, str]]:
    """Vectors of one length that have the usual names of a table's columns."""
    vectors = [name for name, array in arrays.items() if array.size > 1 and 1 in array.shape]
    for time in _called(names.TIME, [name for name in vectors if is_vector(arrays[name])]):
        alike = [name for name in vectors if arrays[name].size == arrays[time].size]
        roles = {"process": _called(names.PROCESS, alike), "trial": _called(names.TRIAL, alike)}
        if len(roles["process"]) == 1 >= len(roles["trial"]):
            wanted = {k: v[0] for k, v in roles.items() if v and getattr(options, k) != ""}
            yield {"time": time} | wanted


def _column(array: np.ndarray) -> pd.Series:
    """A vector of numbers, or cells of texts and numbers."""
    values: Any = array.ravel()
    if array.dtype == object:
        if not all(is_text(cell) or (is_vector(cell) and cell.size <= 1) for cell in values):
            raise ValueError("each cell of process= or trial= must hold one name or number")
        values = [str(label(np.ravel(cell)[0])) if np.size(cell) else "" for cell in values]
    return pd.Series(values, range(1, len(values) + 1), object if array.dtype == object else float)


def _trains(value: Any, place: Place = ()) -> Iterator[tuple[Place, Any]]:
    """What lies in cells, however nested. A dimension of one cell adds nothing to the place."""
    if not isinstance(value, np.ndarray) or value.dtype != object or not value.size:
        yield place, value if np.size(value) else np.empty(0)
        return
    for index in np.ndindex(value.shape):
        inner = tuple(i + 1 for i, n in zip(index, value.shape, strict=True) if n > 1)
        yield from _trains(value[index], place + inner)


def _from_cells(
    name: str, array: np.ndarray, given: np.ndarray | None, options: Options
) -> Recording:
    """A train per cell. Of two dimensions or levels, one may count trials."""
    places, cells = zip(*_trains(array), strict=True)
    if not all(map(is_vector, cells)):
        raise ValueError(f"the cell array {name!r} must hold time vectors, and nothing else")
    trains = [cell.ravel() for cell in cells]
    if options.padded:
        trains = padded.without_padding(trains)
    full = set(map(len, places)) == {2} and np.max(places, axis=0).prod() == len(places)
    if full and options.trial not in ("1", "2", ""):
        problem = f"{name!r} has {' by '.join(map(str, np.max(places, axis=0)))} trains"
        remedy = "give trial='1' or trial='2' for the index that counts trials"
        raise ValueError(f"{problem}; {remedy}, or trial='' if each is a process")
    if options.trial and not full:
        raise ValueError(f"{name!r} has no train for each process and trial; leave out trial=")
    labels: list[Label] = [label(".".join(map(str, place)) or 1) for place in places]
    recording = Recording.from_trains(trains, labels)
    if options.trial:
        of_train = np.array(places).T - 1
        trial, process = of_train if options.trial == "1" else of_train[::-1]
        limit("trials", trial.max() + 1)
        recording.trials = trial[recording.marks]
        recording.marks = process[recording.marks]
        recording.labels = range(1, process.max() + 2)
    elif not full and any(len(place) > 1 for place in places):
        note(f"took each nested cell as a process, labelled as in {labels[-1]!r}")
    if given is not None:
        own = [label(value) for value in _column(given).fillna("")]
        if len(own) != len(recording.labels):
            raise ValueError(f"process= has {len(own)} labels for {len(recording.labels)} trains")
        recording.labels = units.distinct(own, [f"cell {k}" for k in recording.labels])
    return recording


def _in_seconds(recording: Recording, name: str, options: Options) -> Recording:
    """Find the unit of the times, from their size or from the end of the variable's name."""
    times: Floats = recording.times
    if recording.zone is not None or not len(times):
        return recording
    whole = not (times % 1).any()
    if times.min() > FIRST_DAY and times.max() < LAST_DAY and not whole:
        note("took the times as MATLAB's datenum days; give sampling_rate= if they are not")
        return replace(recording, times=(times - UNIX_DAY) * 86_400, zone=Zone())
    words = names.words(name)
    rate = names.RATES.get(words[-1], 1.0) if len(words) > 1 else 1.0
    # A name may end in "frames" or "days" for other reasons, but hardly in "ms".
    stated = whole if rate is None else rate > 1
    recording.rate = rate_of(name if stated else "", times, options)
    if recording.rate == 1:
        note_a_long_session(times)
    return recording
