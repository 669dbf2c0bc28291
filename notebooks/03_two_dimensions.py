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
# # Two dimensions: does exactness matter?
#
# Methods made for excitation can return negative coefficients, but they treat the rate as if it
# were never cut at zero. We compare them with the exact likelihood in three scenarios, where the
# rates are zero sometimes, seldom, and often.
#
# - **In the paper:** Sections 4.1 and 4.2.1, Tables 1 and 2, and Figures 3, 4, 13 and 14.
# - **Running time:** on one core, about 40 seconds.
# - Previous: [02_identifiability](02_identifiability.ipynb). Next:
#   [04_ten_dimensions](04_ten_dimensions.ipynb). See also [all the notebooks](README.md), and
#   [how to rerun them](../docs/notebooks.md).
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
# The three selection methods refit on the edges that they keep.
# [The first notebook](00_method.ipynb) builds them step by step.

# %% tags=["parameters"]
seed = 0
replications = 25
n_events = 5000
mu = None  # Two baselines, such as [1, 2]. None keeps those of the paper's three scenarios.
alpha = None  # Jumps, such as [[-2, 0], [1.5, 1]]. Entry [i][j] is the effect of j on i.
beta = None  # Two decays, such as [7, 4]. With all three given, yours is the only scenario.
epsilons = [0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.4]  # The thresholds among which MLE-eps chooses.
level = 0.05  # Of CfE's interval, and of CfSt's tests.
output = ""

# %%
import numpy as np
import pandas as pd

import hawkes_inhib as hi
from hawkes_inhib.studies import claims, comparison, figures, scenarios, synthetic
from hawkes_inhib.studies.run import Run

run = Run.of("03_two_dimensions", globals())
truths = scenarios.bivariate(mu, alpha, beta)

# %% [markdown]
# These are the models that we simulate. By default they are those of the paper's Table 1.

# %%
run.table(scenarios.parameter_table(truths), "two_dimensions_parameters")

# %% [markdown]
# ## One realisation
#
# The exact method and Approx differ in one term. They maximise
#
# $$\sum_{T \in i} \log \lambda_i(T^-) - \int \max(\lambda_i^\star, 0)
#   \qquad \text{and} \qquad
#   \sum_{T \in i} \log \lambda_i(T^-) - \int \lambda_i^\star .$$
#
# So Approx is rewarded for time spent below zero. We try both on the last scenario, which spends
# the most time there. MLE-eps needs a second realisation, on which it chooses $\varepsilon$.

# %%
truth = list(truths.values())[-1]
events, validation, fresh = (truth.simulate(n_events=n_events, seed=[seed, k]) for k in range(3))

epsilon, thresholded = hi.mle_epsilon(events, validation, epsilons, warn=False)
models = {
    "True": truth,
    "MLE": hi.fit(events, warn=False).model,
    "MLE-eps": thresholded.model,
    "Approx": comparison.approx(events).model,
}
scenarios.parameter_table(models).rename_axis("method")

# %% [markdown]
# Approx makes the inhibitions too deep. The test of fit needs no truth to see that: on a third
# realisation, it asks whether each compensator grows by a unit exponential between events.

# %%
p_values = {name: synthetic.p_values(model, [fresh]).iloc[0] for name, model in models.items()}
pd.DataFrame(p_values).T

# %% [markdown]
# ## Many realisations
#
# `Study` repeats those steps, with every method. Each scenario gets three independent sets of
# realisations: to fit, to choose $\varepsilon$, and to test. The last column counts the fits in
# which Approx found no finite optimum.

# %%
studies = {
    name: synthetic.Study(truth, replications, n_events, seed, k, epsilons=epsilons, level=level)
    for k, (name, truth) in enumerate(truths.items())
}
if not comparison.has_tick():
    print("tick is not installed, so Lst-sq and Grid-lst-sq are skipped, with their claims.")
choices = {name: (study.epsilon, study.diverged) for name, study in studies.items()}
choices = pd.DataFrame(choices, ["epsilon", "Approx diverged"]).T.rename_axis("scenario")
run.table(choices, "two_dimensions_choices")

# %% [markdown]
# ## Errors
#
# The error of a group of parameters is $\lVert\hat\theta - \theta\rVert / \lVert\theta\rVert$.
# The paper calls it the relative squared error, but its Figure 3 plots this, the square root.
# The table has the median of each box.

# %%
errors = {name: study.errors() for name, study in studies.items()}
run.figure(figures.error_boxplots(errors), "two_dimensions_errors")
medians = pd.concat(errors, names=["scenario"]).groupby(["scenario", "method"], sort=False).median()
run.table(medians, "two_dimensions_errors")

# %% [markdown]
# The more time a process spends at zero, the more the approximations lose. The far outliers in
# Scenario 2 come from its first process, whose signal is so weak that the likelihood can peak at
# a remote decay. One such fit spoils a mean, so we also show the median. If any fit flips
# the sign of $\alpha_{11}$, CfE drops that edge, since it needs every fit to agree.
#
# ## Supports
#
# Each method's fits are combined into one model, by their mean as in the paper, or by their median.
# We count the edges that it gets wrong. The methods that select nothing keep every false edge.

# %%
mistakes = {
    (name, how): study.mistakes(how)
    for name, study in studies.items()
    for how in ("mean", "median")
}
mistakes = run.table(pd.concat(mistakes, names=["scenario", "fits"]), "two_dimensions_mistakes")
mistakes.unstack("fits", sort=False)

# %% [markdown]
# ## Kernels
#
# Here are the kernels of the median fits, for each scenario in turn. They are our versions of the
# paper's Figures 13, 14 and 4.

# %%
kernel_errors = {}
for k, (name, study) in enumerate(studies.items(), 1):
    t = np.linspace(0, 4 / study.truth.beta.min(), 200)
    kernels = {method: m.kernel(t) for method, m in ({"True": study.truth} | study.models).items()}
    if not study.skipped:
        fading = np.exp(-np.outer(t, np.unique(study.truth.beta)))
        kernels["Grid-lst-sq"] = np.einsum("iju,tu->tij", study.grid_least_squares(), fading)
    figure = figures.reconstructions(t, kernels)
    figure.suptitle(name)
    run.figure(figure, f"two_dimensions_kernels_scenario_{k}")
    distances = {m: synthetic.relative_error(h, kernels["True"]) for m, h in kernels.items()}
    kernel_errors[name] = pd.Series(distances)

# %% [markdown]
# The exact methods follow the truth wherever they keep an edge. Approx overstates inhibition,
# since it is rewarded for time below zero. Least squares, charged for that time, understates it.
#
# ## The test of fit, beside the paper's Table 2
#
# Each cell is the mean p-value on the test realisations, its Monte Carlo standard error, and the
# paper's value in brackets. A correct model has mean 0.5. The paper tests the mean of the fits.


# %%
def tested(how):
    ours = {name: study.p_values(how) for name, study in studies.items()}
    paper = run.printed("two_dimensions_p_values")
    return synthetic.beside(pd.concat(ours, names=["scenario"]), paper)


of_means = run.table(tested("mean"), "two_dimensions_p_values_of_means")
synthetic.readable(of_means.drop("MLE, mean", level="method"))

# %% [markdown]
# Our variant tests the median of the fits, which a stray fit cannot move.

# %%
of_medians = run.table(tested("median"), "two_dimensions_p_values")
synthetic.readable(of_medians.drop("MLE, mean", level="method"))

# %% [markdown]
# ## The paper's claims
#
# Each is judged on the mean of the fits, as in the paper, and then on their median. These verdicts
# are for one seed; [figures/seeds.csv](../figures/seeds.csv) counts them over ten.

# %%
judged = []
if "Scenario 3" in studies:
    evidence = medians, kernel_errors["Scenario 3"], of_means, of_medians
    judged = claims.two_dimensions(studies, *evidence)
run.claims("two_dimensions", *judged)

# %% [markdown]
# ## What we learnt
#
# Exactness matters in step with the time that rates spend at zero. Where they seldom do, any
# method serves. Where they often do, the two approximations err in opposite directions, and the
# test of fit sees it. The fragile steps are those that combine fits: one stray fit can move a mean,
# or make CfE drop a real edge.
#
# ## Things to try
#
# Change the parameters in the first cell of code, and run the notebook again.
#
# - `mu = [1, 2]`, `alpha = [[-2, 0], [1.5, 1]]` and `beta = [7, 4]` give the first process a pause
#   that nothing cuts short. Approx then has no finite optimum in nearly every realisation.
# - `mu = [1, 1]`, `alpha = [[1, 0.5], [0.5, 1]]` and `beta = 3` have no inhibition. Approx is then
#   the exact MLE, and least squares does as well.
# - `n_events = 500` lets noise hide the bias. Least squares, which is given the decays, now has the
#   smallest error on $\alpha$ in Scenarios 1 and 2, though not in Scenario 3.
