"""Write figures/README.md: every figure and table, first in the paper's order and then ours."""

from pathlib import Path

from quotes import FIGURES, ROOT, records

# Each heading, with the figures and tables under it.
PAPER = {
    "Figure 1: a process with a decay for each pair": ["model_example.png"],
    "Figure 2: restart times": ["model_restart_times.png"],
    "Table 1: the three scenarios in two dimensions": ["two_dimensions_parameters.csv"],
    "Figure 3: errors in two dimensions": ["two_dimensions_errors.png"],
    "Table 2: p-values in two dimensions": ["two_dimensions_p_values_of_means.csv"],
    "Figure 4: the kernels of Scenario 3": ["two_dimensions_kernels_scenario_3.png"],
    "Figure 5: the network of ten processes": ["ten_dimensions_truth.png"],
    "Figure 6: its estimates": ["ten_dimensions_estimates.png"],
    "Table 3: p-values in ten dimensions": ["ten_dimensions_p_values_of_means.csv"],
    "Figure 7: the t-tests of CfSt": ["ten_dimensions_student_p_values.png"],
    "Figure 8: errors in ten dimensions": ["ten_dimensions_errors.png"],
    "Table 4: running times": ["ten_dimensions_timing.csv"],
    "Figure 9: exponential fits to power laws": ["misspecification_weights.png"],
    "Table 5: p-values under power laws": ["misspecification_p_values_of_means.csv"],
    "Figure 10: ordered p-values on the turtle": ["neurons_ordered_p_values.png"],
    "Table 6: the total test on the turtle": ["neurons_p_total.csv"],
    "Figure 11: the signs of the turtle's network": ["neurons_cfe_signs.png"],
    "Figure 12: the three cases of the lemma on restart times": ["model_lemma_cases.png"],
    "Figure 13: the kernels of Scenario 1": ["two_dimensions_kernels_scenario_1.png"],
    "Figure 14: the kernels of Scenario 2": ["two_dimensions_kernels_scenario_2.png"],
}
OPENING = """# Gallery

This folder holds every figure, as PNG and PDF, and every table, as CSV. Our versions of the
paper's come first, in its order. The rest follow, under the notebook that makes and explains them.
A table named `*_claims.csv` has a [verdict](../docs/notebooks.md#verdicts) on each claim of a
study. `make figures` writes this page, with `paper/gallery.py`."""


def made_by(folder: Path) -> dict[str, str]:
    """The notebook that wrote each file."""
    return {file: record["notebook"] for record in records(folder) for file in record["files"]}


def title(notebook: str) -> str:
    lines = (ROOT / "notebooks" / f"{notebook}.py").read_text(encoding="utf-8").splitlines()
    return next(line for line in lines if line.startswith("# # ")).removeprefix("# # ")


def link(notebook: str) -> str:
    return f"[{notebook}](../notebooks/{notebook}.ipynb)"


def shown(files: list[str]) -> list[str]:
    """A paragraph for each figure, and one that lists the tables."""
    paragraphs = []
    for name in [file.removesuffix(".png") for file in files if file.endswith(".png")]:
        paragraphs.append(f'<img src="{name}.png" width="600" alt="{name.replace("_", " ")}">')
        paragraphs.append(f"[{name}.pdf]({name}.pdf)")
    if tables := [file for file in files if file.endswith(".csv")]:
        paragraphs.append("\n".join(f"- [{file}]({file})" for file in tables))
    return paragraphs


def gallery(folder: Path) -> str:
    """The page, in Markdown."""
    makers = made_by(folder)
    left = {path.name for path in folder.iterdir() if path.suffix in (".png", ".csv")}
    paragraphs = [OPENING, "## The paper's figures and tables"]
    for heading, files in PAPER.items():
        paragraphs += [f"### {heading}", f"From {link(makers[files[0]])}.", *shown(files)]
        left -= set(files)
    paragraphs.append("## Our other figures and tables")
    for notebook in dict.fromkeys(makers.values()):
        files = sorted(file for file in left if makers.get(file) == notebook)
        paragraphs += [f"### {title(notebook)}", f"From {link(notebook)}.", *shown(files)]
        left -= set(files)
    others = (
        "No notebook writes these. They come from `make seeds` and the scripts in `benchmarks/`."
    )
    paragraphs += ["### Ten seeds, and benchmarks", others, *shown(sorted(left))]
    return "\n\n".join(paragraphs) + "\n"


if __name__ == "__main__":
    (FIGURES / "README.md").write_text(gallery(FIGURES), encoding="utf-8")
