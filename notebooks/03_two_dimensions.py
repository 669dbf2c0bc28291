# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Two dimensions: does exactness matter?
#
# Methods made for excitation can return negative coefficients, but they treat the rate as if it
# were never cut at zero. We compare them with the exact likelihood in three scenarios, where the
# rates are zero sometimes, seldom, and often.
#
# | Method | What it does |
# |---|---|
# | MLE | Maximises the exact likelihood. |
# | MLE-eps | Drops the smallest $\lvert\alpha_{ij}\rvert$, a share $\varepsilon$ of their sum. |
# | CfE | Keeps the edges whose empirical interval over the replications excludes 0. |
# | CfSt | Keeps the edges that pass a t-test and Benjamini-Hochberg. |
# | Approx | Maximises a likelihood that integrates $\lambda^\star$ instead of $\lambda$. |
# | Lst-sq | tick's least squares, given the true decays and its best penalty. |
# | Grid-lst-sq | The same, with each effect a sum of exponentials at all the true decays. |
#
# The three selection methods refit on the edges that they keep. The notebook `00_method` builds
# them step by step.

# %% tags=["parameters"]
seed = 0
replications = 25
n_events = 5000
output = ""

# %%
import numpy as np
import pandas as pd

import hawkes_inhib as hi
from hawkes_inhib.studies import claims, comparison, figures, scenarios, synthetic
from hawkes_inhib.studies.run import Run, printed

run = Run("03_two_dimensions", output, seed=seed, replications=replications, n_events=n_events)

# %%
names = ["mu_1", "mu_2", "alpha_11", "alpha_12", "alpha_21", "alpha_22", "beta_1", "beta_2"]
values = {name: [*m.mu, *m.alpha.flat, *m.beta] for name, m in scenarios.BIVARIATE.items()}
run.table(pd.DataFrame(values, names).T.rename_axis("scenario"), "two_dimensions_parameters")

# %% [markdown]
# ## One realisation
#
# The exact method and Approx differ in one term. They maximise
#
# $$\sum_{T \in i} \log \lambda_i(T^-) - \int \max(\lambda_i^\star, 0)
#   \qquad \text{and} \qquad
#   \sum_{T \in i} \log \lambda_i(T^-) - \int \lambda_i^\star .$$
#
# So Approx is rewarded for time spent below zero. We try both on Scenario 3, which spends the most
# time there. MLE-eps needs a second realisation, on which it chooses $\varepsilon$.

# %%
truth = scenarios.BIVARIATE["Scenario 3"]
events, validation, fresh = (truth.simulate(n_events=n_events, seed=[seed, k]) for k in range(3))

epsilon, thresholded = hi.mle_epsilon(events, validation)
models = {
    "True": truth,
    "MLE": hi.fit(events).model,
    "MLE-eps": thresholded.model,
    "Approx": comparison.approx(events).model,
}
pd.DataFrame({name: model.alpha.ravel() for name, model in models.items()}, names[2:6]).T

# %% [markdown]
# Approx makes the inhibitions too deep. The test of fit needs no truth to see that: on a third
# realisation, it asks whether each compensator grows by a unit exponential between events.

# %%
{name: hi.goodness_of_fit(model, fresh) for name, model in models.items()}

# %% [markdown]
# ## Many realisations
#
# `Study` repeats those steps, with every method. Each scenario gets three independent sets of
# realisations: to fit, to choose $\varepsilon$, and to test. The last column counts the fits in
# which Approx found no finite optimum.

# %%
studies = {
    name: synthetic.Study(truth, replications, n_events, seed, k)
    for k, (name, truth) in enumerate(scenarios.BIVARIATE.items())
}
if skipped := studies["Scenario 1"].skipped:
    print(f"tick is not installed, so {' and '.join(skipped)} are skipped, with their claims.")
choices = {name: (study.epsilon, study.diverged) for name, study in studies.items()}
choices = pd.DataFrame(choices, ["epsilon", "Approx diverged"]).T.rename_axis("scenario")
run.table(choices, "two_dimensions_choices")

# %% [markdown]
# ## Errors
#
# The error of a group of parameters is $\lVert\hat\theta - \theta\rVert / \lVert\theta\rVert$.
# The paper calls it the relative squared error, but plots this, its square root.

# %%
errors = {name: study.errors() for name, study in studies.items()}
run.figure(figures.error_boxplots(errors), "two_dimensions_errors")
medians = pd.concat(errors, names=["scenario"]).groupby(["scenario", "method"], sort=False).median()
run.table(medians, "two_dimensions_errors")

# %% [markdown]
# The more time a process spends at zero, the more the approximations lose. The far outliers in
# Scenario 2 come from its first process, whose signal is so weak that the likelihood can peak at
# a remote decay. One such fit spoils a mean, so we combine fits by their median. If any fit flips
# the sign of $\alpha_{11}$, CfE drops that edge, since it needs every fit to agree.
#
# ## Kernels

# %%
kernel_errors = {}
for k, (name, study) in enumerate(studies.items(), 1):
    t = np.linspace(0, 4 / study.truth.beta.min(), 200)
    kernels = {method: m.kernel(t) for method, m in ({"True": study.truth} | study.models).items()}
    if not skipped:
        fading = np.exp(-np.outer(t, np.unique(study.truth.beta)))
        kernels["Grid-lst-sq"] = np.einsum("iju,tu->tij", study.grid_least_squares(), fading)
    run.figure(figures.reconstructions(t, kernels), f"two_dimensions_kernels_scenario_{k}")
    distances = pd.Series({m: np.linalg.norm(h - kernels["True"]) for m, h in kernels.items()})
    kernel_errors[name] = distances / np.linalg.norm(kernels["True"])

# %% [markdown]
# The exact methods follow the truth wherever they keep an edge. Approx overstates inhibition,
# since it is rewarded for time below zero. Least squares, charged for that time, understates it.
#
# ## Ours beside the paper's
#
# Each cell is the mean p-value on the test realisations, its Monte Carlo standard error, and the
# paper's value in brackets. A correct model has mean 0.5.

# %%
table = pd.concat({name: study.p_values() for name, study in studies.items()}, names=["scenario"])
table = run.table(
    synthetic.beside(table, printed("two_dimensions_p_values")), "two_dimensions_p_values"
)
synthetic.readable(table)

# %% [markdown]
# Those are for the median of the fits. The paper tests their mean, so its claims are judged on the
# mean first, and on the median second.

# %%
of_means = pd.concat({name: s.p_values("mean") for name, s in studies.items()}, names=["scenario"])
of_means = synthetic.beside(of_means, printed("two_dimensions_p_values"))
synthetic.readable(run.table(of_means, "two_dimensions_p_values_of_means"))

# %%
judged = claims.two_dimensions(studies, medians, kernel_errors["Scenario 3"], of_means, table)
run.claims("two_dimensions", *judged)

# %% [markdown]
# ## What we learnt
#
# Exactness matters in step with the time that rates spend at zero. Where they seldom do, any
# method serves. Where they often do, the two approximations err in opposite directions, and the
# test of fit sees it. The fragile steps are those that combine fits: one stray fit can move a mean,
# or make CfE drop a real edge.
