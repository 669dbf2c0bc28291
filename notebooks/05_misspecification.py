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
# # When the kernels are not exponential
#
# Real effects often have long tails. If we fit exponentials anyway, do the signs survive, and does
# the test of fit notice when the model is too far off?
#
# - **In the paper:** Section 4.3, Figure 9 and Table 5.
# - **Running time:** on one core, about 20 seconds.
# - Previous: [04_ten_dimensions](04_ten_dimensions.ipynb). Next:
#   [06_one_recording](06_one_recording.ipynb). See also [all the notebooks](README.md), and
#   [how to rerun them](../docs/notebooks.md).
#
# We simulate from power laws,
#
# $$h_{ij}(t) = \frac{\alpha_{ij} \beta_{ij}}{(1 + \beta_{ij} t)^{1 + \gamma}},$$
#
# whose area is $\alpha_{ij} / \gamma$.
#
# In four scenarios the $\beta_{ij}$ are alike and the tail gets lighter as $\gamma$ grows. In
# scenario *beta*, what a process receives fades at very different speeds.

# %% tags=["parameters"]
seed = 0
replications = 25
n_events = 5000
gamma = [2, 4, 6, 8]  # A scenario for each. A smaller gamma gives a heavier tail.
mu = None  # Baselines. None keeps the paper's. Giving any of these three leaves out scenario beta.
alpha = None  # A square matrix. Entry [i][j] is for the effect of j on i.
beta = None  # A matrix of the same shape, or one number.
short_events = 200  # As in the authors' repository.
output = ""

# %%
from functools import partial

import numpy as np
import pandas as pd
from IPython.display import display

import hawkes_inhib as hi
from hawkes_inhib import parallel
from hawkes_inhib.studies import claims, figures, scenarios, synthetic
from hawkes_inhib.studies.run import Run

run = Run.of("05_misspecification", globals())
laws = scenarios.power_laws(gamma, mu, alpha, beta)
run.table(scenarios.parameter_table(laws), "misspecification_parameters")

# %% [markdown]
# ## One realisation
#
# We simulate the first scenario, fit exponentials, and compare the areas of the kernels. An
# exponential's area is $\alpha_{ij} / \beta_i$, which the package calls its weight.

# %%
true = {name: alpha / gamma for name, (_, alpha, _, gamma) in laws.items()}
first, law = next(iter(laws.items()))
events = hi.simulate_power_law(*law, n_events=n_events, seed=[seed, 0])
model = hi.fit(events, warn=False).model
pairs = [f"from {j + 1} to {i + 1}" for i, j in np.ndindex(model.d, model.d)]
pd.DataFrame({"true": true[first].ravel(), "fitted": model.weights.ravel()}, pairs).T

# %% [markdown]
# The model is wrong by construction. Does the test of fit notice, on a fresh realisation?

# %%
hi.goodness_of_fit(model, hi.simulate_power_law(*law, n_events=n_events, seed=[seed, 1]))

# %% [markdown]
# One p-value says little, so we repeat the fit on many realisations of every scenario.


# %%
def realisations(name, size, part):
    simulate = partial(hi.simulate_power_law, *laws[name])
    return synthetic.replicate(simulate, replications, size, seed, list(laws).index(name), part)


fits = {name: parallel.run(synthetic.mle, realisations(name, n_events, 0)) for name in laws}
means = {name: hi.aggregate(models, "mean") for name, models in fits.items()}
medians = {name: hi.aggregate(models) for name, models in fits.items()}

# %% [markdown]
# ## Areas and signs
#
# As in the paper's Figure 9, we set the true areas above the fitted ones, here of the median fit.

# %%
fitted = {name: model.weights for name, model in medians.items()}
signs = hi.Hawkes(law[0], true[first], 1)
mistakes = {name: synthetic.support_errors(weights, signs) for name, weights in fitted.items()}
figure = figures.heatmap_grid({"truth": true, "estimate": fitted}, mistakes)
run.figure(figure, "misspecification_weights")

# %% [markdown]
# An exponential misses the tail, so areas come out too small when $\gamma$ is. In scenario *beta*
# the second process must use one decay for a fast inhibition and a slow excitation, and what it
# receives is wrong. A circle would mark an estimate with the wrong sign.
#
# ## The test of fit, beside the paper's Table 5
#
# These are mean p-values on fresh realisations, ± their standard error, with the paper's in
# brackets. The first table is for the mean of the fits, which the paper tests, and the second for
# their median.

# %%
paper = run.printed("misspecification_p_values")
tests = {name: realisations(name, n_events, 1) for name in laws}


def tested(models, samples):
    p = {name: synthetic.p_values(models[name], samples[name]) for name in samples}
    tables = {name: synthetic.mean_and_error(values) for name, values in p.items()}
    return synthetic.beside(pd.concat(tables, names=["scenario"]), paper)


of_means = run.table(tested(means, tests), "misspecification_p_values_of_means")
synthetic.readable(of_means)

# %%
of_medians = run.table(tested(medians, tests), "misspecification_p_values")
synthetic.readable(of_medians)

# %% [markdown]
# ## Why $\gamma = 2$ differs
#
# The paper's p-values fall at $\gamma = 2$. The authors' public repository, which may not be what
# made the printed table, shows two things that the paper does not state. Its power-law runs are
# short. And its testing routine, now commented out, multiplies the fitted decays by $\gamma / 4$.
# We try the first alone, then both, on the mean of the fits.

# %%
short, rescaled, short_tests = {}, {}, {}
for name, (*_, power) in laws.items():
    mean = hi.aggregate(parallel.run(synthetic.mle, realisations(name, short_events, 3)), "mean")
    short[name], rescaled[name] = mean, hi.Hawkes(mean.mu, mean.alpha, mean.beta * power / 4)
    short_tests[name] = realisations(name, short_events, 4)
variants = {"short": tested(short, short_tests), "short, rescaled": tested(rescaled, short_tests)}
variants = run.table(pd.concat(variants, names=["variant"]), "misspecification_short_runs")
synthetic.readable(variants)

# %% [markdown]
# Short runs alone do not lower the p-values. Halving the decays at $\gamma = 2$ doubles every area,
# and that does. At larger $\gamma$ the interactions are weak, and a short run hardly notices the
# rescaling. This gives the paper's pattern; that it is how the table was made remains a guess.
#
# ## Scenario *beta*
#
# The rescaling does nothing there, and no saved script tests that scenario. We do not know the
# cause of the paper's zeros. A misfit that is real but small should show on longer realisations.

# %%
if "beta" in laws:
    longer = tested(medians, {"beta": realisations("beta", 10 * n_events, 2)})
    display(run.table(longer, "misspecification_longer_tests"))

# %% [markdown]
# ## The paper's claims
#
# Each is judged on the mean of the fits, as in the paper, and then on their median. For the last
# claim, the second verdict comes from the longer realisations. These verdicts are for one seed;
# [figures/seeds.csv](../figures/seeds.csv) counts them over ten.

# %%
judged = []
if list(laws) == list(scenarios.POWER_LAWS):
    judged = claims.misspecification(means, medians, of_means, of_medians, longer)
run.claims("misspecification", *judged)

# %% [markdown]
# ## What we learnt
#
# An exponential fit to power laws keeps the signs, and loses some area when the tail is heavy. The
# test of fit is a weak guard: a kernel can be plainly wrong and still pass, until the test data are
# much longer. A passed test says little about the shape of the kernels.
#
# ## Things to try
#
# Change the parameters in the first cell of code, and run the notebook again.
#
# - `gamma = [1.5, 3]` has a heavier tail than any of the paper's. The fit loses over a tenth of the
#   large areas, and still passes the test.
# - `beta = [[1, 10], [10, 1]]` makes the effects between processes ten times as fast as those
#   within. The fit all but loses the self-inhibition, and the second process's p-values fall.
