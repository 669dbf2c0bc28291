import csv
import re
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

import hawkes_inhib as hi
from hawkes_inhib import report
from hawkes_inhib.cli import main
from hawkes_inhib.fitting import inference
from hawkes_inhib.studies import multiscale
from hawkes_inhib.studies.scenarios import TEN

LABELS = ["$x^$ µ", "<b>bold</b>", "=1+1"]
TRUTH = hi.Hawkes([1, 1, 1], [[0, 0, 2], [-3, 0, 0], [0, 0, 1]], 4, labels=LABELS)


@pytest.fixture
def file(tmp_path):
    TRUTH.simulate(n_events=6000, seed=0).to_dataframe().to_csv(tmp_path / "log.csv", index=False)
    return tmp_path / "log.csv"


def run(file, *flags):
    return main(["fit", str(file), "--out", str(file.parent / "out"), *flags])


def table(path):
    with path.open(encoding="utf-8-sig") as lines:
        return list(csv.DictReader(lines))


def test_from_file_to_report_with_labels_kept_as_text(file, capsys):
    assert run(file) == 0
    out = file.parent / "out"
    assert sorted(path.name for path in out.iterdir()) == sorted(report.FILES)
    assert "exact maximum likelihood" in capsys.readouterr().out
    assert hi.Hawkes.load(out / "model.json").labels == tuple(LABELS)
    found = {
        (e["source"], e["target"]) for e in table(out / "edges.csv") if e["significant"] == "True"
    }
    assert found == {("'=1+1", LABELS[0]), (LABELS[0], LABELS[1]), ("'=1+1", "'=1+1")}
    assert table(out / "goodness_of_fit.csv")[-1]["held_out_events"] == "1200"
    html = (out / "report.html").read_text(encoding="utf-8")
    assert "<b>" not in html
    assert "&lt;b&gt;bold" in html
    assert html.count("src=") == html.count('src="data:image/png') == 5

    before = (out / "model.json").read_text()
    assert run(file, "--beta", "2") == 1
    assert capsys.readouterr().err.endswith("give --force\n")
    assert (out / "model.json").read_text() == before
    assert run(file, "--beta", "2", "--force") == 0
    assert hi.Hawkes.load(out / "model.json").beta.tolist() == [2, 2, 2]


def test_thin_data_get_a_penalty_and_say_so(file, capsys):
    assert run(file, "--end", "40") == 0
    assert "too thin for the plain MLE" in capsys.readouterr().out
    assert "stability" in table(file.parent / "out/edges.csv")[0]


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        (None, [], "log.csv"),
        ("a,b\n1,2\n2,3\n", [], "--time"),
        ("time\n1\n2\n", [], "too few events"),
        ("time\n1\n2\n3\n4\n5\n6\n", ["--fdr", "2"], "fdr must"),
    ],
)
def test_errors_take_one_line_and_write_nothing(tmp_path, capsys, content, flags, cause):
    if content:
        (tmp_path / "log.csv").write_text(content)
    assert run(tmp_path / "log.csv", *flags) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not (tmp_path / "out").exists()


def test_the_verdict_follows_the_data():
    good = report.analyse(TEN.simulate(n_events=20_000, seed=0), n_jobs=1)
    assert "No misfit was found" in report.verdict(good)[0]
    first = np.random.default_rng(0).uniform(0, 1000, 1000)
    echoes = hi.Events.from_trains([[*first, *(first + 0.1)]])  # No exponential has a delay.
    assert "not exact" in report.verdict(report.analyse(echoes))[0]


def test_a_coarse_clock_is_jittered():
    drawn = hi.Hawkes([5, 5], np.zeros((2, 2)), 1).simulate(end=1000, seed=0)
    with pytest.warns(UserWarning) as caught:
        analysis = report.analyse(hi.Events(drawn.times.round(2), drawn.marks, 1000))
    assert "rounded to 0.01" in str(caught[0].message)
    assert analysis.edges.weight.min() > -0.2
    assert not analysis.result.flags["coarse clock"].any()


def test_held_out_events_are_not_fitted_on():
    events = TRUTH.simulate(n_events=100, seed=0)
    (train,), (held_out,) = report.analysis.hold_out([events])
    assert (len(train), len(held_out), train.end) == (80, 20, held_out.start)
    assert [len(part) for part in report.analysis.hold_out([events] * 11)] == [9, 2]


def saved(tmp_path, trials):
    frames = [trial.to_dataframe().assign(trial=k) for k, trial in enumerate(trials)]
    pd.concat(frames).to_csv(tmp_path / "log.csv", index=False)
    return tmp_path / "log.csv"


def significant(file):
    edges = pd.read_csv(file.parent / "out/edges.csv")
    return edges[edges.significant][["source", "target"]].to_numpy().tolist()


def test_a_stimulus_is_noticed_and_its_remedy_works(tmp_path, capsys):
    file = saved(tmp_path, multiscale.stimulus_trials(0))
    assert run(file, "--end", "3") == 0
    said = capsys.readouterr()
    assert "locked to the trials" in said.out and "--baseline auto" in said.err
    assert run(file, "--end", "3", "--baseline", "auto", "--force") == 0
    assert "locked" not in "".join(capsys.readouterr())
    assert significant(file) == [[0, 1]]
    assert 'alt="Baselines"' in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_trials_that_start_slowly_are_no_stimulus():
    model = hi.Hawkes([2], [[1.6]], 2)
    analysis = report.analyse([model.simulate(end=8, seed=k) for k in range(200)])
    assert (analysis.cause, analysis.findings) == (None, [])


@pytest.mark.parametrize(
    "flags", [["--baseline", "0", "300,500"], ["--period", "50", "--baseline", "2"]]
)
def test_several_scales_with_a_baseline(file, flags):
    assert run(file, "--kernel", "multiscale", "--beta", "8", "2", *flags) == 0
    model = hi.load(file.parent / "out/model.json")
    assert model.beta[:, 0].tolist() == [8, 2] and model.mu.ndim == 2
    assert {"weight", "weight_2", "stability"} < set(table(file.parent / "out/edges.csv")[0])


def test_the_headline_does_not_call_untested_edges_insignificant(monkeypatch):
    events = hi.Hawkes([2, 2], [[0, 0], [3, 0]], 5).simulate(end=500, seed=0)
    monkeypatch.setattr(hi.FitResult, "tested", np.zeros((2, 2), dtype=bool))
    analysis = report.analyse(events, kernel="multiscale", beta=[5], softness=0)
    assert "Its edges have no tests" in report.verdict(analysis)[0]


def test_well_sampled_processes_keep_their_tests(monkeypatch):
    truth = hi.Hawkes([2, 2, 0.02], [[0, 0, 0], [2, 0, 0], [0, 0, 0]], 5)
    monkeypatch.setattr(inference, "infer", infer := Mock(wraps=inference.infer))
    analysis = report.analyse(truth.simulate(end=1000, seed=0))
    assert "except where the data are too thin" in analysis.method
    assert "stability" in analysis.edges and analysis.edges.alpha_se.count() == 6
    assert [0, 1] in analysis.supported[["source", "target"]].to_numpy().tolist()
    assert analysis.result.significant()[1, 0] and not analysis.result.support[2].any()
    assert analysis.result.alpha_se[analysis.result.model.alpha != 0].all()
    assert infer.call_count == 1  # On a long recording, a second call would add minutes.
    alone = hi.fit(analysis.trials, support=analysis.result.support, warn=False).edges()
    assert analysis.edges.p_value.dropna().tolist() == pytest.approx(alone.p_value.tolist())


@pytest.mark.parametrize("command", ["fit", "synapses"])
def test_a_dropout_reaches_the_headline_and_its_remedy_works(tmp_path, capsys, command):
    drawn = hi.Hawkes(np.full(4, 5), np.zeros((4, 4)), 1).simulate(end=600, seed=0)
    kept = (drawn.times < 100) | (drawn.times > 110)
    file = saved(tmp_path, [hi.Events(drawn.times[kept], drawn.marks[kept])])
    arguments = [command, str(file), "--out", str(tmp_path / "out"), "--force"]
    assert main(arguments) == 0
    said = capsys.readouterr()
    assert "Do not rely on this result yet" in said.out
    assert main([*arguments, *re.findall(r"(--max-gap) ([\d.]+\d|\d)", said.err)[0]]) == 0
    assert "silence" not in capsys.readouterr().out
    assert not (significant(file) if command == "fit" else table(tmp_path / "out/edges.csv"))


def test_arrays_are_screened_too_and_the_warning_points_here():
    times = np.random.default_rng(0).uniform(0, 100, 2000)
    with pytest.warns(hi.RecordingWarning, match="silence") as caught:
        hi.fit(hi.Events.from_trains([times + 50 * (times > 50)]), beta=1)
    assert caught[0].filename == __file__


def test_a_long_recording_gets_the_same_answer_and_its_held_out_part_stays_unseen(monkeypatch):
    events = TEN.simulate(n_events=20_000, seed=0)
    usual = report.analyse(events)
    monkeypatch.setattr("hawkes_inhib.model.timeline.LONG", 0)
    ends = []

    def fit(trials, **options):
        ends.append(trials[-1].end)
        return hi.fit(trials, **options)

    monkeypatch.setattr(report.analysis, "fit", fit)
    hurried = report.analyse(events)
    assert max(ends[:-1]) == hurried.held_out[0].start
    assert hurried.result.row_likelihoods == pytest.approx(usual.result.row_likelihoods, abs=0.2)
    moved = np.abs(hurried.result.model.alpha - usual.result.model.alpha) / usual.result.alpha_se
    assert moved.max() < 0.5
    assert hurried.score.bits_per_event == pytest.approx(usual.score.bits_per_event, rel=0.05)


def test_the_held_out_part_has_the_rest_as_its_history():
    events = TRUTH.simulate(n_events=500, seed=0)
    (train,), (held_out,) = report.analysis.hold_out([events])
    parts = TRUTH.log_likelihood(train) + TRUTH.log_likelihood(held_out)
    assert parts == pytest.approx(TRUTH.log_likelihood(events))


RHYTHMS = {
    "time of day": lambda when: np.where((when.hour >= 8) & (when.hour < 17), 1, 0.1),
    "day of the week": lambda when: np.where(when.day_of_week < 5, 1, 0.3),
    "drift": lambda when: np.where(when.month < 3, 1, 0.4),
}


@pytest.mark.parametrize("cause", RHYTHMS)
def test_the_headline_names_a_rhythm_and_its_flags_remove_the_false_edges(tmp_path, capsys, cause):
    rng, file = np.random.default_rng(0), tmp_path / "log.csv"
    when = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.uniform(0, 140, 12_000), unit="D")
    log = pd.DataFrame({"time": when, "process": rng.choice(list("abc"), len(when))})
    log[rng.random(len(when)) < RHYTHMS[cause](when)].sort_values("time").to_csv(file, index=False)
    assert run(file) == 0
    said = capsys.readouterr().out
    assert cause in said and "neuron" not in said and len(significant(file)) > 3
    flags = re.search(r"give (--.*)\.", said)[1].split()
    assert run(file, *flags, "--force") == 0
    assert cause not in capsys.readouterr().out and len(significant(file)) <= 1


def test_a_forced_report_removes_what_the_other_command_wrote(file):
    (out := file.parent / "out").mkdir()
    (out / "pairs.csv").touch()
    (out / "notes.txt").touch()
    assert run(file, "--force") == 0
    assert {path.name for path in out.iterdir()} == {*report.FILES, "notes.txt"}
