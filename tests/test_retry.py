"""A notebook that missed a download runs again, by the real Makefile, and is not published."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

launch = pytest.importorskip("hawkes_inhib.studies.launch")
pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")

ROOT = Path(__file__).parents[1]
publish = runpy.run_path(str(ROOT / "paper/publish.py"))["publish"]
TARGET = "build/full/x.ipynb"
APLYSIA = "recordings/aplysia/Jan1312da04spks.mat"
# The download comes after the run's last write, and the notebook says nothing of its failure.
NOTEBOOK = """# ---
# jupyter:
#   kernelspec: {{display_name: Python 3, language: python, name: python3}}
# ---

# %% tags=["parameters"]
output = ""

# %%
from contextlib import suppress

import pandas as pd

from hawkes_inhib.studies import downloads, recordings, turtle
from hawkes_inhib.studies.run import Run

Run("x", output, stand_in={stand_in}).table(pd.DataFrame(), "x")
with suppress(downloads.Unavailable):
    {load}
"""


@pytest.fixture
def execute(tmp_path, monkeypatch):
    """Run a notebook of one line, offline, in a checkout that has no data."""
    for name in ["published_scores.csv", "paper/table.csv"]:
        touch(tmp_path / "data" / name)
    for name in ["hawkes_inhib/a.py", "notebooks/sizes.toml", "pyproject.toml", "requirements.txt"]:
        touch(tmp_path / name)
    touch(tmp_path / ".venv/installed")
    shutil.copy(ROOT / "Makefile", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HAWKES_INHIB_DATA", str(tmp_path / "my data"))
    monkeypatch.setenv("HAWKES_INHIB_OFFLINE", "1")
    monkeypatch.setattr(sys, "argv", ["launch", "x", "output=figures", "--to", TARGET])

    def run(load, stand_in=False):
        Path("notebooks/x.py").write_text(NOTEBOOK.format(load=load, stand_in=stand_in))
        launch.main()
        return publish(Path(TARGET), Path("notebooks/x.py"))

    return run


def touch(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()


def is_due(offline):
    """Whether make would run the notebook. It is only asked, so nothing is downloaded."""
    environment = {name: os.environ[name] for name in ("PATH", "HAWKES_INHIB_DATA")}
    command = ["make", "--question", TARGET, f"HAWKES_INHIB_OFFLINE={offline}"]
    return {0: False, 1: True}[subprocess.run(command, env=environment).returncode]


@pytest.mark.parametrize(
    ("load", "stand_in", "file"),
    [
        ("recordings.halves('Aplysia')", False, APLYSIA),
        ("turtle.load()", True, "turtle/_neuro_data1"),
    ],
    ids=["section", "stand-in"],
)
def test_a_missed_download_is_tried_again(execute, load, stand_in, file):
    assert "kept" in execute(load, stand_in)
    assert not Path("notebooks/x.ipynb").exists()
    assert [is_due(offline) for offline in ("", "0", "1")] == [True, True, False]
    touch(Path("my data/turtle/another file"))
    assert not is_due("1")
    touch(Path("my data", file))
    assert is_due("1")


def test_a_file_that_nothing_downloads_causes_no_rerun(execute):
    assert "refreshed" in execute("recordings.halves('IBL')")
    assert [is_due(offline) for offline in ("0", "1")] == [False, False]
    Path("figures/x.csv").unlink()
    assert is_due("1")
