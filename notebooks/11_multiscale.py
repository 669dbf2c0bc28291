# ---
# jupyter:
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
# $$h_{ij}(t) = \sum_{k=1}^K \alpha_{kij}\, e^{-\beta_{ki} t},$$
#
# whose terms may differ in sign? Between events the underlying intensity then crosses any level at
# most $K$ times, so its compensator is still a closed form between a few roots.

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
from matplotlib import pyplot as plt

import hawkes_inhib as hi
from hawkes_inhib import plots
from hawkes_inhib.studies import multiscale, recordings, turtle
from hawkes_inhib.studies import neurons as study
from hawkes_inhib.studies.cache import cached_fit
from hawkes_inhib.studies.downloads import Unavailable
from hawkes_inhib.studies.figures import WIDTH, legend_below
from hawkes_inhib.studies.run import Run
from hawkes_inhib.studies.scenarios import POWER_LAW_ALPHA, POWER_LAW_MU, POWER_LAWS

settings = {"long_events": long_events, "replications": replications, "neurons": neurons}
settings |= {"other_recordings": other_recordings, "seed": seed}
run = Run("11_multiscale", output, **settings)
STYLES = {"one decay": {"color": plots.ORANGE}, "multiscale": {"color": plots.BLUE}}

# %% [markdown]
# ## The paper's power laws
#
# Notebook 05 finds that the test of fit rejects scenario *beta* on long data, for the median of
# many short fits of one decay. We repeat that, and beside it fit each kernel to one long
# realisation. The table has mean p-values over new long realisations.


# %%
def power_law_fits(name):
    beta, gamma = POWER_LAWS[name]

    def draw(n_events, *part):
        law = POWER_LAW_MU, POWER_LAW_ALPHA, beta, gamma
        return hi.simulate_power_law(*law, n_events=n_events, seed=[seed, *part])

    short = [
        hi.fit(draw(long_events // 10, 2, k), n_jobs=1, warn=False).model
        for k in range(replications)
    ]
    train, kernels = draw(long_events, 0), {"one decay": "exponential", "multiscale": "multiscale"}
    models = {key: hi.fit(train, kernel=k, warn=False).model for key, k in kernels.items()}
    return models, hi.aggregate(short), [draw(long_events, 1, k) for k in range(10)]


fits = {name: power_law_fits(name) for name in ("gamma = 2", "beta")}
rows = {}
for name, (models, median, tests) in fits.items():
    for kernel, model in ({"median of short fits": median} | models).items():
        outcomes = [hi.goodness_of_fit(model, test) for test in tests]
        error = np.abs(model.weights - POWER_LAW_ALPHA / POWER_LAWS[name][1]).max()
        measures = [[*x.p_values, x.p_total, x.rejected().any(), error] for x in outcomes]
        rows[name, kernel] = np.mean(measures, axis=0)
columns = ["p_1", "p_2", "p_tot", "share rejected", "largest error of a weight"]
table = pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows), columns)
run.table(table.rename_axis(["scenario", "kernel"]), "multiscale_power_laws")

# %%
t = np.geomspace(0.03, 30, 200)
figure, axes = plt.subplots(2, 4, figsize=(WIDTH, 3.6), sharex=True)
for row, (name, (models, *_)) in zip(axes, fits.items(), strict=True):
    beta, gamma = POWER_LAWS[name]
    true = POWER_LAW_ALPHA * beta / (1 + beta * t[:, None, None]) ** (1 + gamma)
    for ax, (i, j) in zip(row, np.ndindex(2, 2), strict=True):
        for kernel, model in models.items():
            ax.semilogx(t, model.kernel(t)[:, i, j], label=kernel, **STYLES[kernel])
        ax.semilogx(t, true[:, i, j], "k--", lw=1, label="truth")
        ax.set(title=f"from {j + 1} to {i + 1}", xlabel="lag" * (name == "beta"))
    row[0].set_ylabel(f"kernel, {name}")
run.figure(legend_below(figure, axes[0, 0]), "multiscale_power_laws")

# %% [markdown]
# In scenario *beta*, the second process hears a slow kernel and a fast one. One decay must choose
# between them. Several need not, and then pass the test far more often. No fit passes every
# time: the test takes the model as exact, and here it has as many events as the fit had.
#
# ## A stimulus
#
# Ten units answer one stimulus, and only one pair is connected. A constant baseline can explain
# their common rise only by edges. `baseline="auto"` cuts the trial into pieces instead.

# %%
run.table(multiscale.stimulus_study(replications, seed), "multiscale_stimulus")

# %%
model = hi.fit(multiscale.stimulus_trials(seed, 0), baseline="auto", warn=False).model
_, ax = plt.subplots(figsize=(WIDTH, 2.4))
run.figure(plots.baseline(model, ax, end=multiscale.TRIAL), "multiscale_baseline")

# %% [markdown]
# The pieces are short where the rate moves fast.
#
# ## The turtle, and two other animals
#
# The decays, the floor's softness and the lasso's strength are chosen within the training halves.
# The scores are not fully blind: we looked at the test halves twice while building the method.
# After the first look, we changed the validation from whole trials to the later part of each trial.

# %%
train, test, stand_in = turtle.load_or_stand_in(neurons, seed)
if stand_in:
    run = Run("11_multiscale", output, stand_in=True, **settings)


def both_kernels(name, train, test):
    models = {
        "one decay": cached_fit(train, penalty="lasso")[0].model,
        "multiscale": hi.fit(train, kernel="multiscale", warn=False).model,
    }
    scores = pd.DataFrame({k: study.audit(model, train, test) for k, model in models.items()}).T
    print(name, run.table(scores.rename_axis("kernel"), f"multiscale_{name.lower()}"), sep="\n")
    return models


models = both_kernels("Turtle", train, test)

# %%
for name in recordings.NAMES * other_recordings:
    try:
        both_kernels(name, *recordings.halves(name))
    except Unavailable as error:
        print(f"{name} is skipped: {error}")

# %% [markdown]
# What did the single decay hide? Here is what the busiest neurons do to themselves.

# %%
t = np.geomspace(1e-3, 0.5, 200)
counts = sum(trial.counts for trial in train)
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
# A sum of signed exponentials follows a power law, and keeps the likelihood exact. On neurons it
# can be refractory first and bursty afterwards, where one decay shows only one of the two, and it
# predicts markedly better. Yet the pooled test still rejects most of the turtle's neurons: a better
# kernel does not make a recording stationary. Where the change is locked to the trials, a baseline
# in pieces removes the false edges that it would cause.
