"""Folders in the ALF naming of the International Brain Laboratory, with times in seconds."""

from pathlib import Path

from . import spikes
from .guards import listed
from .options import Options
from .recording import Recording


def load(folder: Path, options: Options) -> Recording:
    recording = spikes.from_npy(_file(folder, "times"), _file(folder, "clusters"))
    if options.sampling_rate is None and len(recording.times) and not (recording.times % 1).any():
        raise ValueError("the times are all whole numbers; give sampling_rate=, 1 for seconds")
    return recording


def _file(folder: Path, attribute: str) -> Path:
    """A name may carry a namespace before it and an identifier after it."""
    found = sorted(folder.glob(f"*spikes.{attribute}.*npy"))
    found = [path for path in found if not path.name.startswith(".")]
    if len(found) > 1:
        raise ValueError(f"{listed(path.name for path in found)} compete; keep one in the folder")
    return found[0] if found else folder / f"spikes.{attribute}.npy"
