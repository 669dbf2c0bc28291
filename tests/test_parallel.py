import threading

import joblib
import pytest

import hawkes_inhib as hi
from hawkes_inhib._util import progress
from hawkes_inhib.parallel import run

EVENTS = hi.Hawkes([1, 1], [[0, 0], [2, 0]], 4).simulate(n_events=2000, seed=0)


@pytest.mark.parametrize("backend", ["sequential", "threading", "loky", "multiprocessing"])
def test_every_backend_gives_the_same_fit(backend):
    with joblib.parallel_config(backend=backend, n_jobs=2):
        result = hi.fit(EVENTS, warn=False)
    assert (result.p_values == hi.fit(EVENTS, n_jobs=1, warn=False).p_values).all()


def test_the_configured_n_jobs_is_obeyed():
    with joblib.parallel_config(n_jobs=1):
        assert set(run(lambda _: threading.get_ident(), range(9))) == {threading.get_ident()}


def test_a_log_gets_a_line_not_a_bar(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    assert list(progress.tracked(range(500), 500, "Fitting")) == list(range(500))
    assert capsys.readouterr().err == "Fitting: 1 of 500, about 5 s left\n"
