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
# # Error bars and tests from one recording
#
# CfE and CfSt need many independent replications. Most people have one recording. Can the
# curvature of its likelihood stand in for them? And can one recording show that the model is wrong?
#
# - **In the paper:** no section. These tests are ours, and we compare them with those of its
#   Sections 3.5 and 3.6.
# - **Running time:** on one core, about two minutes. With `replications = 5` it takes half a
#   minute.
# - Previous: [05_misspecification](05_misspecification.ipynb). Next:
#   [07_neurons_audit](07_neurons_audit.ipynb). See also [all the notebooks](README.md), and
#   [how to rerun them](../docs/notebooks.md).

# %% tags=["parameters"]
seed = 0
replications = 25  # In each batch that CfE and CfSt get.
batches = 8
n_events = 5000  # The middle of five sizes.
output = ""

# %%
import numpy as np
import pandas as pd
from scipy.stats import chi2

import hawkes_inhib as hi
from hawkes_inhib import plots
from hawkes_inhib.studies import calibration, figures
from hawkes_inhib.studies.run import Run
from hawkes_inhib.studies.scenarios import TEN
from hawkes_inhib.studies.verdicts import above, below, every

run = Run.of("06_one_recording", globals())
sizes = [round(n_events * factor) for factor in (0.2, 0.4, 1, 2, 4)]

# %% [markdown]
# ## The edges of one recording
#
# `alpha_se` inverts the observed information of $(\mu_i, \alpha_{i\cdot}, \beta_i)$. Intervals and
# Wald tests follow from it. Here are the surest edges in one recording of the 10-D model.

# %%
result = hi.fit(TEN.simulate(n_events=n_events, seed=seed), warn=False)
result.edges().nsmallest(5, "p_value")

# %% [markdown]
# There is a trap. When a process receives nothing, its decay has no true value, so the search picks
# the one that best fits noise. The likelihood ratio $R$ of an edge is then the *largest* of a curve
# of chi-squares, one for each decay from $\beta_{\min}$ to $\beta_{\max}$. Davies's bound adds the
# expected number of times that the curve rises through $R$:
#
# $$p \le P(\chi^2_1 > R) + \frac{\log(\beta_{\max} / \beta_{\min})}{2 \pi} e^{-R / 2}.$$
#
# The constant comes from the correlation of the scores at decays a factor $e^x$ apart, which is
# $\operatorname{sech}(x / 2)$. We trace the curve for one Poisson process.

# %%
noise = hi.Hawkes([1], [[0]], 1).simulate(n_events=n_events, seed=seed)
decays = np.geomspace(20 / noise.duration, 100, 30)
no_edge = hi.fit(noise, support=[[False]], warn=False).log_likelihood
ratios = [2 * (hi.fit(noise, beta=beta, warn=False).log_likelihood - no_edge) for beta in decays]

ratio = max(ratios)
plain = chi2.sf(ratio, 1)
davies = plain + np.log(decays[-1] / decays[0]) / (2 * np.pi) * np.exp(-ratio / 2)
package = hi.fit(noise, warn=False).p_values.item()
pd.DataFrame({"plain": plain, "Davies": min(davies, 1), "result.p_values": package}, ["p-value"])

# %% [markdown]
# `p_values` applies this bound to the strongest edge into each process, with a small correction at
# slow decays. No other edge into that process gets a smaller p-value.
#
# ## Do they keep their promises?
#
# We fit the 10-D model at each size. Every recording is judged alone, and every batch by CfE and
# CfSt. Then we fit five independent Poisson processes, where any edge is false. False alarms are
# rare, so we count them on four times as many recordings. Above the middle size we use fewer, with
# the same total of events.

# %%
rates = {n: calibration.edge_rates(TEN, n, replications, batches, seed) for n in sizes}
data_sets = {n: 4 * replications * batches * n_events // max(n, n_events) for n in sizes}
null = {n: calibration.null_rates(5, n, data_sets[n], seed) for n in sizes}
rates = run.table(pd.concat(rates, names=["events"]), "one_recording_rates")
null = run.table(pd.concat(null, names=["events"]), "one_recording_null")
run.figure(figures.rates_by_size(rates, null), "one_recording")

# %% [markdown]
# Dashed lines are the nominal levels, and bars span two standard errors. The intervals are too
# narrow on short recordings, and approach their level as the recording grows. CfSt has the most
# power, but it uses a whole batch of recordings. So does CfE, whose power lies between CfSt's and
# that of one recording.
#
# ## Is the model right?
#
# The paper tests a model by rescaling time, and comparing the intervals with Exp(1) by
# Kolmogorov-Smirnov (KS). That takes the parameters as known. On the data that were fitted, they
# flatter the model. On fresh data, their error counts against it. Given the result of a fit,
# `goodness_of_fit` allows for that error. With $m$ events to fit and $n$ to test, it refers the
# distance to $nm / (n + m)$ events, as a two-sample test does. Here the model is right.

# %%
simulate = calibration.TRUE["Scenario 1"]
right = hi.fit(simulate(n_events=n_events, seed=seed), warn=False)
fresh = simulate(n_events=n_events, seed=[seed, 1])
hi.goodness_of_fit(right.model, fresh), hi.goodness_of_fit(right, fresh)

# %% [markdown]
# `diagnose` needs no fresh data. It asks whether a named term $z(t)$ is missing from the intensity:
# the past at another decay, or the indicator of a stretch of time. If none is, then the score
#
# $$U = \int \frac{z(t)}{\lambda(t)} \, \bigl(dN(t) - \lambda(t) \, dt\bigr)$$
#
# has mean 0 and variance $\int z^2 / \lambda \, dt$. Regressing $z$ on the fitted terms first makes
# $U$ insensitive to the error of the estimate. Here each effect takes a while to build up, which no
# single exponential can do.

# %%
delayed = calibration.WRONG["Delayed bump"](n_events=n_events, seed=seed)
check = hi.diagnose(hi.fit(delayed, warn=False))
check.table()

# %%
run.figure(plots.diagnosis(check)[0], "one_recording_misfit")

# %% [markdown]
# Just after an event, there are fewer events than the model expects. Over the recording, nothing is
# amiss. We now repeat all the tests on three true models and four wrong ones. The wrong ones share
# their kernels' areas. Each cell is the share of recordings rejected at 5%.

# %%
rejections = {
    name: calibration.rejection_rates(simulate, n_events, 4 * replications, seed)
    for name, simulate in (calibration.TRUE | calibration.WRONG).items()
}
rejections = run.table(pd.concat(rejections, names=["truth"]), "one_recording_tests")
rejections.ours.unstack("test", sort=False)

# %% [markdown]
# The first three rows should be at most 5%, and the others high. The paper's test is the second
# column, on fresh data. It often rejects wrong models, but it rejects true ones too. We developed
# `diagnose` on these four wrong models, so its power on other faults may be lower.
#
# ## Our own claims
#
# The paper has no test for one recording, so we set ours beside its two methods at the middle
# size, and check it against its own promises.

# %%
rates.loc[n_events].unstack("rate")

# %%
ours, alarms = rates.loc[n_events].loc["One recording"], null.loc[n_events]
coverage, fdr, power = (ours.loc[rate] for rate in ("coverage", "false share", "power"))
false_alarms, wald = alarms.loc["One recording"], alarms.loc["Plain Wald"]


def rate(test, truths):
    """The mean share rejected over these truths, and its standard error."""
    cells = rejections.xs(test, level="test").loc[list(truths)]
    return cells.ours.mean(), np.sqrt(np.sum(cells.se**2)) / len(cells)


def at_most_5_percent(test):
    share, error = rate(test, calibration.TRUE)
    return below(share, 0.05, error), f"{share:.1%}"


def at_least(target, truths):
    shares = [rate("diagnose", [truth]) for truth in truths]
    verdicts = [above(share, target, error) for share, error in shares]
    return every(*verdicts), ", ".join(f"{share:.0%}" for share, _ in shares)


power_law, *other_wrong = calibration.WRONG
run.claims(
    "one_recording",
    (
        "95% intervals cover 92 to 97.5%",
        every(above(coverage.ours, 0.92, coverage.se), below(coverage.ours, 0.975, coverage.se)),
        f"{coverage.ours:.1%}",
    ),
    ("The false discovery rate is at most 5%", below(fdr.ours, 0.05, fdr.se), f"{fdr.ours:.1%}"),
    ("Power is at least 45%", above(power.ours, 0.45, power.se), f"{power.ours:.1%}"),
    (
        "At most 5% of Poisson data sets show an edge",
        below(false_alarms.ours, 0.05, false_alarms.se),
        f"{false_alarms.ours:.1%}, against {wald.ours:.1%} for plain Wald tests",
    ),
    (
        "The corrected KS test rejects at most 5% of true models",
        *at_most_5_percent("KS, corrected"),
    ),
    ("diagnose rejects at most 5% of true models", *at_most_5_percent("diagnose")),
    ("diagnose rejects at least 60% of power laws", *at_least(0.6, [power_law])),
    ("diagnose rejects at least 90% of each other wrong model", *at_least(0.9, other_wrong)),
)

# %% [markdown]
# ## What we learnt
#
# One recording can give error bars and a list of edges with few false ones, provided that the test
# allows for the search over decays. Plain Wald tests do not, and more data does not cure them. On
# a short recording, trust the list more than the intervals.
#
# The list is only as good as the model. The paper's test, once corrected so that true models pass
# it, misses most wrong ones. Tests aimed at named faults find them on the same data, and say what
# to change.
#
# ## Things to try
#
# Change the parameters in the first cell of code, and run the notebook again.
#
# - `n_events = 1000` shows the limits of a short recording. The intervals are too narrow, and
#   `diagnose` misses most power laws, though it keeps its level.
# - `replications = 5` gives CfE and CfSt five recordings each. CfE then exceeds a false discovery
#   rate of 5%.
