"""The same calls on a Dask cluster of worker processes, on loopback."""

import os
import signal
import threading
import time

import joblib
import pytest
from reference import flatten

import hawkes_inhib as hi
from hawkes_inhib.studies.scenarios import sparse_network

distributed = pytest.importorskip("distributed")
EVENTS = sparse_network(40, seed=0).simulate(n_events=100_000, seed=0)


@pytest.fixture
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        cluster.get_client() as client,
    ):
        yield client


def on_cluster(**options):
    with joblib.parallel_config(backend="dask"):
        return flatten(hi.fit(EVENTS, warn=False, **options).model)


def test_a_cluster_gives_the_same_fit_and_gets_the_events_once(client, monkeypatch):
    sent, scatter = [], distributed.Client.scatter

    def counted(self, data, **options):
        sent.append(type(data).__name__)
        return scatter(self, data, **options)

    monkeypatch.setattr(distributed.Client, "scatter", counted)
    assert (on_cluster() == flatten(hi.fit(EVENTS, n_jobs=1, warn=False).model)).all()
    assert sent == ["Timeline"]
    assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.mark.parametrize("tasks_done", [0, 1])
def test_a_worker_may_be_killed(client, tasks_done):
    """Killed early, it takes with it the only copy of the events."""

    def report(dask_worker):
        holds = any(str(key).startswith("Timeline") for key in list(dask_worker.data))
        return os.getpid() if holds and dask_worker.state.executed_count >= tasks_done else None

    def kill():
        deadline = time.monotonic() + 60
        while not killed and time.monotonic() < deadline:
            killed.extend([pid for pid in client.run(report).values() if pid][:1])
        os.kill(killed[0], signal.SIGKILL)

    killed, killer = [], threading.Thread(target=kill, daemon=True)
    killer.start()
    fitted = on_cluster()
    assert killed
    assert (fitted == flatten(hi.fit(EVENTS, n_jobs=1, warn=False).model)).all()
