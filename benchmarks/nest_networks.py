"""`synapses` beside TSPE on networks from other simulators. Needs `pip install nest-simulator`.

    python benchmarks/nest_networks.py

Four networks are simulated with NEST, and kept in build/nest. They were set to fire at a few spikes
a second before the method was run on them. Five more, by other groups, are used if they are at hand
(see data/README.md); TSPE needs 6 GB for those.
"""

import sys
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parents[1] / "build/nest"
NEURONS, RECORDED, SECONDS, STEP = 200, 50, 900, 0.25
# The neuron, its parameters, the median exciting and inhibiting weights, the delays in ms, and the
# input current in pA: its mean, the size of its private noise, and the size of its shared noise.
NETWORKS = {
    "current-based": (
        "iaf_psc_alpha", {"tau_syn_ex": 0.8, "tau_syn_in": 1.5}, (110, -160), (1, 5), (200, 420, 0),
    ),
    "shared input": (
        "iaf_psc_exp", {"tau_syn_ex": 2, "tau_syn_in": 4}, (110, -150), (1.5, 1.5), (190, 420, 45),
    ),
    "adaptive, long delays": (
        "mat2_psc_exp", {"tau_syn_ex": 1, "tau_syn_in": 3}, (180, -160), (1, 12), (190, 330, 30),
    ),
    "Izhikevich": ("izhikevich", {}, (2.0, -4.0), (1, 8), (2.2, 3.2, 0.4)),
}  # fmt: skip


def simulate(name: str, seconds: float, seed: int) -> dict[str, np.ndarray]:
    import nest

    model, parameters, weights, delays, (mean, private, shared) = NETWORKS[name]
    nest.ResetKernel()
    nest.set(resolution=STEP, rng_seed=seed)
    rng, cells = np.random.default_rng(seed), nest.Create(model, NEURONS, parameters)
    cells.I_e = mean * rng.uniform(0.9, 1.1, NEURONS)
    nest.Connect(nest.Create("noise_generator", {"std": private, "dt": 1.0}), cells)
    if shared:
        moments = np.arange(5, 1e3 * seconds, 5.0)
        slow = np.convolve(rng.normal(size=len(moments)), np.exp(-np.arange(60) / 6), "same")
        drive = {"amplitude_times": moments, "amplitude_values": shared * slow / slow.std()}
        nest.Connect(nest.Create("step_current_generator", drive), cells)

    linked = (rng.random((NEURONS, NEURONS)) < 0.08) & ~np.eye(NEURONS, dtype=bool)
    truth = (
        linked * rng.choice(weights, NEURONS, p=[0.8, 0.2]) * rng.lognormal(0, 0.4, linked.shape)
    )
    targets, sources = np.nonzero(truth)
    lags = STEP * np.rint(rng.uniform(*delays, len(targets)) / STEP)
    synapses = {"weight": truth[targets, sources], "delay": lags}
    nest.Connect(sources + 1, targets + 1, "one_to_one", synapses)
    nest.Connect(cells[:RECORDED], recorder := nest.Create("spike_recorder"))
    nest.Simulate(1e3 * seconds)
    spikes = {"times": recorder.events["times"], "marks": recorder.events["senders"]}
    times, marks = np.array(spikes["times"]) / 1e3, np.array(spikes["marks"]) - 1
    return {"times": times, "marks": marks, "truth": truth[:RECORDED, :RECORDED]}


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    paths = {name: FOLDER / f"{name}.npz" for name in NETWORKS}
    for seed, (name, path) in enumerate(paths.items(), 1):
        if not path.exists():
            np.savez(path, **simulate(name, SECONDS, seed))
    if "--simulate-only" in sys.argv:  # For a Python that has NEST but not this package.
        return

    import pandas as pd
    from common import RESULTS

    import hawkes_inhib as hi
    from hawkes_inhib.studies import wiring

    networks = {}
    for name, path in paths.items():
        file = np.load(path)
        events = hi.Events(file["times"], file["marks"], SECONDS, labels=range(RECORDED))
        networks[name] = wiring.compare(wiring.Network(events, file["truth"]))
    table = pd.concat(networks, names=["network", "method"])
    table.to_csv(RESULTS / "benchmark_nest.csv", float_format="%.4g")
    print(table.round(3).to_string())

    if outside := {name: wiring.compare(x) for name, x in wiring.outside_networks().items()}:
        table = pd.concat(outside, names=["network"])
        means = pd.concat({"mean": table.groupby("method", sort=False).mean()}, names=["network"])
        table = pd.concat([table, means])
        table.to_csv(RESULTS / "synapses_outside.csv", float_format="%.6g")
        print(table.round(3).to_string())


if __name__ == "__main__":
    main()
