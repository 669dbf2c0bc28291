# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Which edges are synapses?
#
# The paper's purpose is the graph of who acts on whom. If we give it spikes from neurons whose
# wiring we know, does it find that wiring?
#
# We simulate leaky integrate-and-fire neurons, which are no Hawkes process, and record a third of
# them. Like real neurons, they all follow a slow input that nobody recorded.

# %% tags=["parameters"]
recorded = 30
seconds = 1200
neurons = 223  # Of the turtle.
other_recordings = True
seed = 0
output = ""

# %%
import numpy as np
import pandas as pd
from matplotlib import pyplot as plt

import hawkes_inhib as hi
from hawkes_inhib import plots
from hawkes_inhib.report import synapse_page
from hawkes_inhib.studies import turtle, wiring
from hawkes_inhib.studies.figures import WIDTH, legend_below
from hawkes_inhib.studies.run import Run

settings = {"recorded": recorded, "seconds": seconds, "neurons": neurons, "seed": seed}
run = Run("10_synapses", output, other_recordings=other_recordings, **settings)
events, truth = network = wiring.integrate_and_fire(recorded, seconds, seed)
events

# %% [markdown]
# ## The failure
#
# The paper's model, with a test of each edge at a false discovery rate of 5%.

# %%
result = hi.fit(events, warn=False)
by_fit = wiring.recovery(truth, -result.p_values, result.significant(), result.model.alpha)
pd.Series(by_fit)

# %% [markdown]
# The tests are not wrong: these neurons do depend on each other, through their shared input, and
# one decay per receiver goes to describing that. But dependence is not wiring.
#
# ## The remedy
#
# A correlogram counts one neuron's spikes around another's. Shared input makes a smooth hump that
# spreads to *negative* lags too. A synapse is a sharp feature on top, just after lag 0.
# `hi.synapses` fits both, and learns from all pairs what this network's synapses look like.

# %%
found = hi.synapses(events)
surest = [np.where(np.sign(truth) == sign, found.score, -np.inf).argmax() for sign in (1, -1)]
apart = (truth == 0) & (truth.T == 0) & ~np.eye(recorded, dtype=bool)
examples = [*surest, np.where(apart, result.model.weights, -np.inf).argmax()]

figure, axes = plt.subplots(1, 3, figsize=(WIDTH, 2.4))
for ax, pair, name in zip(axes, examples, ["exciting", "inhibiting", "not wired"], strict=True):
    plots.correlogram(found, *divmod(pair, recorded), ax).set_title(name)
run.figure(legend_below(figure, axes[0]), "synapses_correlograms")

# %% [markdown]
# The last panel is the unconnected pair to which `fit` gives the largest weight. Its hump has no
# sharp onset, so it goes to the background.

# %%
signs = {
    "true wiring": np.sign(truth),
    "fit, significant edges": np.sign(result.model.alpha) * result.significant(),
    "synapses": np.sign(found.weight) * found.found,
}
figure, axes = plt.subplots(1, 3, figsize=(WIDTH, 2.5), sharey=True)
for ax, (name, sign) in zip(axes, signs.items(), strict=True):
    between = sign * ~np.eye(recorded, dtype=bool)
    plots.heatmap(between, ax, limit=1.3, colorbar=None).set_title(name)
    ax.set_xticks(ticks := range(0, recorded, 10), ticks)
    ax.label_outer()
run.figure(figure, "synapses_matrices")

# %% [markdown]
# Red excites and blue inhibits. Beside these two we put TSPE, from Elephant. It has no
# threshold, so it gets the best one in hindsight. The last column is a control: each train is
# shifted by its own multiple of 0.2 s, which leaves no synapse to find.

# %%
table = pd.concat([pd.DataFrame([by_fit], ["fit"]), wiring.compare(network)])
run.table(table.rename_axis("method"), "synapses_simulated")

# %% [markdown]
# ## Other people's networks
#
# Five simulations by other groups, if they are at hand. The method was developed on them, so these
# figures are optimistic; `benchmarks/nest_networks.py` has networks that played no such part.

# %%
networks = wiring.outside_networks() if other_recordings else {}
if networks:
    table = pd.concat({name: wiring.compare(x) for name, x in networks.items()}, names=["network"])
    means = pd.concat({"mean": table.groupby("method", sort=False).mean()}, names=["network"])
    print(run.table(pd.concat([table, means]), "synapses_outside").to_string())
else:
    print("Skipped. data/README.md says where these networks come from.")

# %% [markdown]
# ## The turtle
#
# Both halves of all ten trials come to 130 s. A synapse shows only if its two neurons often fire
# close together by chance, so we first ask how many pairs could show one.

# %%
train, test, stand_in = turtle.load_or_stand_in(neurons, seed)
if stand_in:
    run = Run("10_synapses", output, stand_in=True, other_recordings=other_recordings, **settings)
cord, early, late = (hi.synapses(trials) for trials in (train + test, train, test))
control = hi.synapses([wiring.shifted(trial, turtle.HALF / neurons) for trial in train + test])
pairs = neurons * (neurons - 1)
summary = {
    "share of pairs that could show a doubling": cord.testable.sum() / pairs,
    "putative synapses": cord.found.sum(),
    "exciting": np.sum(cord.found & (cord.weight > 0)),
    "found in the first halves": early.found.sum(),
    "of those, same sign in the second": np.sum(early.found & (early.weight * late.weight > 0)),
    "of those, found in the second": np.sum(early.found & late.found),
    "found after shifts": control.found.sum(),
}
run.table(pd.Series(summary, name="value").rename_axis("quantity").to_frame(), "synapses_turtle")

# %%
print(*synapse_page.verdict(cord), sep="\n\n")
figure, axes = plt.subplots(2, 3, figsize=(WIDTH, 3.8))
for ax, pair in zip(axes.flat, np.argsort(-cord.score, axis=None), strict=False):
    plots.correlogram(cord, *divmod(pair, neurons), ax).title.set_size("small")
run.figure(figure, "synapses_turtle_correlograms")

# %% [markdown]
# Be wary of a peak that starts within a millisecond and follows most of the source's spikes. One
# neuron that the sorter has split in two looks just like that.
#
# ## What we learnt
#
# The edges of a Hawkes fit say what predicts what, and under shared input that is nearly
# everything. Wiring shows in the first few milliseconds of a correlogram, and can be read there
# with few false edges, at least in simulations.
#
# The turtle's 130 s can show a handful of very strong, brief effects among its busiest neurons.
# They cannot show its network: nearly all pairs have too few coincidences, so a missing edge means
# nothing. Nor can they tell a synapse from a sorter's error, as no true wiring is known.
