# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Which edges are synapses?
#
# The paper's purpose is the graph of who acts on whom. If we give it spikes from neurons whose
# wiring we know, does it find that wiring? We try a simulation first, and then real tissue.
#
# - **In the paper:** no section. We test its reading of a fitted network, in Section 5.4, as the
#   neurons' interactions.
# - **Running time:** on one core, about 75 seconds, and 1.7 GB. With `neurons = 60` and
#   `other_recordings = False` it takes half a minute.
# - Previous: [09_your_data](09_your_data.ipynb). Next: [11_multiscale](11_multiscale.ipynb). See
#   also [all the notebooks](README.md), and [how to rerun them](../docs/notebooks.md).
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
import warnings
from importlib.util import find_spec

import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib import pyplot as plt

import hawkes_inhib as hi
from hawkes_inhib import plots
from hawkes_inhib.report import synapse_page
from hawkes_inhib.studies import oxt, planting, turtle, wiring
from hawkes_inhib.studies.downloads import Unavailable
from hawkes_inhib.studies.figures import WIDTH
from hawkes_inhib.studies.neuron_figures import sign_key
from hawkes_inhib.studies.run import Run

warnings.showwarning = lambda message, *_, **__: print(f"Caution: {message}.\n")
run = Run.of("10_synapses", globals())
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
keys = {key.get_label(): key for ax in axes for key in ax.get_legend_handles_labels()[0]}
figure.legend(keys.values(), keys, loc="outside lower center", ncols=len(keys))
run.figure(figure, "synapses_correlograms")

# %% [markdown]
# The last panel is the unconnected pair to which `fit` gives the largest weight. Its hump has no
# sharp onset, so it goes to the background.

# %%
signs = {
    "true wiring": np.sign(truth),
    "significant edges of hi.fit": np.sign(result.model.alpha) * result.significant(),
    "edges of hi.synapses": np.sign(found.weight) * found.found,
}
figure, axes = plt.subplots(1, 3, figsize=(WIDTH, 2.8), sharey=True, layout="compressed")
ticks = np.array([1, *range(10, recorded + 1, 10)])
for ax, (name, sign) in zip(axes, signs.items(), strict=True):
    between = sign * ~np.eye(recorded, dtype=bool)
    plots.heatmap(between, ax, limit=1.3, colorbar=None).set_title(name)
    ax.set_xticks(ticks - 1, ticks)
    ax.set_yticks(ticks - 1, ticks)
    ax.label_outer()
run.figure(sign_key(figure), "synapses_matrices")

# %% [markdown]
# Beside these two we put TSPE (total spiking probability edges), from Elephant. It has no
# threshold, so it gets the best one in hindsight. The last column is a control: each train is
# shifted by its own multiple of 0.2 s, which leaves no synapse to find.

# %%
table = pd.concat([pd.DataFrame([by_fit], ["fit"]), wiring.compare(network)])
run.table(table.rename_axis("method"), "synapses_simulated")

# %% [markdown]
# `benchmarks/nest_networks.py` makes the same comparison on nine networks from other simulators.
#
# ## Real tissue
#
# `oxt` is an hour of 41 sorted units, which is downloaded for you. Nobody has verified its
# synapses, so we begin by looking. Real cells burst and real sorters confuse them, and the cautions
# name the pairs where that seems to have happened.

# %%
tissue = None
if other_recordings:
    try:
        tissue = oxt.load()
    except Unavailable as error:
        print(f"The recording cannot be had: {error}")
if tissue is None:
    print("The sections on real tissue are skipped.")
else:
    real = hi.synapses(tissue)
    display(real, real.edges().head(8))

# %% [markdown]
# A `weight` is the spike transmission gain: the spikes that the target gains, or loses, for each
# spike of the source. `probability` is the model's probability that the synapse exists.
#
# So as not to show only the best, we draw the edges of each sign at even steps from the surest to
# the least sure. The last row has pairs that were set aside because they seem to share spikes.

# %%
if tissue is not None:
    rows = {
        "exciting": real.found & (real.weight > 0),
        "inhibiting": real.found & (real.weight < 0),
        "shared spikes": np.triu(real.verdicts["shared spikes"]),
    }
    figure, axes = plt.subplots(3, 4, figsize=(WIDTH, 4.6), sharex=True)
    for row, (name, chosen) in zip(axes, rows.items(), strict=True):
        ranked = np.argwhere(chosen)[np.argsort(-real.score[chosen])]
        for ax, rank in zip(row, np.linspace(0, len(ranked) - 1, 4, dtype=int), strict=True):
            target, source = ranked[rank]
            plots.correlogram(real, target, source, ax)
            ax.set(title=f"{source} → {target}", xlim=(-15, 15), xlabel="", ylabel="")
        row[0].set_ylabel(f"{name}\nspikes per bin")
    plt.setp(axes[-1], xlabel="lag (ms)")
    run.figure(figure, "synapses_oxt_correlograms")

# %% [markdown]
# Two controls need no truth. Shifting the trains against each other should leave no edge. Nor
# should any appear if we then play a bad sorter, and make pairs of these bursting cells swap 8% of
# their spikes. Beside our method we put the usual one, which tests each bin against the
# correlogram smoothed by a hollow Gaussian.

# %%
if tissue is not None:
    unwired = wiring.shifted(tissue)
    with warnings.catch_warnings(action="ignore", category=hi.RecordingWarning):
        apart, swapped = (hi.synapses(x) for x in (unwired, planting.swap_spikes(unwired, seed)))
    summary = {
        "units": tissue.d,
        "putative synapses": real.found.sum(),
        "exciting": np.sum(real.found & (real.weight > 0)),
        "inhibiting": np.sum(real.found & (real.weight < 0)),
        "pairs that seem to share spikes": np.triu(real.shared).sum(),
        "found after shifts": apart.found.sum(),
        "found after swaps": swapped.found.sum(),
        "hollow Gaussian after shifts": np.count_nonzero(planting.hollow_gaussian(apart)),
        "hollow Gaussian after swaps": np.count_nonzero(planting.hollow_gaussian(swapped)),
    }
    table = pd.Series(summary, name="value").rename_axis("quantity").to_frame()
    display(run.table(table, "synapses_oxt"))

# %% [markdown]
# ## Synapses planted in real tissue
#
# To count what is missed we need a truth, so we plant one in the shifted trains: twenty synapses of
# each of seven strengths. At +2%, a spike of the source adds one to the target with that chance. At
# -40%, it removes that share of the target's spikes for 3 ms. The table counts those found.

# %%
if tissue is not None:
    (hybrid, planted), gains = planting.plant(tissue, seed, each=20)
    ours = hi.synapses(hybrid)
    signs = {
        "planted": planted,
        "synapses": ours.weight * ours.found,
        "hollow Gaussian": planting.hollow_gaussian(ours),
    }
    if find_spec("elephant"):
        signs["TSPE"] = wiring.surest(planted, wiring.tspe_in_parts(hybrid))
    else:
        print("TSPE's row is skipped: elephant is not installed.")
    table = pd.DataFrame({name: planting.tally(planted, x) for name, x in signs.items()}).T
    display(run.table(table.rename_axis("method"), "synapses_planted"))

# %% [markdown]
# We also know how many spikes each planted synapse adds or removes, so we can check the error
# bars. An interval of 1.96 times `weight_se` should hold the true gain 95 times in 100.

# %%
if tissue is not None:
    covered = np.abs(ours.weight - gains) <= 1.96 * ours.weight_se
    groups = {"exciting": planted > 0, "inhibiting": planted < 0}
    groups |= {f"{name}, found": chosen & ours.found for name, chosen in groups.items()}
    coverage = {
        name: {"synapses": chosen.sum(), "coverage": covered[chosen].mean()}
        for name, chosen in groups.items()
    }
    display(run.table(pd.DataFrame(coverage).T.rename_axis("planted"), "synapses_coverage"))

# %% [markdown]
# ## The turtle
#
# Both halves of all ten trials come to 130 s. A synapse shows only if its two neurons often fire
# close together by chance, so we first ask how many pairs could show one.

# %%
train, test, stand_in = turtle.load_or_stand_in(neurons, seed)
if stand_in:
    run = Run.of("10_synapses", globals(), stand_in=True)
cord = hi.synapses(train + test, progress=False)
with warnings.catch_warnings(action="ignore", category=hi.RecordingWarning):
    turned = [wiring.shifted(trial, turtle.HALF / neurons) for trial in train + test]
    early, late, control = (hi.synapses(x, progress=False) for x in (train, test, turned))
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
# with few false edges, in simulations and among synapses planted in real spike trains. On the
# planted ones, the usual hollow-Gaussian test does about as well as ours. They are tidier than real
# synapses, and no edge that we find in tissue has been verified.
#
# The turtle's 130 s can show a handful of very strong, brief effects among its busiest neurons.
# They cannot show its network: nearly all pairs have too few coincidences, so a missing edge means
# nothing. Nor can they tell a synapse from a sorter's error, as no true wiring is known.
#
# ## Things to try
#
# Change the parameters in the first cell of code, and run the notebook again.
#
# - `seconds = 120` with `other_recordings = False` simulates a recording as short as the turtle's.
#   `hi.synapses` then reports no edge, while over half of the edges of `hi.fit` are false.
# - `neurons = 60`, with the same `other_recordings = False`, leaves no putative synapse in the
#   turtle.
