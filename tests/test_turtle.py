import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from hawkes_inhib.studies import turtle

TRIAL = ",".join(f'"({k * 0.325}, 7)","({k / 10}, 9)"' for k in range(1, 41)).encode()


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A loopback server in place of the real one. Yields the folder that it serves."""
    (folder := tmp_path / "served").mkdir()
    (folder / "trial").write_bytes(TRIAL)
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder))
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    monkeypatch.setattr(turtle, "URL", f"http://127.0.0.1:{server.server_port}/")
    monkeypatch.setattr(turtle, "SHA256", {"trial": hashlib.sha256(TRIAL).hexdigest()})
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


def test_a_failed_download_is_unavailable(served):
    (served / "trial").unlink()
    with pytest.raises(turtle.Unavailable, match="could not download"):
        turtle.load()


def test_offline_forbids_downloads(served, monkeypatch):
    monkeypatch.setenv("HAWKES_INHIB_OFFLINE", "1")
    with pytest.raises(turtle.Unavailable, match="HAWKES_INHIB_OFFLINE"):
        turtle.load()
