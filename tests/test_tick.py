"""What docs/from-tick.md says of tick. tests/test_model.py compares the two likelihoods."""

import numpy as np
import pytest

import hawkes_inhib as hi

tick = pytest.importorskip("tick.hawkes")

DECAY = 2.0
ADJACENCY = np.array([[0.3, 0.1], [0.0, 0.4]])


def simulated(weights):
    weights = np.array(weights)
    return hi.Hawkes(np.ones(len(weights)), weights * DECAY, DECAY).simulate(end=5000, seed=0)


def adjacency(events, decays=DECAY, **options):
    return tick.HawkesExpKern(decays, **options).fit(events.trains).adjacency


def simulator(weights, end):
    baseline = np.ones(len(weights))
    return tick.SimuHawkesExpKernels(
        weights, DECAY, baseline=baseline, end_time=end, seed=1, verbose=False
    )


def test_adjacency_is_our_weights_both_ways():
    assert adjacency(simulated(ADJACENCY)) == pytest.approx(ADJACENCY, abs=0.04)
    simulation = simulator(ADJACENCY, 5000)
    simulation.simulate()
    model = hi.fit(hi.Events.from_trains(simulation.timestamps, end=5000), beta=DECAY).model
    assert model.weights == pytest.approx(ADJACENCY, abs=0.04)
    assert model.mu == pytest.approx(simulation.baseline, abs=0.1)


@pytest.mark.parametrize("penalty", ["l1", "l2"])
def test_a_larger_c_is_a_weaker_penalty_on_the_baseline(penalty):
    events = simulated([[0.4]])
    strong, weak = (tick.HawkesExpKern(DECAY, penalty=penalty, C=c) for c in (10, 1000))
    assert strong.fit(events.trains).baseline < weak.fit(events.trains).baseline - 0.1


@pytest.mark.parametrize("penalty", ["none", "l1", "l2", "elasticnet", "nuclear"])
def test_the_default_solver_forbids_inhibition(penalty):
    assert adjacency(simulated([[-1]]), penalty=penalty).item() == 0


@pytest.mark.parametrize(
    ("true", "bfgs", "ours"), [(-0.2, -0.18, -0.19), (-1, -0.58, -0.94), (-3, -0.58, -2.86)]
)
def test_bfgs_understates_strong_inhibition(true, bfgs, ours):
    events = simulated([[true]])
    assert adjacency(events).item() == 0
    assert adjacency(events, solver="bfgs").item() == pytest.approx(bfgs, abs=0.01)
    assert hi.fit(events, beta=DECAY).model.weights.item() == pytest.approx(ours, abs=0.01)


def test_bfgs_takes_only_the_ridge_and_least_squares():
    events = simulated([[-1]])
    for penalty in ("none", "l1", "elasticnet", "nuclear"):
        with pytest.raises(ValueError, match="BFGS only accepts"):
            adjacency(events, solver="bfgs", penalty=penalty)
    with pytest.raises(RuntimeError, match="cannot be negative"):
        adjacency(events, solver="bfgs", gofit="likelihood")


def test_only_least_squares_takes_a_decay_for_each_pair():
    events, decays = simulated(ADJACENCY), np.array([[2.0, 2.0], [5.0, 2.0]])
    assert adjacency(events, decays) == pytest.approx(ADJACENCY, abs=0.04)
    with pytest.raises(NotImplementedError, match="constant decay"):
        adjacency(events, decays, gofit="likelihood")


def test_the_simulator_refuses_a_negative_rate_by_default():
    with pytest.raises(RuntimeError, match="threshold_negative_intensity"):
        simulator([[-3.0]], 100).simulate()


@pytest.mark.parametrize(("row", "same"), [([-3, 2], False), ([2, -3], True), ([-3, -1], True)])
def test_the_simulator_cuts_after_each_source(row, same):
    weights = np.zeros((3, 3))
    weights[2, :2] = row
    simulation = simulator(weights, 100)
    simulation.threshold_negative_intensity()
    simulation.track_intensity(0.1)
    simulation.simulate()
    events = hi.Events.from_trains(simulation.timestamps, end=100)
    times = simulation.intensity_tracked_times
    between = ~np.isin(times, events.times) & (times < 100)
    times, theirs = times[between], simulation.tracked_intensity[2][between]

    rate = np.ones(len(times))
    for weight, train in zip(row, events.trains[:2], strict=True):
        lags = times[:, None] - train
        effect = weight * DECAY * np.exp(-DECAY * np.abs(lags)).sum(axis=1, where=lags > 0)
        rate = np.maximum(rate + effect, 0)
    assert theirs == pytest.approx(rate, abs=1e-6)
    ours = hi.Hawkes(np.ones(3), weights * DECAY, DECAY).intensity(events, times)[:, 2]
    assert np.allclose(theirs, ours, atol=1e-6) == same
