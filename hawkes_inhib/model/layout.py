"""Where each parameter of one receiving process lies in its vector theta."""

from typing import NamedTuple

import numpy as np

from .._util.checks import Floats, Ints


class Layout(NamedTuple):
    """theta holds the level of each piece of the baseline, then at each decay a jump by source."""

    pieces: int
    decays: int
    sources: int

    @property
    def size(self) -> int:
        """The length of theta."""
        return self.pieces + self.decays * self.sources

    @property
    def levels(self) -> slice:
        """Where the baseline lies."""
        return slice(0, self.pieces)

    @property
    def jumps(self) -> slice:
        """Where the jumps lie."""
        return slice(self.pieces, self.size)

    def pack(self, levels: Floats | float, jumps: np.ndarray | float) -> Floats:
        """theta, from arrays that broadcast to the shapes (pieces,) and (decays, sources)."""
        theta = np.empty(self.size)
        theta[self.levels] = levels
        theta[self.jumps].reshape(self.decays, self.sources)[:] = jumps
        return theta

    def unpack(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The levels and the jumps of a theta, or of each in a stack of them."""
        shape = *theta.shape[:-1], self.decays, self.sources
        return theta[..., self.levels], theta[..., self.jumps].reshape(shape)

    def columns(self, kept: np.ndarray) -> Ints:
        """Where the baseline lies, and each jump that is true in `kept`, which is as for `pack`."""
        return np.flatnonzero(self.pack(1, kept))

    def edge(self, j: int) -> Ints:
        """Where the jumps of the j-th source lie."""
        return np.arange(self.pieces + j, self.size, self.sources)
