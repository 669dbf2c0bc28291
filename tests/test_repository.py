"""The docs run, and the set-up files agree."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

import hawkes_inhib as hi

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / folder / "README.md" for folder in ("", "data", "figures", "notebooks")]
PAGES += sorted(ROOT.glob("docs/*.md"))
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PYTHONS = {limit.operator: limit.version for limit in SpecifierSet(PROJECT["requires-python"])}


def examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scope = {}
    for example in examples(page):
        exec(example, scope)
    assert scope["hi"] is hi


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_binder_and_the_pins_agree_with_pyproject():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    assert f"python={PYTHONS['>=']}" in environment["dependencies"]
    assert (
        "--constraint requirements.txt --editable '.[notebooks]'"
        in (ROOT / "postBuild").read_text()
    )
    pins = [Requirement(line) for line in (ROOT / "requirements.txt").read_text().splitlines()]
    extras = PROJECT["optional-dependencies"].values()
    for wanted in map(Requirement, sum(extras, PROJECT["dependencies"])):
        versions = [
            str(pin.specifier).removeprefix("==") for pin in pins if pin.name == wanted.name
        ]
        assert versions, wanted
        assert all(version in wanted.specifier for version in versions), wanted


def test_the_limits_name_the_pinned_wheels():
    pins = re.findall(r"^(numba|llvmlite)==(\S+)", (ROOT / "requirements.txt").read_text(), re.M)
    readme = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
    assert [f"{name} {version}" in readme for name, version in pins] == [True, True]


def make_venv(folder, python):
    """Run the Makefile's rule with this script in place of Python. Return its errors and output."""
    if not shutil.which("make"):
        pytest.skip("make is not installed")
    (folder / "bin").mkdir()
    (script := folder / "bin/python").write_text(python)
    script.chmod(0o755)
    command = ["make", f"{folder}/installed", f"VENV={folder}", f"PYTHON={script}"]
    done = subprocess.run(
        command, cwd=ROOT, env={"PATH": os.environ["PATH"]}, capture_output=True, text=True
    )
    assert (folder / "installed").exists() == (done.returncode == 0)
    return done.stderr + done.stdout


@pytest.mark.parametrize("minor", [10, 11, 15, 16])
def test_make_takes_the_pythons_that_pyproject_does(tmp_path, minor):
    pretend = f"import sys; sys.version_info = (3, {minor}, 0)"
    python = f'#!/bin/sh\n[ "$1" != -c ] || exec "{sys.executable}" -c "{pretend}; $2"\n'
    said = make_venv(tmp_path, python)
    allowed = f"3.{minor}" in SpecifierSet(PROJECT["requires-python"])
    assert ((tmp_path / "installed").exists(), "is needed" in said) == (allowed, not allowed)


def test_make_stops_where_numba_has_no_wheel(tmp_path):
    python = '#!/bin/sh\ncase "$*" in *"--only-binary numba,llvmlite"*) exit 1;; esac\n'
    said = make_venv(tmp_path, python)
    assert ("see Limits" in said, "--editable" in said) == (True, False)


def test_the_citation_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == hi.__version__


def test_importing_loads_nothing_heavy():
    code = "import sys, hawkes_inhib; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"matplotlib", "pandas", "scipy.stats", "tick"}.isdisjoint(loaded)
