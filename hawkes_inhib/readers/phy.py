"""Kilosort and Phy folders, with times in samples."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from . import spikes, units
from .formats import head
from .guards import listed, note, note_choice, reading
from .options import Options
from .recording import Recording
from .text import read_text

# The tables named "cluster_" and these. Among columns of one name, an earlier file's comes first.
TABLES = ["group.tsv", "groups.csv", "info.tsv", "KSLabel.tsv", "si_unit_ids.tsv"]
RATE = re.compile(r"^sample_rate *= *(\d[\d_]*\.?\d*(?:[eE][-+]?\d+)?)[ \t]*(?:#.*)?$", re.M)


def load(folder: Path, options: Options) -> Recording:
    clusters = folder / "spike_clusters.npy"
    templates = folder / "spike_templates.npy"
    if templates.exists() and not clusters.exists():
        note(f"there is no {clusters.name}; took the clusters from {templates.name}")
        clusters = templates
    recording = spikes.from_npy(folder / "spike_times.npy", clusters)

    stated = _stated_rate(folder / "params.py")
    given = options.sampling_rate
    if given is None and (recording.times % 1).any():
        raise ValueError("the times are not whole samples; give sampling_rate=, 1 for seconds")
    rate = given or stated
    if not rate:
        missing = "no params.py gives sample_rate as a plain number"
        raise ValueError(f"the times are sample numbers, and {missing}; give sampling_rate= in Hz")
    if stated and rate != stated:
        note(f"used sampling_rate= {rate:.12g}, though params.py gives {stated:.12g}")
    recording.rate = rate
    others = sorted(path.name for path in folder.glob("spike_times?*.npy"))
    note_choice("times", "spike_times.npy", others, "rename another to read it")
    columns = list(_columns(folder, recording, options.process))
    return units.select(recording, columns, units.curated(recording, columns, options), options)


def _stated_rate(params: Path) -> float | None:
    """params.py is searched as text and never run."""
    data = head(params, 10**6)  # It has a few lines.
    # The file's paths may be in any code page, and only its ASCII matters.
    found = RATE.findall(data.decode("ascii", "ignore").replace("\0", "").replace("\r", "\n"))
    return float(found[-1]) if found else None


def _columns(folder: Path, recording: Recording, wanted: str | None) -> Iterator[units.Column]:
    """The columns of the tables that belong to this sorting."""
    counts = dict(zip(recording.labels, np.bincount(recording.marks).tolist(), strict=True))
    names = [f"cluster_{name}" for name in TABLES if (folder / f"cluster_{name}").exists()]
    if wanted:
        names += sorted({path.name for path in folder.glob("cluster_*.tsv")} - set(names))
    tables = {name: _table(folder / name) for name in names}
    fitting = any(set(table) == set(counts) for table in tables.values())
    for name, table in tables.items():
        stated = {i: row["n_spikes"] for i, row in table.items() if row.get("n_spikes")}
        wrong = [i for i, n in stated.items() if n.removesuffix(".0") != str(counts.get(i, 0))]
        # Phy gives each new cluster a higher number than any before, so none lies beyond the last.
        beyond = [i for i in table if i > max(map(int, counts), default=0)]
        ids = listed(wrong or beyond, 5)
        if wrong or (beyond and fitting):
            reason = f"what it says of the clusters {ids} does not fit their spikes"
            note(f"passed over {name}, which seems left from an earlier sorting: {reason}")
            continue
        if beyond:
            remedy = "remove it if it is left from an earlier sorting"
            note(f"{name} lists the clusters {ids}, which have no spikes; {remedy}")
        for column in next(iter(table.values()), {}):
            values = [table.get(int(i), {}).get(column, "") for i in recording.labels]
            yield units.Column(column, values, f" of {name}")


def _table(path: Path) -> dict[int, dict[str, str]]:
    """The row of each cluster."""
    with reading(path.name):
        lines = read_text(path).strip().splitlines() or [""]
        reader = csv.reader(lines, delimiter="\t" if "\t" in lines[0] else ",")
        header, *rows = ([cell.strip() for cell in row] for row in reader)
    table: dict[int, dict[str, str]] = {}
    for line, cells in enumerate(rows, 2):
        named = dict(zip(header, cells + [""] * len(header), strict=False))
        ids = [cell for name, cell in named.items() if name.lower() in ("cluster_id", "id")]
        cluster = ids[0].removesuffix(".0") if ids else ""
        if not re.fullmatch(r"-?\d+", cluster):
            if any(cells):
                note(f"{path.name}, line {line}: skipped a row with no cluster_id")
        elif table.setdefault(int(cluster), named) != named:
            raise ValueError(f"{path.name}, line {line}: cluster {cluster} repeats; keep one row")
    return table
