"""Downloads, from a server on loopback, and the halves of each recording."""

import hashlib
import io
import threading
import time
from email.utils import formatdate
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import hawkes_inhib as hi
from hawkes_inhib.studies import downloads, recordings, turtle

TRIAL = ",".join(f'"({k * 0.325}, 7)","({k / 10}, 9)"' for k in range(1, 41)).encode()


class Flaky(SimpleHTTPRequestHandler):
    """Fails once for each file named busy* in its folder.

    The file may hold a status and a Retry-After. Under the status 200, the transfer breaks off.
    """

    def do_GET(self):
        if busy := next(Path(self.directory).glob("busy*"), None):
            status, _, wait = busy.read_text().partition(" ")
            busy.unlink()
            self.send_response(int(status or 503))
            if wait:
                self.send_header("Retry-After", wait)
            self.send_header("Content-Length", "100")
            return self.end_headers()
        return super().do_GET()


@pytest.fixture
def waits(monkeypatch):
    """The seconds of each sleep, which takes no time."""
    asked = []
    monkeypatch.setattr(time, "sleep", asked.append)
    return asked


@pytest.fixture
def served(tmp_path, monkeypatch, waits):
    """A loopback server in place of the real one. Yields the folder that it serves."""
    (folder := tmp_path / "served").mkdir()
    (folder / "trial").write_bytes(TRIAL)
    server = HTTPServer(("127.0.0.1", 0), partial(Flaky, directory=folder))
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    monkeypatch.setattr(turtle, "URL", f"http://127.0.0.1:{server.server_port}/")
    monkeypatch.setattr(turtle, "SHA256", {"trial": hashlib.sha256(TRIAL).hexdigest()})
    monkeypatch.setattr(recordings, "APLYSIA_URL", turtle.URL + "spks.mat")
    monkeypatch.setenv("HAWKES_INHIB_DATA", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("HAWKES_INHIB_OFFLINE", raising=False)
    yield folder
    server.shutdown()
    server.server_close()


def test_files_are_downloaded_once_and_split(served):
    turtle.load()
    (served / "trial").unlink()
    (train,), (test,) = turtle.load()
    assert (train.labels, len(train), len(test), test.times[0]) == ((7,), 19, 21, 0)


def test_a_wrong_hash_is_refused(served, tmp_path):
    (served / "trial").write_text("other")
    with pytest.raises(ValueError, match="hash"):
        turtle.load()
    assert not list((tmp_path / "turtle").iterdir())
    (tmp_path / "turtle/trial").write_text("other")
    with pytest.raises(ValueError, match="delete it"):
        turtle.load()


def test_a_failed_download_is_unavailable_and_is_named(served, capsys):
    (served / "trial").unlink()
    with pytest.raises(turtle.Unavailable, match="could not download"):
        turtle.load()
    assert capsys.readouterr().out == f"{downloads.NOT_DOWNLOADED}turtle/trial\n"


def test_offline_forbids_downloads(served, monkeypatch):
    monkeypatch.setenv("HAWKES_INHIB_OFFLINE", "1")
    with pytest.raises(turtle.Unavailable, match="HAWKES_INHIB_OFFLINE"):
        turtle.load()


def test_a_busy_server_is_tried_again_but_not_for_ever(served):
    for k in range(2 * downloads.RETRIES + 1):
        (served / f"busy{k}").touch()
    with pytest.raises(turtle.Unavailable, match="503"):
        turtle.fetch("trial")
    assert turtle.fetch("trial").read_bytes() == TRIAL


@pytest.mark.parametrize("status", [429, 503])
@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_obeyed(served, waits, status, as_date):
    wait = formatdate(time.time() + 60, usegmt=True) if as_date else 60
    (served / "busy").write_text(f"{status} {wait}")
    assert turtle.fetch("trial").read_bytes() == TRIAL
    assert waits == [pytest.approx(60, abs=5 * as_date), 1]


@pytest.mark.parametrize("wait", ["121", "86400", "Fri, 01 Jan 2100 00:00:00 GMT"])
def test_a_long_wait_is_refused_and_the_server_is_left_alone(served, waits, wait):
    for k in range(2):
        (served / f"busy{k}").write_text(f"429 {wait}")
    with pytest.raises(turtle.Unavailable, match=f"wait of over 120 s .Retry-After: {wait}"):
        turtle.fetch("trial")
    assert (waits, len(list(served.glob("busy*")))) == ([], 1)


@pytest.mark.parametrize(
    "answer", ["429", "503 soon", "503 -5", "503 Sat, 01 Jan 2000 00:00:00 GMT", "500 999", "200"]
)
def test_other_failures_get_the_usual_pause(served, waits, answer):
    (served / "busy").write_text(answer)
    assert turtle.fetch("trial").read_bytes() == TRIAL
    assert waits == [1]


def test_aplysia_is_downloaded_and_halved(served, monkeypatch):
    rng = np.random.default_rng(0)
    spikes = [(1, 0, 16), (1, 40, 20), (2, 0, 15), (2, 40, 50), (3, 0, 30), (3, 40, 16)]
    rows = [[neuron, t] for neuron, start, n in spikes for t in start + 40 * rng.random(n)]
    savemat(file := io.BytesIO(), {"spks": np.array(rows)})
    (served / "spks.mat").write_bytes(file.getvalue())
    monkeypatch.setattr(recordings, "APLYSIA_SHA256", hashlib.sha256(file.getvalue()).hexdigest())
    (train,), (test,) = recordings.halves("Aplysia")
    assert (train.labels, list(train.counts), list(test.counts)) == ((1, 3), [16, 30], [20, 16])
    assert (test.start, test.end) == (0, 40)


@pytest.mark.parametrize("name", recordings.NAMES)
def test_a_missing_recording_is_unavailable(name, served):
    with pytest.raises(downloads.Unavailable):
        recordings.halves(name)


@pytest.mark.parametrize(("name", "neurons", "seconds"), [("IBL", 182, 60), ("Aplysia", 98, 40)])
def test_the_halves_of_the_real_recordings(name, neurons, seconds, outside):
    outside(f"recordings/{name.lower()}")
    (train,), (test,) = recordings.halves(name)
    assert (train.d, train.duration, test.duration) == (neurons, seconds, seconds)


def test_thin_rows_converge_under_a_very_light_ridge(outside):
    outside("turtle")
    events = hi.resample(turtle.load()[0], turtle.AUTHORS_DRAWS[:1])[0]
    support = np.zeros((events.d, events.d), dtype=bool)
    support[rows := [104, 128, 160, 200]] = True
    result = hi.fit(events, support=support, beta=50, penalty="ridge", strength=0.01, warn=False)
    assert result.converged[rows].all()
