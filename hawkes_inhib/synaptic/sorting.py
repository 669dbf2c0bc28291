"""What a spike sorter does to a correlogram.

It loses spikes that overlap, which leaves a *gap* round lag 0. It gives one spike to two units,
which leaves a *needle* there. And it puts some of a neuron's spikes in another unit, which leaves
an *echo*: a copy of the neuron's autocorrelogram. Gaps and needles are corrected before the search
for peaks. An echo is a term of the background.
"""

from typing import NamedTuple

import numpy as np

from .._util.checks import Bools, Floats, Ints
from .correlograms import Correlograms, smoothed, stabilised

# Times are in seconds. A correlogram's level is its mean over the `NEAR` lags, or over the `FAR`
# ones if a long refractory period has emptied those.
NEAR = (3e-3, 20e-3)
FAR = (20e-3, 50e-3)
ERRORS = 4.0  # Standard errors by which a needle or a pile-up stands out.

# A gap that is left open looks like inhibition both ways, and hides the peak beside it.
SURVIVING = 0.1  # The share of coincidences that a gap leaves, at most.
GAP_EVIDENCE = 4.0  # The log-likelihood ratio from which a gap is believed.
BEYOND_GAP = 2e-3  # The lags that give the level of its filling. With fewer, noise makes troughs.
COLLISION = 1.2e-3  # Spikes overlap for no longer. A wider gap is a dead time, and so is empty.
REFRACTORY = 1.8e-3  # A wider gap is no sorter's dead time, so the two units are one neuron.
PILE_UP = 1.4  # A peak whose top is within this multiple of an empty gap is made by the gap's end.

NEEDLE_LAG = 0.8e-3  # Any later, and the sharpest real synapses would pass for needles.
NEEDLE_WIDTH = 0.6e-3  # From its top. By then a needle has lost half its height.
TWINS = 0.4  # A needle with this share of the spikes may be as late as `REFRACTORY`.

# The later, smaller spikes of a burst go to another unit, so an echo's bursts can be higher on one
# side. Without these tilts, a quarter of the edges among split, bursting cells are false.
TILTS = np.array([0, -0.6, 0.6, -0.9, 0.9])
BURST = 1.5  # Times the level. If lower parts could tilt, a gamma rhythm would mimic synapses.
WIENER = 1.5  # Times the noise's variance, which a feature of an autocorrelogram must exceed.


class Faults(NamedTuple):
    """A row for each pair."""

    gap: Ints  # The fine bins from lag 0 outwards that have lost spikes.
    needle: Floats  # By fine bin, the spikes that both units were given.
    one_neuron: Bools  # The gap is a refractory period.
    piled_up: Bools  # The highest count at positive lags comes just as an empty gap ends.


def find_faults(data: Correlograms, i: Ints, j: Ints) -> Faults:
    """The gap and the needle of each pair, from its fine bins."""
    fine = data.fine[i, j]
    middle = len(data.fine_lags) // 2
    flanks = [_flank(data, data.counts[i, j], lags).min(axis=0) for lags in (NEAR, FAR)]
    level = np.max(flanks, axis=0)[:, None] * data.fine_step / data.step
    needle = _needle(data, fine, level, twin_spikes(data, i, j))

    # The log-likelihood ratio of a gap, by bin. Inhibition, on one side only, is too shallow.
    both = _sides(fine - needle).mean(axis=0)
    logs = 2 * (both * np.log(SURVIVING) + level * (1 - SURVIVING))
    logs[:, 0] = np.maximum(logs[:, 0] / 2, 0)  # One bin, which often holds a small needle.
    evidence = np.cumsum(logs, axis=1)[:, :-2]
    gap = np.where(evidence.max(axis=1) > GAP_EVIDENCE, evidence.argmax(axis=1) + 1, 0)

    bins = np.arange(middle + 1)
    inside = (bins > 0) & (bins < gap[:, None] - 1)  # The last bin may be partly outside.
    empty = np.sum(inside * both, axis=1) < SURVIVING * np.sum(inside * level, axis=1)
    width = (gap - 0.5) * data.fine_step
    later = fine[:, middle + 1 :]
    top = (later.argmax(axis=1) + 1) * data.fine_step
    peaked = stabilised(later.max(axis=1)) - stabilised(level[:, 0]) > ERRORS
    # Naming two units takes more evidence than correcting them, as every pair is tried.
    sure = evidence.max(axis=1) > GAP_EVIDENCE + 2 * np.log(len(data.spikes))
    piled_up = empty & peaked & (top < PILE_UP * width)
    one_neuron = (width > REFRACTORY) & (piled_up | (empty & sure))
    # Any other gap is the neurons' doing, and a part of their echo. To fill it would spoil that.
    sorters = width <= np.where(empty, REFRACTORY, COLLISION)
    return Faults(np.where(sorters, gap, 0), needle, one_neuron, piled_up)


def twin_spikes(data: Correlograms, i: Ints, j: Ints) -> Floats:
    """The size of a needle from which two units hold mostly the same spikes."""
    return TWINS * np.sqrt(data.spikes[i] * data.spikes[j])


def _needle(data: Correlograms, fine: Ints, level: Floats, twins: Floats) -> Floats:
    """By fine bin, the excess in a peak near lag 0 that is too narrow for neurons to make."""
    near = np.abs(data.fine_lags) <= np.where(fine > twins[:, None], REFRACTORY, NEEDLE_LAG)
    top = np.argmax(fine * near, axis=1)
    apart = np.abs(data.fine_lags - data.fine_lags[top, None])
    within = apart < NEEDLE_WIDTH
    beside = ~within & (apart <= 2 * max(NEEDLE_WIDTH, data.fine_step))
    height = fine[np.arange(len(fine)), top]
    foot = np.maximum(np.max(fine * beside, axis=1), level[:, 0])
    narrow = foot < height / 2
    clear = stabilised(height) - stabilised(foot) > ERRORS
    under = np.sum(fine * beside, axis=1) / beside.sum(axis=1)
    return np.where(within & (narrow & clear)[:, None], np.maximum(fine - under[:, None], 0), 0)


def corrected_counts(
    data: Correlograms, i: Ints, j: Ints, gap: Ints, needle: Floats | None = None
) -> Floats:
    """The counts with the needle taken out, and the gap filled to the level just beyond it."""
    counts = data.counts[i, j].astype(float)
    fine = data.fine[i, j].astype(float)
    faulty = gap > 0
    if needle is not None:
        fine -= needle
        faulty |= needle.any(axis=1)
    fine = fine[faulty]
    gap = gap[faulty, None]

    # The first bin past a gap is partly in it. A synapse may raise or lower either side, so
    # the flanks decide between them.
    sides = _sides(fine)
    bins = np.arange(sides.shape[2])
    beyond = (bins > gap) & (bins <= gap + round(BEYOND_GAP / data.fine_step))
    edges = np.sum(sides * beyond, axis=2) / beyond.sum(axis=1)
    flank = _flank(data, counts[faulty], NEAR).mean(axis=0) * data.fine_step / data.step
    level = np.median([*edges, flank], axis=0)
    lost = (gap > 0) & (np.abs(np.arange(fine.shape[1]) - bins[-1]) <= gap)
    fine = np.where(lost, np.maximum(fine, level[:, None]), fine)

    # Count the central bins again. Each takes the share of a fine bin that it overlaps.
    central = np.abs(data.padded_lags) + data.step / 2 <= data.fine_lags[-1]
    apart = np.abs(data.fine_lags[:, None] - data.padded_lags[central])
    overlap = np.clip((data.step / 2 - apart) / data.fine_step + 0.5, 0, 1)
    counts[np.ix_(faulty, central)] = fine @ overlap
    return counts


def echo(data: Correlograms, i: Ints, j: Ints, counts: Floats, gap: Ints) -> Floats:
    """An autocorrelogram less its level, at the multiple that best fits these corrected counts.

    If a share s of a neuron's spikes go to another unit, the pair's correlogram gains s / (1 - s)
    times the autocorrelogram of the rest. The neuron may be either unit's.
    """
    own = np.stack([corrected_counts(data, unit, unit, gap) for unit in (i, j)], axis=1)
    bursts = np.maximum(own - BURST * _flank(data, own, NEAR).mean(axis=0)[..., None], 0)
    tilted = np.sign(data.padded_lags) * bursts
    whole = np.concatenate([own + tilt * tilted for tilt in TILTS], axis=1)
    smooth = smoothed(whole)
    # Wiener's filter, or the noise of a sparse autocorrelogram would be copied too.
    noise = smoothed(own)
    trust = np.maximum(1 - WIENER * noise / (smoothed((own - noise) ** 2) + 1e-9), 0)
    sharp = np.tile(trust, (len(TILTS), 1)) * (whole - smooth)

    # Weighted least squares, for each copy by itself. Any rhythm would fit the smooth parts.
    level = smoothed(counts)
    weighted = sharp / (level[:, None] + 1)
    scores = np.maximum(np.einsum("pcu,pu->pc", weighted, counts - level), 0)
    multiples = scores / (np.einsum("pcu,pcu->pc", weighted, sharp) + 1e-9)
    best = np.arange(len(counts)), np.argmax(scores * multiples, axis=1)
    far = _flank(data, whole[best], FAR).mean(axis=0)
    return multiples[best][:, None] * (sharp[best] + smooth[best] - far[:, None])


def _sides(counts: Floats) -> Floats:
    """The positive lags and the negative ones, each from 0 outwards."""
    middle = counts.shape[-1] // 2
    return np.stack([counts[..., middle:], counts[..., middle::-1]])


def _flank(data: Correlograms, counts: Floats, between: tuple[float, float]) -> Floats:
    """The mean count `between` two lags, on each side."""
    lags = data.padded_lags[len(data.padded_lags) // 2 :]
    return _sides(counts)[..., (lags >= between[0]) & (lags <= between[1])].mean(axis=-1)
