"""Read events from the files that people have. A format's module is imported when it is used."""

from collections.abc import Sequence
from importlib import import_module
from os import PathLike
from pathlib import Path

from ..events import Events
from .formats import format_of, is_of_a_sorter
from .options import Options

__all__ = ["read"]

# The options that each format's module takes, besides the common ones.
COMMON = {"sampling_rate", "start", "end", "max_gap", "min_interval"}
COLUMNS = {"time", "process", "trial", "padded", "layout"}
TABLE = COLUMNS | {"decimal", "date_order"}
FORMATS = {
    "text": TABLE | {"encoding"},
    "folder": {"time", "trial", "decimal", "date_order", "encoding"},
    "excel": TABLE | {"sheet"},
    "parquet": TABLE,
    "matlab": COLUMNS | {"variable"},
    "nwb": {"process", "trial", "keep", "variable"},
    "phy": {"process", "keep"},
    "alf": set(),
}


def read(
    path: str | PathLike[str],
    *,
    time: str | None = None,
    process: str | None = None,
    trial: str | None = None,
    sampling_rate: float | None = None,
    start: float | str | None = None,
    end: float | str | None = None,
    max_gap: float | None = None,
    min_interval: float | None = None,
    padded: bool = False,
    layout: str | None = None,
    keep: Sequence[str] | None = None,
    variable: str | None = None,
    sheet: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> list[Events]:
    """Read a table, a MATLAB or NWB file, or a folder, as trials with the same labels.

    A folder is Phy's or ALF's, or holds Parquet files, or a text file for each process. Times come
    out in seconds. Whatever had to be assumed or left out is stated in a warning.

    Args:
        time, process, trial: Column names, which are "1", "2", ... where there is no header, or
            MATLAB vectors. `process=""` and `trial=""` use no column. In NWB and Phy, `process`
            is a column of the units' names. In NWB, `trial="trials"` cuts by that table.
        sampling_rate: The file's time units per second, such as 30000, or 1000 for milliseconds.
        start, end: The window, in seconds or as ISO 8601 dates.
        max_gap: A silence of all processes longer than this, in seconds, ends a trial.
        min_interval: Drop an event that follows the last of its process within this, in seconds.
        padded: The file has a row or a column of times per process, filled out with 0, NaN or
            empty cells.
        layout: "rows" or "columns", whichever each process has in a padded file.
        keep: The curation labels to keep, such as ["good"]. The default is all but "noise".
        variable: The MATLAB variable, or the NWB table of units.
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
    if is_of_a_sorter(source):
        source = source.parent
    try:
        kind = format_of(source)
        for name in sorted(given.keys() - FORMATS[kind] - COMMON):
            if given[name] not in (None, False):
                raise ValueError(f"{name}= does not apply to the {kind} format; leave it out")
        return import_module(f".{kind}", __name__).load(source, options).to_trials(options)
    except (ValueError, OSError) as error:
        raise ValueError(f"{source.absolute().name}: {error}") from error
