"""Run a notebook through papermill: python -m hawkes_inhib.studies.launch 03 seed=1"""

import argparse
import ast
import json
import os
import re
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

import jupytext
import papermill
from traitlets.config import Config

from . import designs
from .downloads import NOT_DOWNLOADED
from .run import results_folder, root

SHORT_NAMES = {"00": "00_tour"}  # Two notebooks share this number.


def find(name: str) -> Path:
    """The one notebook whose name contains `name`."""
    notebooks = sorted((root() / "notebooks").glob("*.py"))
    name = SHORT_NAMES.get(name, name)
    matches = [path for path in notebooks if Path(name).stem in path.stem]
    if len(matches) != 1:
        raise ValueError(f"{name!r} must match one of: {', '.join(p.stem for p in notebooks)}")
    return matches[0]


def parameters(script: Path, given: list[str], size: str | None) -> dict[str, Any]:
    """The notebook's defaults, then those of a reduced `size`, then each given name=value."""
    (cell,) = [c for c in jupytext.read(script).cells if "parameters" in c.metadata.get("tags", [])]
    values: dict[str, Any] = {}
    exec(cell.source, {}, values)
    if size:
        reduced = tomllib.loads((script.parent / "sizes.toml").read_text())[size]
        values |= {name: value for name, value in reduced.items() if name in values}
    for item in given:
        name, equals, text = item.partition("=")
        if name not in values or not equals:
            names = ", ".join(values)
            raise ValueError(f"{script.stem} takes name=value for {names}; got {item!r}")
        try:
            values[name] = text if isinstance(values[name], str) else ast.literal_eval(text)
        except (ValueError, SyntaxError):
            raise ValueError(f"{name} takes a value like {values[name]!r}; got {text!r}") from None
    return values


def make_rule(target: Path, name: str, output: Path) -> str:
    """Tell make to redo `target` if one of its files is deleted."""
    records = [folder / "provenance" / f"{name}.json" for folder in (output, output / "stand-in")]
    newest = max((path for path in records if path.exists()), key=lambda p: p.stat().st_mtime)
    record = json.loads(newest.read_text())
    files = " ".join(str(newest.parents[1] / file) for file in record["files"])
    return f"{target}: {files}\n{files}:\n"


def retry_rule(target: Path) -> str:
    """Tell make which files the executed notebook `target` could not download."""
    names = re.findall(NOT_DOWNLOADED + r"([\w./-]+)", target.read_text(encoding="utf-8"))
    return "".join(f"{target}: $(call RETRY,{name})\n" for name in names)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebook", help="a part of its name, such as 03")
    parser.add_argument("values", nargs="*", metavar="name=value")
    parser.add_argument("--size", choices=["quick", "test"], help="see notebooks/sizes.toml")
    parser.add_argument(
        "--to", type=Path, help="the notebook to write; by default, with its outputs"
    )
    parser.add_argument("--prepare-only", action="store_true", help="set parameters, do not run")
    arguments = parser.parse_intermixed_args()
    try:
        script = find(arguments.notebook)
        values = parameters(script, arguments.values, arguments.size)
        designs.check(script.stem, values)
    except ValueError as error:
        sys.exit(f"error: {error}")

    others = {name: value for name, value in values.items() if name != "output"}
    output = results_folder(script.stem, values["output"], others)
    values["output"] = str(output)
    target = arguments.to or output / f"{script.stem}.ipynb"
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_suffix(".unfinished.ipynb")  # It stays, with the error, if a cell fails.
    notebook = jupytext.read(script)
    del notebook.metadata["jupytext"]  # This copy is paired with no script.
    jupytext.write(notebook, draft)
    with tempfile.TemporaryDirectory() as private:  # Talk to the kernel through files, not ports.
        sockets = {"transport": "ipc", "ip": f"{private}/kernel"} if os.name == "posix" else {}
        config = Config(KernelManager=Config(sockets))
        options = {"prepare_only": arguments.prepare_only, "progress_bar": sys.stderr.isatty()}
        papermill.execute_notebook(draft, draft, values, config=config, **options)
    draft.replace(target)
    if not arguments.prepare_only:
        if arguments.to:
            rules = make_rule(target, script.stem, output) + retry_rule(target)
            target.with_suffix(".d").write_text(rules)
        print(f"{script.stem}: results are in {output}")


if __name__ == "__main__":
    main()
