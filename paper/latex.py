"""Plain text and tables as LaTeX."""

import re

DAGGER = r"\outside{}"
SYMBOLS = {
    r"\bp_(\w+)": r"$p_{\\mathrm{\1}}$",
    r"\b(mu|alpha|beta)_(\d+)": r"$\\\1_{\2}$",
    r"(?<!\\)\b(mu|alpha|beta|gamma)\b": r"$\\\1$",
    r"MLE-eps": r"MLE-$\\varepsilon$",
    r"\b(\d(?:\.\d)?)e-0?(\d+)": r"$\1{\\times}10^{-\2}$",
    r"(?<![\w{])-(?=\d)": "$-$",
    "±": r"$\\pm$",
    "<": "$<$",
    "%": r"\\%",
}


def tex(text: str) -> str:
    """Plain text, with its names of parameters and its powers of ten set as mathematics."""
    for pattern, symbol in SYMBOLS.items():
        text = re.sub(pattern, symbol, text)
    return text


def line(cells: list[str]) -> str:
    return " & ".join(map(tex, cells)) + r" \\"


def tabular(header: list[str], *blocks: list[list[str]], left: int = 1) -> str:
    """A table with a rule between its blocks of rows, and its first `left` columns flush left."""
    layout = "l" * left + "r" * (len(header) - left)
    body = "\n\\midrule\n".join("\n".join(map(line, rows)) for rows in ([header], *blocks))
    return f"\\begin{{tabular}}{{{layout}}}\n\\toprule\n{body}\n\\bottomrule\n\\end{{tabular}}"
