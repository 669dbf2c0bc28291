"""Tell a file's or a folder's format, without loading any format's library."""

import os
from pathlib import Path

from .alf import is_alf_times, versions
from .guards import limit, listed, note

PARQUET = (".parquet", ".pq", ".pqt")
SUFFIXES = {".xlsx": "excel", ".xlsm": "excel", ".mat": "matlab", ".nwb": "nwb"}
PHY = ["spike_times.npy", "spike_clusters.npy", "spike_templates.npy", "params.py"]


def format_of(path: Path) -> str:
    """The name of the module that reads it."""
    if path.is_dir():
        return _of_folder(path)
    if not path.stat().st_size:
        raise ValueError("the file is empty; export it again")
    if _is_parquet(path) or path.suffix.lower() in PARQUET:
        return "parquet"
    return "alf" if is_alf_times(path) else SUFFIXES.get(path.suffix.lower(), "text")


def is_of_a_sorter(path: Path) -> bool:
    """Whether a file stands for the Phy or ALF folder that it is in."""
    if path.name != "params.py" and (path.suffix != ".npy" or is_alf_times(path)):
        return False
    folder = path.parent
    return any((folder / name).exists() for name in PHY) or bool(versions(folder, "times"))


def parquet_files(folder: Path) -> list[Path]:
    """Those at any depth, but for the hidden files and the logs that writers leave beside them."""
    found = []
    seen = 0
    for parent, folders, files in os.walk(folder):
        folders[:] = [name for name in folders if name[0] not in "._" or "=" in name]
        seen += len(files)
        limit("files", seen, "give a folder that holds only the recording")
        paths = [Path(parent, name) for name in files if name[0] not in "._"]
        # A damaged file is known by its suffix, and is then refused rather than left out.
        found += [path for path in paths if path.suffix.lower() in PARQUET or _is_parquet(path)]
    return sorted(found)


def head(path: Path, size: int) -> bytes:
    """The first bytes of a regular file. A pipe has none, as reading would use them up."""
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(size)


def _is_parquet(path: Path) -> bool:
    return head(path, 5) == b"PAR1\x15"  # The last byte opens the first page's header.


def _of_folder(folder: Path) -> str:
    alf = versions(folder, "times")
    if (folder / "spike_times.npy").exists():
        if alf:
            note(f"read the Phy files and passed over {alf[-1].name!r}; give its path to read it")
        return "phy"
    if alf or versions(folder, "clusters"):
        return "alf"
    if any((folder / name).exists() for name in PHY[1:3]):
        return "phy"
    if folder.suffix.lower() in PARQUET:
        return "parquet"
    if below := sorted({path.parent.name for path in folder.glob("*/*spike*times*.npy")}):
        problem = "the folder has neither spike_times.npy (Phy) nor spikes.times.npy (ALF)"
        raise ValueError(f"{problem}; give the folder that has: {listed(below)}")
    texts = [path for path in folder.iterdir() if path.suffix.lower() in (".txt", ".csv", ".tsv")]
    parquet = parquet_files(folder)
    return "parquet" if parquet and len(parquet) >= len(texts) else "folder"
