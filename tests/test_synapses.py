import pickle

import joblib
import numpy as np
import pandas as pd
import pytest

import hawkes_inhib as hi
from hawkes_inhib import plots, report
from hawkes_inhib.cli import main
from hawkes_inhib.studies import oxt, planting, wiring
from hawkes_inhib.synaptic.correlograms import Correlograms
from hawkes_inhib.synaptic.result import discoveries

EDGES = [(1, 0, 0.06, 0.002), (3, 2, 0.06, 0.012), (5, 4, -0.8, 0.002)]


def network(edges, d=6, end=600, rate=10, rhythm=0, seed=0):
    """Edges are (target, source, chance to add or to delete, delay), with source < target."""
    rng, trains = np.random.default_rng(seed), []
    for i in range(d):
        t = rng.uniform(0, end, rng.poisson(2 * rate * end))
        t = t[rng.random(len(t)) < (1 + 0.8 * np.sin(2 * np.pi * rhythm * t)) / 2]
        for _, j, chance, delay in (edge for edge in edges if edge[0] == i):
            causes = trains[j][rng.random(len(trains[j])) < abs(chance)] + delay
            if chance > 0:
                t = np.append(t, causes + rng.exponential(0.001, len(causes)))
            else:
                t = t[np.searchsorted(causes, t) == np.searchsorted(causes, t - 0.005)]
        trains.append(np.sort(t[t < end]))
    return hi.Events.from_trains(trains, end)


def pairs(mask):
    return sorted(map(tuple, np.argwhere(mask).tolist()))


def rounded(tick):
    return lambda e: hi.Events(np.floor(e.times / tick) * tick, e.marks, e.end)


def overlaps_lost(events):
    close = np.diff(events.times) < 0.001
    kept = ~(np.append(close, False) | np.append(False, close))
    return hi.Events(events.times[kept], events.marks[kept], events.end)


def spikes_shared(events):
    trains = events.trains
    copies = trains[0][::5] + np.random.default_rng(0).normal(0, 3e-4, len(trains[0][::5]))
    trains[2] = np.append(trains[2], copies.clip(0, events.end))
    return hi.Events.from_trains(trains, events.end)


@pytest.mark.filterwarnings("ignore:these pairs of units seem to share")
@pytest.mark.parametrize(
    "spoil",
    [
        lambda events: events,
        *map(rounded, [1 / 30_000, 3e-4, 7e-4, 1e-3]),
        overlaps_lost,
        spikes_shared,
        lambda events: events.trials(np.arange(0, 600, 2), np.arange(0, 600, 2) + 2),
        lambda events: events.shift(1e6),
    ],
)
def test_edges_signs_lags_and_weights(spoil):
    result = hi.synapses(spoil(network(EDGES, rhythm=8)))
    assert pairs(result.found) == [edge[:2] for edge in EDGES]
    for i, j, chance, delay in EDGES:
        assert result.lag[i, j] == pytest.approx(delay, abs=0.0013)
        assert result.weight[i, j] == pytest.approx(chance if chance > 0 else -0.05, rel=0.4)


def test_counts_match_the_definition():
    trials = network([], d=3, end=20).blocks(40)
    data = Correlograms(trials, 0.05, 1, False)
    lags = np.concatenate([np.subtract.outer(*trial.trains[:2]).ravel() for trial in trials])
    expected = np.histogram(lags, np.arange(-50.5, 51) / 1000)[0]
    np.testing.assert_array_equal(data.window(data.counts)[0, 1], expected)


@pytest.mark.parametrize(
    "edges", [[(1, 0, 0.4, 0.002), (2, 1, 0.4, 0.003)], [(1, 0, 0.4, 0.002), (2, 0, 0.4, 0.007)]]
)
def test_a_third_neuron_explains_a_peak_only_if_it_is_recorded(edges):
    events = network(edges, d=3)
    result = hi.synapses(events)
    assert pairs(result.found) == [edge[:2] for edge in edges]
    ((target, source),) = pairs(result.indirect)
    assert hi.synapses(events.select([source, target])).found[1, 0]


def test_a_synapse_beside_a_path_is_kept():
    edges = [(1, 0, 0.3, 0.002), (2, 0, 0.15, 0.004), (2, 1, 0.3, 0.002)]
    assert pairs(hi.synapses(network(edges, d=3)).found) == [edge[:2] for edge in edges]


@pytest.mark.parametrize("rhythm", [0, 8, 40])
def test_a_shared_rhythm_is_no_synapse(rhythm):
    assert not hi.synapses(network([], d=12, end=300, rhythm=rhythm)).found.any()


def test_silent_units_threads_and_the_longest_lag():
    events = hi.Events.from_trains([*network(EDGES).trains, [], [3.0]], 600, labels="abcdefgh")
    one = hi.synapses(events, n_jobs=1)
    with joblib.parallel_config("multiprocessing", n_jobs=2):
        two = hi.synapses(events)
    np.testing.assert_array_equal(one.score, two.score)
    assert all(np.isfinite(x).all() for x in (one.score, one.weight, one.lag))
    assert sorted(one.edges().source + one.edges().target) == ["ab", "cd", "ef"]
    assert not hi.synapses(events, max_lag=0.005).found[3, 2]
    assert "a → b" in plots.correlogram(one, 1, 0).get_title()


def test_discoveries_keep_the_expected_false_share():
    score = np.log([999, 99, 9, 3, 1])  # Chances of being false: 0.001, 0.01, 0.1, 0.25 and 0.5.
    assert [discoveries(score, fdr).sum() for fdr in (0.002, 0.05, 0.4)] == [1, 3, 4]


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (hi.Events.from_trains([[1, 2], []]), {}, "two units"),
        (rounded(0.01)(network([], end=20)), {}, "too coarsely"),
        (network([], end=20), {"max_lag": 20}, "seconds"),
        (network([], end=20), {"fdr": 0}, "fdr"),
        (hi.Events(np.arange(1, 3001.0), np.arange(3000)), {}, "too many"),
    ],
)
def test_refusals(data, options, cause):
    with pytest.raises(ValueError, match=cause):
        hi.synapses(data, **options)


def test_from_file_to_report(tmp_path, capsys):
    events = network(EDGES)
    events = hi.Events(events.times, events.marks, labels=["=a", "<b>", *"cdef"])
    events.to_dataframe().to_csv(tmp_path / "a.csv", index=False)
    command = ["synapses", str(tmp_path / "a.csv"), "--out", str(tmp_path / "out")]
    assert main(command) == 0
    assert "Found 3 putative synapses" in capsys.readouterr().out
    assert sorted(pd.read_csv(tmp_path / "out/edges.csv").source) == ["'=a", "c", "e"]
    assert len(pd.read_csv(tmp_path / "out/pairs.csv")) == 30
    html = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "<b>" not in html
    assert html.count("src=") == html.count('src="data:image/png') == 3
    assert html.count("<figure>") == 3 and "spike transmission gain" in html
    assert main(command) == 1
    assert main([*command, "--end", "20", "--force"]) == 0
    assert "too short" in capsys.readouterr().out


def test_a_rejected_fit_claims_no_false_discovery_rate():
    verdict = " ".join(report.verdict(report.analyse(network([(1, 0, 0.9, 0.01)], d=2, rhythm=2))))
    assert "dependence" in verdict and "synapses" in verdict
    assert "false discovery rate" not in verdict


def test_recovery_on_a_small_example():
    truth = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 0]])
    score = np.array([[9, 5, 4], [3, 9, 0], [0, 0, 9]])
    measures = list(wiring.recovery(truth, score, score > 2, np.ones((3, 3))).values())
    assert measures == pytest.approx([2, 3, (1 + 2 / 3) / 2, 0.5**0.5, 1 / 3, 1 / 3])


@pytest.mark.filterwarnings("ignore:these pairs of units seem to share")
def test_other_peoples_networks(outside):
    outside("wiring")
    rows = []
    for events, truth in wiring.outside_networks().values():
        result = hi.synapses(events)
        rows.append(wiring.recovery(truth, result.score, result.found, result.weight))
    table = pd.DataFrame(rows)
    assert table["average precision"].mean() >= 0.9 and table["Matthews"].mean() >= 0.78
    assert table["false"].max() <= 0.15 and table["wrong sign"].max() <= 0.03


def test_a_history_is_not_dropped_in_silence():
    early, late = network([], d=2, end=40).split([20])
    events = hi.Events(late.times, late.marks, late.end, start=late.start, history=early)
    with pytest.warns(UserWarning, match="history"):
        hi.synapses(events)


def test_a_result_pickled_without_the_newer_arrays_works():
    result = hi.synapses(network(EDGES[:1], d=2))
    for name in ("weight_se", "shared", "dead_time", "locked"):
        del result.__dict__[name]
    old = pickle.loads(pickle.dumps(result))
    assert old.edges().verdict.tolist() == ["putative synapse"]
    assert old.edges().weight_se.isna().all()
    assert "1 putative synapse " in report.synapse_page.page(old, "old")


def test_error_bars_cover_planted_gains():
    (events, truth), gains = planting.plant(network([], d=16, end=900), seed=0, each=12)
    result = hi.synapses(events)
    errors = ((result.weight - gains) / np.where(truth > 0, result.weight_se, 1))[truth > 0]
    assert 0.6 < errors.std() < 1.25 and abs(errors.mean()) < 0.5
    for signs in (result.weight * result.found, planting.hollow_gaussian(result)):
        counts = planting.tally(truth, signs)
        assert min(counts["+5%"], counts["-80%"]) >= 9 and counts["false edges"] <= 4


def test_tspe_in_parts_is_tspe(monkeypatch):
    pytest.importorskip("elephant")
    events = network(EDGES, end=20)
    monkeypatch.setattr(wiring, "TSPE_SECONDS", 80)
    np.testing.assert_allclose(wiring.tspe_in_parts(events), wiring.tspe(events), atol=1e-9)


@pytest.mark.filterwarnings("ignore::hawkes_inhib.RecordingWarning")
def test_real_tissue(outside):
    outside("tissue/oxt")
    events = oxt.load()
    result = hi.synapses(events)
    # Model-labelled: sharp peaks with a trough after them, and a pair with one refractory period.
    for source, target in [(2, 23), (29, 21), (26, 23), (2, 21), (2, 20)]:
        assert result.found[target, source] and result.weight[target, source] > 0
    assert result.shared[6, 2] and not result.found[6, 2]
    assert hi.synapses(planting.swap_spikes(wiring.shifted(events), seed=0)).found.sum() <= 1


def test_milliseconds_are_noticed():
    events = network(EDGES, end=100)
    with pytest.warns(hi.RecordingWarning, match="sampling_rate=1000"):
        result = hi.synapses(hi.Events(1000 * events.times, events.marks))
    assert "seconds" in report.summary(result)[0]
