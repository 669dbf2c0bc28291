"""What a sorter says about each unit: its curation label and its name."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from .._util.checks import Bools, Label
from ..events.columns import label
from . import names
from .guards import listed, note
from .options import Options
from .recording import Recording

# A person's curation comes before a program's, and in Phy's files "group" comes first.
CURATION = [
    *["quality", "group", "clustergroup", "clusterquality", "unitquality", "curation"],
    *["curationlabel", "manuallabel", "phylabel", "label", "clusterlabel", "unitlabel"],
    *["kslabel", "ks2label", "ks3label", "ks4label", "kilosortlabel", "decoderlabel"],
    *["bclabel", "bcunittype", "bombcelllabel", "unittype"],
]
# Such a column may instead name a shank or a kind of cell, so it must hold a usual label.
VAGUE = {"group", "label", "clusterlabel", "unitlabel", "unittype"}
USUAL = {"good", "mua", "noise", "sua", "unsorted"}
NAMES = ["unitname", "siunitid", "originalclusterid", "clusterid", "unitid"]


class Column(NamedTuple):
    name: str
    values: Sequence[Any]  # One for each unit.
    file: str = ""

    @property
    def texts(self) -> list[str]:
        """The values as text, which is empty for a missing one."""
        decoded = [v.decode(errors="replace") if isinstance(v, bytes) else v for v in self.values]
        return ["" if v is None or v != v else str(v).strip(" \t\0") for v in decoded]


def curated(recording: Recording, columns: list[Column], options: Options) -> Bools:
    """The units whose curation label is in `keep`, or by default is not "noise"."""
    found = [c for key in CURATION for c in columns if names.key(c.name) == key and _is_curation(c)]
    found.sort(key=lambda column: not (column.file and names.key(column.name) == "group"))
    keep = options.keep
    if not found and keep is None:
        return np.ones(len(recording.labels), dtype=bool)
    texts = found[0].texts if found else [""] * len(recording.labels)
    group = [text.lower() or "unsorted" for text in texts]
    kept = np.array([g != "noise" if keep is None else g in keep for g in group], dtype=bool)
    if not kept.any():
        raise ValueError(f"no cluster is kept; give keep= from {listed(sorted(set(group)))}")

    def tally(which: np.ndarray) -> str:
        counts = Counter(np.array(group)[which].tolist())
        return ", ".join(f"{counts[name]} {name}" for name in sorted(counts)) or "no"

    used, *others = [f"{column.name!r}{column.file}" for column in found] or ["no column"]
    if others:
        used += f", passing over {', '.join(others)}"
    left_out = f"left out {tally(~kept)} clusters ({(~kept[recording.marks]).sum():,} spikes)"
    note(f"curation: kept {tally(kept)} clusters and {left_out} by {used}; give keep= to choose")
    return kept


def select(recording: Recording, columns: list[Column], kept: Bools, options: Options) -> Recording:
    """The `kept` units, labelled by their ids or by the column that `process` names."""
    labels = list(compress(_labels(recording.labels, columns, options.process), kept))
    if kept.all():
        return replace(recording, labels=labels)
    spikes = kept[recording.marks]
    marks = (np.cumsum(kept) - 1)[recording.marks[spikes]]
    return replace(recording, times=recording.times[spikes], marks=marks, labels=labels)


def _is_curation(column: Column) -> bool:
    texts = {text.lower() for text in column.texts} - {""}
    # A text file cannot say which of its columns are numbers, so only Phy's own are trusted.
    key = names.key(column.name)
    vague = key not in ("group", "kslabel") if column.file else key in VAGUE
    if vague:
        return bool(texts & USUAL)
    return bool(texts) and any(isinstance(value, str | bytes) and value for value in column.values)


def _labels(ids: Sequence[Label], columns: list[Column], process: str | None) -> Sequence[Label]:
    def of(column: Column) -> list[Label]:
        return [label(text.removesuffix(".0")) for text in column.texts]

    if process:
        by_key = {names.key(column.name): column for column in reversed(columns)}
        keys = list(map(names.key, names.several(process, [column.name for column in columns])))
        if not by_key.keys() >= set(keys):
            choice = listed(dict.fromkeys(column.name for column in columns))
            remedy = f"give process= from {choice}" if columns else "leave out process="
            raise ValueError(f"no column is named {process!r}; {remedy}")
        rows = zip(*(of(by_key[key]) for key in keys), strict=True)
        return distinct([label("/".join(map(str, row))) for row in rows], [f"id {i}" for i in ids])
    for column in (c for key in NAMES for c in columns if names.key(c.name) == key):
        pairs = zip(ids, of(column), strict=True)
        differing = [f"id {i} is {name!r}" for i, name in pairs if name not in (i, "")]
        if differing and process is None:
            fact = f"labelled the units by their ids, though {column.name!r} names them otherwise"
            note(f"{fact} ({differing[0]}); give process={column.name!r} for those")
            break
    return distinct(ids, [f"row {k}" for k in range(len(ids))])


def distinct(labels: Sequence[Label], places: Sequence[str]) -> Sequence[Label]:
    """Units are never merged: a blank or repeated label gets the unit's place added."""
    counts = Counter(labels)
    unique = [
        place if name == "" else name if counts[name] == 1 else f"{name} ({place})"
        for name, place in zip(labels, places, strict=True)
    ]
    if changed := [name for name in unique if name not in counts]:
        note(f"some units have a blank or repeated label; kept them apart as {listed(changed, 5)}")
    return unique
