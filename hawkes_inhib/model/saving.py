"""Saved models: JSON with the constructor's arguments, in the oldest version that holds them."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._util.files import write_atomically

FORMAT = "hawkes_inhib.Hawkes"
REQUIRED = ("mu", "alpha", "beta", "labels")
OPTIONAL = {  # By version.
    1: (),
    2: ("softness", "edges", "period"),
    3: ("softness", "edges", "period", "local"),
    4: ("softness", "edges", "period", "local", "coefficients", "covariates", "growth", "sizes"),
}


def write(path: str | os.PathLike[str], kind: str, arguments: dict[str, Any]) -> None:
    """Save the `arguments` of a model whose class is named `kind`."""
    version = min(v for v, keys in OPTIONAL.items() if arguments.keys() <= {*REQUIRED, *keys})
    saved: dict[str, Any] = {"format": FORMAT, "version": version}
    if version > 1:
        saved["class"] = kind
    # JSON has no Infinity, but every release reads this number as one.
    text = json.dumps(saved | arguments, default=lambda array: array.tolist())
    text = text.replace('"period": Infinity', '"period": 1e999')
    write_atomically(path, text + "\n")


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    """The name of the saved class, and its arguments. Any fault in using them names the file."""
    try:
        saved = json.loads(Path(path).read_bytes())
        if saved["format"] != FORMAT:
            raise ValueError(f"its format is {saved['format']!r}")
        version = saved["version"]
        if version not in list(OPTIONAL):
            raise ValueError(
                f"it has format version {version!r} and this release reads versions 1 to "
                f"{max(OPTIONAL)}; upgrade hawkes_inhib"
            )
        keys = [*REQUIRED, *(key for key in OPTIONAL[version] if key in saved)]
        yield "Hawkes" if version == 1 else saved.get("class"), {key: saved[key] for key in keys}
    except (KeyError, TypeError, ValueError, IsADirectoryError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"cannot read {path} as a saved Hawkes model: {cause}") from None
