"""What recorded third neurons add to a correlogram, by two-step paths and as common drivers."""

import numpy as np
from scipy import fft, sparse

from .._util.checks import Floats, Ints
from .correlograms import Correlograms


def through_others(data: Correlograms, targets: Ints, sources: Ints, kernels: Floats) -> Floats:
    """The counts, like `data.counts`, that these synapses explain in the other pairs.

    `kernels` are in spikes per source spike, by bin from lag 0. At each frequency let H be their
    matrix and C the cross-spectrum. The trains less all that synapses add to them have the
    cross-spectrum (I - H) C (I - H)*. Each pair keeps its own synapses, which are on trial.
    """
    d, bins = len(data.spikes), data.counts.shape[2]
    units = np.arange(d)
    excess = data.counts.astype(np.float32)
    excess -= data.chance(units[:, None], units)[..., None]
    excess[units, units, bins // 2] += data.spikes
    spectra = fft.rfft(excess.transpose(2, 0, 1), data.size, axis=0)
    for c, gains in zip(spectra, fft.rfft(kernels, data.size).T.astype(np.complex64), strict=True):
        h = sparse.csr_array((gains, (targets, sources)), shape=(d, d))
        left, right = c - h @ c, c - c @ h.conj().T
        forth = h.toarray()
        back = forth.conj().T
        own = forth * (right.diagonal() + c.T * back) + left.diagonal()[:, None] * back
        c -= left - left @ h.conj().T + own
    return fft.irfft(spectra, data.size, axis=0)[:bins].transpose(1, 2, 0)
