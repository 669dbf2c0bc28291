"""A folder with a text file for each process, which is labelled by the file's name."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from .._util.checks import Bools
from ..events.columns import label
from . import cells, groups, names, table, text
from .grid import Grid, limit_cells
from .guards import limit, listed, naming, note
from .options import Options
from .recording import Recording
from .times import note_a_long_session

FILE = "(file)"  # The column that we add.
ABOUT = re.compile("readme|licen[cs]e|notes?$|.*sums?$", re.I)  # Files that come with data.


def load(folder: Path, options: Options) -> Recording:
    everything = [path for path in folder.iterdir() if path.is_file() and path.name[0] != "."]
    files = _data_files(sorted(everything, key=lambda path: names.natural_order(path.name)))
    limit("processes", len(files), "each file is one, so move the others out")
    limit("bytes", sum(path.stat().st_size for path in files), "save them as an ALF folder")
    tables = dict(_tables(files, options))
    if not any(map(len, tables.values())):
        kinds = "spike_times.npy (Phy), spikes.times.npy (ALF), Parquet files nor text files"
        raise ValueError(f"the folder has neither {kinds} of times; give the path of a file")
    if passed := sorted(path.name for path in everything if path not in tables):
        note(f"read each of {len(tables):,} files as a process, and passed over {listed(passed)}")

    frame, silent = _stacked(tables)
    headed = not all(name.isdigit() for name in frame.columns[:-1])
    time = options.time or (frame.columns[0] if frame.shape[1] == 2 else None)
    options = replace(options, time=time, process=FILE)
    recording = table.from_frame(frame, options, headed, separator=",", silent=silent)
    if not options.sampling_rate and recording.rate == 1 and recording.zone is None:
        note_a_long_session(recording.times)
    return recording


def _stacked(tables: dict[Path, pd.DataFrame]) -> tuple[pd.DataFrame, Bools]:
    """One table by file and line, and its silent rows, each of which stands for an empty file."""
    labels = [label(path.stem if path.suffix[1:].isalpha() else path.name) for path in tables]
    repeated, count = Counter(labels).most_common(1)[0]
    if count > 1:
        raise ValueError(f"two files are named {repeated!r}; keep one")
    sizes = np.array([len(rows) for rows in tables.values()])
    limit_cells(int(sizes.sum()), len(set().union(*tables.values())))

    stand_in = pd.DataFrame(index=[0])
    parts = {path.name: rows if len(rows) else stand_in for path, rows in tables.items()}
    frame = pd.concat(parts).astype(object).fillna("")
    file = np.repeat(np.arange(len(tables)), np.maximum(sizes, 1))
    frame[FILE] = pd.Categorical.from_codes(file, labels)
    return frame, sizes[file] == 0


def _data_files(files: list[Path]) -> list[Path]:
    """The text files with the commonest suffix, and any that are numbered like them."""
    files = [path for path in files if not ABOUT.match(path.stem) and text.is_text(path)]
    suffixes = Counter(path.suffix.lower() for path in files)
    usual = max(suffixes, key=lambda suffix: (suffixes[suffix], suffix == ".txt"), default="")
    plain = {path for path in files if path.suffix.lower() == usual}
    shapes = set(map(_shape, plain))
    stems = {path.stem for path in plain}
    alike = [path for path in files if _shape(path) in shapes]
    return [p for p in alike if p in plain or p.suffix[1:].isdigit() or p.stem not in stems]


def _shape(path: Path) -> str:
    return re.sub(r"\d+", "0", path.stem)


def _tables(files: list[Path], options: Options) -> Iterator[tuple[Path, pd.DataFrame]]:
    """Each file's table, which is empty for a silent process. A file of prose has none."""
    shapes = Counter(map(_shape, files))
    for path in files:
        with naming(path):
            grid = text.grid(path, options)
            filled = sum(any(map(cells.is_value, row)) for row in grid.rows[: cells.HEAD])
            # Prose has a name unlike the others', no header, and few lines with a number.
            odd = shapes[_shape(path)] == 1 and grid.header(options) is None
            if odd and 2 * filled < len(grid.rows[: cells.HEAD]):
                continue
            yield path, pd.DataFrame() if _is_silent(grid) else _table(grid, options)


def _is_silent(grid: Grid) -> bool:
    """Whether a file is empty, or holds only a header, such as "time" or "cell 7"."""
    if len(grid.rows) != 1:
        return not grid.rows
    (row,) = grid.rows
    return not any(map(cells.is_value, row)) or (len(row) == 2 and names.is_process(row[0]))


def _table(grid: Grid, options: Options) -> pd.DataFrame:
    if len(grid.rows) == 1 and not options.time:  # The times stand side by side.
        grid = Grid((grid.lines[0], [cell]) for cell in grid.rows[0])
    frame, _ = grid.table(options)
    if not frame.columns.is_unique:
        raise ValueError("two columns have one name; rename one")
    for name, column in frame.items():
        if names.PROCESS.fullmatch(names.key(name)) and column.nunique() > 1:
            raise ValueError(f"column {name!r} names several processes; give this file's path")
    if frame.shape[1] == 1 and not options.time and names.rate_of(frame.columns[0]) == 1:
        groups.refuse_labels(frame.iloc[:, 0])
        frame.columns = ["time"]  # Its header, if it has one, may be its process's name.
    return frame
