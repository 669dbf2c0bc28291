"""Parquet tables, in one file or a folder of them, with a row per event or a list per row."""

from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd

from .._util.checks import Bools
from ..events.columns import label
from . import names, padded, table
from .formats import parquet_files
from .guards import limit, listed, note, optional, place, reading
from .options import Options
from .recording import Recording
from .times import rate_of

NO_LABEL = "__HIVE_DEFAULT_PARTITION__"  # The folder of the rows whose label is missing.


def load(path: Path, options: Options) -> Recording:
    optional("pyarrow", "Parquet", "parquet")
    frame = _read_folder(path, options) if path.is_dir() else _read([path], options)[0]
    if not len(frame):
        raise ValueError("the table is empty; export it again")
    lists = [name for name, column in frame.items() if _holds_lists(column)]
    if options.padded and not lists:
        return _padded(frame, options)

    silent = None
    has_padding = options.padded
    if lists:
        options = _label_rows(frame, lists, replace(options, padded=False, layout=None))
    absent = _absent_processes(frame, options)
    for name in frame.columns.difference(lists):
        frame[name] = _plain(frame[name])
    if lists:
        frame, silent = _a_row_per_event(frame, lists, has_padding, options)
    if len(absent):  # Each gets a silent row. Its other cells are copies, which keep the types.
        stand_ins = frame.iloc[[0] * len(absent)].assign(**{str(absent.name): absent.array})
        before = np.zeros(len(frame), dtype=bool) if silent is None else silent
        silent = np.pad(before, (0, len(absent)), constant_values=True)
        frame = pd.concat([frame, stand_ins])
    return table.from_frame(frame.apply(_as_objects), options, headed=True, silent=silent)


def _read(files: list[Path], options: Options) -> list[pd.DataFrame]:
    """Each file's table by line, once their footers have shown that they are not too large."""
    from pyarrow import parquet

    footers = []
    for file in files:
        with reading(f"the Parquet file {file.name}"):
            footers.append(parquet.read_metadata(file))
    wanted = [_useful_columns(footer.schema.to_arrow_schema(), options) for footer in footers]
    rows = sum(map(_longest_column, footers, wanted))
    limit("events", rows)
    limit("cells", rows * len(set().union(*wanted)), "save fewer rows or columns")

    frames = []
    for file, columns in zip(files, wanted, strict=True):
        with reading(f"the Parquet file {file.name}"), parquet.ParquetFile(file) as source:
            frames.append(_frame(source.read(columns)))
    return frames


def _useful_columns(schema: Any, options: Options) -> list[str]:
    """All but nested columns, such as waveforms. Lists of times, or of their labels, count."""
    from pyarrow import types

    flat = [field.name for field in schema if not types.is_nested(field.type)]
    lists = [field.name for field in schema if _is_list(field.type)]
    times = [name for name in lists if names.is_time(name, options)]
    if not times and not any(names.is_time(name, options) for name in flat):
        times = lists
    labels = [name for name in lists if times and names.names_processes(name, options)]
    return [name for name in schema.names if name in flat + times + labels]


def _longest_column(footer: Any, columns: list[str]) -> int:
    """The number of rows, or of the values in a column of lists."""
    groups = [footer.row_group(k) for k in range(footer.num_row_groups)]
    owners = [column.path.rsplit(".", 2)[0] for column in footer.schema]
    used = [j for j, name in enumerate(owners) if name in columns]
    return max([footer.num_rows, *(sum(g.column(j).num_values for g in groups) for j in used)])


def _frame(arrow: Any) -> pd.DataFrame:
    """Where rows hold lists, pandas' index may label them, so it becomes a column."""
    frame = arrow.to_pandas(
        ignore_metadata=True, types_mapper=lambda t: pd.ArrowDtype(t) if _is_list(t) else None
    )
    if not frame.columns.is_unique:
        raise ValueError("two columns have one name")
    if any(map(_is_list, arrow.schema.types)):
        frame = frame.rename(columns={"__index_level_0__": "index"})
        for index in (arrow.schema.pandas_metadata or {}).get("index_columns", []):
            if isinstance(index, dict):  # A range is stored as its ends.
                values = range(index["start"], index["stop"], index["step"])
                if len(values) == len(frame) and (index["name"] or values != range(len(frame))):
                    frame[index["name"] or "index"] = values
    frame.index = range(1, len(frame) + 1)
    return frame[[name for name in frame if not name.startswith("__index_level_")]]


def _read_folder(folder: Path, options: Options) -> pd.DataFrame:
    """One table by file and line, with a column for each label in the paths, as in `unit=007`."""
    for log in filter(Path.is_file, folder.glob("**/_delta_log/*")):
        if "checkpoint" in log.name or b'"remove"' in log.read_bytes():
            raise ValueError("a Delta table keeps its removed rows; export it as one Parquet file")
    files = parquet_files(folder)
    if not files:
        raise ValueError("the folder holds no Parquet file; export it again")
    paths = [file.relative_to(folder) for file in files]
    frames = _read(files, options)
    spelling: dict[str, str] = {}  # "Time" in one file and "time" in another are one column.
    for frame in frames:
        if len(set(map(names.key, frame))) == frame.shape[1]:
            frame.columns = [spelling.setdefault(names.key(name), name) for name in frame]
    filled = {p.as_posix(): frame for p, frame in zip(paths, frames, strict=True) if len(frame)}
    if not filled:
        return frames[0]
    whole = pd.concat(filled)

    labels = pd.DataFrame([_labels_in(path) for path in paths], index=range(len(paths)))
    if not any(names.names_processes(name, options) for name in [*whole, *labels]):
        labels = labels.assign(**_labels_of_files(paths, options))
    file = np.repeat(np.arange(len(files)), [len(frame) for frame in frames])
    for name in labels.columns.difference(whole.columns):
        whole[name] = pd.Categorical(labels[name]).take(file)
    return whole


def _labels_in(path: Path) -> dict[str, str]:
    """They stay text, since pyarrow would read 007 and 7 as one number."""
    pairs = [folder.split("=", 1) for folder in path.parent.parts if "=" in folder]
    return {unquote(name): unquote(value) for name, value in pairs if value != NO_LABEL}


def _labels_of_files(paths: list[Path], options: Options) -> dict[str, list[str]]:
    """The names of the files or of their folders, if they are asked for or are as in `unit3`."""
    found = {"file": [path.stem for path in paths], "folder": [path.parent.name for path in paths]}
    if options.process in found:
        return {options.process: found[options.process]}
    if options.process is None and len(paths) > 1:
        for kind, labels in found.items():
            if all(names.ONE_PROCESS.fullmatch(names.key(name)) for name in labels):
                note(f"took each {kind} as a process; give process= to choose")
                return {"process": labels}
        note("joined the files; give process= as 'file' or 'folder' if each is a process")
    return {}


def _absent_processes(frame: pd.DataFrame, options: Options) -> pd.Series:
    """The categories of the process column that no row has."""
    found = [column for name, column in frame.items() if names.names_processes(name, options)]
    if len(found) == 1 and isinstance((column := found[0]).dtype, pd.CategoricalDtype):
        absent = column.cat.categories.difference(column.dropna().unique())
        if 2 * len(absent) <= len(column.cat.categories):
            return _plain(pd.Series(absent, name=column.name))
        note(f"left out {len(absent):,} unused categories of {column.name!r}, as after a filter")
    return pd.Series()


def _is_list(kind: Any) -> bool:
    from pyarrow import types

    is_list = types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind)
    return is_list and not types.is_nested(kind.value_type)


def _holds_lists(column: pd.Series) -> bool:
    """Lists of different types, from several files, have become objects."""
    if column.dtype == object:
        return any(isinstance(cell, list | np.ndarray) for cell in column.dropna().head(1))
    return isinstance(column.dtype, pd.ArrowDtype)


def _as_arrow(lists: pd.Series) -> Any:
    import pyarrow

    if lists.dtype == object:  # As Python's lists, whole numbers and fractions can mix.
        lists = lists.map(lambda cell: np.asarray(cell).tolist(), na_action="ignore")
    return pyarrow.array(lists, from_pandas=True)


def _label_rows(frame: pd.DataFrame, lists: list[str], options: Options) -> Options:
    """Settle what a row of lists is: a process, or else a trial if it lists processes too."""
    times = [name for name in lists if not names.names_processes(name, options)]
    if len(times) == 1:
        options = replace(options, time=options.time or times[0])
    role = "process" if times == lists else "trial"
    has_trials = options.trial or any(names.TRIAL.fullmatch(names.key(name)) for name in frame)
    named = role == "process" and any(names.names_processes(name, options) for name in frame)
    if has_trials or named or getattr(options, role) is not None or len(frame) == 1 < len(lists):
        return options
    flat = [name for name in frame if name not in lists]
    likely = [name for name in flat if names.is_process(name) or name == "index"]
    files = frame.groupby(level=0) if frame.index.nlevels > 1 else [("", frame)]
    likely = [name for name in likely if all(part[name].is_unique for _, part in files)]
    if not likely:
        frame["row"] = range(len(frame))
    name = likely[0] if likely else "row"
    note(f"took each row as a {role}, labelled by {name!r}; give {role}= to choose")
    return replace(options, process=name) if role == "process" else replace(options, trial=name)


def _a_row_per_event(
    frame: pd.DataFrame, lists: list[str], has_padding: bool, options: Options
) -> tuple[pd.DataFrame, Bools]:
    """Repeat each row for the items of its lists. An empty list leaves one row, which is silent."""
    import pyarrow as pa
    import pyarrow.compute as pc

    time = next((name for name in lists if names.is_time(name, options)), None)
    if time is None:
        raise ValueError(f"cannot tell which of {listed(lists)} lists the times; give time=")
    used = [name for name in lists if name == time or names.names_processes(name, options)]
    with reading("the lists"):
        arrays = {name: _as_arrow(frame[name]) for name in used}
    sizes = {name: pc.list_value_length(a).fill_null(0).to_numpy() for name, a in arrays.items()}
    for name in used:
        if len(bad := frame.index[sizes[name] != sizes[time]]):
            raise ValueError(f"{place(bad[0])}: the lists {name!r} and {time!r} differ in length")

    rows = np.repeat(np.arange(len(frame)), np.maximum(sizes[time], 1))
    silent = sizes[time][rows] == 0
    items = pa.array(np.cumsum(~silent) - 1, mask=silent)
    events = frame.drop(columns=lists).iloc[rows]
    for name, array in arrays.items():
        events[name] = _plain(pc.list_flatten(array).take(items).to_pandas()).array
    if has_padding:
        silent |= (events[time].isna() | (events[time] == 0)).to_numpy()
    return events, silent


def _plain(column: pd.Series) -> pd.Series:
    """Numbers, dates and durations as they are, and anything else as text."""

    def text(value: Any) -> str:
        # Bytes that are not UTF-8 are escaped, or different labels would look the same.
        return str(value, "utf-8", "backslashreplace") if isinstance(value, bytes) else str(value)

    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object).infer_objects()
    if column.dtype.kind in "fiumM":
        return column
    return column.astype(object).map(text).astype(object).str.strip().mask(column.isna(), "")


def _as_objects(column: pd.Series) -> pd.Series:
    """pandas may have turned text into a type of its own."""
    return column if column.dtype.kind in "fiumM" else column.astype(object)


def _padded(frame: pd.DataFrame, options: Options) -> Recording:
    if other := [name for name, column in frame.items() if column.dtype.kind not in "fiu"]:
        raise ValueError(f"padded= needs columns of numbers, unlike {listed(other)}; remove those")
    matrix = frame.to_numpy(float)
    if padded.by_columns(matrix, options, list(frame)):
        recording = padded.from_rows(list(matrix.T), [label(name) for name in frame])
    else:
        recording = padded.from_rows(list(matrix), range(1, len(matrix) + 1))
    recording.rate = rate_of("", recording.times, options)
    return recording
