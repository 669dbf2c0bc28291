"""Folders in the ALF naming of the International Brain Laboratory, with times in seconds."""

import re
from pathlib import Path

from . import spikes
from .guards import listed, note_choice
from .options import Options
from .recording import Recording

# A name may carry a namespace before it, and a timescale and an identifier after it.
NAME = r"(?!\.).*spikes\.{}(?P<timescale>_\w+)?\.(.*\.)?npy"


def is_alf_times(path: Path) -> bool:
    return bool(re.fullmatch(NAME.format("times"), path.name))


def versions(folder: Path, attribute: str) -> list[Path]:
    """An attribute's files in a folder and in its revisions, such as #2024-05-06#, oldest first."""
    found = [path for pattern in ("*", "#*#/*") for path in sorted(folder.glob(pattern + ".npy"))]
    pattern = NAME.format(attribute)
    matches = {path: re.fullmatch(pattern, path.name) for path in found}
    return [p for p, m in matches.items() if m and (attribute == "times" or not m["timescale"])]


def load(path: Path, options: Options) -> Recording:
    """Read the newest revision, or none newer than the file or the revision that `path` names."""
    given = path if path.is_dir() else path.parent
    folder = given.parent if _revision(given) else given
    times = versions(folder, "times")
    clusters = versions(folder, "clusters")
    newest = _revision(given) if _revision(given) or path != given else None
    chosen = path if path != given else _latest(times, newest) or folder / "spikes.times.npy"
    labels = _latest(clusters, newest) or folder / "spikes.clusters.npy"
    for what, file, files in [("times", chosen, times), ("clusters", labels, clusters)]:
        read, *others = (p.relative_to(folder).as_posix() for p in (file, *files))
        note_choice(what, read, others, "give the path of a file of times to choose")

    recording = spikes.from_npy(chosen, labels)
    if options.sampling_rate is None and len(recording.times) and not (recording.times % 1).any():
        raise ValueError("the times are all whole numbers; give sampling_rate=, 1 for seconds")
    return recording


def _revision(folder: Path) -> str:
    return folder.name.strip("#") if re.fullmatch("#.+#", folder.name) else ""


def _latest(files: list[Path], newest: str | None) -> Path | None:
    """Times on the session's own clock, which name no timescale, come before all others."""
    files = [path for path in files if newest is None or _revision(path.parent) <= newest]
    files = [path for path in files if "spikes.times_" not in path.name] or files
    last = max((_revision(path.parent) for path in files), default="")
    files = [path for path in files if _revision(path.parent) == last]
    if len(files) > 1:
        remedy = "give the path of one" if is_alf_times(files[0]) else "keep one in the folder"
        raise ValueError(f"{listed(path.name for path in files)} compete; {remedy}")
    return files[0] if files else None
