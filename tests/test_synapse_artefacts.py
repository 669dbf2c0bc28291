"""Sorting errors and common events make no edge, cost no true one, and are named."""

import warnings

import numpy as np
import pytest

import hawkes_inhib as hi
from hawkes_inhib.studies import planting

END = 900
WIRES = {(0, 1), (2, 3)}  # (source, target)


def poisson(rng, rate):
    return rng.uniform(0, END, rng.poisson(rate * END))


def some(rng, times, share, jitter=0.0):
    kept = times[rng.random(len(times)) < share]
    return kept + rng.normal(0, jitter, len(kept))


def refractory(times, period=0.002):
    times = np.sort(times)
    return times[np.diff(times, prepend=0) > period]


def wired(rng, d=4):
    trains = [refractory(poisson(rng, 8)) for _ in range(d)]
    for source, target in WIRES:
        trains[target] = np.append(trains[target], some(rng, trains[source], 0.04, 4e-4) + 0.002)
    return trains


def bursting(rng):
    """The first spikes of a cell's bursts, and the second ones."""
    first = refractory(poisson(rng, 3), 0.02)
    return first, some(rng, first, 0.5, 6e-4) + 0.0045


def search(trains, period=0.002):
    """The result, its (source, target) pairs, and its warnings."""
    if isinstance(trains[0], np.ndarray):
        trains = hi.Events.from_trains([refractory(t[t < END], period) for t in trains], END)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = hi.synapses(trains)
    found = {(source, target) for target, source in np.argwhere(result.found).tolist()}
    return result, found, " ".join(str(warning.message) for warning in caught)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_a_clean_network_gets_no_warning(rng):
    cells = [np.concatenate(bursting(rng)) for _ in range(4)]
    assert search([*wired(rng), *cells])[1:] == (WIRES, "")


def test_bursting_cells_that_swap_spikes(rng):
    cells = hi.Events.from_trains([np.concatenate(bursting(rng)) for _ in range(6)], END + 1)
    result, found, said = search([*wired(rng), *planting.swap_spikes(cells, seed=0).trains])
    assert found == WIRES and "share spikes" in said
    assert result.shared.sum() == result.shared[4:, 4:].sum() == 6


def test_a_bursting_source_has_one_edge_of_the_right_weight(rng):
    source = np.concatenate(bursting(rng))
    target = np.append(poisson(rng, 10), some(rng, source, 0.2, 3e-4) + 0.0015)
    result, found, _ = search([source, target], period=0)
    assert found == {(0, 1)}
    assert result.weight[1, 0] == pytest.approx(0.2, rel=0.12)


@pytest.mark.parametrize(("early", "late"), [(0, 1), (0.1, 0.8), (0.5, 0.5)])
def test_a_split_neuron(rng, early, late):
    first, second = bursting(rng)
    spikes = np.append(first, second)
    moved = rng.random(len(spikes)) < np.repeat([early, late], [len(first), len(second)])
    result, found, said = search([*wired(rng), spikes[moved], spikes[~moved]])
    assert found == WIRES and "(4, 5)" in said
    assert (result.edges(everything=True).verdict == "shared spikes").sum() == 2


@pytest.mark.parametrize("offset", [0, -4e-4, 1.1e-3])
def test_a_duplicate_hides_no_synapse(rng, offset):
    trains = wired(rng)
    _, found, said = search([*trains, some(rng, trains[0], 0.9) + offset])
    assert WIRES <= found <= WIRES | {(4, 1)} and "(0, 4)" in said


def test_a_pile_up_after_the_dead_time(rng):
    first = refractory(poisson(rng, 10))
    second = poisson(rng, 20)
    nearest = first[np.searchsorted((first[1:] + first[:-1]) / 2, second)]
    lags = second - nearest
    late = nearest + 0.0013 + rng.exponential(1e-4, len(second))
    second = np.where(np.abs(lags) < 0.0013, late, second)
    result, found, said = search([*wired(rng), first, second])
    assert found == WIRES and result.dead_time[5, 4] and "dead time" in said


def test_pulses_are_named_and_the_remedy_works(rng):
    trains = wired(rng, 10)
    pulses = np.arange(1, END - 1, 1.5)
    for k in range(4, 10):
        trains[k] = np.append(trains[k], some(rng, pulses, 0.6, 4e-4) + 0.0015 * k)
    result, found, said = search(trains)
    assert found == WIRES and "units 4, 5, 6, 7, 8, 9 fire together" in said
    assert result.findings[0].kind == "stimulus"
    between = hi.Events.from_trains(trains, END).trials(pulses[:-1] + 0.03, pulses[1:])
    assert search(between)[1:] == (WIRES, "")


def test_probes_out_of_step_are_named_and_the_remedy_works(rng):
    together = poisson(rng, 2)
    trains = [np.append(train, some(rng, together, 0.3, 6e-4)) for train in wired(rng, 10)]
    _, found, said = search([train + 0.003 * (k >= 5) for k, train in enumerate(trains)])
    assert found == WIRES and "clocks" in said
    _, found, said = search(trains)
    assert found == WIRES and "clocks" not in said


@pytest.mark.parametrize("frequency", [50, 60, 120])
def test_hum(rng, frequency):
    trains = wired(rng, 9)
    cycles = np.arange(0, END, 1 / frequency)
    for k in range(4, 9):
        trains[k] = np.append(trains[k], some(rng, cycles, 0.05, 3e-4) + 0.0012 * k)
    _, found, said = search(trains)
    assert found >= WIRES and len(found - WIRES) <= 1 and "mains hum" in said
