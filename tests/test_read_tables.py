from datetime import datetime

import openpyxl
import pytest

from hawkes_inhib.readers import read

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CLEAN = "time,neuron\n0.5,Zoë\n1.25,b\n1200.5,Zoë\n"
TRAINS = {"Zoë": [0.5, 1200.5], "b": [1.25]}
NOON = 1706702400  # 2024-01-31 12:00 UTC


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        path = tmp_path / "events.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, **options)

    return load


def trains(trials):
    (events,) = trials
    return {label: t.tolist() for label, t in zip(events.labels, events.trains, strict=True)}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(CLEAN.replace(",", mark) for mark in ("\t", ";", "|", "   ", " , ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", ",\n", "\n\n  \n,\n")),
        *(top + CLEAN for top in ("Spike times\n\n", "# a\n# b\n", "Date,2024-01-31\n", "sep=,\n")),
        CLEAN.replace("ë", "e\u0308", 1),
        CLEAN.replace("1200.5", '"1,200.5"'),
        CLEAN.replace("time,neuron", " Spike Time (s) ,UNIT_ID"),
        CLEAN.replace("time,neuron", "t,type"),
        CLEAN.removeprefix("time,neuron\n"),
        "# " + CLEAN.replace(",", " "),
        "time;neuron\n0,5;Zoë\n1,25;b\n1.200,5;Zoë",
        "neuron,channel,time\nb,1,1.25\nZoë,2,1.2005E+03\nZoë,2,.5\n",
        '"time" "neuron"\n"1" 0.5 "Zoë"\n"2" 1.25 "b"\n"3" 1200.5 "Zoë"\n',
    ],
)
def test_saved_forms_give_the_same_events(load, content):
    assert list(trains(load(content)).items()) == list(TRAINS.items())


def test_labels_stay_as_written_and_whole_numbers_sort_as_numbers(load):
    labels = ["NA", "10", "007", "1.0", "=1+1", "2", "1", "#x", "-3"]
    (events,) = load("unit,time\n" + "".join(f"{label},0.5\n" for label in labels))
    assert events.labels == (-3, 1, 2, 10, "#x", "007", "1.0", "=1+1", "NA")


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("0.5\n1.25\n", {}),
        ("time\n0,5\n1,25\n", {}),
        ("0,5\n1,25\n", {"decimal": ","}),
        ("Spike times\ntime\n0.5\n1.25\n", {}),
        ("when\n0.5\n1.25\n", {}),
        ("time,amplitude\n0.5,3.1\n1.25,2.2\n", {}),
        ("time,unit\n0.5,a\n1.25,b\n", {"process": ""}),
        ("time_ms\n500\n1250\n", {}),
        ("sample\n50\n125\n", {"sampling_rate": 100}),
        ("time\n0:00:00.5\n0:00:01.25\n", {}),
    ],
)
def test_one_process(load, content, options):
    assert trains(load(content, **options)) == {0: [0.5, 1.25]}


@pytest.mark.parametrize(
    "date",
    [
        "2024-01-31T12:00:00Z",
        "2024-01-31 12:00",
        "2024-01-31T17:30:00.000+05:30",
        "2024/01/31 12:00:00",
        "31/01/2024 12:00",
        "1/31/24 12:00 PM",
        "31.01.2024 12:00:00",
        "31 Jan 2024 12:00",
        "31-Jan-2024 12:00:00",
        "January 31, 2024 12:00",
        "Wed, 31 Jan 2024 12:00:00 GMT",
    ],
)
def test_date_spellings(load, date):
    (events,) = load(f'time,unit\n"{date}",a\n', end="2024-02-01")
    assert (events.times.tolist(), events.start, events.end) == ([NOON], NOON, NOON + 12 * 3600)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("date,time\n2024-01-31,12:00:00\n2024-02-01,12:00:00\n", {}),
        ("time\n2024-01-31 12:00:00\n2024-02-01 12:00:00\n", {}),
        ("time\n31/01/2024 12:00\n01/02/2024 12:00\n", {}),
        ("time\n24/01/31 12:00\n24/02/01 12:00\n", {"date_order": "ymd"}),
    ],
)
def test_dates_a_day_apart(load, content, options):
    assert trains(load(content, **options)) == {0: [NOON, NOON + 86400]}


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("when,who\n0.5,a\n", {"time": "WHEN", "process": "who"}, {"a": [0.5]}),
        ("1,100\n2,300\n", {"time": "2"}, {1: [100], 2: [300]}),
        ('time\n"1,234"\n', {"decimal": ","}, {0: [1.234]}),
        ('time\n"1,234"\n', {"decimal": "."}, {0: [1234]}),
        ("time;unit\n1.234;a\n987;a\n", {"decimal": ","}, {"a": [987, 1234]}),
        ("time\n02/01/1970\n", {"date_order": "dmy", "start": 0}, {0: [86400]}),
        ("time\n02/01/1970\n", {"date_order": "mdy", "start": 0}, {0: [31 * 86400]}),
        ("time,unit\n1,Москва\n".encode("cp1251"), {"encoding": "cp1251"}, {"Москва": [1]}),
    ],
)
def test_options_settle_what_is_ambiguous(load, content, options, expected):
    assert trains(load(content, **options)) == expected
    with pytest.raises(ValueError, match=next(iter(options)) + "="):
        load(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("\n \n", "empty"),
        ("time,unit\n", "no events"),
        (b"\x89HDF\r\n\x1a\n\0\0", "not a text table"),
        ("time,unit\n\n1,a\n,b\n", "line 4: column 'time' is empty"),
        ("time,unit\n1,a\n2", "line 3: column 'unit' is empty"),
        ('time,unit\n1,"a\nb"\nnan,b\n', "line 4: 'nan' is not a number"),
        ("time,unit\n1,a\n1e999,b\n", "finite"),
        ("time,unit\n1,a\n1_0,b\n", "line 3"),
        ("time,unit\n1,a\n2,5,b\n", "line 3: 'b' lies beyond"),
        ('time,unit\n1,"a\n2,b\n', "line 2: a quotation mark"),
        ("time;unit\n1,5;a\n2.5;b\n", "line 3.*decimal mark"),
        ("time,unit\nms,-\n1,a\n", "line 2.*units"),
        ("time,who\n1,a\n2,b\n3,a\n", "'who'.*process="),
        ("time,unit,cluster\n1,a,b\n", "'unit', 'cluster'.*process="),
        ("time,time\n1,2\n", "rename"),
        ("unit\n1\n2\n", "time="),
        ("sample,unit\n300,a\n", "sampling_rate="),
        ("time\n1706702400000\n", "1000 for milliseconds"),
        ("time\n2024-01-31\n2024-02-30\n", "line 3.*not a date"),
        ("time\n2024-01-02\n2024-31-01\n", "line 3.*not a date"),
        ("time\n31/01/2024\n01/31/2024\n", "line 2.*date_order="),
        ("time\n2024-01-31 12:00Z\n2024-01-31 13:00\n", "line 3.*time zone"),
        ("time,unit\n" + "".join(f"{k},e{k}\n" for k in range(50)), "identifies events"),
        ("time,unit\n" + "".join(f"1,{k // 2}\n" for k in range(20_002)), "limit of 10,000"),
    ],
    ids=lambda value: repr(value[:30]),
)
def test_bad_tables_are_refused_in_one_line(load, content, message):
    with pytest.raises(ValueError, match=message) as refusal:
        load(content)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": "when"}, "time= from 'time', 'neuron'"),
        ({"time": 1}, "time= must be a name"),
        ({"process": "time"}, "must differ"),
        ({"sampling_rate": 0}, "positive"),
        ({"start": 2, "end": 1}, "before end="),
        ({"start": 5000}, "no event lies"),
        ({"end": "2024-13-01"}, "ISO 8601"),
        ({"encoding": "none"}, "encoding="),
        ({"decimal": ";"}, "decimal="),
        ({"date_order": "day"}, "date_order="),
        ({"sheet": "A"}, "sheet= does not apply"),
    ],
)
def test_bad_options_are_refused(load, options, message):
    with pytest.raises(ValueError, match=message):
        load(CLEAN, **options)


@pytest.mark.parametrize(
    ("content", "options", "message", "count"),
    [
        (CLEAN, {}, r"assumed the window \(0, 1200.5\]", 3),
        (CLEAN, {"start": 1, "end": 2}, "left out 2 events", 1),
        (CLEAN + "1.25,b\n", {}, "kept 1 duplicate.*'b' at 1.25", 4),
        (CLEAN + "2,B\n", {}, "'B' and 'b' apart", 4),
        (CLEAN.encode("cp1252"), {}, "cp1252.*encoding=", 3),
        ("Title\n" + CLEAN, {}, "above line 2", 3),
        ('time\n0.5\n""\n1.5\n', {}, "empty cell", 2),
        ("time\t\n1.234\t\n2.345\t\n", {}, "decimal=", 2),
        ("time\n300\n900\n", {}, "sampling_rate=", 2),
        ("time\n45000.5\n45001.5\n", {}, "spreadsheet", 2),
        ("time,unit\n1,1\n2,2\n3,3\n4,NaN\n", {}, "kept 'NaN'", 4),
    ],
)
def test_assumptions_are_stated(load, content, options, message, count):
    with pytest.warns(UserWarning, match=message):
        (events,) = load(content, **options)
    assert len(events) == count


@pytest.mark.filterwarnings("error")
def test_a_clean_file_with_a_window_gives_no_warning(load):
    assert trains(load(CLEAN, start=0, end=2000)) == TRAINS


def test_trials_come_in_order_and_share_labels(load):
    content = "trial,time,unit\n10,0.5,b\n2,-0.5,a\n2,1.5,a\n"
    trials = load(content)
    assert [trains([trial]) for trial in trials] == [
        {"a": [-0.5, 1.5], "b": []},
        {"a": [], "b": [0.5]},
    ]
    assert [(trial.start, trial.end) for trial in trials] == [(-0.5, 1.5)] * 2
    assert [trial.end for trial in load(content, end=2)] == [2, 2]
    assert len(load(content, trial="")) == 1


def test_trials_on_one_clock_do_not_overlap(load):
    trials = load("time,trial\n" + "".join(f"{t + 0.5},{t // 20}\n" for t in range(40)))
    assert [(trial.start, trial.end) for trial in trials] == [(0, 20), (20, 40.5)]


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ('"","V1","V2","V3"\n"4",0,0.5,2\n"7",1.5,0,NA\n', [4, 7]),
        ('"V1" "V2" "V3"\n"4" 0 0.5 2\n"7" 1.5 0 0\n', [4, 7]),
        (",0,1\n0,0.5,2\n1,1.5,\n", [0, 1]),
        ("Title\nneuron;t1;t2\n4;0,5;2\n7;1,5;\n", [4, 7]),
        ("V1,V2\n0.5,2\n1.5,0\n", [1, 2]),
        ("0.5,2\n1.5\n", [1, 2]),
        ("a,0.5,2\nb,1.5,NaN\n", ["a", "b"]),
    ],
)
def test_padded_rows(load, content, labels):
    assert trains(load(content, padded=True)) == dict(zip(labels, [[0.5, 2], [1.5]], strict=True))


def test_padded_rows_are_read_only_when_asked_for_and_checked(load):
    with pytest.raises(ValueError, match="padded="):
        load("V1,V2,V3\n0.5,2,3\n1.5,0,0\n")
    with pytest.raises(ValueError, match="line 2: 'x'"):
        load("a,0.5,2\nb,1.5,x\n", padded=True)
    with pytest.raises(ValueError, match="line 1: 'x'"):
        load("a,0.5,x\nb,1.5,2\n", padded=True)
    with pytest.raises(ValueError, match="line 2: 'a'"):
        load("a,0.5,2\na,1.5,3\n", padded=True)


def test_workbook(tmp_path):
    path, book = tmp_path / "events.XLSX", openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Log")
    rows = [(datetime(2024, 1, 31, 12), "007"), (datetime(2024, 1, 31, 12, 0, 1, 500_000), 7.0)]
    for row in [["Title"], [], ["Time", "Unit"], *rows]:
        sheet.append([None, *row])
    book.save(path)
    assert trains(read(path)) == {7: [NOON + 1.5], "007": [NOON]}

    book.copy_worksheet(sheet).append([None, None, "b"])
    book.save(path)
    assert len(read(path, sheet="Log")[0]) == 2
    for name, message in {None: "sheet=", "x": "'Log'", "Log Copy": "line 6"}.items():
        with pytest.raises(ValueError, match=message):
            read(path, sheet=name)
