"""Where a notebook's figures and tables go, and the record of how they were made."""

import hashlib
import io
import json
import platform
import subprocess
import textwrap
from collections.abc import Mapping
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from .. import __version__, plots
from .._util.files import write_atomically
from . import designs, verdicts

OPTIONAL = {"elephant", "tick"}  # Only comparisons need these.
RECORDED = {"joblib", "matplotlib", "numba", "numpy", "pandas", "scipy", "seaborn"} | OPTIONAL
STAND_IN = "SYNTHETIC STAND-IN, not the real data"
OTHER_DESIGN = "ANOTHER DESIGN OR SIZE than the published one"
CLAIM_COLUMNS = ["verdict", "evidence", "second verdict", "second evidence"]


def root() -> Path:
    """The checkout: the one that we run in, or else the one that holds this package."""
    for folder in (Path.cwd(), *Path.cwd().parents, Path(__file__).parents[2]):
        if (folder / "data/paper").is_dir():
            return folder
    raise FileNotFoundError("the notebooks need data/paper: run them inside the repository")


def printed(name: str) -> pd.DataFrame:
    """A table as the paper prints it, indexed by its columns of text."""
    table = pd.read_csv(root() / "data/paper" / f"{name}.csv")
    return table.set_index(list(table.select_dtypes(exclude="number")))


class Run:
    """One run of a notebook: it checks the parameters, and saves figures, tables and verdicts.

    A run of another design or size than the published one says so, passes no verdict, and never
    writes into `figures/`.

    Parameters
    ----------
    name : str
        The notebook's name, such as "03_two_dimensions".
    output : str
        The folder for the results. If it is empty, the run gets one of its own under `runs/`.
    stand_in : bool, default False
        Whether simulated data stand in for a recording. The results then go to a subfolder, and
        say what they are.
    **parameters
        The notebook's other parameters.

    Attributes
    ----------
    folder : Path
        Where the results go.
    as_published : bool
        Whether the design, the sizes and the data are those of the published results. The seed
        may differ.
    """

    def __init__(
        self, name: str, output: str, *, stand_in: bool = False, **parameters: Any
    ) -> None:
        designs.check(name, parameters)
        changes = designs.changes(name, parameters)
        self.name = name
        self.stand_in = stand_in
        self.as_published = not changes and not stand_in
        self.folder = results_folder(name, output, parameters)
        if stand_in:
            self.folder /= "stand-in"
        self.record: dict[str, Any] = {
            "notebook": name,
            "parameters": parameters,
            "stand_in": stand_in,
            "commit": _commit(),
            "versions": {"python": platform.python_version()} | _versions(),
            "files": [],
        }
        (self.folder / "provenance").mkdir(parents=True, exist_ok=True)
        self._save_record()
        matplotlib.rcParams.update(plots.STYLE)
        pd.set_option("display.max_colwidth", None, "display.precision", 3, "display.max_rows", 80)
        if stand_in:
            print(f"{STAND_IN}: no number below says anything about them.")
        if changes:
            print(_notice(changes, self.folder))

    @classmethod
    def of(cls, name: str, variables: Mapping[str, Any], *, stand_in: bool = False) -> "Run":
        """Start a run from a notebook's variables.

        Parameters
        ----------
        name : str
            The notebook's name.
        variables : mapping
            Its `globals()`, which hold `output` and its other parameters.
        stand_in : bool, default False
            Whether simulated data stand in for a recording.

        Returns
        -------
        Run
            The run, with its parameters checked and recorded.
        """
        names = [*designs.FREE, *designs.PUBLISHED[name]]
        parameters = {key: variables[key] for key in names if key in variables}
        return cls(name, variables["output"], stand_in=stand_in, **parameters)

    def printed(self, name: str) -> pd.DataFrame:
        """The paper's table, or one with empty cells if this run is of another design."""
        table = printed(name)
        return table if self.as_published else table * float("nan")

    def figure(self, figure: Any, name: str) -> None:
        """Save a figure, or the figure of some axes, as PDF and PNG."""
        whole: Figure = figure.get_figure(root=True)
        if self.stand_in:
            whole.suptitle(STAND_IN, color=plots.VERMILION, weight="bold")
        whole.savefig(png := io.BytesIO(), format="png", dpi=200, metadata={"Software": None})
        with matplotlib.rc_context({"figure.constrained_layout.use": False}):
            whole.set_layout_engine(None)  # Laying it out again would take most of the time.
        whole.savefig(pdf := io.BytesIO(), format="pdf", dpi=200, metadata={"CreationDate": None})
        self._write(f"{name}.png", png.getvalue())
        self._write(f"{name}.pdf", pdf.getvalue())

    def table(self, table: pd.DataFrame, name: str) -> pd.DataFrame:
        """Save a table as CSV, and return it for display."""
        self._write(f"{name}.csv", table.to_csv(float_format="%.6g").encode())
        return table

    def claims(self, name: str, *claims: tuple[Any, ...]) -> pd.DataFrame:
        """Save each (claim, verdict, evidence), by the paper's criterion where it has one.

        A second verdict and its evidence, by a criterion of ours, may follow. A verdict is a truth
        value or one of `verdicts`. A run that is not `as_published` saves one row that says so.
        """
        if not self.as_published:
            claims = (("Every claim", verdicts.NOT_JUDGED, "this run is not the published study"),)
        rows = {}
        for text, *judged in claims:
            row = []
            for verdict, why in zip(map(verdicts.named, judged[::2]), judged[1::2], strict=True):
                row += [verdict, "its method was not run" if verdict == verdicts.SKIPPED else why]
            rows[text] = dict(zip(CLAIM_COLUMNS, row, strict=False))
        table = pd.DataFrame.from_dict(rows, "index").fillna("").rename_axis("claim")
        return self.table(table, f"{name}_claims")

    def _write(self, file: str, content: bytes) -> None:
        write_atomically(self.folder / file, content)
        self.record["files"] = sorted({*self.record["files"], file})
        self._save_record()

    def _save_record(self) -> None:
        text = json.dumps(self.record, indent=1, default=str) + "\n"
        write_atomically(self.folder / "provenance" / f"{self.name}.json", text)


def results_folder(name: str, output: str, parameters: dict[str, Any]) -> Path:
    """`output`, unless it is empty, or would put another design among the published results."""
    folder = Path(str(output))  # papermill reads a name such as 2024 as a number.
    above = [folder.resolve(), *folder.resolve().parents]
    protected = any(p.name == "figures" and (p.parent / "data/paper").is_dir() for p in above)
    if output in ("", None) or (protected and designs.changes(name, parameters)):
        return default_folder(name, parameters)
    return folder


def default_folder(name: str, parameters: dict[str, Any]) -> Path:
    """A folder that differs whenever the parameters do."""
    text = json.dumps(parameters, sort_keys=True, default=str)
    return root() / "runs" / f"{name}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"


def _notice(changes: dict[str, Any], folder: Path) -> str:
    lines = [textwrap.shorten(f"{name} = {value}", 90) for name, value in changes.items()]
    listed = textwrap.indent("\n".join(lines), "    ")
    return (
        f"{OTHER_DESIGN}:\n{listed}\n"
        "The figures and tables below are for this run, but the text describes the published one.\n"
        f"No verdict is passed. The results go to {folder}."
    )


def _commit() -> str:
    """The commit, marked if the code has changed since. Executed notebooks are not code."""

    def git(*words: str) -> str:
        return subprocess.check_output(
            ["git", *words], cwd=root(), text=True, stderr=subprocess.DEVNULL
        ).strip()

    try:
        commit = git("rev-parse", "HEAD")
        changed = git("status", "--porcelain", "hawkes_inhib", "notebooks/*.py")
        return f"{commit}-modified" if changed else commit
    except (OSError, subprocess.CalledProcessError):
        return "unknown"


def _versions() -> dict[str, str]:
    """Our own version is read from the source, as an editable install keeps its first one."""
    found = {d.name: d.version for d in distributions() if d.name in RECORDED}
    return dict(sorted((found | {"hawkes-inhib": __version__}).items()))
