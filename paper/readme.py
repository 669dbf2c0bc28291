"""The parts of the README that follow from files: its numbers, verdicts and link to Binder."""

import re
import tomllib
from urllib.parse import quote

from quotes import FIGURES, ROOT, cell, refreshed
from tables import MAIN_CLAIMS, seeds_that_hold

NO_ADDRESS = "docs/notebooks.md#in-a-browser-on-binder"


def repository() -> str | None:
    """The repository's address, from the one setting that holds it."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return project.get("urls", {}).get("Repository")


def binder(address: str | None) -> str:
    """A link that opens the first notebook, or else one to the page that says how to launch it."""
    if address is None:
        return NO_ADDRESS
    first = quote("notebooks/00_method.ipynb", safe="")
    return f"https://mybinder.org/v2/git/{quote(address, safe='')}/HEAD?labpath={first}"


def verdicts() -> str:
    """The main claims, as a Markdown table."""
    lines = ["| Study | The paper's claim | Our verdict | Holds on |", "|---|---|---|---|"]
    for name, study, claim, words in MAIN_CLAIMS:
        verdict = cell(f"{study}_claims", claim, "verdict", "s")
        linked = f"[{verdict}](figures/{study}_claims.csv)"
        seeds = seeds_that_hold(cell, study, claim)
        lines.append(f"| {name} | {words} | {linked} | {seeds and f'{seeds} seeds'} |")
    return "\n".join(lines).replace("$", "")


def current(source: str) -> str:
    """The README `source`, brought up to date."""
    source = re.sub(r"(?m)^\| Study \|.*(\n\|.*)*", lambda _: verdicts(), source)
    source = re.sub(r"(?m)^\[binder\]: .*", f"[binder]: {binder(repository())}", source)
    return refreshed(source, FIGURES)
