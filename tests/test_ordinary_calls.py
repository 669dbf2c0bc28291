"""Ordinary calls must give the right answer or say why not, and must lose nothing."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import hawkes_inhib as hi
from hawkes_inhib import plots, report
from hawkes_inhib.cli import main
from hawkes_inhib.report import remedies
from hawkes_inhib.studies.cache import cached_fit

DAY, NEW_YEAR = 86_400, 1_704_067_200
STEPPED = hi.Hawkes([[4], [1]], [[0.5]], 2, edges=[0, 3])


def steady(d, n, end=100.0):
    rng = np.random.default_rng(0)
    return hi.Events(rng.uniform(0, end, n), rng.integers(d, size=n), end, labels=range(d))


def megabytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


@pytest.mark.parametrize("name", ["edges.csv", "pairs.csv", "diagnosis.csv"])
@pytest.mark.parametrize("given_as", ["file", "folder", "link", "support"])
def test_the_command_never_touches_an_input(tmp_path, capsys, name, given_as):
    (out := tmp_path / "out").mkdir()
    (out / name).write_text("mine")
    (tmp_path / "link.csv").symlink_to(out / name)
    words = {
        "file": [out / name],
        "folder": [out],
        "link": [tmp_path / "link.csv"],
        "support": [tmp_path / "other.csv", "--support", out / name],
    }
    assert main(["fit", *map(str, words[given_as]), "--out", str(out), "--force"]) == 1
    assert "is an input" in capsys.readouterr().err
    assert (out / name).read_text() == "mine"


@pytest.mark.filterwarnings("ignore::hawkes_inhib.FitWarning")
def test_a_failed_write_leaves_the_earlier_results_whole(tmp_path, monkeypatch):
    report.write(report.analyse(steady(2, 800)), tmp_path)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    write_bytes = Path.write_bytes

    def with_little_room(path, content):
        if len(content) > 20_000:
            raise OSError(28, "No space left on device")
        return write_bytes(path, content)

    monkeypatch.setattr(Path, "write_bytes", with_little_room)
    with pytest.raises(OSError, match="No space"):
        report.write(report.analyse(steady(3, 800)), tmp_path, force=True)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_local_baseline_warns_of_events_with_no_zone():
    model = hi.Hawkes([[1e-3], [1e-2]], [[0]], 1, edges=[0, 9 * 3600], period=DAY, local=True)
    events = steady(1, 50, DAY).shift(NEW_YEAR)
    for use in (model.log_likelihood, lambda data: model.forecast(data, 60, n=2)):
        with pytest.warns(UserWarning, match="no time zone"):
            use(events)


def test_counting_the_history_keeps_the_origin():
    (trial,) = steady(1, 300).window(10, history=True).trials([40], [50])
    longer = trial.with_history_counted()
    assert (longer.start, longer.origin) == (-40, 0)
    parts = longer.split(0, history=True)
    assert STEPPED.log_likelihood(parts[1]) == pytest.approx(STEPPED.log_likelihood(trial))
    assert STEPPED.log_likelihood(parts) == pytest.approx(STEPPED.log_likelihood(longer))
    assert hi.fit(longer, baseline=2, beta=1, warn=False).model.pieces.edges == (0, 5)


def test_a_history_takes_part_in_repeats_labels_and_the_cache(tmp_path, monkeypatch):
    late = hi.Events([1, 2.99, 3.01, 3.02, 5], [0, 0, 0, 1, 0], 6).window(3, history=True)
    assert late.drop_repeats(0.05).times.tolist() == [3.02, 5]
    assert late.replace(labels=iter("ab")).history.labels == ("a", "b")
    monkeypatch.setenv("HAWKES_INHIB_CACHE", str(tmp_path))
    late = steady(1, 300).window(50, history=True)
    for changes in ({}, {"history": None}, {"origin": 7}, {"zone": "UTC"}):
        cached_fit(late.replace(**changes), beta=1)
    assert len(list(tmp_path.rglob("output.pkl"))) == 4


def test_only_counted_time_makes_a_cycle_worth_testing():
    events = steady(1, 6000, 30 * DAY).shift(NEW_YEAR)
    whole, late = (
        set(hi.diagnose(hi.fit(data, beta=0.01, warn=False)).table().alternative)
        for data in (events, events.window(NEW_YEAR + 26 * DAY, history=True))
    )
    assert whole - late == {"day of the week"}


def test_advice_is_never_finer_than_the_clock():
    rng = np.random.default_rng(0)
    minutes = np.repeat(np.sort(rng.uniform(0, 1e5, 2000)) // 1, rng.integers(1, 4, 2000))
    with pytest.warns(UserWarning):
        analysis = report.analyse(hi.Events.from_trains([60 * minutes]).shift(NEW_YEAR))
    assert analysis.tick == 60
    assert "second of the minute" not in set(analysis.diagnosis.table().alternative)
    settings = {"kernel": "multiscale", "beta": [1 / 100, 1 / 1000], "softness": 0, "strength": 1}
    diagnosis = hi.diagnose(hi.fit(analysis.trials, warn=False, **settings), tick=60)
    cause = diagnosis.causes()[0]._replace(alternative=remedies.SCALES)
    assert remedies.remedy(diagnosis, cause).endswith("--beta 0.01 0.001 0.00025.")


def test_a_piece_of_baseline_with_no_data_is_flagged():
    mornings = [steady(1, 60, DAY / 3).shift(k * DAY) for k in range(5)]
    with pytest.warns(hi.FitWarning, match="Unobserved baseline"):
        hi.fit(mornings, period=DAY, baseline=3, beta=0.01)
    assert not hi.fit(mornings, baseline=3, beta=0.01).flags["unobserved baseline"].any()


@pytest.mark.filterwarnings("error")
def test_trials_warn_if_they_overlap_but_not_if_they_touch():
    events, starts = steady(1, 100), 0.1 * np.arange(900)
    assert len(events.trials(starts, starts + 0.1)) == 900
    with pytest.warns(UserWarning, match="overlap, by up to 2,"):
        events.trials([50, 0, 48], [60, 10, 52])


@pytest.mark.parametrize("history", [False, True])
def test_blocks_share_the_memory_of_their_histories(history):
    events = steady(2, 40_000).window(1, history=history)
    assert megabytes(lambda: events.blocks(400, history=True)) < 10


def test_a_plot_computes_only_the_bands_that_it_draws():
    result = hi.fit(steady(100, 8000), beta=5, support=np.eye(100), warn=False)
    low, _ = result.kernel_bands([0.1], targets=[7])
    assert low[0, 0].tolist() == result.kernel_bands([0.1])[0][0, 7].tolist()
    assert megabytes(lambda: plots.kernels(result, ax=Figure().subplots())) < 20


def test_work_that_cannot_end_is_refused_at_once():
    with pytest.raises(ValueError, match="n=50,000 at most"):
        hi.Hawkes(np.ones(100), np.zeros((100, 100)), 1).forecast(steady(100, 9), 1, n=10**6)
    with pytest.raises(ValueError, match="periods is over the limit"):
        STEPPED.replace(period=10).simulate(end=NEW_YEAR)


def test_the_figure_of_a_baseline_reaches_its_last_piece():
    events = STEPPED.replace(edges=[0, 150]).simulate(end=200, seed=0)
    pieces = [piece.replace(origin=0) for piece in events.blocks(4)]
    figure = dict(report.figures(report.analyse(pieces, baseline=[0, 150])))["Baselines"]
    assert figure.axes[0].get_xlim() == (0, 200)
    assert plots.baseline(STEPPED.replace(period=np.inf), Figure().subplots()).get_xlim()[1] > 3


def test_values_outside_their_range():
    assert STEPPED.kernel([-1, 0]).ravel().tolist() == [0, 0.5]
    with pytest.raises(ValueError, match="p_values must"):
        hi.benjamini_hochberg([0.5, 5])


def test_a_zone_before_1970():
    summer = hi.Events([], [], -3e8, start=-3e8 - 1, labels=[0], zone="America/New_York").zone
    assert summer.local(-3e8) + 3e8 == -4 * 3600
