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
# # Identifiability
#
# While a rate is cut at zero, nothing shows how far below zero it lies. Can two sets of parameters
# then give the same data?
#
# - **In the paper:** Sections 3.3 and 3.4, the theorem and its examples. They have no figure or
#   table.
# - **Running time:** on one core, about 15 seconds.
# - Previous: [01_model](01_model.ipynb). Next: [03_two_dimensions](03_two_dimensions.ipynb). See
#   also [all the notebooks](README.md), and [how to rerun them](../docs/notebooks.md).
#
# The paper's theorem says no, if for each pair $i \ne j$ some event $\tau$ of $j$ is a *witness*:
#
# 1. $\lambda_i$ is positive just before $\tau$, and
# 2. only $j$ fires from $\tau$ until the next event of $i$.

# %% tags=["parameters"]
seed = 0
replications = 25
n_events = 5000
mu = None  # Give any of these three to add a model of your own. The others are Example 1's.
alpha = None
beta = None
d = 4  # The number of processes in Example 2.
output = ""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import hawkes_inhib as hi
from hawkes_inhib.studies import claims, figures, scenarios, synthetic
from hawkes_inhib.studies.run import Run

run = Run.of("02_identifiability", globals())

# %% [markdown]
# ## Two examples and a counter-example
#
# The paper gives its two examples by their signs alone, so these values are ours. In the first,
# process 1 inhibits itself and drives process 2. In the second, `d` alike processes inhibit
# themselves and excite each other. In the counter-example, a very fast process silences a slow one.

# %%
if d < 2:
    raise ValueError(f"d must be at least 2, as the conditions are on pairs of processes; got {d}")
models = {
    "Example 1": hi.Hawkes([1, 0.5], [[-2, 0], [0.6, 0.5]], [1.5, 2]),
    "Example 2": hi.Hawkes(np.ones(d), np.where(np.eye(d), -3, 1.2 / (d - 1)), 2),
    "Counter-example": scenarios.COUNTER_EXAMPLE,
}
if any(value is not None for value in (mu, alpha, beta)):
    models["Your model"] = scenarios.changed(models["Example 1"], mu, alpha, beta)
    if models["Your model"].d < 2:
        raise ValueError("mu must have at least 2 entries, as the conditions are on pairs")

# %% [markdown]
# On one realisation of the first example, we count the witnesses. Entry $(i, j)$ is for the effect
# of $j$ on $i$, and only those off the diagonal matter.

# %%
events = models["Example 1"].simulate(n_events=n_events, seed=seed)
hi.identifiability(models["Example 1"], events).witnesses

# %% [markdown]
# There are plenty, and a fit finds the jumps.

# %%
hi.fit(events).model.alpha.round(2)

# %% [markdown]
# In the counter-example the second process never fires, so there is no witness, and the fit says
# that it has nothing to go on.

# %%
events = models["Counter-example"].simulate(n_events=n_events, seed=seed)
print(hi.identifiability(models["Counter-example"], events).witnesses)
print(hi.fit(events, warn=False).advice)

# %% [markdown]
# Now many realisations. In each we count the events that meet each condition, and keep the worst
# pair.

# %%
samples = {
    name: synthetic.replicate(model.simulate, replications, n_events, seed, k)
    for k, (name, model) in enumerate(models.items())
}


def worst_pair(model, events):
    check = hi.identifiability(model, events)
    pairs = ~np.eye(model.d, dtype=bool)
    counts = {"condition 1": check.active, "condition 2": check.followed, "both": check.witnesses}
    return {name: count[pairs].min() for name, count in counts.items()} | {"holds": check.holds}


counts = {
    name: pd.DataFrame([worst_pair(models[name], events) for events in samples[name]])
    for name in models
}
summary = {name: synthetic.mean_and_error(table) for name, table in counts.items()}
run.table(pd.concat(summary, names=["model", "count"]), "identifiability_conditions")


# %% [markdown]
# ## What failure looks like
#
# We scale $\alpha_{21}$, the effect of process 1 on process 2, and watch the log-likelihood.


# %%
def profile(model, events, factors):
    scaled = np.array([model.alpha] * len(factors))
    scaled[:, 1, 0] *= factors
    values = [hi.Hawkes(model.mu, alpha, model.beta).log_likelihood(events) for alpha in scaled]
    return np.array(values) - model.log_likelihood(events)


factors = np.geomspace(0.3, 3, 41)
shown = [name for name in models if name != "Example 2"]
figure, axes = plt.subplots(1, len(shown), figsize=(figures.WIDTH, 2.4), sharey=True)
curves = {}
for ax, name in zip(axes, shown, strict=True):
    curves[name] = np.array([profile(models[name], events, factors) for events in samples[name]])
    ax.plot(factors, curves[name].T, color=figures.COLOURS["MLE"], lw=0.5)
    ax.set(title=name, xlabel=r"$\alpha_{21}$ over its true value", ylim=(-40, 6))
axes[0].set_ylabel("change in log-likelihood")
run.figure(figure, "identifiability_flat_likelihood")

# %% [markdown]
# Each line is a realisation. With witnesses there is a peak near the truth. Without them the
# likelihood is flat: any inhibition strong enough to keep process 2 silent explains the data.
#
# ## The paper's claims

# %%
run.claims("identifiability", *claims.identifiability(counts, curves))

# %% [markdown]
# ## What we learnt
#
# The theorem's conditions can be checked on a recording, by counting. Ordinary inhibition leaves
# many witnesses. They run out when one process keeps another silent for good, and then the data
# bound that inhibition on one side only.
#
# ## Things to try
#
# Change the parameters in the first cell of code, and run the notebook again.
#
# - `d = 40` spreads the same number of events over many more pairs. Some pair then has no witness,
#   in every realisation.
# - `alpha = [[-2, 0], [-20, 0.5]]` adds a model with a very strong inhibition. It still has
#   hundreds of witnesses. Its likelihood ends abruptly on the right, where a stronger inhibition
#   would make an observed event impossible.
