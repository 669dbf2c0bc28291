"""CSV, TSV and other delimited text."""

import csv
import gzip
import io
import re
from collections.abc import Iterator
from itertools import islice, takewhile
from pathlib import Path
from zipfile import ZipFile

from . import names, records, table
from .cells import HEAD, RULE, is_value
from .footer import SUMMARY
from .formats import head
from .grid import Grid
from .guards import LIMITS, limit, listed, note, reading
from .options import Options
from .recording import Recording

# The encoding that each byte order mark announces. UTF-32 is first, as its mark begins as UTF-16's.
UNICODE = ["utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8"]
MARKS = {"\ufeff".encode(name): re.sub("-[lb]e", "", name) for name in UNICODE}
# Western text has accents one or two at a time. Other scripts, and UTF-8, leave these traces.
NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81\x83\x8d\x8f\x90\x9d]|[\xc2-\xc5][\x80-\xbf]")
ONE_COLUMN = "\0"  # a separator that no text holds
BESIDE = r"(?i)/$|(^|/)(\.[^/]|readme|licen[cs]e)"  # What a zip file may hold besides its table.
# A date and a time of day with all that may belong to them. Anything more is another column.
STAMP = re.compile(
    r"\d+[-/.]\d+[-/.]\d+,? +\d\d?:\d\d\S*( [AaPp]\.?[Mm]\.?)?"
    r"( +([-+]\d\d:?(\d\d)?(?![\d.])\S*|Z\b|[A-Z]{3,4}\S*|\w+/\S+|[\[(].*[\])]))*"
)
# Aligned columns lie between any spaces, or any but that within a date, or two or more.
GAPS = [" +", r"(?<=\D) +| +(?! |\d\d?:\d\d)", "  +"]


def load(path: Path, options: Options) -> Recording:
    return table.from_grid(grid(path, options), options)


def grid(path: Path, options: Options) -> Grid:
    text = read_text(path, options.encoding)
    if records.JSON.match(text):
        return records.grid(text, options)
    first_lines = list(islice(filter(str.strip, io.StringIO(text)), HEAD))
    separator = _separator(first_lines, options)
    if blanks := len(re.findall('\n""(?=\n)', text)):  # a missing value, in a table of one column
        note(f"skipped {blanks:,} lines that hold one empty cell")
    if first_lines and first_lines[0].startswith("# "):
        text = _uncommented(text, separator)
    if separator == " " and not options.padded and (gap := _gap(first_lines)) != " +":
        text = re.sub(gap, "\t", re.sub("(?m)^ +| +$", "", text))
        separator = "\t"
    return Grid(_rows(text, separator), separator)


def is_text(path: Path) -> bool:
    data = head(path, 1000)
    if data.startswith(tuple(MARKS)):
        return True
    return not re.search(rb"[\0-\x08]", data) and not data.startswith(b"%PDF")


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a file, with Unix line ends."""
    limit("bytes", path.stat().st_size, "save the times and labels as an ALF folder")
    data = _unpacked(path)
    limit("bytes", len(data), "unpacking stopped there, so save the events as an ALF folder")
    encoding = encoding or next((MARKS[mark] for mark in MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    if encoding is None and b"\0" in data[:1000]:
        raise ValueError("this is not a text table; save it as CSV, .xlsx, .mat or .nwb")
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"encoding= must be a name such as cp1252; got {encoding!r}") from None
    except UnicodeDecodeError as error:
        if encoding or NOT_WESTERN.search(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise ValueError(
                f"line {line} is not {encoding or 'UTF-8'} text; save the file as UTF-8, or give "
                "encoding=, such as cp1251 (Cyrillic), gbk (Chinese) or cp932 (Japanese)"
            ) from None
        note("the text is not UTF-8; read it as cp1252 (Western); give encoding= to choose")
        text = data.decode("cp1252")
    text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(f"line {line} holds a NUL character, a sign of damage; export it again")
    return text


def _unpacked(path: Path) -> bytes:
    """At most one byte over the limit, as the size that an archive declares may be wrong."""
    if head(path, 2) == b"\x1f\x8b":
        with reading("the gzip file"), gzip.open(path) as file:
            return file.read(LIMITS["bytes"] + 1)
    if head(path, 4) != b"PK\x03\x04":
        return path.read_bytes()
    with reading("the zip file"), ZipFile(path) as archive:
        files = [name for name in archive.namelist() if not re.search(BESIDE, name)]
        if len(files) == 1:
            return archive.open(files[0]).read(LIMITS["bytes"] + 1)
    raise ValueError(f"the zip file holds {listed(files) or 'no table'}; unpack it, and give one")


def _separator(lines: list[str], options: Options) -> str:
    """A mark that splits most rows, by preference one that also sets apart the time's name."""
    lines = [re.sub(r'"[^"]*"', _without_marks, line).strip(" \n") for line in lines]
    if options.padded:  # a row of one time has no separator to show
        lines = [line for line in lines if not re.fullmatch(r"[-\d.]+", line)]
    # Titles stand above the body, and any footer below it.
    last = max((k for k, line in enumerate(lines) if _has_a_value(line)), default=len(lines) - 1)
    body = lines[(last + 1) // 2 : last + 1]
    marks = [m for m in "\t;,| " if 2 * sum(m in line for line in body) >= max(len(body), 1)]
    apart = any(re.match(r"(?i)(# *)?date +time +\w", line) for line in lines)
    apart |= marks == [" "] and any(STAMP.search(x) and not STAMP.fullmatch(x) for x in body)
    if not apart and any(re.search(r"\d \d\d?:\d\d", line) for line in body):
        marks = [mark for mark in marks if mark != " "]  # The space lies within a date.
    divided = [line for line in lines if not _one_name(line, options)]
    for mark in marks:
        if any(names.is_time(cell, options) for line in divided for cell in line.split(mark)):
            return mark
    alone = options.decimal == "," or any(_one_name(line, options) for line in lines[:-1])
    if alone and all(re.fullmatch(r"-?[\d. ]+(,\d+)?", line) for line in body):
        return ONE_COLUMN
    return marks[0] if marks else ONE_COLUMN


def _gap(lines: list[str]) -> str:
    """The first kind of gap between aligned columns that fits the header to the data."""
    lines = [line.strip("# \n") for line in lines if not RULE.match(line)]
    wordy = [line for line in lines[: len(lines) // 2] if not any(map(is_value, line.split()))]
    pair = wordy[-1:] + lines[len(lines) // 2 :][:1]  # The header, and a row of the data.
    widths = {gap: {len(re.split(gap, line)) for line in pair} for gap in GAPS}
    return next((gap for gap in GAPS if len(widths[gap]) == 1 and widths[gap] != {1}), " +")


def _without_marks(quoted: re.Match[str]) -> str:
    return re.sub(r"[\t;,| ]", "_", quoted[0])


def _has_a_value(line: str) -> bool:
    """Whether a line could be a row of data, as prose with a number in it could not."""
    cells = re.split(r"[\t;,|]", line)
    return not SUMMARY.match(line) and any(is_value(cell.strip('" ')) for cell in cells)


def _one_name(line: str, options: Options) -> bool:
    """Whether a whole line names the times, as "time, ms" does and "date,time" does not."""
    *first, last = re.split("[\t;,|]", line)
    two = first and names.is_time(last, options) and not names.RATES.get(names.key(last))
    return names.is_time(line, options) and not two


def _uncommented(text: str, separator: str) -> str:
    """Blank the comments at the top, except a last one that is a header, as NumPy writes it."""
    comments = list(takewhile(lambda line: line.startswith("#"), io.StringIO(text)))
    header = comments[-1].lstrip("# ")
    named = any(names.TIME.fullmatch(names.key(cell)) for cell in header.split(separator))
    rest = text[sum(map(len, comments)) :]
    return "\n" * (len(comments) - 1) + (header if named else "\n") + rest


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        problem = "a quotation mark is unclosed or misplaced, or a cell is too long"
        raise ValueError(f"line {line}: {problem} ({error}); correct the line") from None
