"""The comparison behind make check, and the README's numbers."""

import json
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

sys.path.insert(0, str(Path(__file__).parents[1] / "paper"))

import check
import gallery
import readme
import seeds
from quotes import FIGURES, ROOT, Quote, in_readme, refreshed
from tables import CLAIMS


@pytest.fixture
def compared(tmp_path):
    """Compare two one-cell tables. A value of None leaves the file out."""

    def outcome(first, second, style, file="study", row="MLE", column="value", packages=()):
        check.read.cache_clear()
        for name, value in {"first": first, "second": second}.items():
            (tmp_path / name / "provenance").mkdir(parents=True, exist_ok=True)
            record = {"versions": dict.fromkeys(packages, "1")}
            (tmp_path / name / "provenance/study.json").write_text(json.dumps(record))
            if value is not None:
                pd.DataFrame({column: [value]}, [row]).to_csv(tmp_path / name / f"{file}.csv")
        quote = Quote(file, row, column, style)
        return check.compare(quote, tmp_path / "first", tmp_path / "second")

    return outcome


@pytest.mark.parametrize(
    ("style", "first", "near", "far"),
    [
        (".2f", 0.581, 0.571, 0.561),
        (",.0f", 1021, 1022, 1023),
        (".1p", 0.0736, 0.0745, 0.0747),
        (".0e", 3.4e-5, 4.3e-5, 4.5e-5),
        (".2g", 187, 196, 198),
        (".3P", 1e-23, 9e-4, 2e-3),
        (".2f", 0.5, 0.5, float("nan")),
        (".2f", 0.5, 0.5, float("inf")),
        ("s", "holds", "holds", "marginal"),
        ("s", "least p 0.41 of 25", "least p 0.42 of 25", "least p 0.43 of 25"),
        ("s", "0.07 in Scenario 2", "0.06 in Scenario 2", "0.07 in Scenario 3"),
    ],
)
def test_the_tolerance_is_one_unit_in_the_last_digit(compared, style, first, near, far):
    assert compared(first, near, style).status == check.AGREES
    assert compared(first, far, style).status == check.DIFFERS


def test_a_difference_says_how_many_digits_it_bears(compared):
    assert "bears 1 significant digit (steps of 0.1)" in compared(0.581, 0.561, ".2f").detail
    assert "bears 2 significant digits (steps of 10)" in compared(187, 190, ".0f").detail
    assert "bears no digit" in compared(9e-14, 3e-11, ".1g").detail
    assert "21 bears 1 significant digit" in compared("all but 21", "all but 24", "s").detail


def test_what_could_not_run_is_neither_passed_nor_failed(compared, tmp_path):
    assert compared(1, None, ".0f").status == check.DIFFERS
    assert compared(1, None, ".0f", file="multiscale_ibl").status == check.NOT_CHECKED
    assert compared(1, 5, ".0f", file="multiscale_ibl").status == check.DIFFERS
    assert compared("holds", "skipped", "s", file="x_claims").status == check.NOT_CHECKED
    without = {"file": "errors", "row": "Lst-sq"}
    assert compared(1, float("nan"), ".0f", **without).status == check.NOT_CHECKED
    assert compared(1, float("nan"), ".0f", **without, packages=["tick"]).status == check.DIFFERS
    (tmp_path / "second/stand-in").mkdir()
    (tmp_path / "second/stand-in/neurons.csv").touch()
    assert compared(1, None, ".0f", file="neurons").status == check.NOT_CHECKED


def test_timings_are_exempt_but_not_their_verdicts(compared):
    assert compared(1, 9, ".0f", file="x_timing").status == check.EXEMPT
    verdict = {"file": "x_timing_claims", "column": "verdict"}
    assert compared("holds", "does not hold", "s", **verdict).status == check.DIFFERS


def test_a_changed_rerun_fails_and_lists_each_change(tmp_path, capsys):
    for path in FIGURES.glob("*.csv"):
        shutil.copy(path, tmp_path)
    changes = {
        "two_dimensions_errors": "alpha",  # In the report's text.
        "misspecification_short_runs": "ours",  # In one of its tables.
        "one_recording_claims": "verdict",  # Quoted nowhere.
    }
    for file, column in changes.items():
        table = pd.read_csv(tmp_path / f"{file}.csv")
        table.assign(**{column: 99}).to_csv(tmp_path / f"{file}.csv", index=False)
    assert check.main([str(FIGURES), str(tmp_path)]) == 1
    listed = capsys.readouterr().out.splitlines()
    assert {line.split()[1] for line in listed if ", then " in line} == set(changes)


def test_equal_folders_pass(monkeypatch, capsys):
    monkeypatch.setattr(check, "quoted", lambda: [Quote("model_quadrature", "300", "ours", ".1e")])
    assert check.main([str(FIGURES), str(FIGURES)]) == 0
    assert ", 0 differ" in capsys.readouterr().out


def test_the_readme_agrees_with_the_figures():
    """To fix it: python paper/results.py --readme"""
    source = (ROOT / "README.md").read_text(encoding="utf-8")
    assert in_readme(source)
    assert readme.current(source) == source
    assert readme.current(source.replace("[holds]", "[marginal]")) == source


def test_the_counts_in_the_readme_agree_with_the_figures():
    words = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
    verdicts = pd.concat(pd.read_csv(FIGURES / f"{study}_claims.csv") for study in CLAIMS).verdict
    n = verdicts.value_counts()
    tally = (
        f"{len(verdicts)} claims: {n['holds']} hold, {n['does not hold']} do not, {n['marginal']}"
    )
    assert tally in words
    found = pd.read_csv(FIGURES / "synapses_planted.csv", index_col=0).iloc[:, :-1].sum(axis=1)
    assert f"Of {found['planted']} synapses planted" in words
    assert f"it finds {found['synapses']} with" in words
    assert f"test finds {found['hollow Gaussian']} with" in words


def test_the_link_to_binder_follows_the_address(monkeypatch):
    monkeypatch.setattr(readme, "repository", lambda: "https://example.org/a/b")
    assert readme.current("[binder]: old") == (
        "[binder]: https://mybinder.org/v2/git/https%3A%2F%2Fexample.org%2Fa%2Fb/HEAD"
        "?labpath=notebooks%2F00_method.ipynb"
    )


def test_the_gallery_is_current_and_shows_every_file():
    """To fix it: python paper/gallery.py"""
    page = (FIGURES / "README.md").read_text(encoding="utf-8")
    assert page == gallery.gallery(FIGURES)
    files = [path.name for path in FIGURES.glob("*.*") if path.name != "README.md"]
    assert [file for file in files if f"({file})" not in page and f'"{file}"' not in page] == []


def test_verdicts_are_counted_over_seeds(tmp_path):
    for seed, verdict in enumerate(["holds", "holds", "marginal", "skipped"]):
        (tmp_path / str(seed)).mkdir()
        for study in seeds.STUDIES:
            text = f"claim,verdict,second verdict\na,{verdict},does not hold\nb,does not hold,\n"
            (tmp_path / str(seed) / f"{study}_claims.csv").write_text(text)
    counts = seeds.counted(seeds.by_seed(sorted(tmp_path.iterdir()))).loc["two_dimensions"]
    assert counts.to_numpy().tolist() == [[3, 2, 1, 0, 4, 0, 0, 4], [4, 0, 0, 4, 0, 0, 0, 0]]


def test_a_stale_number_in_the_readme_is_refreshed(tmp_path):
    (tmp_path / "x.csv").write_text("net,method,score\na,ours,0.5\nb,ours,0.75\nb,other,0\n")
    targets = '\n[mean]: figures/x.csv "*/ours; score"\n[b]: figures/x.csv "b/ours; score"'
    fresh = refreshed("[0.100][mean], [9%][b]" + targets, tmp_path)
    assert fresh == "[0.625][mean], [75%][b]" + targets
    with pytest.raises(ValueError, match="needs a line"):
        in_readme("[1.5][unknown]")
