"""What a correlogram can be made of: a smooth background, two synapses, and synchrony.

All times here are in milliseconds.
"""

import numpy as np

from .._util.checks import Floats

WIDTHS = np.array([0.35, 0.5, 0.8, 1.3, 2.1, 3.4, 5.5])  # tau in e^(-u/tau) - e^(-2u/tau).
# A real target that has just fired is then silent, so the first shape is the second followed by a
# trough of equal area. Without it, that trough is taken for an inhibiting synapse.
REBOUND_DELAY = 1.5
REBOUND_WIDTH = 1.3
SYNCHRONY_WIDTHS = (0.3, 0.6, 1.2)  # Standard deviations. One width alone lets synchrony through.
# The backgrounds are Matern 3/2 processes. Without the short length, ripples make troughs that
# pass for inhibition. Without the long one, the background takes in slow inhibition.
LENGTHS = (3, 20)
VARIANCES = (0.05, 0.2, 1, 5, 50)  # In units of the noise's.
FREE = 1e4  # The variance of a term that is not constrained.
NORM = 2.5  # The sum of a shape's squares. One of middling width then has a height of about 1.
SHORT_DELAY = 4  # Longer ones are less likely. If they were not, bursting networks would mislead.


class Shapes:
    """A table of `shapes` on the bins, and the backgrounds that they are seen against.

    The rows `forward` are the synapses from source to target, by delay and then by width.
    `synchrony` are the peaks across lag 0, and `reverse` the synapses' mirror images.
    """

    def __init__(self, lags: Floats, max_lag: float, typical: Floats) -> None:
        """`typical` is the shape that all pairs share, at the size by which it varies."""
        lags = 1e3 * lags
        # A peak that starts at lag 0 itself is synchrony.
        delays = np.r_[0.25:1:0.25, 1:6:0.5, 6 : 1e3 * max_lag + 1]
        self.delays = delays[delays <= 1e3 * max_lag]
        within = lags[:, None] + (lags[1] - lags[0]) * np.linspace(-0.45, 0.45, 10)  # Each bin.
        synapses = np.vstack([_synapses(within - delay) for delay in self.delays])
        synchrony = [np.exp(-((within / sd) ** 2) / 2).mean(axis=1) for sd in SYNCHRONY_WIDTHS]
        shapes = np.vstack([synapses, synchrony, synapses[:, ::-1]])
        self.shapes = shapes * np.sqrt(NORM / np.sum(shapes**2, axis=1, keepdims=True))
        self.areas = np.maximum(self.shapes, 0).sum(axis=1)  # Without any rebound.
        self.forward = slice(0, len(synapses))
        self.synchrony = slice(len(synapses), len(synapses) + len(synchrony))
        self.reverse = slice(self.synchrony.stop, len(shapes))

        # What to expect of a synapse before seeing the network: short, and more likely narrow.
        self.delay_prior = shares(np.gradient(self.delays) / (1 + (self.delays / SHORT_DELAY) ** 2))
        self.width_prior = shares(1 / np.sqrt(WIDTHS))
        usual = np.outer(self.delay_prior, self.width_prior).ravel()
        self.prior = np.concatenate([usual, shares(np.ones(len(synchrony))), usual])

        # Each background, with the noise, is a normal law. Its precision is an inner product.
        apart = np.sqrt(3) * np.abs(lags[:, None] - lags)
        smooth = [(1 + apart / length) * np.exp(-apart / length) for length in LENGTHS]
        fixed = np.eye(len(lags)) + FREE + np.outer(typical, typical)
        covariances = np.array([fixed + v * matern for matern in smooth for v in VARIANCES])
        self.precisions = np.linalg.inv(covariances)
        self.log_constants = -np.linalg.slogdet(covariances).logabsdet / 2
        self.filters = (self.precisions @ self.shapes.T).astype(np.float32)
        self.grams = self.shapes.astype(np.float32) @ self.filters
        self.norms = np.einsum("btt->bt", self.grams).copy()


def _synapses(since: Floats) -> Floats:
    """A row for each width. The first is the second with a rebound, and so is sharper still."""
    plain = [_synapse(since, width) for width in WIDTHS[1:]]
    rebound = WIDTHS[1] / REBOUND_WIDTH * _synapse(since - REBOUND_DELAY, REBOUND_WIDTH)
    return np.array([plain[0] - rebound, *plain])


def _synapse(since: Floats, width: float) -> Floats:
    """e^(-u / width) - e^(-2u / width) at the times u `since` the onset, averaged over each bin."""
    fading = np.exp(-np.maximum(since, 0) / width)
    return np.mean(fading - fading**2, axis=1)


def shares(weights: Floats) -> Floats:
    """Scale to a sum of 1."""
    return weights / weights.sum()
