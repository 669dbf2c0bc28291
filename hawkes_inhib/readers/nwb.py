"""The units table of a Neurodata Without Borders file."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from .._util import checks
from .._util.checks import Bools, Floats
from . import units
from .guards import limit, listed, note, note_choice, optional, reading
from .options import Options
from .recording import Recording
from .windows import outside


def load(path: Path, options: Options) -> Recording:
    pynwb = optional("pynwb", "NWB", "nwb")
    with ExitStack() as stack:
        with reading("the NWB file"):
            file = stack.enter_context(pynwb.NWBHDF5IO(path, "r")).read()
        table = _table(file, options.variable)
        limit("processes", len(table))
        limit("events", len(table.spike_times))
        recording = Recording.from_trains(table["spike_times"][:], [int(i) for i in table.id[:]])
        plain = [name for name in table.colnames if type(table[name]).__name__ == "VectorData"]
        flat = [name for name in plain if len(table[name].data.shape) == 1]
        columns = [units.Column(name, table[name].data[:]) for name in flat]
        kept = units.curated(recording, columns, options)
        if "obs_intervals" in table.colnames:
            limit("cells", 2 * len(table.obs_intervals), "merge the units' obs_intervals")
            kept = _observe(recording, table["obs_intervals"][:], kept, options)
        if file.invalid_times is not None:
            invalid = _intervals(file.invalid_times, open_end=np.finfo(float).max)
            recording.lost = invalid if recording.lost is None else np.r_[recording.lost, invalid]
        if options.trial:
            recording.cuts = _cuts(file.intervals, options.trial)
        elif file.trials is not None and options.trial is None:
            note("read the session whole; give trial= as 'trials' to cut it by the file's trials")
    return units.select(recording, columns, kept, options)


def _table(file: Any, variable: str | None) -> Any:
    """The file's own table of units, or else its only other, named as in `ecephys/units`."""
    tables = [item for item in file.objects.values() if getattr(item, "colnames", None)]
    tables = [table for table in tables if "spike_times" in table.colnames and len(table)]
    found = {"units" if t is file.units else f"{t.parent.name}/{t.name}": t for t in tables}
    names = sorted(found)
    if not found:
        raise ValueError("there is no units table with spike times; give a spike-sorted file")
    if variable is None:
        if "units" not in found and len(found) > 1:
            raise ValueError(f"the tables {listed(names)} each hold units; give variable=")
        variable = "units" if "units" in found else names[0]
        note_choice("table", variable, names, "give variable= to choose")
    if variable not in found:
        raise ValueError(f"no table is named {variable!r}; give variable= from {listed(names)}")
    return found[variable]


def _observe(recording: Recording, intervals: Any, kept: Bools, options: Options) -> Bools:
    """Limit the recording to the time when all the kept units were observed.

    Return those units, less any that were never observed between `start` and `end`.
    """
    start = -np.inf if options.start is None else options.start
    end = np.inf if options.end is None else options.end
    # A unit that states none sets no limit.
    limiting = [j for j in np.flatnonzero(kept).tolist() if not np.isnan(intervals[j]).all()]
    stated = {j: _checked("obs_intervals", intervals[j]) for j in limiting}
    absent = [j for j, rows in stated.items() if not np.diff(rows.clip(start, end)).any()]
    if 0 < len(absent) < len(stated):
        ids = listed((recording.labels[j] for j in absent), 5)
        note(f"left out the units {ids}, which were not observed between start= and end=")
        stated = {j: rows for j, rows in stated.items() if j not in absent}
        kept = kept & ~np.isin(np.arange(len(kept)), absent)
    if not stated:
        return kept

    gaps = [outside(rows) for rows in stated.values()]
    shared = outside(np.concatenate(gaps))
    if not len(shared):
        a, b = next(iter(stated.values()))[0]
        stretch = f"a stretch, such as start={a:.12g} and end={b:.12g}"
        remedy = f"choose {stretch}, to read the units that were observed in it"
        raise ValueError(f"the units' obs_intervals have no time in common; {remedy}")
    differ = any(not np.array_equal(gap, gaps[0]) for gap in gaps)
    if differ:
        total = np.diff(outside(outside(np.concatenate(list(stated.values()))))).sum()
        share = f"{np.diff(shared).sum():.6g} of {total:.6g} s"
        note(f"the units' obs_intervals differ; kept the {share} in which all were observed")
    recording.window = float(shared[0, 0]), float(shared[-1, 1])
    if differ or len(shared) > 1:
        recording.lost = outside(shared)
    return kept


def _intervals(table: Any, open_end: float = np.nan) -> Floats:
    """The rows of (start, end). One with no stop time lasts until `open_end`."""
    limit("trials", len(table), f"{table.name!r} has as many intervals, so shorten it")
    starts, stops = (np.asarray(table[name][:], float) for name in ("start_time", "stop_time"))
    return _checked(table.name, np.c_[starts, np.where(np.isnan(stops), open_end, stops)])


def _checked(name: str, rows: Any) -> Floats:
    intervals = checks.floats(f"the times in {name!r}", rows).reshape(-1, 2)
    if (intervals[:, 0] > intervals[:, 1]).any():
        raise ValueError(f"an interval in {name!r} ends before it starts; correct the file")
    return intervals


def _cuts(tables: Any, name: str) -> Floats:
    if name not in tables:
        remedy = f"give trial= from {listed(tables)}" if tables else "leave out trial="
        raise ValueError(f"there is no table of intervals named {name!r}; {remedy}")
    cuts = _intervals(tables[name])
    if not len(cuts) or (cuts[:, 0] == cuts[:, 1]).any():
        raise ValueError(f"{name!r} is empty or has an interval of no length; leave out trial=")
    return cuts
