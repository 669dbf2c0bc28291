"""The stored notebooks, and runs of other designs."""

import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

import jupytext
import nbformat
import numpy as np
import pytest
from nbformat import v4

from hawkes_inhib.studies import designs, launch, scenarios, synthetic
from hawkes_inhib.studies.run import OTHER_DESIGN, STAND_IN, Run

ROOT = Path(__file__).parents[1]
publish = runpy.run_path(str(ROOT / "paper/publish.py"))["publish"]
SCRIPTS = sorted(ROOT.glob("notebooks/*.py"))
each_notebook = pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)


def stored(script):
    return nbformat.read(script.with_suffix(".ipynb"), as_version=4)


def images(cell):
    return sum("image/png" in output.get("data", {}) for output in cell.get("outputs", []))


@each_notebook
def test_a_stored_notebook_has_the_cells_of_its_script(script):
    """To fix it: make figures"""
    ours, theirs = (
        [(cell.cell_type, cell.source, cell.metadata.get("tags")) for cell in notebook.cells]
        for notebook in (stored(script), jupytext.read(script))
    )
    assert ours == theirs
    as_script = jupytext.writes(stored(script), "py:percent")  # JupyterLab compares this text.
    assert as_script.partition("# %%")[2] == script.read_text("utf-8").partition("# %%")[2]
    counts = [cell.execution_count for cell in stored(script).cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))


@each_notebook
def test_every_figure_shows(script):
    cells = stored(script).cells
    drawing = [
        c for c in cells if re.search(r"run\.figure\(|plt\.subplot|report\.figures", c.source)
    ]
    assert drawing
    assert [cell.source for cell in drawing if not images(cell)] == []
    if script.stem in designs.PUBLISHED:
        record = json.loads((ROOT / f"figures/provenance/{script.stem}.json").read_text())
        assert sum(map(images, cells)) >= sum(file.endswith(".png") for file in record["files"])


@each_notebook
def test_the_outputs_are_clean_and_of_the_full_run(script):
    outputs = [output for cell in stored(script).cells for output in cell.get("outputs", [])]
    assert [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"] == []
    texts = [o.get("text", "") + o.get("data", {}).get("text/plain", "") for o in outputs]
    unwanted = rf"(?<![\w.])/\w+/\w+|\w:\\|Warning|it/s|\r| at 0x|{STAND_IN}|{OTHER_DESIGN}"
    assert [text for text in texts if re.search(unwanted, text)] == []


def test_the_stored_notebooks_are_small():
    assert sum(script.with_suffix(".ipynb").stat().st_size for script in SCRIPTS) < 8e6


@each_notebook
def test_a_notebook_says_where_it_stands_and_what_to_try(script):
    first, *_, last = (cell.source for cell in jupytext.read(script).cells)
    assert "**In the paper:**" in first
    assert "**Running time:**" in first
    k = SCRIPTS.index(script)
    for neighbour in SCRIPTS[max(k - 1, 0) : k] + SCRIPTS[k + 1 : k + 2]:
        assert f"({neighbour.stem}.ipynb)" in first
    tries = re.findall(r"^- `(\w+) = ", last.partition("## Things to try")[2], re.MULTILINE)
    assert len(tries) in (2, 3)
    assert set(tries) <= set(launch.parameters(script, [], None))


@pytest.mark.parametrize("name", designs.PUBLISHED)
def test_the_defaults_are_the_published_design(name):
    defaults = launch.parameters(launch.find(name), [], None)
    assert designs.changes(name, defaults) == {}
    assert set(defaults) - {"output", *designs.FREE} == set(designs.PUBLISHED[name]) - {
        *designs.FREE
    }
    assert designs.changes(name, launch.parameters(launch.find(name), [], "test"))


def test_the_fit_by_hand_reaches_the_maximum_of_the_package():
    maxima = np.loadtxt(ROOT / "figures/method_maxima.csv", delimiter=",", skiprows=1, usecols=1)
    assert np.ptp(maxima) < 0.01


def test_importing_tick_keeps_the_backend():
    code = (
        "import matplotlib; matplotlib.use('svg');"
        "from hawkes_inhib.studies.comparison import has_tick;"
        "print(has_tick(), matplotlib.get_backend())"
    )
    found, backend = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    if found == "False":
        pytest.skip("tick is not installed")
    assert backend == "svg"


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    (tmp_path / "data/paper").mkdir(parents=True)
    (tmp_path / "data/paper/table.csv").write_text("method,p\nMLE,0.5\n")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("output", ["figures", "figures/mine", "mine/../figures"])
@pytest.mark.parametrize("change", [{"n_events": 600}, {"mu": [1, 2]}, {"epsilons": [0, 0.01]}])
def test_another_design_says_so_judges_nothing_and_spares_figures(checkout, capsys, change, output):
    run = Run("03_two_dimensions", output, seed=0, **change)
    assert capsys.readouterr().out.startswith(OTHER_DESIGN)
    assert run.claims("x", ("a", False, "why")).verdict.tolist() == ["not judged"]
    assert run.printed("table").p.isna().all()
    assert run.folder.parent == checkout / "runs"
    assert not (checkout / "figures").exists()


def test_another_seed_is_still_judged(checkout, capsys):
    run = Run.of("03_two_dimensions", {"seed": 1, "n_events": 5e3, "mu": None, "output": "figures"})
    assert run.claims("x", ("a", False, "why")).verdict.tolist() == ["does not hold"]
    assert (run.printed("table").p.item(), capsys.readouterr().out) == (0.5, "")
    assert (checkout / "figures/x_claims.csv").exists()


@pytest.mark.parametrize(
    ("notebook", "name", "value"),
    [
        ("00_method", "end", -1),
        ("00_tour", "seed", -1),
        ("03_two_dimensions", "replications", 1),
        ("03_two_dimensions", "n_events", "1e4"),
        ("03_two_dimensions", "epsilons", 0.1),
        ("04_ten_dimensions", "level", 5),
        ("04_ten_dimensions", "d", 2.5),
        ("07_neurons_audit", "penalty", "l1"),
        ("11_multiscale", "neurons", 500),
        ("12_earthquakes", "first_year", 2016),
    ],
)
def test_a_bad_parameter_is_named_before_anything_is_written(checkout, notebook, name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        Run(notebook, "mine", **{name: value})
    assert not (checkout / "mine").exists()


@pytest.mark.parametrize(
    ("build", "given", "message"),
    [
        (scenarios.bivariate, {"alpha": [[1, 0], [1]]}, "alpha must"),
        (scenarios.bivariate, {"beta": [1, 2, 3]}, "beta must"),
        (scenarios.bivariate, {"mu": [1, -1]}, "mu must"),
        (scenarios.bivariate, {"mu": [1], "alpha": [[0]], "beta": 1}, "mu must have 2"),
        (scenarios.bivariate, {"alpha": [[0, 2], [2, 0]], "beta": 2}, "explode.*alpha / beta"),
        (scenarios.example, {"decays": [1, 2]}, "decays must"),
        (scenarios.power_laws, {"gamma": []}, "gamma must"),
        (scenarios.power_laws, {"gamma": [2, 0]}, "gamma must"),
        (scenarios.power_laws, {"gamma": [4, 1]}, "explode.*gamma = 1 "),
    ],
)
def test_a_bad_model_is_named(build, given, message):
    with pytest.raises(ValueError, match=message):
        build(**given)


def test_a_parameter_that_is_left_out_keeps_the_value_of_the_paper():
    papers, slower = (scenarios.parameter_table(scenarios.bivariate(beta=b)) for b in (None, 9))
    assert papers.loc["Scenario 1"].tolist() == [0.5, 1, -1.9, 3, 1.2, 1.5, 5, 8]
    assert slower.loc["Scenario 1, changed"].tolist() == [0.5, 1, -1.9, 3, 1.2, 1.5, 9, 9]
    assert scenarios.parameter_table({"ten": scenarios.TEN}).shape == (1, 120)
    assert list(scenarios.power_laws([2, 4, 6, 8])) == list(scenarios.POWER_LAWS)
    assert list(scenarios.power_laws(3, beta=2)) == ["gamma = 3"]


def test_a_study_takes_a_model_with_no_edges():
    (poisson,) = scenarios.bivariate([1, 1], np.zeros((2, 2)), 1).values()
    study = synthetic.Study(poisson, 3, 300, 0, epsilons=[0.5], level=1e-6)
    assert np.isfinite(study.errors().alpha["MLE"]).all()
    assert (study.epsilon, study.mistakes("mean")["false"]["CfSt"]) == (0.5, 0)


def test_publishing_keeps_warnings_and_drops_bars_and_paths(checkout):
    script = checkout / "x.py"
    script.write_text("# %% [markdown]\n# New text\n\n# %%\nwork()\n")

    def executed(source, *streams):
        outputs = [v4.new_output("stream", name=name, text=text) for name, text in streams]
        injected = v4.new_code_cell("seed = 0", metadata={"tags": ["injected-parameters"]})
        cells = [injected, v4.new_code_cell(source, outputs=outputs)]
        nbformat.write(v4.new_notebook(cells=cells), checkout / "run.ipynb")
        return checkout / "run.ipynb"

    streams = [("stderr", "Fitting: 5%|#"), ("stdout", f"{checkout}/a"), ("stderr", "FitWarning")]
    publish(executed("work()", *streams), script)
    assert "kept" in publish(executed("work()", ("stdout", STAND_IN)), script)
    with pytest.raises(ValueError, match="has changed"):
        publish(executed("other_work()"), script)
    text, code = stored(script).cells
    assert (text.source, [o.text for o in code.outputs]) == ("New text", ["a", "FitWarning"])
