"""Parquet tables, whose columns keep their types."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..events.columns import label
from . import names, padded, table
from .guards import limit, listed, optional, reading
from .options import Options
from .recording import Recording
from .times import rate_of


def load(path: Path, options: Options) -> Recording:
    optional("pyarrow", "Parquet", "parquet")
    from pyarrow import dataset

    with reading("the Parquet file"):
        source = dataset.dataset(path, partitioning="hive")
        rows = source.count_rows()
    limit("events", rows)
    if not rows:
        raise ValueError("the table is empty; export it again")
    with reading("the Parquet file"):
        frame = source.to_table().to_pandas(ignore_metadata=True)
    frame = frame[[name for name in frame if not name.startswith("__index_level_")]]
    frame.index = range(1, len(frame) + 1)
    if options.padded:
        return _padded(frame, options)
    for name in frame:  # A row per unit, with a list of its times.
        if names.is_time(name, options) and isinstance(frame[name].iloc[0], np.ndarray):
            frame = frame[frame[name].map(np.size) > 0].explode(name).infer_objects()
    return table.from_frame(frame.apply(_plain), options, headed=True)


def _plain(column: pd.Series) -> pd.Series:
    """Numbers, dates and durations as they are, and anything else as text."""

    def text(value: Any) -> str:
        return value.decode(errors="replace") if isinstance(value, bytes) else str(value).strip()

    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object).infer_objects()
    if column.dtype.kind in "fiumM":
        return column
    return column.astype(object).map(text).astype(object).mask(column.isna(), "")


def _padded(frame: pd.DataFrame, options: Options) -> Recording:
    if other := [name for name, column in frame.items() if column.dtype.kind not in "fiu"]:
        raise ValueError(f"padded= needs columns of numbers, unlike {listed(other)}; remove those")
    matrix = frame.to_numpy(float)
    if padded.by_columns(matrix, options, list(frame)):
        recording = padded.from_rows(list(matrix.T), [label(name) for name in frame])
    else:
        recording = padded.from_rows(list(matrix), list(frame.index))
    recording.rate = rate_of("", recording.times, options)
    return recording
