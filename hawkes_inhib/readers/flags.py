"""The keywords of `read`, as settings for the flags of the command line."""

from typing import Any

SECONDS = {"type": float, "metavar": "S"}
READING: dict[str, dict[str, Any]] = {
    "time": {"metavar": "COLUMN", "help": "the column of times, or a date's parts: Y,M,D,h,m"},
    "process": {"metavar": "COLUMN", "help": "the column of labels, or several: a,b; '' for none"},
    "trial": {"metavar": "COLUMN", "help": "the column of trials, or an NWB table; '' for none"},
    "size": {"metavar": "COLUMN", "help": "the column of sizes of events, such as magnitudes"},
    "sampling_rate": {"type": float, "metavar": "HZ", "help": "times are sample numbers"},
    "start": {"help": "the window's start: a number, an ISO 8601 date, a column, or 0,5,9"},
    "end": {"help": "the window's end; a column or a list gives each trial its own"},
    "max_gap": SECONDS | {"help": "a longer silence ends a trial"},
    "min_interval": SECONDS | {"help": "drop an event this soon after the last of its process"},
    "padded": {"action": "store_true", "help": "a padded matrix, a row or column per process"},
    "layout": {"choices": ["rows", "columns"], "help": "which of the two, if it is not detected"},
    "keep": {"nargs": "+", "metavar": "LABEL", "help": "curation labels to keep, such as good"},
    "variable": {"help": "the MATLAB variable, or the NWB table of units"},
    "sheet": {"help": "the Excel sheet"},
    "date_order": {"choices": ["dmy", "mdy", "ymd"], "help": "the order of day, month and year"},
    "decimal": {"metavar": "MARK", "help": "the decimal mark, . or ,"},
    "encoding": {"help": "the text encoding, such as cp1251"},
}
