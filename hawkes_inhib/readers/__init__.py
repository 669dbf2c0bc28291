"""Read events from the files that people have. A format's module is imported when it is used."""

from collections.abc import Sequence
from importlib import import_module
from os import PathLike
from pathlib import Path

from ..events import Events
from .options import Options

__all__ = ["read"]

# The options that each format's module takes, besides sampling_rate, start and end.
TABLE = {"time", "process", "trial", "padded", "decimal", "date_order"}
FORMATS = {
    "text": TABLE | {"encoding"},
    "excel": TABLE | {"sheet"},
    "matlab": {"time", "process", "trial", "padded", "variable"},
    "nwb": {"trial", "keep"},
    "phy": {"keep"},
    "alf": set(),
}
SUFFIXES = {".xlsx": "excel", ".xlsm": "excel", ".mat": "matlab", ".nwb": "nwb"}


def read(
    path: str | PathLike[str],
    *,
    time: str | None = None,
    process: str | None = None,
    trial: str | None = None,
    sampling_rate: float | None = None,
    start: float | str | None = None,
    end: float | str | None = None,
    padded: bool = False,
    keep: Sequence[str] | None = None,
    variable: str | None = None,
    sheet: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> list[Events]:
    """Read a table, a MATLAB or NWB file, or a Phy or ALF folder, as trials with the same labels.

    Times come out in seconds. Whatever had to be assumed or left out is stated in a warning.

    Args:
        time, process, trial: Column names, which are "1", "2", ... where there is no header.
            `process=""` and `trial=""` use no column. In NWB, `trial="trials"` cuts by that table.
        sampling_rate: The file's time units per second, such as 30000, or 1000 for milliseconds.
        start, end: The window, in seconds or as ISO 8601 dates.
        padded: The file has a row of times per process, filled out with 0, NaN or empty cells.
        keep: The curation labels to keep, such as ["good"]. The default is all but "noise".
        variable: The MATLAB variable.
        sheet: The Excel sheet.
        date_order: "dmy", "mdy" or "ymd", for dates such as 01/02/2024.
        decimal: "." or ",", for numbers such as 1,234.
        encoding: The encoding of a text file, such as "cp1251".
    """
    given = {name: value for name, value in locals().items() if name != "path"}
    options = Options(**given)
    if not isinstance(path, str | PathLike):
        raise ValueError(f"path must name a file or a folder; got {type(path).__name__}")
    source = Path(path).expanduser()
    if not source.exists():
        raise FileNotFoundError(f"there is no file or folder {str(source)!r}")
    if source.suffix == ".npy" or source.name == "params.py":
        source = source.parent
    try:
        kind = _format_of(source)
        for name in sorted(given.keys() - FORMATS[kind] - {"sampling_rate", "start", "end"}):
            if given[name] not in (None, False):
                raise ValueError(f"{name}= does not apply to the {kind} format; leave it out")
        return import_module(f".{kind}", __name__).load(source, options).to_trials(options)
    except (ValueError, OSError) as error:
        raise ValueError(f"{source.absolute().name}: {error}") from error


def _format_of(path: Path) -> str:
    if not path.is_dir():
        if not path.stat().st_size:
            raise ValueError("the file is empty; export it again")
        return SUFFIXES.get(path.suffix.lower(), "text")
    if (path / "spike_times.npy").exists():
        return "phy"
    if any(path.glob("*spikes.times.*npy")):
        return "alf"
    raise ValueError(
        "the folder has neither spike_times.npy (Phy) nor spikes.times.npy (ALF); "
        "give the folder that has, or a table, MATLAB or NWB file"
    )
