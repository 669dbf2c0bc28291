"""A table of covariates from a file, for the command."""

from pathlib import Path

import pandas as pd

from ..covariates import levels
from ..events import Events
from ..events.covariates import as_covariates, within
from . import names
from .formats import format_of, head

MAX_LEVELS = 50  # A column of more distinct words is more likely to hold damaged numbers.


def with_covariates(trials: list[Events], path: str) -> list[Events]:
    """The trials, with a CSV or Parquet table of samples. A column of words is a category."""
    try:
        frame = _frame(Path(path))
        time = next(
            (name for name in frame if names.TIME.fullmatch(names.key(name))), frame.columns[0]
        )
        if frame[time].dtype.kind == "O":
            frame[time] = pd.to_datetime(frame[time], format="ISO8601", utc=True)
        frame = frame.set_index(time)
        words = frame.select_dtypes(exclude=["number", "bool"])
        for name, column in words.items():
            if (
                column.nunique() > MAX_LEVELS
                or pd.to_numeric(column, errors="coerce").notna().any()
            ):
                raise ValueError(f"column {name!r} must hold numbers only, or a few words")
        if len(words.columns):
            frame = pd.concat([frame.drop(columns=words.columns), levels(words)], axis=1)
        table = as_covariates(frame)
        within(table, min(trial.start for trial in trials), max(trial.end for trial in trials))
    except ValueError as error:
        raise ValueError(f"{Path(path).name}: {error}") from error
    return [trial.replace(covariates=table) for trial in trials]


def _frame(path: Path) -> pd.DataFrame:
    if format_of(path) == "parquet":
        frame = pd.read_parquet(path)
        return frame.reset_index() if frame.index.name else frame
    separator = max(",;\t", key=head(path, 10_000).decode("latin-1").partition("\n")[0].count)
    return pd.read_csv(path, sep=separator, decimal="," if separator == ";" else ".")
