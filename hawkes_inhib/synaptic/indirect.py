"""What recorded third neurons add to a correlogram, by two-step paths and as common drivers."""

import numpy as np
from scipy import fft, sparse

from .._util.checks import Floats, Ints
from .correlograms import Correlograms

AT_ONCE = 16  # Frequencies. All of them would take more memory than the correlograms.


def through_others(
    data: Correlograms,
    synapses: tuple[Ints, Ints],
    kernels: Floats,
    twins: tuple[Ints, Ints],
    wanted: tuple[Ints, Ints],
) -> Floats:
    """The counts, by bin, that these `synapses` explain in each `wanted` pair.

    Pairs are given as (targets, sources). `kernels` are in spikes per source spike, by bin from
    lag 0. At each frequency let H be their matrix and C the cross-spectrum. The trains less all
    that synapses add to them have the cross-spectrum (I - H) C (I - H)*. Each pair keeps its own
    synapses, which are on trial. So do `twins`, which hold mostly the same spikes: each would
    explain the other's synapses away.
    """
    d = len(data.spikes)
    gains = fft.rfft(kernels, data.size).T.astype(np.complex64)
    explained = np.empty((len(gains), len(wanted[0])), dtype=np.complex64)
    for start in range(0, len(gains), AT_ONCE):
        frequencies = np.arange(len(gains))[start : start + AT_ONCE]
        for frequency, c in zip(frequencies, _cross_spectra(data, frequencies), strict=True):
            c[twins] = 0
            h = sparse.csr_array((gains[frequency], synapses), shape=(d, d))
            left = c - h @ c
            right = c - c @ h.conj().T
            forward = h.toarray()
            reverse = forward.conj().T
            own = forward * (right.diagonal() + c.T * reverse) + left.diagonal()[:, None] * reverse
            explained[frequency] = (c - (left - left @ h.conj().T) - own)[wanted]
    return fft.irfft(explained.T, data.size)[:, : len(data.padded_lags)]


def _cross_spectra(data: Correlograms, frequencies: Ints) -> np.ndarray:
    """By frequency, target and source: the transform of the counts in excess of chance."""
    d, _, bins = data.counts.shape
    spectra = np.empty((len(frequencies), d, d), dtype=np.complex64)
    for i in range(d):
        excess = data.counts[i] - data.chance(i, np.arange(d))[:, None]
        excess[i, bins // 2] += data.spikes[i]
        spectra[:, i] = fft.rfft(excess.astype(np.float32), data.size)[:, frequencies].T
    return spectra
