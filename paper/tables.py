"""The report's tables. Each takes its numbers through `cell`, so that they can be checked."""

from collections import Counter
from collections.abc import Callable

from latex import tabular, tex
from quotes import FIGURES, read

Cell = Callable[[str, str, str, str], str]  # From the four parts of a quote to its text.
Columns = dict[str, tuple[str, str]]  # For each heading, a column of the file and its style.

CLAIMS = {
    "model": "The model",
    "identifiability": "Identifiability",
    "two_dimensions": "Two dimensions",
    "ten_dimensions": "Ten dimensions",
    "ten_dimensions_timing": "Time taken in ten dimensions",
    "misspecification": "Power-law kernels",
    "neurons": "The turtle recording",
}
# For the first page: the study's name, its file, a claim, and the claim in words that stand alone.
MAIN_CLAIMS = [
    ("Theory", "model", "With one decay per receiver, the compensator has a closed form",
     "The likelihood has a closed form"),
    ("$d = 2$", "two_dimensions",
     "Scenarios 1 and 3: the exact methods estimate alpha better than Approx",
     "The exact fit beats an approximate likelihood"),
    ("", "two_dimensions", "Scenarios 1 and 3: the exact methods estimate alpha better than Lst-sq",
     "The exact fit beats least squares"),
    ("", "two_dimensions", "The selection methods find the true support",
     "All three ways to select edges find the true ones"),
    ("$d = 10$", "ten_dimensions", "CfSt recovers the support best",
     "Selection by a $t$-test recovers the network best"),
    ("", "ten_dimensions", "Every exact method has smaller errors than Lst-sq",
     "Every exact method beats least squares"),
    ("", "ten_dimensions_timing", "The exact MLE is slower than Lst-sq",
     "The exact fit is slower than least squares"),
    ("Power laws", "misspecification", "Under power laws, only alpha_11 can get the wrong sign",
     "An exponential fit risks only the weakest sign"),
    ("", "misspecification", "The test detects scenario beta",
     "The test of fit detects mixed time scales"),
    ("Turtle", "neurons", "CfE gives a sparse network",
     "The paper's method gives a sparse network"),
    ("", "neurons", "CfE fits almost every neuron", "That model fits almost every neuron"),
    ("", "neurons", "CfE is the best of the eight", "It is the best of the eight models tried"),
]  # fmt: skip
METHODS = ["True", "MLE", "MLE-eps", "CfE", "CfSt", "Approx", "Lst-sq"]


def names(file: str, level: int = 0) -> list[str]:
    """The distinct names in one of a table's first columns, in order."""
    return list(read(FIGURES, file).iloc[:, level].unique())


def cells(cell: Cell, file: str, row: str, columns: Columns) -> list[str]:
    return [cell(file, row, column, style) for column, style in columns.values()]


def verdict(cell: Cell, study: str, claim: str, column: str) -> str:
    """A claim's first or second verdict; empty if it has none."""
    file = f"{study}_claims"
    return cell(file, claim, column, "s") if column in read(FIGURES, file) else ""


def seeds_that_hold(cell: Cell, study: str, claim: str, which: str = "") -> str:
    """On how many seeds a claim holds, such as "7 of 10". Empty if it was not run on several."""
    if study not in names("seeds"):
        return ""
    holds, seeds = (cell("seeds", f"{study}/{claim}", which + c, ".0f") for c in ("holds", "seeds"))
    return "" if seeds == "0" else f"{holds} of {seeds}"


def main_verdicts(cell: Cell) -> str:
    rows = [
        [
            name,
            words,
            verdict(cell, study, claim, "verdict"),
            seeds_that_hold(cell, study, claim),
            verdict(cell, study, claim, "second verdict"),
        ]
        for name, study, claim, words in MAIN_CLAIMS
    ]
    return tabular(["study", "claim", "by the paper's criterion", "seeds", "by ours"], rows, left=5)


def tally(cell: Cell) -> str:
    """How many claims get each first verdict, in words."""
    counts = Counter(
        verdict(cell, study, claim, "verdict")
        for study in CLAIMS
        for claim in names(f"{study}_claims")
    )
    parts = [f"``{name}'' for {count}" for name, count in counts.most_common()]
    return f"Of all {counts.total()} claims, the paper's criterion gives {', '.join(parts)}"


def claims(cell: Cell) -> str:
    """The rows of the long table of verdicts. Each verdict is followed by its evidence."""
    lines = []
    for study, title in CLAIMS.items():
        lines.append(rf"\multicolumn{{3}}{{l}}{{\emph{{{title}}}}} \\*")
        for claim in names(f"{study}_claims"):
            judged = []
            for which in ("", "second "):
                if outcome := verdict(cell, study, claim, f"{which}verdict"):
                    evidence = cell(f"{study}_claims", claim, f"{which}evidence", "s")
                    if seeds := seeds_that_hold(cell, study, claim, which):
                        evidence += rf". \emph{{Holds on {seeds} seeds.}}"
                    judged.append(rf"\textbf{{{outcome.capitalize()}}}: {tex(evidence)}")
            verdicts = " & ".join(judged) if len(judged) > 1 else rf"\onlyverdict{{{judged[0]}}}"
            lines.append(rf"{tex(claim)} & {verdicts} \\")
        lines.append(r"\addlinespace")
    return "\n".join(lines[:-1])


def parameters(cell: Cell) -> str:
    file = "two_dimensions_parameters"
    columns = {name: (name, "g") for name in read(FIGURES, file).columns[1:]}
    rows = [[name, *cells(cell, file, name, columns)] for name in names(file)]
    return tabular(["", *columns], rows)


def beside_paper(cell: Cell, file: str, row: str) -> str:
    """Our mean ± its standard error, with the paper's in brackets."""
    ours, error, paper = (cell(file, row, column, ".2f") for column in ("ours", "se", "paper"))
    return f"{ours} ± {error} ({paper})" if ours else "skipped"


def two(cell: Cell) -> str:
    """The mean fit beside the paper's, then our variant, the median fit."""
    file = "two_dimensions_p_values_of_means"
    tests = names(file, 2)

    def row(scenario: str, method: str) -> list[str]:
        keys = [f"{scenario}/{method}/{test}" for test in tests]
        of_median = [cell("two_dimensions_p_values", key, "ours", ".2f") for key in keys]
        of_mean = [beside_paper(cell, file, key) for key in keys]
        return [scenario if method == "True" else "", method, *of_mean, " / ".join(of_median)]

    blocks = [[row(scenario, method) for method in METHODS] for scenario in names(file)]
    return tabular(["", "method", *tests, "median fit"], *blocks, left=2)


def ten(cell: Cell) -> str:
    """The mean fit beside the paper's, and last the least p-value of the median fit."""
    file = "ten_dimensions_p_values_of_means"
    tests = names(file, 1)

    def both(row: str) -> str:
        ours, paper = (cell(file, row, column, ".2f") for column in ("ours", "paper"))
        return f"{ours} ({paper})" if ours else "skipped"

    def least_of_median(method: str) -> str:
        return min(cell("ten_dimensions_p_values", f"{method}/{t}", "ours", ".2f") for t in tests)

    rows = [[test, *(both(f"{method}/{test}") for method in METHODS)] for test in tests]
    return tabular(["", *METHODS], rows, [["median fit", *map(least_of_median, METHODS)]])


def other_methods(cell: Cell) -> str:
    """The two experiments on Approx and Lst-sq in ten dimensions, each above the paper's row."""
    tests = ["p_4", "p_6", "p_8", "p_10", "p_tot"]
    file = "ten_dimensions_early_stop"
    approx = []
    for run in names(file):
        style = ".1f" if run.endswith("iterations") else ".2f"
        p_values = [cell(file, run, test, style) for test in tests]
        approx.append(["Approx", run, *p_values, cell(file, run, "wrong signs", ".0f")])
    runs = {
        "right decays": "full table of decays",
        "misread, right past the end": "small table, true decays past its end",
        "misread, very slow past the end": "small table, $10^{-9}$ past its end",
        "misread, very fast past the end": "small table, $10^{3}$ past its end",
        "paper": "paper",
    }
    least_squares = []
    for run, words in runs.items():
        p_values = [cell("ten_dimensions_misread_decays", run, test, ".2f") for test in tests]
        least_squares.append(["Lst-sq", words, *(p or "skipped" for p in p_values), ""])
    return tabular(["method", "run", *tests, "wrong signs"], approx, least_squares, left=2)


def misspecification(cell: Cell) -> str:
    """Our p-values, for the study as the paper describes it and as its repository runs it."""
    described = "misspecification_p_values_of_means"
    short = "misspecification_short_runs"

    def p_values(file: str, row: str, column: str) -> str:
        return " / ".join(cell(file, f"{row}/{p}", column, ".2f") for p in names(described, 1))

    rows = [
        [
            name,
            p_values(described, name, "ours"),
            p_values(short, f"short/{name}", "ours"),
            p_values(short, f"short, rescaled/{name}", "ours"),
            p_values(described, name, "paper"),
        ]
        for name in names(described)
    ]
    return tabular(["scenario", "as described", "short", "short, rescaled", "paper"], rows)


def audit(cell: Cell) -> str:
    by_trial = {
        "paper's p_tot": ("paper", ".3f"),
        "our p_tot": ("ours", ".3P"),
        "our total": ("total test", "s"),
        "rejected": ("neurons rejected", ".0f"),
    }
    pooled = {
        "rejected, pooled": ("neurons rejected", ".0f"),
        "KS distance": ("pooled KS distance", ".3f"),
        "bits": ("bits per spike", ".2f"),
        "impossible": ("impossible", ".1p"),
    }
    rows = [
        [
            method,
            *cells(cell, "neurons_p_total", method, by_trial),
            *cells(cell, "neurons_audit", method, pooled),
        ]
        for method in names("neurons_audit")
    ]
    return tabular(["method", *by_trial, *pooled], rows)


def network(cell: Cell) -> str:
    styles = {
        "density": ".1p",
        "neurons without self-interaction": ".0f",
        "self-excitation": ".0f",
        "self-inhibition": ".0f",
        "cross-excitation": ".2g",
        "cross-inhibition": ".2g",
        "neuron 13 receives from": ".0p",
        "neuron 13 gives to": ".0p",
    }
    columns = ["ours", "silence ignored", "paper"]
    rows = [
        [name, *(cell("neurons_network", name, column, style) for column in columns)]
        for name, style in styles.items()
    ]
    return tabular(["", *columns], rows)


def penalty(cell: Cell) -> str:
    columns = {
        "density": ("density", ".1p"),
        "no self-interaction": ("neurons without self-interaction", ".0f"),
        "bits": ("bits per spike", ".2f"),
        "impossible": ("impossible", ".1p"),
        "bits of resampled-MLE": ("resampled-MLE bits", ".2f"),
    }
    file = "neurons_penalty"
    rows = [[strength, *cells(cell, file, strength, columns)] for strength in names(file)]
    return tabular(["strength", *columns], rows)


def tests_of_fit(cell: Cell) -> str:
    file = "one_recording_tests"
    tests = names(file, 1)
    rows = [
        [truth, *(cell(file, f"{truth}/{test}", "ours", ".0p") for test in tests)]
        for truth in names(file)
    ]
    first_wrong = names(file).index("Power law")
    return tabular(["data", *tests], rows[:first_wrong], rows[first_wrong:])


def weeks_covered(cell: Cell) -> str:
    """Quoted here, as LaTeX cannot name a row that has a % in it."""
    claim = "Weekly 90% intervals cover at least 80% of the test weeks"
    return cell("earthquakes_claims", claim, "evidence", "s")


def speed(cell: Cell) -> str:
    columns = {
        "$d$": ("d", ".0f"),
        "$N$": ("N", ",.0f"),
        "peer": ("peer", "s"),
        "our time (ms)": ("ours_ms", ",.1f"),
        "ours / peer's": ("ratio", "#.2g"),
    }
    jobs = read(FIGURES, "benchmark_peers")[["job", "d", "N"]].to_numpy()
    rows = [
        [job, *cells(cell, "benchmark_peers", f"{job}/{d}/{n}", columns)]
        for job, d, n in jobs
        if job != "Likelihood and gradient"  # A step of a fit, and no job of a user's.
    ]
    return tabular(["job", *columns], rows)


TABLES = [
    main_verdicts, tally, claims, parameters, two, ten, other_methods, misspecification, audit,
    network, penalty, tests_of_fit, weeks_covered, speed,
]  # fmt: skip
