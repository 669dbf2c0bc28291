"""The units table of a Neurodata Without Borders file."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..checks import Floats, Label
from . import spikes
from .guards import limit, listed, note, reading
from .options import Options
from .recording import Recording

CURATION = ("quality", "KSLabel")


def load(path: Path, options: Options) -> Recording:
    try:
        from pynwb import NWBHDF5IO
    except ImportError:
        raise ValueError("reading NWB needs pynwb: pip install pynwb") from None
    with ExitStack() as stack:
        with reading("the NWB file"):
            file = stack.enter_context(NWBHDF5IO(path, "r")).read()
        units = file.units
        if units is None or "spike_times" not in units.colnames:
            raise ValueError("there is no units table with spike times; give a spike-sorted file")
        limit("processes", len(units))
        limit("events", len(units.spike_times))
        ids = [int(i) for i in units.id[:]]
        recording = Recording.from_trains(units["spike_times"][:], ids)
        recording.window = _window(units)
        if options.trial:
            recording.cuts = _cuts(file.intervals, options.trial)
        elif file.trials is not None and options.trial is None:
            note("read the session whole; give trial= as 'trials' to cut it by the file's trials")
        quality: Any = next((units[name][:] for name in CURATION if name in units.colnames), [])
    groups: dict[Label, str] = {
        i: text for i, text in zip(ids, quality, strict=False) if isinstance(text, str)
    }
    return spikes.curated(recording, groups, options.keep)


def _window(units: Any) -> tuple[float, float] | None:
    """The one interval over which all units were observed, if the file states it."""
    if "obs_intervals" not in units.colnames:
        return None
    intervals = np.unique(units["obs_intervals"].target.data[:], axis=0)
    if len(intervals) == 1:
        return float(intervals[0, 0]), float(intervals[0, 1])
    note("the units' obs_intervals differ or have gaps; took all units as observed throughout")
    return None


def _cuts(tables: Any, name: str) -> Floats:
    if name not in tables:
        remedy = f"give trial= from {listed(tables)}" if tables else "leave out trial="
        raise ValueError(f"there is no table of intervals named {name!r}; {remedy}")
    limit("trials", len(tables[name]))
    edges = [tables[name][column][:] for column in ("start_time", "stop_time")]
    cuts = checks.floats(f"the times in {name!r}", np.transpose(edges))
    if not len(cuts) or (cuts[:, 0] >= cuts[:, 1]).any():
        raise ValueError(f"{name!r} is empty or has an interval of no length; leave out trial=")
    return cuts
