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
# # Ten dimensions: which edges are real?
#
# The MLE never returns an exact zero. In a network where most pairs do not interact, which
# selection method finds the true edges, and at what cost in time? The methods are those of
# [the notebook on two dimensions](03_two_dimensions.ipynb).
#
# - **In the paper:** Section 4.2.2, Tables 3 and 4, and Figures 5 to 8.
# - **Running time:** on one core, about a minute. Least squares takes far longer with more
#   processes.
# - Previous: [03_two_dimensions](03_two_dimensions.ipynb). Next:
#   [05_misspecification](05_misspecification.ipynb). See also [all the notebooks](README.md), and
#   [how to rerun them](../docs/notebooks.md).

# %% tags=["parameters"]
seed = 0
replications = 25
n_events = 5000
mu = None  # Baselines, for any number of processes. None keeps the paper's, as in the next two.
alpha = None  # A square matrix of jumps. Entry [i][j] is the effect of j on i.
beta = None  # A decay for each process, or one for all.
d = None  # Or a number of processes, to draw a random network in place of the paper's.
epsilons = [0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.4]  # The thresholds among which MLE-eps chooses.
level = 0.05  # Of CfE's interval, and of CfSt's tests.
side_studies = True  # False skips the check of our search, and why we differ from the paper.
grid_replications = 1  # Grid-lst-sq is slow here, and is run only to be timed, at one penalty.
output = ""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display
from scipy import stats

import hawkes_inhib as hi
from hawkes_inhib import parallel, plots
from hawkes_inhib.studies import claims, comparison, disagreements, figures, scenarios, synthetic
from hawkes_inhib.studies.run import Run

run = Run.of("04_ten_dimensions", globals())
network = scenarios.TEN if d is None else scenarios.sparse_network(d, seed)
truth = scenarios.changed(network, mu, alpha, beta)
papers_model = all(value is None for value in (mu, alpha, beta, d))

# %% [markdown]
# This is the network that we simulate. By default it is that of the paper's Figure 5.

# %%
run.table(scenarios.parameter_table({"truth": truth}).T, "ten_dimensions_parameters")
numbers = range(1, truth.d + 1)
_, ax = plt.subplots(figsize=(4.2, 3), layout="compressed")
run.figure(plots.heatmap(truth, ax, labels=numbers), "ten_dimensions_truth")

# %% [markdown]
# The first six processes form a dense block, which drives the last four through the sixth.
#
# ## One realisation
#
# We fit one realisation, drop the smallest jumps, which make up a tenth of the total, and fit again
# on the rest. That is MLE-eps at $\varepsilon = 0.1$.

# %%
events = truth.simulate(n_events=n_events, seed=seed)
mle = hi.fit(events, warn=False).model
support = hi.threshold_support(mle, 0.1)
refit = hi.fit(events, support=support, warn=False).model

models = {"Truth": truth, "MLE": mle, "Refit": refit}
_, axes = plt.subplots(1, 3, figsize=(figures.WIDTH, 2.4))
for ax, (name, model) in zip(axes, models.items(), strict=True):
    limit = np.abs(truth.weights).max()
    plots.heatmap(model, ax, labels=numbers, limit=limit, colorbar=None).set_title(name)

# %% [markdown]
# The strong edges show, but a weak edge and noise look alike, and no threshold on size can part
# them. CfE and CfSt look instead at how an estimate varies over many realisations.
#
# ## Supports and signs
#
# `Study` makes those two fits on every realisation. It passes the MLEs to `hi.empirical_support`
# for CfE and to `hi.student_support` for CfSt, and refits on each support.

# %%
study = synthetic.Study(truth, replications, n_events, seed, epsilons=epsilons, level=level)
print(
    f"Chosen epsilon: {study.epsilon}. Approx diverged in {study.diverged} of {replications} fits."
)
if study.skipped:
    print(f"tick is not installed: {' and '.join(study.skipped)} are skipped, with their claims.")

weights = {method: model.weights for method, model in study.models.items()}
mistakes = {method: synthetic.support_errors(w, truth) for method, w in weights.items()}
figure = figures.heatmap_grid({"estimate": {"Truth": truth.weights} | weights}, mistakes)
run.figure(figure, "ten_dimensions_estimates")

# %% [markdown]
# This is our version of the paper's Figure 6. White cells are exact zeros. Each panel is the median
# of the fits. The paper takes their mean, which is zero only where every fit is, so we count the
# mistakes both ways.

# %%
counts = {how: study.mistakes(how) for how in ("mean", "median")}
run.table(pd.concat(counts, names=["fits"]), "ten_dimensions_mistakes").unstack("fits", sort=False)

# %% [markdown]
# The choice matters for MLE-eps, whose support differs from fit to fit. The paper finds that it
# zeroes a single entry, at $\varepsilon = 0.05$. Here are our zeros at each threshold.

# %%
zeros = {
    epsilon: {how: np.sum(hi.aggregate(fits, how).alpha == 0) for how in counts}
    for epsilon, fits in study.thresholded.items()
}
zeros = pd.DataFrame(zeros | {"chosen": zeros[study.epsilon]}).T.rename_axis("epsilon")
run.table(zeros, "ten_dimensions_zeros").T

# %% [markdown]
# CfE keeps an edge only if all the replications agree on its sign, so it misses weak ones. CfSt
# tests the mean, which is far better determined. Here are its p-values in order, as in the paper's
# Figure 7.

# %%
student = study.student
_, ax = plt.subplots(figsize=(4.5, 2.8))
plots.ordered_p_values(student.p_values, ax, fdr=level, color=plots.GREY, label="set to zero")
if student.support.any():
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
#
# The boxes, as in the paper's Figure 8, show the relative error over the replications. The table
# has their medians.

# %%
errors = study.errors()
run.figure(figures.error_boxplots({f"d = {truth.d}": errors}), "ten_dimensions_errors")
medians = errors.groupby("method", sort=False).median()
run.table(medians, "ten_dimensions_errors")

# %% [markdown]
# Dropping the null edges is what lowers the error. Here as in the paper, Lst-sq is given the true
# decays and a penalty chosen by looking at the truth, which no user would have.
#
# ## Does the search find the best decay?
#
# The likelihood can peak at several decays, and `hi.fit` gives up early on those that look unlikely
# to win. We check it by brute force: for every process in every realisation, how much
# log-likelihood does the best of 40 fixed decays gain over it?

# %%
if side_studies:
    low, high = (0.3, 30) if papers_model else (truth.beta.min() / 5, truth.beta.max() * 5)
    decays = np.geomspace(low, high, 40)
    gains = np.ravel(parallel.run(synthetic.gain_of_a_grid, study.train, decays))
    search = pd.Series({"rows": len(gains), "largest gain": max(gains.max(), 0)}, name="value")
    display(run.table(search.rename_axis("quantity").to_frame(), "ten_dimensions_decay_search"))

# %% [markdown]
# ## Running times, beside the paper's Table 4
#
# Times are CPU seconds per realisation on one thread. As in the paper, MLE-eps includes seven
# values of $\varepsilon$, and Lst-sq seven penalties. Grid-lst-sq is timed at one penalty of the
# seven, so we divide the paper's time by seven. Its machine was another, and its grid had twelve
# decays where ours has the distinct true ones. These are the times of programs, not of methods: our
# MLE has a solver of its own, while our Approx calls SciPy's L-BFGS-B.

# %%
middle = np.median(comparison.PENALTY_GRID)
if grid_replications and papers_model and not study.skipped:
    study.grid_least_squares(grid_replications, [middle])
seconds = pd.DataFrame({method: pd.Series(s) for method, s in study.seconds.items()})
timing = run.printed("ten_dimensions_timing").set_axis(["paper"], axis=1)
timing = timing.join(synthetic.mean_and_error(seconds).rename_axis("method"))
timing.loc["Grid-lst-sq", "paper"] /= len(comparison.PENALTY_GRID)
run.table(timing.rename({"Grid-lst-sq": "Grid-lst-sq, one penalty"}), "ten_dimensions_timing")

# %% [markdown]
# ## The test of fit, beside the paper's Table 3
#
# These are mean p-values on the test realisations, ± their standard error, with the paper's in
# brackets. The paper tests the mean of the fits. We save the same table for their median.

# %%
paper = run.printed("ten_dimensions_p_values")
of_means, of_medians = (synthetic.beside(study.p_values(how), paper) for how in ("mean", "median"))
run.table(of_means, "ten_dimensions_p_values_of_means")
run.table(of_medians, "ten_dimensions_p_values")
synthetic.readable(of_means.drop("MLE, mean")).T

# %% [markdown]
# ## Why Approx and Lst-sq differ from the paper's
#
# The paper's Approx does badly on process 4 and gets signs wrong, and its Lst-sq does badly on
# processes 8 and 10. The authors' public repository suggests a cause for each, though it may not be
# what made the printed table. We try both, on the mean of the fits as in the paper. This section
# runs only on the paper's model.
#
# **Approx.** The saved fits there start from all ones, and their decays all lie between 2.4 and
# 3.3, in a far narrower range than the truth's. That looks like an early stop. So we optimise from
# that start, and look at the estimate on the way.


# %%
def stopped_early(stops):
    paths = parallel.run(disagreements.early_approx, study.train, stops, n_jobs=1)
    stopped = {f"{n} iterations": [path[k] for path in paths] for k, n in enumerate(stops)}
    rows = {}
    for name, fits in (stopped | {"converged": study.estimates["Approx"]}).items():
        model = hi.aggregate(fits, "mean")
        rows[name] = dict(study.tested(model).ours) | {
            "wrong signs": synthetic.support_errors(model.alpha, truth)["wrong sign"].sum(),
            "slowest decay": model.beta.min(),
            "fastest decay": model.beta.max(),
        }
    return pd.DataFrame(rows | {"paper": dict(paper.loc["Approx"])}).T.rename_axis("Approx")


if side_studies and papers_model:
    display(run.table(stopped_early([10, 20, 30, 40]), "ten_dimensions_early_stop").T)

# %% [markdown]
# Early on, the decays are still alike, process 4 has a low p-value and signs are wrong, as in the
# paper. Those faults go as the fit converges, and Approx's own bias appears, on the much inhibited
# process 6. Where each of the authors' fits stopped remains a guess.
#
# **Lst-sq.** The script there gives tick a table of decays with two columns where it needs ten.
# Pairs then get the decays of other processes, and some pairs of the last four processes get
# whatever lies in memory past the table's end. That cannot be replayed, so we try three stand-ins
# for that *overrun*: the right decay, and decays too slow or too fast to carry an effect. To keep
# this cheap, all rows use the middle penalty.


# %%
def with_misread_decays(beyond):
    told = {"right decays": None} | {
        f"misread, {name} past the end": disagreements.misread_decays(truth.beta, decay)
        for name, decay in beyond.items()
    }
    table = pd.DataFrame(np.nan, pd.Index(told, name="Lst-sq"), paper.columns)
    for name in [] if study.skipped else told:
        settings = truth.beta, middle, told[name]
        fits = parallel.run(comparison.least_squares, study.train, *settings, n_jobs=1)
        table.loc[name] = study.tested(hi.aggregate(fits, "mean")).ours
    table.loc["paper"] = paper.loc["Lst-sq"]
    return table


if side_studies and papers_model:
    misread = with_misread_decays({"right": truth.beta, "very slow": 1e-9, "very fast": 1e3})
    display(run.table(misread, "ten_dimensions_misread_decays"))

# %% [markdown]
# The shifted decays alone do little harm. Unusable ones past the end hide the inputs of processes
# 8 and 10, and just those two drop. That is the paper's pattern; its exact values would need the
# contents of that memory.
#
# ## The paper's claims
#
# Each is judged on the mean of the fits, as in the paper, and then on their median. These verdicts
# are for one seed; [figures/seeds.csv](../figures/seeds.csv) counts them over ten.

# %%
judged = claims.ten_dimensions(counts, not_normal, medians, of_means, of_medians)
run.claims("ten_dimensions", *(judged if papers_model else []))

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
#
# ## Things to try
#
# Change the parameters in the first cell of code, and run the notebook again.
#
# - `replications = 5` reverses the ranking. CfSt has too few estimates for its t-test, and misses
#   more edges than CfE, which now lets in a few false ones.
# - `d = 15` with `replications = 10` draws a random network like a set of neurons. CfSt recovers it
#   exactly, and Approx diverges.
# - `mu = [1, 1, 1]`, `alpha = [[-1, 0, 1], [2, 0, 0], [0, -3, 0]]` and `beta = 3` make a loop of
#   three. CfE and CfSt both find it, and least squares loses most of its strong inhibition.
