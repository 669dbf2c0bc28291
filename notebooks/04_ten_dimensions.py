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
grid_replications = 1  # Grid-lst-sq is slow here, and is run only to be timed.
output = ""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from hawkes_inhib import plots
from hawkes_inhib.studies import figures, synthetic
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
full_size = replications >= 25 and n_events >= 5000

# %%
_, ax = plt.subplots(figsize=(3.8, 3))
run.figure(plots.heatmap(TEN, ax, labels=range(1, 11)), "ten_dimensions_truth")

# %% [markdown]
# The first six processes form a dense block, which drives the last four through the sixth.
#
# ## Supports and signs

# %%
study = synthetic.Study(TEN, replications, n_events, seed)
print(
    f"Chosen epsilon: {study.epsilon}. Approx diverged in {study.diverged} of {replications} fits."
)

weights = {method: model.weights for method, model in study.models.items()}
mistakes = {method: synthetic.support_errors(w, TEN) for method, w in weights.items()}
run.figure(figures.heatmap_grid({"estimate": weights}, mistakes), "ten_dimensions_estimates")
counts = pd.DataFrame(mistakes).T.map(np.sum).rename_axis("method")
run.table(counts, "ten_dimensions_mistakes")

# %% [markdown]
# CfE keeps an edge only if all the replications agree on its sign, so it misses weak ones. CfSt
# tests the mean, which is far better determined. Here are its p-values in order.

# %%
student = study.student
_, ax = plt.subplots(figsize=(4.5, 2.8))
plots.ordered_p_values(student.p_values, ax, color=plots.GREY, label="set to zero")
kept = student.p_values[student.support]
plots.ordered_p_values(kept, ax, fdr=None, color=figures.COLOURS["CfSt"], label="kept")
ax.set_yscale("log")
ax.legend()
run.figure(ax, "ten_dimensions_student_p_values")

# %% [markdown]
# The t-test assumes normal estimates. If they are, about 5% of the normality tests reject.

# %%
not_normal = np.mean(student.normality < 0.05)
print(f"Shapiro-Wilk rejects {not_normal:.0%} of the coefficients.")

# %% [markdown]
# ## Errors

# %%
errors = study.errors()
run.figure(figures.error_boxplots({"d = 10": errors}), "ten_dimensions_errors")
medians = run.table(errors.groupby("method", sort=False).median(), "ten_dimensions_errors")
medians

# %% [markdown]
# Dropping the null edges is what lowers the error. Lst-sq is given the true decays, and a penalty
# chosen by looking at the truth, so it has two advantages that no user would have.
#
# ## Ours beside the paper's
#
# Times are CPU seconds per realisation on one thread. As in the paper, MLE-eps includes seven
# values of $\varepsilon$, and the least squares seven penalties. The paper's machine was another,
# and its Grid-lst-sq had twelve decays where ours has the distinct true ones.

# %%
if grid_replications:
    study.grid_least_squares(grid_replications)
seconds = pd.DataFrame({method: pd.Series(s) for method, s in study.seconds.items()})
timing = synthetic.mean_and_error(seconds).rename_axis("method")
timing = (
    printed("ten_dimensions_timing").set_axis(["paper"], axis=1).join(timing).dropna(subset="ours")
)
run.table(timing, "ten_dimensions_timing")

# %% [markdown]
# Mean p-values on the test realisations, ± their standard error, with the paper's in brackets:

# %%
table = synthetic.beside(study.p_values(), printed("ten_dimensions_p_values"))
synthetic.readable(run.table(table, "ten_dimensions_p_values")).T

# %%
total, least = counts.sum(axis=1), table.ours.groupby("method").min()
flipped = list(counts.index[counts["wrong sign"] > 0])
best, rival = medians.loc[PROPOSED].max(), medians.loc[OTHERS].min()
if full_size:
    assert total["CfSt"] < total["MLE"]
    assert counts.loc["CfE", "false"] <= 1

run.claims(
    "ten_dimensions",
    ("The 10-D model is stable", TEN.stability_radius < 1, f"radius {TEN.stability_radius:.2f}"),
    (
        "CfSt recovers the support best",
        total.idxmin() == "CfSt",
        f"mistakes: CfSt {total['CfSt']} (paper: 2), CfE {total['CfE']}",
    ),
    (
        "CfE errs by missing edges",
        counts.loc["CfE", "missed"] > counts.loc["CfE", "false"],
        f"{counts.loc['CfE', 'missed']} missed, {counts.loc['CfE', 'false']} false",
    ),
    (
        "Only Approx gets signs wrong",
        flipped == ["Approx"],
        f"wrong signs in: {', '.join(flipped) or 'no method'}",
    ),
    (
        "The estimates are close to normal",
        not_normal < 0.1,
        f"{not_normal:.0%} rejected (limit 10%)",
    ),
    (
        "Approx and Lst-sq have lower p-values than the exact methods",
        least[OTHERS].max() < least[PROPOSED].min(),
        "least mean p-value: "
        + ", ".join(f"{m} {least[m]:.2f}" for m in ["MLE", "CfE", "CfSt", *OTHERS]),
    ),
    (
        "Every exact method has smaller errors than both approximations",
        (best < rival).all(),
        f"median error of alpha: MLE {medians.alpha['MLE']:.2f}, CfSt {medians.alpha['CfSt']:.2f}, "
        f"Lst-sq {medians.alpha['Lst-sq']:.2f}",
    ),
)

# %% [markdown]
# The paper also finds the exact MLE slower than either approximation. That verdict rests on a
# clock, so it is saved apart from those that the seed alone decides.

# %%
speed = timing.ours[OTHERS] / timing.ours["MLE"]
run.claims(
    "ten_dimensions_timing",
    (
        "The exact MLE is slower than Approx and Lst-sq",
        (speed < 1).all(),
        f"they take {speed['Approx']:.1f} and {speed['Lst-sq']:.1f} times as long as the MLE",
    ),
)
