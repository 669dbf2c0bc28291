"""What spike sorters' outputs share: NumPy files of times and clusters, and curation labels."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from ..checks import Label
from .guards import limit, listed, note, reading
from .recording import Recording


def from_npy(times_file: Path, clusters_file: Path) -> Recording:
    times, clusters = _vector(times_file), _vector(clusters_file)
    if len(times) != len(clusters):
        raise ValueError(
            f"{times_file.name} has {len(times):,} spikes but {clusters_file.name} has "
            f"{len(clusters):,}; use the files of one sorting"
        )
    ids, marks = np.unique(clusters, return_inverse=True)
    if not np.isfinite(ids).all() or (ids != np.floor(ids)).any():
        raise ValueError(f"{clusters_file.name} must hold whole numbers; export it again")
    limit("processes", len(ids), f"check that {clusters_file.name} holds cluster numbers")
    return Recording(np.array(times, dtype=float), marks, [int(i) for i in ids])


def curated(
    recording: Recording, groups: Mapping[Label, str], keep: Sequence[str] | None
) -> Recording:
    """Keep the clusters whose curation label is in `keep`, or by default is not "noise"."""
    if not groups and keep is None:
        return recording
    group = [groups.get(label, "").strip().lower() or "unsorted" for label in recording.labels]
    kept = np.array([g != "noise" if keep is None else g in keep for g in group], dtype=bool)
    if not kept.any():
        raise ValueError(f"no cluster is kept; give keep= from {listed(sorted(set(group)))}")

    def tally(which: np.ndarray) -> str:
        counts = Counter(np.array(group)[which].tolist())
        return ", ".join(f"{counts[name]} {name}" for name in sorted(counts)) or "no"

    spikes = kept[recording.marks]
    note(
        f"curation: kept {tally(kept)} clusters and left out {tally(~kept)} clusters "
        f"({(~spikes).sum():,} spikes); give keep= to choose"
    )
    return replace(
        recording,
        times=recording.times[spikes],
        marks=(np.cumsum(kept) - 1)[recording.marks[spikes]],
        labels=list(compress(recording.labels, kept)),
    )


def _vector(path: Path) -> np.ndarray:
    if not path.exists():
        raise ValueError(f"{path.name} is missing; copy it into the folder")
    with reading(path.name):
        array = np.lib.format.open_memmap(path, mode="r")  # which cannot unpickle
    if array.dtype.kind not in "fiu" or array.size not in array.shape:
        raise ValueError(
            f"{path.name} must hold one number per spike; got {array.dtype} of shape {array.shape}"
        )
    limit("events", array.size)
    return np.asarray(array).ravel()
