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
# | Grid-lst-sq | The same, with each kernel a sum over all the true decays. |
#
# The three selection methods refit on the edges that they keep.

# %% tags=["parameters"]
seed = 0
replications = 25
n_events = 5000
output = ""

# %%
import numpy as np
import pandas as pd

from hawkes_inhib.studies import figures, scenarios, synthetic
from hawkes_inhib.studies.run import Run, printed
from hawkes_inhib.studies.synthetic import OTHERS, PROPOSED

run = Run("03_two_dimensions", output, seed=seed, replications=replications, n_events=n_events)
full_size = replications >= 25 and n_events >= 5000

# %%
names = ["mu_1", "mu_2", "alpha_11", "alpha_12", "alpha_21", "alpha_22", "beta_1", "beta_2"]
values = {name: [*m.mu, *m.alpha.flat, *m.beta] for name, m in scenarios.BIVARIATE.items()}
run.table(pd.DataFrame(values, names).T.rename_axis("scenario"), "two_dimensions_parameters")

# %% [markdown]
# Each scenario gets three independent sets of realisations: to fit, to choose $\varepsilon$, and
# to test. The last column counts the fits in which Approx found no finite optimum.

# %%
studies = {
    name: synthetic.Study(truth, replications, n_events, seed, k)
    for k, (name, truth) in enumerate(scenarios.BIVARIATE.items())
}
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
gaps = {}
for k, (name, study) in enumerate(studies.items(), 1):
    t = np.linspace(0, 4 / study.truth.beta.min(), 200)
    kernels = {method: m.kernel(t) for method, m in ({"True": study.truth} | study.models).items()}
    fading = np.exp(-np.outer(t, np.unique(study.truth.beta)))
    kernels["Grid-lst-sq"] = np.einsum("iju,tu->tij", study.grid_least_squares(), fading)
    run.figure(figures.reconstructions(t, kernels), f"two_dimensions_kernels_scenario_{k}")
    true = kernels["True"]
    gaps[name] = {m: np.linalg.norm(h - true) / np.linalg.norm(true) for m, h in kernels.items()}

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

# %%
p, error = table.ours.unstack("method"), medians.alpha.unstack()
exact, inexact = error[PROPOSED].max(axis=1), error[OTHERS].min(axis=1)
decay_ratio = (medians.beta.unstack()["Approx"] / medians.beta.unstack()["MLE"]).max()
wrong = [
    f"{method} in {name}"
    for name, study in studies.items()
    for method in PROPOSED[1:]
    if not np.array_equal(study.models[method].alpha != 0, study.truth.alpha != 0)
]
worst, third = p[PROPOSED].min(axis=None), p.loc["Scenario 3", OTHERS].max(axis=None)
grid, plain = (gaps["Scenario 3"][method] for method in ("Grid-lst-sq", "Lst-sq"))
if full_size:
    assert exact["Scenario 3"] < inexact["Scenario 3"]
    assert p["True"].between(0.2, 0.8).all()

run.claims(
    "two_dimensions",
    *[
        (
            f"{name}: the exact methods estimate alpha best",
            exact[name] < inexact[name],
            f"median error at most {exact[name]:.2f}, against at least {inexact[name]:.2f}",
        )
        for name in ("Scenario 1", "Scenario 3")
    ],
    (
        "Scenario 2: every method does well",
        error.loc["Scenario 2"].max() < 0.2,
        f"median error of alpha at most {error.loc['Scenario 2'].max():.2f} (limit 0.2)",
    ),
    (
        "Approx estimates the decays about as well",
        decay_ratio < 2,
        f"median error at most {decay_ratio:.1f} times the MLE's (limit 2)",
    ),
    (
        "The selection methods all find the true support",
        not wrong,
        f"all but {', '.join(wrong)}" if wrong else "in all nine cases",
    ),
    ("The exact methods pass the test of fit", worst > 0.05, f"least mean p-value {worst:.3f}"),
    ("Scenario 3 rejects Approx and Lst-sq", third < 0.05, f"largest mean p-value {third:.3f}"),
    (
        "Grid-lst-sq shares the bias of Lst-sq",
        0.5 < grid / plain < 2,
        f"kernel error {grid:.2f} against {plain:.2f} in Scenario 3 (limit: a factor 2)",
    ),
)
