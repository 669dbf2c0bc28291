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
COLUMNS = {"time", "process", "trial", "size", "padded", "layout"}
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
    time: str | Sequence[str] | None = None,
    process: str | Sequence[str] | None = None,
    trial: str | Sequence[str] | None = None,
    size: str | None = None,
    sampling_rate: float | None = None,
    start: float | str | Sequence[float | str] | None = None,
    end: float | str | Sequence[float | str] | None = None,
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

    A table may be text or JSON, perhaps packed with gzip or zip, or Excel or Parquet. A folder is
    Phy's or ALF's, or holds Parquet files, or a text file for each process. Most layouts are
    detected, so give a keyword only to choose for yourself, or when a message asks for one. Nothing
    in a file is unpickled or executed.

    Parameters
    ----------
    path : str or path-like
        The file or the folder.
    time : str or sequence of str, optional
        The column of times, or a MATLAB vector. Where there is no header, columns are named "1",
        "2" and so on. By default it is found by its name. A list gives the parts of a date, from
        the year down. Any list may also be one text with commas, as on the command line.
    process : str or sequence of str, optional
        The column or MATLAB vector of labels, or "" to use none. In NWB and Phy, it is a column of
        the units' names. By default it is found by its name, and NWB and Phy use the units' ids.
        With no such column, all events belong to one process. The labels of several columns are
        joined, as in "3/1".
    trial : str or sequence of str, optional
        The column or MATLAB vector of trials, or "" to use none. In NWB, `trial="trials"` cuts by
        that table. By default a column is found by its name, and without one there is one trial.
        With several columns, each combination is a trial.
    size : str, optional
        The column that gives each event a size, such as a magnitude. By default there are none.
    sampling_rate : float, optional
        The file's time units per second, such as 30000, or 1000 for milliseconds. By default, times
        are seconds unless the file states its unit.
    start, end : float, str or sequence, optional
        The window of every trial, in seconds or as ISO 8601 dates, which are UTC unless they have
        an offset. To give each trial its own, name a column, or list a value for each trial in the
        order of their labels. Events outside the window are left out. By default it is the window
        that the file states, or else a guess from the events.
    max_gap : float, optional
        A silence of all processes longer than this, in seconds, is cut out and ends a trial. By
        default, silences are kept.
    min_interval : float, optional
        Drop an event that follows the last of its process within this time, in seconds. By default
        none is dropped.
    padded : bool, default False
        Whether the file has a line or a column of times per process, filled out with 0, NaN or
        empty cells.
    layout : {"rows", "columns"}, optional
        Whichever each process has in a padded file. It implies `padded=True`. By default it is
        guessed.
    keep : sequence of str, optional
        The curation labels to keep in Phy or NWB, such as `["good"]`. By default, all but "noise".
    variable : str, optional
        The MATLAB variable, or the NWB table of units. By default, the variable that looks most
        like events, or the table `units`.
    sheet : str, optional
        The name of the Excel sheet. By default, the only sheet that looks like events.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year in dates such as 01/02/2024. By default it is inferred, and
        dates that leave it in doubt are refused.
    decimal : {".", ","}, optional
        The decimal mark in numbers such as 1,234. By default it is inferred, and numbers that leave
        it in doubt are refused.
    encoding : str, optional
        The encoding of a text file, such as "cp1251". By default, UTF-8, UTF-16, UTF-32 and Western
        Windows text are detected.

    Returns
    -------
    list of Events
        One for each trial, and a list even if there is only one. Times are in seconds, and dates in
        seconds since 1970.

    Raises
    ------
    FileNotFoundError
        If there is no such file or folder.
    ValueError
        If the file is damaged, ambiguous or too large, or a keyword does not apply to its format.
        The message names the cause and the remedy.

    Warns
    -----
    UserWarning
        For whatever had to be assumed or left out.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import pandas as pd
    >>> import hawkes_inhib as hi
    >>> table = pd.DataFrame({"time": [0.5, 1.25, 2.0], "neuron": ["a", "b", "a"]})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "spikes.csv")
    ...     table.to_csv(path, index=False)
    ...     (events,) = hi.read(path, start=0, end=3)
    >>> events.labels, events.times.tolist()
    (('a', 'b'), [0.5, 1.25, 2.0])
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
