"""Other libraries' spike trains, as arguments of `Events.from_trains`. None is imported here."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._util.checks import Floats

Arguments = dict[str, Any]


def from_neo(spike_trains: Iterable[Any]) -> Arguments:
    given = list(spike_trains)
    if not given or not all(hasattr(train, "t_stop") for train in given):
        raise ValueError("spike_trains must be a list of one or more neo.SpikeTrain")

    def seconds(quantity: Any) -> Floats:
        return quantity.magnitude.astype(float) * float(quantity.units.rescale("s"))

    edges = np.array([(seconds(train.t_start), seconds(train.t_stop)) for train in given])
    # Neo rounds the edges to the precision of each train's times.
    errors = [4 * np.finfo(train.dtype).eps for train in given if train.dtype.kind == "f"]
    slack = max([1e-12, *errors]) * np.abs(edges).max()  # A change of unit leaves an error too.
    if np.ptp(edges, axis=0).max() > slack:
        raise ValueError("the trains differ in t_start or t_stop; cut them with time_slice")
    trains = [seconds(train) for train in given]
    names = [train.name for train in given]
    times = np.concatenate([edges.ravel(), *trains]).clip(edges.min() - slack, edges.max() + slack)
    labels = names if None not in names and len(set(names)) == len(names) else None
    return {"trains": trains, "start": times.min(), "end": times.max(), "labels": labels}


def from_pynapple(group: Any) -> list[Arguments]:
    if not (hasattr(group, "time_support") and hasattr(group, "keys")):
        raise ValueError(f"group must be a pynapple.TsGroup; got {type(group).__name__}")
    support = group.time_support
    trains = [train.t for train in group.values()]
    if not len(support):
        raise ValueError("the group's time support is empty")
    found = []
    for start, end in zip(support.start, support.end, strict=True):
        parts = [t[np.searchsorted(t, start) : np.searchsorted(t, end, "right")] for t in trains]
        found.append({"trains": parts, "start": start, "end": end, "labels": group.keys()})
    return found


def from_spikeinterface(source: Any) -> list[Arguments]:
    """A segment lasts as long as its recording or, without one, until its last spike."""
    sorting = getattr(source, "sorting", source)
    if not hasattr(sorting, "get_unit_spike_train"):
        raise ValueError(
            f"sorting must be a SpikeInterface sorting or analyzer; got {type(source).__name__}"
        )
    if not hasattr(sorting, "get_start_time"):
        raise ValueError("this needs SpikeInterface 0.105 or later; upgrade it, or use from_trains")
    ids = list(sorting.unit_ids)
    found = []
    for k in range(sorting.get_num_segments()):
        trains = [sorting.get_unit_spike_train(i, segment_index=k, return_times=True) for i in ids]
        start = sorting.get_start_time(k)
        end = None
        if sorting.has_recording():
            end = sorting.get_end_time(k) + 1 / sorting.sampling_frequency
        elif source is not sorting:
            end = start + source.get_num_samples(k) / sorting.sampling_frequency
        found.append({"trains": trains, "start": start, "end": end, "labels": ids})
    return found
