"""The events as one receiving process sees them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Index = NDArray[np.uint32]  # Unsigned, so that compiled code need not test for a negative index.


class Row(NamedTuple):
    """Trials laid end to end as steps. Step k waits `gaps[k]`, then source `marks[k]` fires.

    Sources count from 1, as in theta = (mu, alpha_1, ..., alpha_p). Mark 0 fires nothing.
    If the baseline varies, the marks after the sources' switch it to its first piece, its second...
    With covariates, such a switch also comes at each of their samples.
    """

    gaps: Array
    exposures: Array  # The time of each step that counts: its gap, or 0 in a history.
    marks: Index
    # The step that leads up to each event of the receiver. It is the first at that instant, so
    # that simultaneous events miss each other.
    own: Index
    opens: Index  # The first step of each trial after its history.
    ends: Index  # The step that closes each trial.
    duration: float
    # Only `multiscale` reads the next two. Each is empty where it plays no part.
    amplitudes: Array = np.empty(0)  # By step: what multiplies the jumps of its event.
    covariates: Array = np.empty((0, 0))  # Their values after so many switches.
