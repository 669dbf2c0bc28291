"""Where each parameter of one receiving process lies in its vector theta."""

from typing import Any, NamedTuple

import numpy as np

from .._util.checks import Floats, Ints


class Layout(NamedTuple):
    """theta holds the baseline's levels, any coefficients, then at each decay a jump by source."""

    pieces: int
    decays: int
    sources: int
    covariates: int = 0

    @property
    def size(self) -> int:
        """The length of theta."""
        return self.pieces + self.covariates + self.decays * self.sources

    @property
    def levels(self) -> slice:
        """Where the baseline lies."""
        return slice(0, self.pieces)

    @property
    def coefficients(self) -> slice:
        """Where those of the covariates lie."""
        return slice(self.pieces, self.pieces + self.covariates)

    @property
    def jumps(self) -> slice:
        """Where the jumps lie."""
        return slice(self.pieces + self.covariates, self.size)

    def pack(self, levels: Floats | float, jumps: Any, coefficients: Any = 0.0) -> Floats:
        """theta, from arrays that broadcast to (pieces,), (decays, sources) and (covariates,)."""
        theta = np.empty(self.size)
        theta[self.levels] = levels
        theta[self.coefficients] = coefficients
        theta[self.jumps].reshape(self.decays, self.sources)[:] = jumps
        return theta

    def unpack(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The levels and the jumps of a theta, or of each in a stack of them."""
        shape = *theta.shape[:-1], self.decays, self.sources
        return theta[..., self.levels], theta[..., self.jumps].reshape(shape)

    def columns(self, kept: np.ndarray) -> Ints:
        """Where all but the jumps lie, and each jump that is true in `kept`, as for `pack`."""
        return np.flatnonzero(self.pack(1, kept, 1))

    def edge(self, j: int) -> Ints:
        """Where the jumps of the j-th source lie."""
        return np.arange(self.jumps.start + j, self.size, self.sources)
