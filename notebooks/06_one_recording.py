# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Error bars from one recording
#
# CfE and CfSt need many independent replications. Most people have one recording. Can the
# curvature of its likelihood stand in for them?
#
# `alpha_se` inverts the observed information of $(\mu_i, \alpha_{i\cdot}, \beta_i)$. Wald tests
# follow, with one trap: when a process receives nothing, its decay is chosen to fit noise, and
# edges appear. So `significant` first asks each row's strongest edge to beat what a search over
# all decays would find by chance.

# %% tags=["parameters"]
seed = 0
replications = 25  # In each batch that CfE and CfSt get.
batches = 8
n_events = 5000  # The middle of five sizes.
output = ""

# %%
import pandas as pd

from hawkes_inhib.studies import calibration, figures
from hawkes_inhib.studies.run import Run
from hawkes_inhib.studies.scenarios import TEN
from hawkes_inhib.studies.verdicts import above, below, every

run = Run(
    "06_one_recording",
    output,
    seed=seed,
    replications=replications,
    batches=batches,
    n_events=n_events,
)
sizes = [round(n_events * factor) for factor in (0.2, 0.4, 1, 2, 4)]

# %% [markdown]
# We fit the 10-D model at each size. Every recording is judged alone, and every batch by CfE and
# CfSt. Then we fit five independent Poisson processes, where any edge is false. False alarms are
# rare, so counting them takes four times the replications, or as many events in all where the
# recordings are longer than the middle size.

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
# power, but it uses a whole batch of recordings. So does CfE, whose power lies between the two.
#
# ## Ours beside the paper's
#
# The paper has no test for one recording, so we set ours beside its two methods at the middle
# size, and check it against its own promises.

# %%
rates.loc[n_events].unstack("rate")

# %%
ours, alarms = rates.loc[n_events].loc["One recording"], null.loc[n_events]
coverage, fdr, power = (ours.loc[rate] for rate in ("coverage", "false share", "power"))
false_alarms, wald = alarms.loc["One recording"], alarms.loc["Plain Wald"]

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
)

# %% [markdown]
# ## What we learnt
#
# One recording can give error bars and a list of edges with few false ones, provided that the test
# allows for the search over decays. Plain Wald tests do not, and more data does not cure them. On
# a short recording, trust the list more than the intervals.
