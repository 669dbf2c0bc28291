"""Turn the CSV files in figures/ into the numbers and tables that report.tex quotes."""

import re
from pathlib import Path

import pandas as pd

from hawkes_inhib.studies.synthetic import readable

PAPER = Path(__file__).parent
FIGURES, BUILD = PAPER.parent / "figures", PAPER.parent / "build/paper"
CLAIMS = [
    "model",
    "identifiability",
    "two_dimensions",
    "ten_dimensions",
    "ten_dimensions_timing",
    "misspecification",
    "neurons",
]
# Results that need files which nothing downloads. The report marks each number from them.
NOT_REBUILT = {"neurons_authors_cfe", "neurons_lasso_ibl", "multiscale_ibl", "synapses_outside"}
MARK, SKIPPED = r"\outside{}", "skipped"
SYMBOLS = {
    r"\bp_(\w+)": r"$p_{\\mathrm{\1}}$",
    r"\b(mu|alpha|beta)_(\d+)": r"$\\\1_{\2}$",
    r"(?<!\\)\b(mu|alpha|beta|gamma)\b": r"$\\\1$",
    r"MLE-eps": r"MLE-$\\varepsilon$",
    r"\b(\d(?:\.\d)?)e-0?(\d+)": r"$\1{\\times}10^{-\2}$",
    r"(?<![\w{])-(?=\d)": "$-$",
    "±": r"$\\pm$",
    "%": r"\\%",
}


def read(name: str, keys: int = 1) -> pd.DataFrame:
    """A table whose first `keys` columns, as text, are its index."""
    columns = list(pd.read_csv(FIGURES / f"{name}.csv", nrows=0))[:keys]
    return pd.read_csv(FIGURES / f"{name}.csv", dtype=dict.fromkeys(columns, str)).set_index(
        columns
    )


def tex(text: object) -> str:
    text = str(text)
    for pattern, symbol in SYMBOLS.items():
        text = re.sub(pattern, symbol, text)
    return text


def formatted(value: object, style: str) -> str:
    """`style` is a Python format such as .2f; p stands for %, which LaTeX reserves."""
    if pd.isna(value):
        return ""
    if value == 0 and style.endswith("g"):
        return "0"
    return format(value, style.replace("p", "%"))


def quoted() -> str:
    """Define each \\result{file}{row}{column}{format} of the report. Levels of a row join by /."""
    source, lines = " ".join((PAPER / "report.tex").read_text().split()), []
    for name, row, column, style in sorted(set(re.findall(r"\\result" + r"{([^}]*)}" * 4, source))):
        keys = row.split("/")
        table = read(name, len(keys)).sort_index()
        if name in (
            "benchmark_peers",
            "benchmark_recordings",
        ):  # A peer that was not installed has no row.
            table = table.loc[[row]].head(1) if row in table.index else table.head(0).reindex([row])
        value = table.loc[tuple(keys) if len(keys) > 1 else row, column]
        text = tex(formatted(value, style) or f"({SKIPPED})") + MARK * (name in NOT_REBUILT)
        key = rf"result:\detokenize{{{name}:{row}:{column}:{style}}}"
        lines.append(rf"\expandafter\def\csname {key}\endcsname{{{text}}}")
    return "\n".join(lines)


def tabular(table: pd.DataFrame, **styles: str) -> str:
    """A booktabs table. With `styles`, only those columns (_ for a space), in those formats."""
    if styles:
        names = {column.replace(" ", "_").replace("-", "_"): column for column in table}
        cells = {names[k]: table[names[k]].map(formatted, style=s) for k, s in styles.items()}
        table = pd.DataFrame(cells)
    layout = "l" * table.index.nlevels + "r" * table.shape[1]
    flat = table.reset_index()
    header = [str(name).replace("ours_", "our ").replace("peer_", "peer ") for name in flat]
    rows = [" & ".join(map(tex, row)) + r" \\" for row in [header, *flat.to_numpy(dtype=object)]]
    body = [r"\toprule", rows[0], r"\midrule", *rows[1:], r"\bottomrule"]
    return "\n".join([rf"\begin{{tabular}}{{{layout}}}", *body, r"\end{tabular}"])


def claims() -> str:
    """The rows of the table of verdicts. Each verdict is followed by its evidence."""
    lines = []
    for claim, row in pd.concat([read(f"{name}_claims") for name in CLAIMS]).iterrows():
        first, second = (
            "" if pd.isna(verdict) else rf"\textbf{{{verdict.capitalize()}}}: {tex(why)}"
            for verdict, why in row.to_numpy().reshape(2, 2)
        )
        verdicts = f"{first} & {second}" if second else rf"\onlyverdict{{{first}}}"
        lines.append(rf"{tex(claim)} & {verdicts} \\")
    return "\n".join(lines)


def rivals() -> str:
    """The two experiments on the ten-dimensional rivals, above the paper's row for each."""
    parts = {"Approx": "ten_dimensions_early_stop", "Lst-sq": "ten_dimensions_misread_decays"}
    table = pd.concat(
        {method: read(name) for method, name in parts.items()}, names=["method", "run"]
    )
    shown = dict.fromkeys(["p_4", "p_6", "p_8", "p_10", "p_tot"], ".2f")
    skipped = {run: f"{run} ({SKIPPED})" for _, run in table.index[table.p_tot.isna()]}
    return tabular(table.rename(skipped, level="run"), **shown, wrong_signs=".0f")


def power_laws() -> str:
    """Our p-values, for the study as the paper describes it and as its repository runs it."""
    described, short = (
        read("misspecification_p_values_of_means", 2),
        read("misspecification_short_runs", 3),
    )
    runs = {
        "as described": described.ours,
        "short": short.ours["short"],
        "short, rescaled": short.ours["short, rescaled"],
        "paper": described.paper,
    }
    cells = {
        name: p.map("{:.2f}".format).groupby("scenario", sort=False).agg(" / ".join)
        for name, p in runs.items()
    }
    return tabular(pd.DataFrame(cells))


def wiring() -> str:
    """Ours beside TSPE: on the development networks, then under a rule on those from NEST."""
    outside = read("synapses_outside", 2).drop("mean").rename(lambda name: name + MARK, level=0)
    table = pd.concat([outside, read("benchmark_nest", 2)]).rename(
        lambda name: name.replace("_", " "), level=0
    )
    ours = table.xs("synapses", level="method")
    theirs = table.query("method == 'TSPE'").droplevel("method").reindex(ours.index)
    columns = {"synapses": ours.synapses}
    for name, measure in [("precision", "average precision"), ("Matthews", "Matthews")]:
        columns |= {name: ours[measure], f"TSPE {name}": theirs[measure]}
    styles = {name.replace(" ", "_"): ".2f" for name in columns} | {"synapses": ".0f"}
    lines = tabular(pd.DataFrame(columns | {"false": ours["false"]}), **styles, false=".0p").split(
        "\n"
    )
    lines.insert(4 + len(outside.index.unique(0)), r"\midrule")
    return "\n".join(lines)


def tables() -> dict[str, str]:
    two = readable(read("two_dimensions_p_values", 3))
    ten = readable(read("ten_dimensions_p_values", 2)).drop(["MLE, mean", "MLE-eps", "CfE"]).T
    total = read("neurons_p_total").rename(
        columns={"ours": "mean p_tot", "paper": "paper's", "neurons rejected": "rejected"}
    )
    audit = read("neurons_audit").rename(
        columns={
            "pooled KS distance": "KS distance",
            "neurons rejected": "pooled",
            "bits per spike": "bits",
        }
    )
    network = read("neurons_network").drop("median decay")
    counted = {True: ".1p", False: ",.0f"}
    network = network.apply(lambda row: row.map(formatted, style=counted[row.max() < 1]), axis=1)
    penalty = read("neurons_penalty").rename(
        columns={"neurons without self-interaction": "no self-edge", "bits per spike": "bits"}
    )
    files = {"Turtle": "scores", "Aplysia": "aplysia", f"IBL{MARK}": "ibl"}
    lasso = pd.concat(
        {k: read(f"neurons_lasso_{v}") for k, v in files.items()}, names=["recording"]
    )
    scores = {"bits_per_spike": ".2f", "impossible": ".1p", "density": ".1p"}
    return {
        "claims": claims(),
        "parameters": tabular(read("two_dimensions_parameters")),
        "two": tabular(two.drop(["MLE, mean", "MLE-eps"], level="method")),
        "ten": tabular(ten),
        "rivals": rivals(),
        "misspecification": power_laws(),
        "audit": tabular(
            total.join(audit),
            **{"paper's": ".3f"},
            mean_p_tot=".1g",
            total_test="s",
            rejected=".0f",
            pooled=".0f",
            KS_distance=".3f",
            bits=".2f",
            impossible=".1p",
        ),
        "network": tabular(network),
        "penalty": tabular(
            penalty,
            density=".1p",
            no_self_edge=".0f",
            bits=".2f",
            impossible=".1p",
            resampled_MLE_bits=".2f",
        ),
        "scores": tabular(
            lasso.drop("Diag, no penalty", level="model"), **scores, neurons_rejected=".0f"
        ),
        "scales": tabular(
            pd.concat(
                {k: read(f"multiscale_{k.removesuffix(MARK).lower()}") for k in files},
                names=["recording"],
            ),
            **scores,
            neurons_rejected=".0f",
        ),
        "wiring": wiring(),
        "speed": tabular(
            read("benchmark_peers"), d=".0f", N=",.0f", peer="s", ours_ms=",.1f", ratio=".2g"
        ),
    }


if __name__ == "__main__":
    BUILD.mkdir(parents=True, exist_ok=True)
    macros = [
        rf"\expandafter\def\csname table:{name}\endcsname{{{body}}}"
        for name, body in tables().items()
    ]
    (BUILD / "results.tex").write_text("\n".join([quoted(), *macros]) + "\n", encoding="utf-8")
