"""Windows and times that a file leaves open to doubt."""

import numpy as np
import pytest

import hawkes_inhib as hi


def read(tmp_path, lines, note):
    (tmp_path / "log.csv").write_text("\n".join(lines))
    with pytest.warns(UserWarning) as caught:
        trials = hi.read(tmp_path / "log.csv")
    assert any(note in str(warning.message) for warning in caught)
    return trials


def poisson_trials(n, mean, spacing):
    rng = np.random.default_rng(0)
    rows = [f"{k},{k * spacing + t}" for k in range(n) for t in rng.random(rng.poisson(mean))]
    return ["trial,time", *rows]


def test_short_trials_share_one_end(tmp_path):
    trials = read(tmp_path, poisson_trials(1000, 8, 0), "for every trial")
    assert {round(trial.end, 2) for trial in trials} == {1}
    assert not hi.fit(trials, warn=False).significant().any()


def test_trials_of_plainly_different_lengths_do_not(tmp_path):
    rows = [f"{k},{t + 0.5}" for k, n in enumerate([20, 100]) for t in range(n)]
    trials = read(tmp_path, ["trial,time", *rows], "its own last event")
    assert [trial.end for trial in trials] == [19.5, 99.5]


def test_sparse_trials_on_one_clock_and_silent_ones(tmp_path):
    trials = read(tmp_path, poisson_trials(300, 3, 100), "have no row")
    assert np.mean([trial.duration for trial in trials]) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("header", ["timeMs", "timems", "TIMEMS", "Time (ms)"])
def test_a_unit_in_any_letter_case(tmp_path, header):
    assert read(tmp_path, [header, "500.5", "2000"], "converted")[0].end == 2


@pytest.mark.parametrize("zone", [" GMT+2", " UTC+02:00", " GMT+0200", "+02:00"])
def test_zones_east_of_greenwich(tmp_path, zone):
    lines = ["time", f"1970-01-01 10:00:00{zone}", f"1970-01-01 11:00:00{zone}"]
    assert read(tmp_path, lines, "assumed")[0].end == 9 * 3600


def test_unused_dates_and_midnight_are_pointed_out(tmp_path):
    assert read(tmp_path, ["date,time", "2024-01-01,1.5", "2024-01-02,2.5"], "alone")[0].end == 2.5
    assert len(read(tmp_path, ["time", "23:59:59", "00:00:01"], "midnight")[0]) == 2


def test_a_gap_starts_a_new_clock_only_where_the_file_has_no_trials(tmp_path):
    (tmp_path / "a.csv").write_text("trial,time\n1,1\n1,2\n1,8\n1,9\n2,1\n2,2\n2,8\n2,9")
    with pytest.warns(UserWarning):
        pieces = hi.read(tmp_path / "a.csv", max_gap=3)
        first, second = hi.read(tmp_path / "a.csv", max_gap=3, trial="", process="")
    assert [piece.origin for piece in pieces] == [0] * 4
    assert first.origin == 0 and second.origin == second.start > 7
