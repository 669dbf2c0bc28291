"""The usual names of columns, whatever their case, spacing and unit."""

import re
import unicodedata

from .options import Options, pieces

# Time units per second. Sample numbers have no rate of their own.
RATES: dict[str, float | None] = {
    **dict.fromkeys(["s", "sec", "secs", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "milliseconds"], 1e3),
    **dict.fromkeys(["us", "μs", "usec", "microseconds"], 1e6),
    **dict.fromkeys(["ns", "nanoseconds"], 1e9),
    **dict.fromkeys(["min", "minutes"], 1 / 60),
    **dict.fromkeys(["h", "hours"], 1 / 3600),
    **dict.fromkeys(["days"], 1 / 86400),
    **dict.fromkeys(["sample", "samples", "frame", "frames", "ticks"], None),
}
NUMBERED = "s?(id|no|nr|num|number|idx|index|name|label)?s?"
TIME = re.compile(
    rf"(spike|event)?(t|ts|time|timestamp|datetime|onset)s?(in)?(?P<unit>{'|'.join(RATES)}|utc)?"
    "|(time)?hhmms*"
)
CLOCK = re.compile("time|clock|hour|hhmm")  # Within the name of a time of day.
PROCESS = re.compile(rf"(spike)?(process|neuron|unit|cluster|cell){NUMBERED}")
ONE_PROCESS = re.compile(r"(process|neuron|unit|cluster|cell|channel|electrode)(\d.*|[a-z])")
TRIAL = re.compile(rf"(trial|sweep|repetition|reali[sz]ation){NUMBERED}")
# These names often mean something else, so they count only where no other column could serve.
MAYBE_TIME = re.compile(rf"date|createdat|sec|seconds|ms|(spike)?(sample|frame){NUMBERED}")
MAYBE_PROCESS = re.compile(
    r"(event)?(id|event|type|kind|category|mark|label|name|channel|electrode|node|source|user"
    rf"|dim|dimension|component){NUMBERED}"
)


def words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", spaced.casefold())


def key(name: str) -> str:
    """The same for "Spike Time", "spike_time" and "spikeTime"."""
    return "".join(words(name))


def natural_order(name: str) -> tuple[list[str | int], str]:
    """A key that sorts "cell2" before "cell10"."""
    runs = re.split(r"(\d+)", name.casefold())
    return [int(run) if k % 2 else run for k, run in enumerate(runs)], name


def several(given: str, columns: list[str]) -> list[str]:
    """The names that `given` lists. It is one name if a column is called so, commas and all."""
    whole = any(key(name) == key(given) and "," in name for name in columns)
    return [given] if whole else pieces(given)


def is_given(name: str, given: str | None) -> bool:
    """Whether an option names this column, alone or in a list."""
    return bool(name and given and key(name) in map(key, [given, *pieces(given)]))


def is_time(name: str, options: Options) -> bool:
    if options.time:
        return is_given(name, options.time)
    return bool(TIME.fullmatch(key(name)) or MAYBE_TIME.fullmatch(key(name)))


def names_processes(name: str, options: Options) -> bool:
    if options.process is None:
        return bool(PROCESS.fullmatch(key(name)))
    return is_given(name, options.process)


def is_process(name: str) -> bool:
    return bool(PROCESS.fullmatch(key(name)) or MAYBE_PROCESS.fullmatch(key(name)))


def rate_of(name: str) -> float | None:
    """The time units per second that a column's name states, 1 if it states none."""
    return RATES[unit_of(name) or "s"]


def unit_of(name: str) -> str | None:
    """The unit of time that a column's name states, if any."""
    joined = TIME.fullmatch(key(name))  # Finds the unit in "timems" too.
    stated = [joined["unit"]] if joined else []
    return next((word for word in [*stated, *reversed(words(name))] if word in RATES), None)
