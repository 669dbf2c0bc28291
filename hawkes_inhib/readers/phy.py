"""Kilosort and Phy folders, with times in samples."""

import csv
import re
from pathlib import Path

from ..checks import Label
from . import spikes
from .guards import note, reading
from .options import Options
from .recording import Recording
from .text import decode

# Files with their column of labels. A person's curation comes before Kilosort's own.
CURATION = [
    ("cluster_group.tsv", "group"),
    ("cluster_groups.csv", "group"),
    ("cluster_info.tsv", "group"),
    ("cluster_group.tsv", "kslabel"),
    ("cluster_KSLabel.tsv", "kslabel"),
]
RATE = re.compile(r"^sample_rate *= *(\d[\d_]*\.?\d*(?:[eE][-+]?\d+)?)[ \t]*(?:#.*)?$", re.M)


def load(folder: Path, options: Options) -> Recording:
    clusters, templates = folder / "spike_clusters.npy", folder / "spike_templates.npy"
    if templates.exists() and not clusters.exists():
        note(f"there is no {clusters.name}; took the clusters from {templates.name}")
        clusters = templates
    recording = spikes.from_npy(folder / "spike_times.npy", clusters)

    stated, given = _stated_rate(folder / "params.py"), options.sampling_rate
    if given is None and (recording.times % 1).any():
        raise ValueError("the times are not whole samples; give sampling_rate=, 1 for seconds")
    if not (rate := given or stated):
        raise ValueError(
            "the times are sample numbers, and no params.py gives sample_rate as a plain number; "
            "give sampling_rate= in Hz"
        )
    if stated and rate != stated:
        note(f"used sampling_rate= {rate:.12g}, though params.py gives {stated:.12g}")
    recording.rate = rate
    return spikes.curated(recording, _groups(folder), options.keep)


def _stated_rate(params: Path) -> float | None:
    """params.py is searched as text and never run."""
    data = params.read_bytes() if params.exists() else b""
    # The file's paths may be in any code page, and only its ASCII matters.
    found = RATE.findall(data.decode("ascii", "ignore").replace("\0", "").replace("\r", "\n"))
    return float(found[-1]) if found else None


def _groups(folder: Path) -> dict[Label, str]:
    for name, column in CURATION:
        if (folder / name).exists():
            with reading(name):
                lines = decode((folder / name).read_bytes()).lower().strip().splitlines()
                rows = csv.DictReader(lines, delimiter="\t" if "\t" in lines[0] else ",")
                groups: dict[Label, str] = {
                    int(row.get("cluster_id") or row["id"]): row[column]
                    for row in rows
                    if row.get(column)
                }
            if groups:
                return groups
    return {}
