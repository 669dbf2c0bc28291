# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Ten dimensions: which edges are real?
#
# The MLE never returns an exact zero. In a network where most pairs do not interact, which
# selection method finds the true edges, and at what cost in time? The methods are those of the
# notebook on two dimensions.

# %% tags=["parameters"]
seed = 0
replications = 25
n_events = 5000
grid_replications = 1  # Grid-lst-sq is slow here, and is run only to be timed, at one penalty.
output = ""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import hawkes_inhib as hi
from hawkes_inhib import parallel, plots
from hawkes_inhib.studies import claims, comparison, disagreements, figures, synthetic
from hawkes_inhib.studies.run import Run, printed
from hawkes_inhib.studies.scenarios import TEN
from hawkes_inhib.studies.synthetic import OTHERS, PROPOSED

run = Run(
    "04_ten_dimensions",
    output,
    seed=seed,
    replications=replications,
    n_events=n_events,
    grid_replications=grid_replications,
)

# %%
_, ax = plt.subplots(figsize=(4.2, 3), layout="compressed")
run.figure(plots.heatmap(TEN, ax, labels=range(1, 11)), "ten_dimensions_truth")

# %% [markdown]
# The first six processes form a dense block, which drives the last four through the sixth.
#
# ## One realisation
#
# We fit one realisation, drop the smallest jumps, which make up a tenth of the total, and fit again
# on the rest. That is MLE-eps at $\varepsilon = 0.1$.

# %%
events = TEN.simulate(n_events=n_events, seed=seed)
mle = hi.fit(events, warn=False).model
support = hi.threshold_support(mle, 0.1)
refit = hi.fit(events, support=support, warn=False).model

_, axes = plt.subplots(1, 3, figsize=(figures.WIDTH, 2.4))
for ax, (name, model) in zip(axes, {"Truth": TEN, "MLE": mle, "Refit": refit}.items(), strict=True):
    plots.heatmap(model, ax, labels=range(1, 11), limit=0.7, colorbar=None).set_title(name)

# %% [markdown]
# The strong edges show, but a weak edge and noise look alike, and no threshold on size can part
# them. CfE and CfSt look instead at how an estimate varies over many realisations.
#
# ## Supports and signs
#
# `Study` makes those two fits on every realisation. It passes the MLEs to `hi.empirical_support`
# for CfE and to `hi.student_support` for CfSt, and refits on each support.

# %%
study = synthetic.Study(TEN, replications, n_events, seed)
print(
    f"Chosen epsilon: {study.epsilon}. Approx diverged in {study.diverged} of {replications} fits."
)
if study.skipped:
    print(f"tick is not installed: {' and '.join(study.skipped)} are skipped, with their claims.")

weights = {method: model.weights for method, model in study.models.items()}
mistakes = {method: synthetic.support_errors(w, TEN) for method, w in weights.items()}
figure = figures.heatmap_grid({"estimate": {"Truth": TEN.weights} | weights}, mistakes)
run.figure(figure, "ten_dimensions_estimates")


# %% [markdown]
# White cells are exact zeros. Each panel is the median of the fits. The paper takes their mean,
# which is zero only where every fit is, so we count the mistakes both ways.


# %%
def count_mistakes(how):
    found = {m: synthetic.support_errors(fit.alpha, TEN) for m, fit in study.combined(how).items()}
    return pd.DataFrame(found).T.map(np.sum).reindex(PROPOSED + OTHERS).rename_axis("method")


counts = {"mean": count_mistakes("mean"), "median": count_mistakes("median")}
run.table(pd.concat(counts, names=["fits"]), "ten_dimensions_mistakes").unstack("fits")

# %% [markdown]
# The choice matters for MLE-eps, whose support differs from fit to fit. The paper finds that it
# zeroes a single entry. Here are the zeros at each threshold.

# %%
zeros = {
    epsilon: {how: np.sum(hi.aggregate(fits, how).alpha == 0) for how in counts}
    for epsilon, fits in study.thresholded.items()
}
zeros = pd.DataFrame(zeros | {"chosen": zeros[study.epsilon]}).T.rename_axis("epsilon")
run.table(zeros, "ten_dimensions_zeros").T

# %% [markdown]
# CfE keeps an edge only if all the replications agree on its sign, so it misses weak ones. CfSt
# tests the mean, which is far better determined. Here are its p-values in order.

# %%
student = hi.student_support(study.estimates["MLE"])
_, ax = plt.subplots(figsize=(4.5, 2.8))
plots.ordered_p_values(student.p_values, ax, color=plots.GREY, label="set to zero")
kept = student.p_values[student.support]
plots.ordered_p_values(kept, ax, fdr=None, color=figures.COLOURS["CfSt"], label="kept")
ax.set_yscale("log")
ax.legend()
run.figure(ax, "ten_dimensions_student_p_values")

# %% [markdown]
# The t-test assumes normal estimates. The paper checks that by Kolmogorov-Smirnov, which has little
# power once the mean and variance are fitted. Shapiro-Wilk rejects about 5% of normal samples.

# %%
scores = stats.zscore([model.alpha for model in study.estimates["MLE"]], ddof=1)
normality = {"KS": stats.kstest(scores, stats.norm.cdf).pvalue, "Shapiro-Wilk": student.normality}
not_normal = {test: float(np.mean(p < 0.05)) for test, p in normality.items()}
not_normal  # The share of the coefficients that each test rejects.

# %% [markdown]
# ## Errors

# %%
errors = study.errors()
run.figure(figures.error_boxplots({"d = 10": errors}), "ten_dimensions_errors")
medians = run.table(errors.groupby("method", sort=False).median(), "ten_dimensions_errors")
medians

# %% [markdown]
# Dropping the null edges is what lowers the error. Here as in the paper, Lst-sq is given the true
# decays and a penalty chosen by looking at the truth, which no user would have.
#
# ## Does the search find the best decay?
#
# The likelihood can peak at several decays, and `hi.fit` gives up early on those that look unlikely
# to win. We check it by brute force: in every row of every realisation, how much does the best of
# 40 fixed decays gain over it?

# %%
gains = np.ravel(parallel.run(synthetic.gain_of_a_grid, study.train, np.geomspace(0.3, 30, 40)))
search = pd.Series({"rows": len(gains), "largest gain": max(gains.max(), 0)}, name="value")
run.table(search.rename_axis("quantity").to_frame(), "ten_dimensions_decay_search")

# %% [markdown]
# ## Ours beside the paper's
#
# Times are CPU seconds per realisation on one thread. As in the paper, MLE-eps includes seven
# values of $\varepsilon$, and Lst-sq seven penalties. Grid-lst-sq is timed at one penalty of the
# seven, so we divide the paper's time by seven. Its machine was another, and its grid had twelve
# decays where ours has the distinct true ones. These are the times of programs, not of methods: our
# MLE is a compiled Newton's method, while our Approx calls SciPy's L-BFGS-B from Python.

# %%
middle = np.median(comparison.PENALTY_GRID)
if grid_replications and not study.skipped:
    study.grid_least_squares(grid_replications, [middle])
seconds = pd.DataFrame({method: pd.Series(s) for method, s in study.seconds.items()})
timing = printed("ten_dimensions_timing").set_axis(["paper"], axis=1)
timing = timing.join(synthetic.mean_and_error(seconds).rename_axis("method"))
timing.loc["Grid-lst-sq", "paper"] /= len(comparison.PENALTY_GRID)
run.table(timing.rename({"Grid-lst-sq": "Grid-lst-sq, one penalty"}), "ten_dimensions_timing")

# %% [markdown]
# Mean p-values of the median fits on the test realisations, ± their standard error, with the
# paper's in brackets:

# %%
paper = printed("ten_dimensions_p_values")
table, of_means = (synthetic.beside(study.p_values(how), paper) for how in ("median", "mean"))
run.table(of_means, "ten_dimensions_p_values_of_means")
synthetic.readable(run.table(table, "ten_dimensions_p_values")).T

# %% [markdown]
# ## Why Approx and Lst-sq differ from the paper's
#
# The paper's Approx does badly on process 4 and gets signs wrong, and its Lst-sq does badly on
# processes 8 and 10. The authors' public repository suggests a cause for each, though it may not be
# what made the printed table. We try both, on the mean of the fits as in the paper.
#
# **Approx.** The saved fits there start from all ones, and their decays all lie between 2.4 and
# 3.3, in a far narrower range than the truth's. That looks like an early stop. So we climb from
# that start, and look at the estimate on the way.

# %%
stops = [10, 20, 30, 40]
paths = parallel.run(disagreements.early_approx, study.train, stops, n_jobs=1)
stopped = {f"{n} iterations": [path[k] for path in paths] for k, n in enumerate(stops)}
early = {}
for name, fits in (stopped | {"converged": study.estimates["Approx"]}).items():
    model = hi.aggregate(fits, "mean")
    early[name] = dict(study.tested(model).ours) | {
        "wrong signs": synthetic.support_errors(model.alpha, TEN)["wrong sign"].sum(),
        "slowest decay": model.beta.min(),
        "fastest decay": model.beta.max(),
    }
early = pd.DataFrame(early).T.rename_axis("Approx")
early.loc["paper"] = paper.loc["Approx"]
run.table(early, "ten_dimensions_early_stop").T

# %% [markdown]
# Early on, the decays are still alike, process 4 has a low p-value and signs are wrong, as in the
# paper. Those faults go as the climb goes on, and Approx's own bias appears, on the much inhibited
# process 6. Where each of the authors' fits stopped remains a guess.
#
# **Lst-sq.** The script there gives tick a table of decays with two columns where it needs ten.
# Pairs then get the decays of other processes, and some pairs of the last four processes get
# whatever lies in memory past the table's end. That cannot be replayed, so we try three stand-ins
# for that *overrun*: the right decay, and decays too slow or too fast to carry an effect. To keep
# this cheap, all rows use the middle penalty.

# %%
beyond = {"right": TEN.beta, "very slow": 1e-9, "very fast": 1e3}
told = {"right decays": None} | {
    f"misread, {name} past the end": disagreements.misread_decays(TEN.beta, decay)
    for name, decay in beyond.items()
}
misread = pd.DataFrame(np.nan, pd.Index(told, name="Lst-sq"), paper.columns)
for name in [] if study.skipped else told:
    settings = TEN.beta, middle, told[name]
    fits = parallel.run(comparison.least_squares, study.train, *settings, n_jobs=1)
    misread.loc[name] = study.tested(hi.aggregate(fits, "mean")).ours
misread.loc["paper"] = paper.loc["Lst-sq"]
run.table(misread, "ten_dimensions_misread_decays")


# %% [markdown]
# The shifted decays alone do little harm. Unusable ones past the end hide the inputs of processes
# 8 and 10, and just those two drop. That is the paper's pattern; its exact values would need the
# contents of that memory.
#
# ## The claims
#
# Each is judged on the mean of the fits, as in the paper, and then on their median.

# %%
run.claims("ten_dimensions", *claims.ten_dimensions(counts, not_normal, medians, of_means, table))

# %% [markdown]
# The paper also finds the exact MLE slower than the others. Those verdicts rest on a clock, so they
# are saved apart from those that the seed alone decides.

# %%
run.claims("ten_dimensions_timing", *claims.ten_dimensions_timing(timing.ours))

# %% [markdown]
# ## What we learnt
#
# With many replications, a t-test finds nearly the whole network, and refitting on it is what
# lowers the error. Approx and Lst-sq are closer to the plain MLE here than they are
# in the paper. An early stop and a misread table of decays bring back the pattern of their
# low p-values there, so that pattern may belong to the runs and not to the methods.
