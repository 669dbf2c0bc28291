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
SYMBOLS = {
    r"\bp_(\w+)": r"$p_{\\mathrm{\1}}$",
    r"\b(mu|alpha|beta)_(\d+)": r"$\\\1_{\2}$",
    r"(?<!\\)\b(alpha|beta|gamma)\b": r"$\\\1$",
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
        value = table.loc[tuple(keys) if len(keys) > 1 else row, column]
        key = rf"result:\detokenize{{{name}:{row}:{column}:{style}}}"
        lines.append(rf"\expandafter\def\csname {key}\endcsname{{{tex(formatted(value, style))}}}")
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


def tables() -> dict[str, str]:
    claims = pd.concat([read(f"{name}_claims") for name in CLAIMS]).reset_index()
    two = readable(read("two_dimensions_p_values", 3))
    ten = readable(read("ten_dimensions_p_values", 2)).drop(["MLE, mean", "MLE-eps", "CfE"]).T
    total = read("neurons_p_total").rename(columns={"ours": "mean p_tot", "paper": "paper's"})
    audit = read("neurons_audit").rename(columns={"pooled KS distance": "KS distance"})
    network = read("neurons_network").drop("median decay")
    counted = {True: ".1p", False: ",.0f"}
    network = network.apply(lambda row: row.map(formatted, style=counted[row.max() < 1]), axis=1)
    penalty = read("neurons_penalty").rename(
        columns={"neurons without self-interaction": "no self-edge", "bits per spike": "bits"}
    )
    others = read("neurons_lasso_other_recordings", 2)
    turtle = pd.concat({"Turtle": read("neurons_lasso_scores")}, names=["recording"])
    scores = {"bits_per_spike": ".2f", "impossible": ".1p", "density": ".1p"}
    recovery = {"edges": ".0f", "false_share": ".0p", "power": ".0p", "right_signs": ".0p"}
    return {
        "claims": "\n".join(" & ".join(map(tex, row)) + r" \\" for row in claims.to_numpy()),
        "parameters": tabular(read("two_dimensions_parameters")),
        "two": tabular(two.drop(["MLE, mean", "MLE-eps"], level="method")),
        "ten": tabular(ten),
        "misspecification": tabular(readable(read("misspecification_p_values", 2))),
        "total": tabular(total, **{"mean_p_tot": ".1g", "median": ".1g", "paper's": ".3f"}),
        "audit": tabular(audit, **scores, KS_distance=".3f", neurons_rejected=".0f"),
        "network": tabular(network),
        "overlap": tabular(read("neurons_overlap", 2), **recovery),
        "penalty": tabular(
            penalty,
            density=".1p",
            no_self_edge=".0f",
            bits=".2f",
            impossible=".1p",
            CfSt_density=".0p",
        ),
        "scores": tabular(pd.concat([turtle, others]), **scores, neurons_rejected=".0f"),
        "recovery": tabular(read("neurons_lasso_recovery"), **recovery, bits_per_spike=".2f"),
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
