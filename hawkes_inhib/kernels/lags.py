"""Count the lags between events."""

import numpy as np
from numpy.typing import NDArray

from .compile import kernel
from .row import Array

NUDGE = 1e-3  # In bins. A rounded lag that falls on an edge always goes to the outer bin.


@kernel
def count_lags(
    clock: Array, marks: NDArray[np.int32], triggers: NDArray[np.int64], out: NDArray[np.int32]
) -> None:
    """Add to out[i, k] each event of i that comes about k units of `clock` after a trigger."""
    for trigger in triggers:
        origin = clock[trigger] - 0.5 - NUDGE
        for later in range(np.uint64(trigger + 1), np.uint64(len(clock))):
            lag = clock[later] - origin
            if lag >= out.shape[1]:
                break
            out[np.uint32(marks[later]), np.uint32(lag)] += 1
