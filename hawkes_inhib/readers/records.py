"""JSON and JSON Lines: a record for each event, or a sequence of events for each trial."""

import json
import re
from typing import Any

from . import names
from .cells import Number, is_value
from .grid import Grid, limit_cells
from .guards import note, reading
from .options import Options

# How JSON begins, and a title in brackets such as "[Data]" or "[2024-01-31]" does not.
JSON = re.compile(r'[\s\[]*\{\s*"|\s*\[\s*(\[|-?[\d.]+\s*,)')


def grid(text: str, options: Options) -> Grid:
    """A row for each event, whose line is the number of its item. Numbers stay as written."""
    joined = re.sub(r"[}\]](?=\s*\n\s*[{\[])", r"\g<0>,", text)  # JSON Lines lack these commas.
    with reading("the JSON"):
        items = json.loads(f"[{joined}]", parse_float=Number, parse_int=Number)
    items = items[0] if len(items) == 1 and isinstance(items[0], list) else items
    rows = [(k, event) for k, item in enumerate(items, 1) for event in _events(item, k, options)]
    # A list such as [0.5, 1] may be one event with its label, or a sequence of two.
    short = all(isinstance(x, list) and len(x) < 5 and Number in map(type, x) for x in items)
    if short or not any(is_value(_cell(value)) for _, event in rows for value in event.values()):
        raise ValueError("found no events or sequences in the JSON; save a flat record for each")
    if empty := len(items) - len(dict(rows)):
        note(f"left out {empty:,} JSON sequences with no events, which overstates the rates")
    if len(items) > 1 and options.trial is None and any(e.get("trial") == k for k, e in rows):
        note("took each JSON sequence as a trial; give trial='' and process= if each is a process")
    fields = list(dict.fromkeys(name for _, event in rows for name in event))
    limit_cells(len(rows), len(fields))
    return Grid([(0, fields), *((k, [_cell(e.get(f)) for f in fields]) for k, e in rows)], ",")


def _events(item: Any, number: int, options: Options) -> list[dict[str, Any]]:
    """The item itself, or the events that it lists. They are a trial, unless it says otherwise."""
    item = item if isinstance(item, dict) else {"time": item}
    lists = {name: value for name, value in item.items() if isinstance(value, list)}
    own = {name: value for name, value in item.items() if name not in lists}
    timed = [value for name, value in lists.items() if names.is_time(name, options)]
    timed = timed or ([] if own else list(lists.values()))  # The table then asks for time=.
    nested = [value for value in lists.values() if value and isinstance(value[0], dict)]
    nested = [value for value in nested if any(names.is_time(name, options) for name in value[0])]
    if not timed and (not nested or any(names.TIME.fullmatch(names.key(name)) for name in own)):
        return [item]
    of_a_process = any(names.names_processes(name, options) for name in own)
    if not of_a_process and not any(names.TRIAL.fullmatch(names.key(name)) for name in item):
        own["trial"] = number
    if nested:
        return [own | (event if isinstance(event, dict) else {}) for event in nested[0]]
    lists = {name: value for name, value in lists.items() if len(value) == len(timed[0])}
    return [item | own | {name: lists[name][k] for name in lists} for k in range(len(timed[0]))]


def _cell(value: Any) -> str:
    """Anything nested or missing is an empty cell."""
    return value if isinstance(value, str) else str(value) if isinstance(value, int) else ""
