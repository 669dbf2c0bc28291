"""Tell the columns that divide events into groups from those that measure them."""

import re

import numpy as np
import pandas as pd

from . import cells, names
from .guards import note
from .recording import Recording

# Whole numbers may as well be a measurement, so in a table sorted by time only the name can tell.
NAMES = {
    "process": "ch|chan|channel|electrode|tetrode|tt|shank|probe|wire|site|well|group|unit|cluster"
    "|n?trode|contact|array|bundle|area|region",
    "trial": "seq|sequence|sess|session|run|block|epoch|episode|segment|recording|experiment|file"
    "|trial|sweep|subject|animal|mouse|rat|patient|participant|user|cascade",
}
ENDING = "(.*_)?({})_?(id|no|nr|num|number|idx|index|name|label)?"  # Not "block_size" or "n_cells".


def is_measured(column: pd.Series) -> bool:
    """Whether a column holds dates or fractions, as times do and labels seldom do."""
    if column.dtype != object:
        return column.dtype.kind in "mM" or (column.dtype.kind == "f" and (column % 1 > 0).any())
    values = [cell for cell in column.iloc[: 10 * cells.HEAD] if cells.is_value(cell)]
    try:
        return any(float(cell.replace(",", ".")) % 1 for cell in values)
    except ValueError:
        return True


def refuse_labels(column: pd.Series) -> None:
    """Refuse a lone column of whole numbers that repeat in no order, as labels and counts do."""
    values = pd.to_numeric(column.iloc[: 100 * cells.HEAD], errors="coerce").to_numpy(float)
    steps = np.sign(np.diff(values))
    # Times on a coarse clock repeat too, but then most of their steps go one way.
    unordered = 2 * abs(steps.sum()) <= np.count_nonzero(steps) and not (values % 1).any()
    few = len(values) > max(20, 3 * len(set(values)))
    if unordered and few and not names.TIME.fullmatch(names.key(str(column.name))):
        raise ValueError(f"these seem to be labels or counts; if times, give time={column.name!r}")


def note_unused(frame: pd.DataFrame, events: Recording, used: dict[str, list[str]]) -> None:
    """Name the columns that divide the events of one process in one trial.

    `used` gives the columns of "process" and of "trial", unless the user has asked for none.
    """
    trains = events.trains()
    falls = np.diff(events.times) < 0
    of_neurons = any(names.PROCESS.fullmatch(names.key(name)) for name in used.get("process", []))
    for name, column in frame.items():
        if is_measured(column) or (column == "").any():
            continue
        codes, values = pd.factorize(column, use_na_sentinel=False)
        count = len(pd.unique(trains * len(values) + codes))
        # Times rise within a group and fall at its end, whereas a measurement changes anywhere.
        ends = np.diff(codes) != 0
        restarts = falls[ends].sum() > 0.75 * ends.sum() and 4 * falls[~ends].sum() < (~ends).sum()
        is_text = of_neurons and not any(map(cells.is_value, cells.as_text(cells.sample(column))))
        words = "_".join(names.words(name))
        roles = [role for role in NAMES if re.fullmatch(ENDING.format(NAMES[role]), words)]
        if not roles and (restarts or is_text or words.endswith("_id")):
            roles = list(NAMES)
        remedy = " or ".join(f"{r}={','.join([name, *used[r]])!r}" for r in roles if r in used)
        # A column that counts or names the events makes nearly as many groups as there are events.
        if remedy and len(pd.unique(trains)) < count < 0.8 * len(codes):
            groups = f"groups into which the unused column {name!r} divides the events"
            note(f"pooled the {len(values):,} {groups}; give {remedy} to keep them apart")
