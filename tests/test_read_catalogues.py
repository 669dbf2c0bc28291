"""Catalogues, JSON and packed files, as people download them."""

import gzip
import json
import struct
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from hawkes_inhib import Events
from hawkes_inhib.readers import guards, read

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SECONDS = 1_600_000_000 + np.sort(np.random.default_rng(0).choice(40_000_000, 60, replace=False))
WHEN = pd.to_datetime(SECONDS, unit="s")


@pytest.fixture
def load(tmp_path):
    def load(content, name="events.txt", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read(tmp_path / name, **options)

    return load


def lines(form):
    return "".join(f"{w:{form}}\n".replace("<k>", str(100 + k)) for k, w in enumerate(WHEN))


@pytest.mark.parametrize(
    ("top", "form", "bottom"),
    [
        ("Day Clock Mag\n", "%Y-%m-%d %H:%M:%S 2.5", ""),
        ("time                 mag\n", "%Y-%m-%d %H:%M:%S  2.5", ""),
        ("Date       Time      Mag\n---------- --------  ---\n", "%Y/%m/%d %H:%M:%S  2.5", ""),
        ("Events by date and time in the north\nDay Clock Mag\n", "%Y.%m.%d %H:%M:%S 2.5", ""),
        ("Bulletin\n=====\n# Day Clock Mag\n", "%d.%m.%Y %H:%M:%S 2.5", "</pre>\n"),
        ("Event ID  Origin (UTC)  Depth (km)\n", "<k>   %Y-%m-%d %H:%M:%S   9.5", "\nEnd of it\n"),
        ("", "%Y-%m-%d %H:%M:%S", ""),
        ("", "q<k> %Y-%m-%d %H:%M:%S 2.5", ""),
        ("", "%Y-%m-%d %H:%M:%S +0000", ""),
        (" id | time | mag\n----+------+----\n", " <k> | %Y-%m-%d %H:%M:%S | 2.5", "(60 rows)\n"),
        ("| time | mag |\n|:---|---:|\n", "| %Y-%m-%dT%H:%M:%S | 2.5 |", ""),
        ("name,occurred,mag\n", "q<k>,%Y-%m-%dT%H:%M:%S,2.5", ""),
        ("YR;MO;DA;HO;MI;SE\n", "%Y;%m;%d;%H;%M;%S", ""),
    ],
)
def test_catalogues_read_as_they_come(load, top, form, bottom):
    (events,) = load(top + lines(form) + bottom)
    assert events.times.tolist() == SECONDS.tolist() and events.d == 1


def test_with_no_header_the_hour_may_stand_apart_from_the_day(load):
    (events,) = load(lines("%Y %m %d 3.5 12 %H %M %S"), process="")
    assert events.times.tolist() == SECONDS.tolist()


@pytest.mark.parametrize(
    ("header", "form", "time"),
    [
        ("Tag,Monat,Jahr,Std,Min,Sek", "%d,%m,%Y,%H,%M,%S", "Jahr,Monat,Tag,Std,Min,Sek"),
        ("sec,min,hour,day,month,year", "%S,%M,%H,%d,%m,%Y", "sec,min,hour,day,month,year"),
        ("a,b,c,x,uhr", "%Y,%m,%d,1.5,%H:%M:%S", "a,b,c,uhr"),
        ("jour,fin,heure", "%Y-%m-%d,2030-01-01,%H:%M:%S", "jour,heure"),
        ("date,time,datetime", "%Y-%m-%d,%H:%M:%S,0", "date,time"),
        ("Datum,u,v,w", "%Y%m%d,%H,%M,%S", "Datum,u,v,w"),
        ("year,doy,u,v,w", "%Y,%j,%H,%M,%S", "year,doy,u,v,w"),
        ("", "%S,%M,%H,%d,%m,%Y", "6,5,4,3,2,1"),
    ],
)
def test_a_date_in_listed_parts(load, header, form, time):
    for given in (time, time.split(",")):
        (events,) = load(f"{header}\n{lines(form)}", time=given, process="")
        assert events.times.tolist() == SECONDS.tolist()


def test_listed_parts_may_stop_at_the_hour(load):
    (events,) = load("a,b,c,e\n" + lines("%Y,%m,%d,%H"), time="a,b,c,e")
    assert events.times.tolist() == (SECONDS // 3600 * 3600).tolist()


def test_parts_that_make_no_date_are_refused(load):
    with pytest.raises(ValueError, match="from the year to the second"):
        load("a,b,c\n" + lines("%d,%m,%Y"), time=["a", "b", "c"])


def test_an_id_is_not_the_process(load):
    text = "id,time,type\n" + "".join(f"e{k},{k}.5,{'ab'[k % 2]}\n" for k in range(8))
    assert load(text)[0].labels == ("a", "b")


def test_a_sampled_signal_is_not_read_as_times_with_ids(load):
    with pytest.raises(ValueError, match="identifies events"):
        load("".join(f"{50 * k} 0.{k % 7 + 1}\n" for k in range(99)))


TABLE = "time,unit\n" + "".join(f"{k}.5,{k % 2}\n" for k in range(400))


def zipped(path, files):
    with ZipFile(path, "w", ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return path


def test_packed_tables_are_read_within_the_limit(tmp_path, monkeypatch):
    (tmp_path / "a.gz").write_bytes(
        gzip.compress(TABLE[:99].encode()) + gzip.compress(TABLE[99:].encode())
    )
    beside = {"data/": "", "__MACOSX/._a.csv": "x", "README.txt": "Spikes."}
    paths = [tmp_path / "a.gz", zipped(tmp_path / "a.zip", beside | {"data/a.csv": TABLE})]
    assert [read(path)[0].counts.tolist() for path in paths] == [[200, 200]] * 2
    monkeypatch.setitem(guards.LIMITS, "bytes", len(TABLE) - 1)
    for path in paths:
        with pytest.raises(ValueError, match="exceed the limit"):
            read(path)


def test_bad_archives_are_named(tmp_path, load):
    with pytest.raises(ValueError, match=r"zip file holds 'a\.csv', 'b\.csv'"):
        read(zipped(tmp_path / "a.zip", {"a.csv": TABLE, "b.csv": TABLE}))
    with pytest.raises(ValueError, match=r"gzip.*cut short"):
        load(gzip.compress(TABLE.encode())[:-20])


RECORDS = [
    {"t": 0.5, "unit": "007", "tags": ["x"], "by": {"name": "y"}},
    {"unit": 7, "t": 1.25, "replies": [{"t": 2}]},
    {"t": 2, "unit": "007", "note": None},
]


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(RECORDS),
        json.dumps(RECORDS, indent=2),
        json.dumps({"version": 2, "events": RECORDS}),
        "\n\n".join(map(json.dumps, RECORDS)),
        gzip.compress("\n".join(map(json.dumps, RECORDS)).encode()),
        json.dumps({"time": [0.5, 1.25, 2], "unit": ["007", 7, "007"]}),
        json.dumps([{"unit": "007", "times": [0.5, 2]}, {"unit": 7, "times": [1.25]}]),
    ],
    ids=range(7),
)
def test_json_records(load, content):
    (events,) = load(content)
    assert events.labels == (7, "007")
    assert events.times.tolist() == [0.5, 1.25, 2] and events.marks.tolist() == [1, 0, 1]


def test_json_sequences_are_trials(load):
    times = [[0.5, 1, 2, 3, 4], [0.25, 3]]
    nested = [[{"at": t, "k": 1} for t in sequence] for sequence in times]
    parallel = [{"at": t, "k": [1] * len(t), "T": 5 + k} for k, t in enumerate(times)]
    for content, options in [(times, {}), (nested, {"time": "at", "process": "k"})]:
        assert [e.times.tolist() for e in load(json.dumps(content), **options)] == times
    trials = load("\n".join(map(json.dumps, parallel)), time="at", process="k", start=0, end="T")
    assert [(e.times.tolist(), e.end) for e in trials] == list(zip(times, [5, 6], strict=True))
    assert load(json.dumps(times), process="trial", trial="")[0].counts.tolist() == [5, 2]
    with pytest.warns(UserWarning, match="1 JSON sequences with no events"):
        load(json.dumps([*times, []]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"time": 1}\n{"time": 2', "JSON.*line 2"),
        ("[[0.5, 1], [0.7, 2]]", "events or sequences"),
        ('{"time": {"0": 0.5, "1": 2}}', "JSON; save a flat record"),
        ('[{"time": 1, "unit": 1}, {"time": null, "unit": 1}]', "line 2.*empty"),
        ('[{"time": [1, 2], "unit": [1]}]', "'unit' is empty"),
        ('[{"when": [1, 2], "k": [1, 1]}]', "'when'.*time="),
    ],
)
def test_bad_json_is_refused(load, content, message):
    with pytest.raises(ValueError, match=message):
        load(content)


def test_a_title_in_brackets_is_no_json(load):
    assert len(load("[Data]\n" + TABLE)[0]) == 400


def test_every_matlab_object_is_seen(tmp_path):
    def tag(kind, body):
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    savemat(tmp_path / "a.mat", {"height": np.arange(9.0)})
    inner = tag(6, struct.pack("<II", 13, 0)) + tag(5, struct.pack("<ii", 1, 1)) + tag(1, b"")
    inner = tag(14, inner + tag(6, struct.pack("<I", 0xDD000000)))
    with (tmp_path / "a.mat").open("ab") as file:
        for name in (b"onset", b"lab", b"rig"):
            texts = tag(1, name) + tag(1, b"MCOS") + tag(1, b"datetime")
            file.write(tag(14, tag(6, struct.pack("<II", 17, 0)) + texts + inner))
    with pytest.raises(ValueError, match="'onset' is or holds a MATLAB object"):
        read(tmp_path / "a.mat")


def test_rare_forms_of_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    days = pd.date_range("2023-10-20", periods=20, tz="EET")
    pd.DataFrame({"time": days, "unit": [b"\xe0", b"\xe1"] * 10}).to_parquet(tmp_path / "a.parquet")
    (tmp_path / "_delta_log").mkdir()
    (tmp_path / "_delta_log/0.json").write_text('{"add": {"path": "a.parquet"}}')
    (events,) = read(tmp_path)
    assert events.d == 2 and events.times.tolist() == [day.timestamp() for day in days]
    (tmp_path / "_delta_log/1.json").write_text('{"remove": {"path": "a.parquet"}}')
    with pytest.raises(ValueError, match="Delta table"):
        read(tmp_path)


def test_nwb_time_that_is_invalid_to_the_end(tmp_path):
    pynwb = pytest.importorskip("pynwb")
    file = pynwb.NWBFile("", "id", WHEN[0].tz_localize("UTC").to_pydatetime())
    file.add_unit(spike_times=[1.0, 2.0, 8.0])
    file.add_invalid_time_interval(5.0, np.nan)
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb", "w") as out:
        out.write(file)
    (events,) = read(tmp_path / "a.nwb")
    assert (len(events), events.end) == (2, 5)


def test_an_old_spikeinterface_is_named():
    with pytest.raises(ValueError, match=r"0\.105"):
        Events.from_spikeinterface(type("Sorting", (), {"get_unit_spike_train": None}))
