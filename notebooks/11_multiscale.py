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
# # Several time scales, and a baseline that varies
#
# With one decay, a neuron cannot be both refractory and bursty. The paper leaves richer kernels
# open, expecting them to need numerical integration. What do we gain if each kernel is a sum,
#
# - **In the paper:** no section. We come back to the power laws of its Section 4.3, and the
#   recording of its Section 5.
# - **Running time:** on one core, about three minutes. With `neurons = 60` and
#   `other_recordings = False` it takes one.
# - Previous: [10_synapses](10_synapses.ipynb). Next: [12_earthquakes](12_earthquakes.ipynb). See
#   also [all the notebooks](README.md), and [how to rerun them](../docs/notebooks.md).
#
# $$h_{ij}(t) = \sum_{k=1}^K \alpha_{kij}\, e^{-\beta_{ki} t},$$
#
# whose terms may differ in sign? Between events the underlying intensity then crosses any level at
# most $K$ times. Under the paper's *hard cut* at zero, the compensator is therefore still a closed
# form between a few roots.
#
# A hard cut calls some new events impossible, so `kernel="multiscale"` also has a *soft floor*:
#
# $$\lambda_i = \begin{cases}
#   \lambda_i^\star & \text{above } c_i, \\
#   c_i \exp(\lambda_i^\star / c_i - 1) & \text{below.}
# \end{cases}$$
#
# Below the *softness* $c_i$ there is no closed form, and the compensator does need quadrature.

# %% tags=["parameters"]
long_events = 50_000
replications = 25
neurons = 223
other_recordings = True
seed = 0
output = ""

# %%
import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib import pyplot as plt

import hawkes_inhib as hi
from hawkes_inhib import plots
from hawkes_inhib.studies import multiscale, recordings, synthetic, turtle
from hawkes_inhib.studies import neurons as study
from hawkes_inhib.studies.cache import cached_fit
from hawkes_inhib.studies.downloads import Unavailable
from hawkes_inhib.studies.figures import WIDTH, legend_below
from hawkes_inhib.studies.run import Run
from hawkes_inhib.studies.scenarios import POWER_LAW_ALPHA, POWER_LAW_MU, POWER_LAWS

run = Run.of("11_multiscale", globals())
STYLES = {"one decay": {"color": plots.ORANGE}, "multiscale": {"color": plots.BLUE}}

# %% [markdown]
# ## The paper's power laws
#
# In scenario *beta* of notebook 05, the second process hears a slow kernel and a fast one. One
# decay must choose between them. We fit both models to one long realisation, and compare the areas
# of their kernels with the true ones.


# %%
def draw(name, n_events, *part):
    law = POWER_LAW_MU, POWER_LAW_ALPHA, *POWER_LAWS[name]
    return hi.simulate_power_law(*law, n_events=n_events, seed=[seed, *part])


def fit_both(events):
    return {
        "one decay": hi.fit(events, warn=False).model,
        "multiscale": hi.fit(events, kernel="multiscale", warn=False).model,
    }


fits = {"beta": fit_both(draw("beta", long_events, 0))}
areas = {kernel: model.weights.ravel() for kernel, model in fits["beta"].items()}
pd.DataFrame({"true": POWER_LAW_ALPHA.ravel() / POWER_LAWS["beta"][1]} | areas).T

# %% [markdown]
# We do the same for the heaviest tail, and add the median of many short fits of one decay, which
# notebook 05 tests. The table has mean p-values over ten new long realisations.

# %%
fits = {"gamma = 2": fit_both(draw("gamma = 2", long_events, 0))} | fits
rows = {}
for name, models in fits.items():
    short = [synthetic.mle(draw(name, long_events // 10, 2, k)) for k in range(replications)]
    tests = [draw(name, long_events, 1, k) for k in range(10)]
    for kernel, model in ({"median of short fits": hi.aggregate(short)} | models).items():
        rows[name, kernel] = multiscale.power_law_scores(model, name, tests)
table = pd.DataFrame(rows).T.rename_axis(["scenario", "kernel"])
run.table(table, "multiscale_power_laws")

# %%
t = np.geomspace(0.03, 30, 200)
figure, axes = plt.subplots(2, 4, figsize=(WIDTH, 3.6), sharex=True)
for row, (name, models) in zip(axes, fits.items(), strict=True):
    beta, gamma = POWER_LAWS[name]
    true = POWER_LAW_ALPHA * beta / (1 + beta * t[:, None, None]) ** (1 + gamma)
    for ax, (i, j) in zip(row, np.ndindex(2, 2), strict=True):
        for kernel, model in models.items():
            ax.semilogx(t, model.kernel(t)[:, i, j], label=kernel, **STYLES[kernel])
        ax.semilogx(t, true[:, i, j], "k--", lw=1, label="truth")
        ax.set(title=f"from {j + 1} to {i + 1}")
    row[0].set_ylabel(f"kernel, {name}")
plt.setp(axes[-1], xlabel="lag")
run.figure(legend_below(figure, axes[0, 0]), "multiscale_power_laws")

# %% [markdown]
# Read the last column for both scenarios. Several decays help where one process needs two speeds,
# as in scenario *beta*. They need not help with a heavy tail: much of its area lies at long lags,
# where the data say little, and the sum's area can be further off than that of one decay. Even a
# good fit may fail a test, as the test takes the model as exact and has as many events as the fit.
#
# ## A stimulus
#
# Ten units answer one stimulus, and only one pair is connected. A constant baseline can explain
# their common rise only by edges. `baseline="auto"` cuts the trial into pieces instead.

# %%
model = hi.fit(multiscale.stimulus_trials(seed, 0), baseline="auto", warn=False).model
_, ax = plt.subplots(figsize=(WIDTH, 2.4))
run.figure(plots.baseline(model, ax, end=multiscale.TRIAL), "multiscale_baseline")

# %% [markdown]
# The pieces are short where the rate moves fast. Over many such experiments, we count the false
# edges with and without them.

# %%
run.table(multiscale.stimulus_study(replications, seed), "multiscale_stimulus")

# %% [markdown]
# ## The turtle, and two other animals
#
# The decays, the floor's softness and the lasso's strength are chosen within the training halves.
# The scores are not fully blind: we looked at the test halves while building the search.
# After the first look, we changed the validation from whole trials to the later part of each trial.

# %%
train, test, stand_in = turtle.load_or_stand_in(neurons, seed)
if stand_in:
    run = Run.of("11_multiscale", globals(), stand_in=True)

one = cached_fit(train, penalty="lasso")[0]  # As in notebook 08.
several = cached_fit(train, kernel="multiscale")[0]

# %% [markdown]
# These two fits differ in two ways, the number of decays and the floor. To see what each brings, we
# swap the floors. Each fit keeps its own decays and strength, and its jumps are fitted again.
# Nothing is tuned afresh, so a search of their own might raise the two middle rows.


# %%
def with_softness(result, softness):
    kept = {
        "beta": result.model.decays,
        "penalty": result.penalty,
        "strength": result.row_strengths,
    }
    return cached_fit(train, kernel="multiscale", softness=softness, **kept)[0]


def scores(results, train, test):
    rows = {name: study.audit(result.model, train, test) for name, result in results.items()}
    table = pd.DataFrame(rows).T.rename_axis("kernel")
    table["unconverged rows"] = [np.sum(~result.converged) for result in results.values()]
    return table


results = {
    "one decay": one,
    "one decay, soft floor": with_softness(one, several.model.softness),
    "several decays, hard cut": with_softness(several, 0.0),
    "multiscale": several,
}
run.table(scores(results, train, test), "multiscale_turtle")

# %% [markdown]
# A soft floor has no impossible spikes by construction, so judge it by its bits. Next, the two
# default fits on the other animals.

# %%
for name in recordings.NAMES if other_recordings else []:
    try:
        early, late = recordings.halves(name)
    except Unavailable as error:
        print(f"{name} is skipped: {error}")
        continue
    results = {
        "one decay": cached_fit(early, penalty="lasso")[0],
        "multiscale": cached_fit(early, kernel="multiscale")[0],
    }
    table = run.table(scores(results, early, late), f"multiscale_{name.lower()}")
    display(table.rename_axis(name))

# %% [markdown]
# What did the single decay hide? Here is what the busiest neurons do to themselves.

# %%
t = np.geomspace(1e-3, 0.5, 200)
counts = sum(trial.counts for trial in train)
models = {"one decay": one.model, "multiscale": several.model}
figure, axes = plt.subplots(2, 4, figsize=(WIDTH, 3.4), sharex=True)
for ax, i in zip(axes.flat, np.argsort(-counts), strict=False):
    ax.axhline(0, color=plots.GREY, lw=0.5)
    for kernel, model in models.items():
        own = np.exp(-np.outer(t, model.decays[:, i])) @ model.jumps[:, i, i]
        ax.semilogx(1e3 * t, own, label=kernel, **STYLES[kernel])
    ax.set_yscale("symlog", linthresh=10)
    ax.set(title=f"neuron {train[0].labels[i]}", xlabel="lag (ms)", ylabel="spikes / s")
    ax.label_outer(remove_inner_ticks=False)
    ax.tick_params(labelleft=True)
run.figure(legend_below(figure, axes[0, 0]), "multiscale_turtle_kernels")

# %% [markdown]
# ## What we learnt
#
# A sum of signed exponentials lets one process hear effects at different speeds, though it does not
# pin down the area of a heavy tail. On neurons it can be refractory first and bursty afterwards,
# where one decay shows only one of the two. The default fit also softens the floor, at the price of
# the closed form, so its gain in prediction is not that of the time scales alone. And a better
# kernel does not make a recording stationary: see the pooled tests. Where the change is locked to
# the trials, a baseline in pieces removes the false edges that it would cause.
#
# ## Things to try
#
# Change the parameters in the first cell of code, and run the notebook again.
#
# - `neurons = 60` with `other_recordings = False` keeps most of the gain from several decays, so
#   that gain does not need the whole network.
# - `long_events = 5000`, with the same two settings, is too little for several decays. Their areas
#   are then further from the power laws' than those of one decay.
