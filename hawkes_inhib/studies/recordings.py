"""Recordings from two other animals, cut for prediction as the turtle's is."""

from .. import readers
from ..events import Events
from .downloads import Unavailable, download, outside_file
from .turtle import active_in_both

NAMES = ("IBL", "Aplysia")
APLYSIA_URL = (
    "https://raw.githubusercontent.com/mdhumphries/NeuralEnsembleAnalysis/"
    "c45c7241d378d16ac342b6eb5f4fdd0d4e4102c7/TestData/Jan1312da04spks.mat"
)
APLYSIA_SHA256 = "d06c16c02779dec9378c3fac14eb44a745c2b187b1105e94b32851fd556f5f52"


def halves(name: str) -> tuple[list[Events], list[Events]]:
    """The training half and the test half of "IBL" (60 s each) or "Aplysia" (40 s each).

    As in `turtle.load`, each is a list of trials that start at 0, here of one, and a neuron is kept
    if it has over 15 spikes in each. Raises `Unavailable` where the recording cannot be had.
    """
    if name == "IBL":
        path = outside_file("recordings/ibl")
        if not path.exists():
            raise Unavailable(f"{path} is missing, and has no pinned source; see data/README.md")
        (whole,) = readers.read(path, start=0, end=120)
    elif name == "Aplysia":
        path = download("recordings/aplysia/Jan1312da04spks.mat", APLYSIA_URL, APLYSIA_SHA256)
        (whole,) = readers.read(path, process="1", start=0, end=80)
    else:
        raise ValueError(f"name must be one of {NAMES}; got {name!r}")
    early, late = whole.blocks(2)
    return active_in_both([early], [late.shift(-late.start)])
