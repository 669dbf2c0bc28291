# ---
# jupyter:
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
output = ""

# %%
from functools import partial

import numpy as np
import pandas as pd

import hawkes_inhib as hi
from hawkes_inhib import parallel
from hawkes_inhib.studies import figures, synthetic
from hawkes_inhib.studies.run import Run, printed
from hawkes_inhib.studies.scenarios import POWER_LAW_ALPHA, POWER_LAW_MU, POWER_LAWS

run = Run("05_misspecification", output, seed=seed, replications=replications, n_events=n_events)

# %%
true, fitted, tests, checks = {}, {}, {}, {}
for k, (name, (beta, gamma)) in enumerate(POWER_LAWS.items()):
    simulate = partial(hi.simulate_power_law, POWER_LAW_MU, POWER_LAW_ALPHA, beta, gamma)
    train, test = (
        synthetic.replicate(simulate, replications, n_events, seed, k, p) for p in (0, 1)
    )
    fits = parallel.run(synthetic.mle, train)
    median, mean = hi.aggregate(fits), hi.aggregate(fits, "mean")
    true[name], fitted[name] = POWER_LAW_ALPHA / gamma, median.weights
    tests[name] = synthetic.mean_and_error(synthetic.p_values(median, test))
    longer = synthetic.replicate(simulate, replications, 10 * n_events, seed, k, 2)
    checks[name, "mean of the fits"] = synthetic.p_values(mean, test).mean()
    checks[name, "ten times the test events"] = synthetic.p_values(median, longer).mean()

# %% [markdown]
# ## Areas and signs

# %%
signs = hi.Hawkes(POWER_LAW_MU, POWER_LAW_ALPHA, 1)
mistakes = {name: synthetic.support_errors(weights, signs) for name, weights in fitted.items()}
figure = figures.heatmap_grid({"truth": true, "estimate": fitted}, mistakes)
run.figure(figure, "misspecification_weights")

# %% [markdown]
# An exponential misses the tail, so areas come out too small when $\gamma$ is. In scenario *beta*
# the second process must use one decay for a fast inhibition and a slow excitation, and its row
# is wrong.
#
# ## Ours beside the paper's
#
# Mean p-values of the median fit on fresh realisations, ± their standard error, with the paper's
# in brackets:

# %%
table = synthetic.beside(pd.concat(tests, names=["scenario"]), printed("misspecification_p_values"))
synthetic.readable(run.table(table, "misspecification_p_values"))

# %% [markdown]
# Two variations help to read any gap. The paper tests the *mean* of the fits, where we take the
# median. And a misfit that is real but small should show on longer test realisations.

# %%
checks = pd.DataFrame(checks).T.rename_axis(["scenario", "variation"])
run.table(checks, "misspecification_variations")

# %%
p = table.ours.unstack()
gammas = p.drop("beta")
gap = pd.Series({name: np.abs(fitted[name] - true[name]).max() for name in gammas.index})
flips = sum(kinds["wrong sign"].astype(int) for kinds in mistakes.values())
other_flips = flips.sum() - flips[0, 0]
if replications >= 25 and n_events >= 5000:
    assert all(fitted[name][0, 1] > 0 for name in fitted)

run.claims(
    "misspecification",
    (
        "Under power laws, only the weak alpha_11 can get the wrong sign",
        other_flips == 0,
        f"{flips[0, 0]} wrong signs there, {other_flips} elsewhere",
    ),
    (
        "The heaviest tail has the largest error",
        gap.idxmax() == "gamma = 2",
        f"{gap['gamma = 2']:.2f} at gamma = 2, {gap['gamma = 8']:.2f} at gamma = 8",
    ),
    (
        "The gamma scenarios pass the test of fit",
        gammas.min(axis=None) > 0.05,
        f"least mean p-value {gammas.min(axis=None):.2f}",
    ),
    (
        "The test detects scenario beta",
        p.loc["beta"].min() < 0.05,
        f"least mean p-value {p.loc['beta'].min():.2f} (paper: 0), or "
        f"{checks.loc['beta', 'ten times the test events'].min():.0e} on ten times the events",
    ),
)
