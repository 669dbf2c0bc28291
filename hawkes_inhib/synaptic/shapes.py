"""What a correlogram can be made of: a smooth background, two synapses, and synchrony."""

import numpy as np

from .._util.checks import Floats

# All times here are in milliseconds.
WIDTHS = np.array([0.5, 0.8, 1.3, 2.1, 3.4, 5.5])  # Of a synapse: tau in e^(-u/tau) - e^(-2u/tau).
SYNCHRONY = (0.3, 0.6, 1.2)  # Standard deviations of a peak or trough that straddles lag 0.
LENGTHS, VARIANCES = (6, 20), (0.03, 0.3, 3, 30, 300)  # Of the backgrounds, which are Matern 3/2.
FREE = 1e4  # The variance of a term that is not constrained.
NORM = 2.5  # The sum of a shape's squares. One of middling width then has a height of about 1.


class Shapes:
    """A table of `shapes` on the bins: the synapses from j to i, those back, then synchrony."""

    def __init__(self, lags: Floats, max_lag: float, common: Floats) -> None:
        """`common` is the shape that all pairs share, at the size by which it varies among them."""
        self.lags, self.common = 1e3 * lags, common
        delays = np.append(np.arange(0, 6, 0.5), np.arange(6, 1e3 * max_lag + 1))
        self.delays = delays[delays <= 1e3 * max_lag]
        step = self.lags[1] - self.lags[0]
        within = self.lags[:, None] + step * np.linspace(-0.45, 0.45, 10)
        fading = np.exp(
            -np.maximum(within - self.delays[:, None, None], 0) / WIDTHS[:, None, None, None]
        )
        synapses = (fading - fading**2).mean(axis=-1).swapaxes(0, 1).reshape(-1, len(lags))
        synchrony = [
            np.exp(-(((within - centre) / width) ** 2) / 2).mean(axis=-1)
            for width in SYNCHRONY
            for centre in (-0.5, 0, 0.5)
        ]
        shapes = np.vstack([synapses, synapses[:, ::-1], synchrony])
        self.shapes = shapes * np.sqrt(NORM / np.sum(shapes**2, axis=1, keepdims=True))
        n = len(synapses)
        self.forth, self.back, self.synchrony = slice(0, n), slice(n, 2 * n), slice(2 * n, None)
        # What to expect of a synapse before seeing the network: short, and more likely narrow.
        self.delay_prior = shares(np.gradient(self.delays) / (1 + (self.delays / 4) ** 2))
        self.width_prior = shares(WIDTHS**-0.5)
        usual = np.outer(self.delay_prior, self.width_prior).ravel()
        self.prior = np.concatenate([usual, usual, shares(np.ones(len(synchrony)))])
        self._backgrounds: dict[int, Backgrounds] = {}

    def backgrounds(self, blank: int) -> "Backgrounds":
        """The candidates when the lags below `blank` bins tell nothing."""
        if blank not in self._backgrounds:
            self._backgrounds[blank] = Backgrounds(self, blank)
        return self._backgrounds[blank]


class Backgrounds:
    """Gaussian processes plus unit noise, each as the inner product that it puts on shapes."""

    def __init__(self, table: Shapes, blank: int) -> None:
        bins = np.arange(len(table.lags))
        noise = np.diag(1 + FREE * (np.abs(bins - len(bins) // 2) < blank))
        apart = np.sqrt(3) * np.abs(table.lags[:, None] - table.lags)
        smooth = [(1 + apart / length) * np.exp(-apart / length) for length in LENGTHS]
        fixed = noise + FREE + np.outer(table.common, table.common)
        covariances = np.array([fixed + v * matern for matern in smooth for v in VARIANCES])
        self.precisions = np.linalg.inv(covariances)
        self.log_norms = -np.linalg.slogdet(covariances)[1] / 2
        self.filters = (table.shapes @ self.precisions).astype(np.float32)
        self.grams = self.filters @ table.shapes.T.astype(np.float32)
        self.norms = np.einsum("btt->bt", self.grams).copy()


def shares(weights: Floats) -> Floats:
    """Scale to a sum of 1."""
    return weights / weights.sum()
