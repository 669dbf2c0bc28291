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
# # The turtle's spinal cord: a reproduction and an audit
#
# The paper fits a network to neurons that Petersen and Berg recorded in ten trials, and concludes
# that CfE describes them well. Do we find the same network, and does it predict new spikes?
#
# - **In the paper:** Section 5, Table 6, and Figures 10 and 11.
# - **Running time:** on one core, up to 15 minutes, which is long for Binder. With `neurons = 60`
#   it takes a minute.
# - Previous: [06_one_recording](06_one_recording.ipynb). Next:
#   [08_neurons_lasso](08_neurons_lasso.ipynb). See also [all the notebooks](README.md), and
#   [how to rerun them](../docs/notebooks.md).
#
# Digits cannot match. In one trial most neurons have fewer spikes than parameters, so the plain
# MLE is ill-posed, and any estimate depends on where its optimiser stops. We put a light
# penalty in the place of that early stop, and count the fits that still do not converge. A ridge of
# strength $s$ is a normal prior whose spread is $1 / \sqrt{s}$ standard errors. The likelihood is
# often nearly flat in a decay, and two of its peaks can tie. Rounding then decides, so the last
# digits below can differ on another processor.

# %% tags=["parameters"]
neurons = 223
resamples = 20
penalty = "ridge"
strength = 0.1
thresholds = [0.4, 0.6, 0.9]  # Of MLE-eps.
side_studies = True  # False skips the simulated network and the other strengths.
network = 60  # Neurons in the simulated network.
seed = 0  # For the simulations, and for any resamples beyond the authors' 20.
output = ""

# %%
import numpy as np
import pandas as pd
from IPython.display import display

import hawkes_inhib as hi
from hawkes_inhib.studies import claims, neuron_figures, scenarios, synthetic, turtle
from hawkes_inhib.studies import neurons as study
from hawkes_inhib.studies.downloads import outside_file
from hawkes_inhib.studies.run import Run

train, test, stand_in = turtle.load_or_stand_in(neurons, seed)
options = {"penalty": penalty, "strength": strength}
run = Run.of("07_neurons_audit", globals(), stand_in=stand_in)

# %% [markdown]
# ## The data
#
# The first half of each trial is for training and the second for testing. The model assumes that
# the two are alike.

# %%
run.figure(neuron_figures.drift(train, test), "neurons_drift")
early, late = (sum(trial.counts for trial in half) for half in (train, test))
facts = {
    "neurons": train[0].d,
    "training spikes": sum(map(len, train)),
    "test spikes": sum(map(len, test)),
    "neurons that slow down": np.sum(late < early),
    "silent neuron-trials in training": sum(np.sum(trial.counts == 0) for trial in train),
    "rows with fewer spikes than parameters": np.mean([t.counts < t.d + 2 for t in train]),
    "tied test spikes": np.mean([np.mean(np.diff(trial.times) == 0) for trial in test]),
}
run.table(pd.Series(facts, name="value").rename_axis("quantity").to_frame(), "neurons_data")

# %% [markdown]
# On the turtle they are not: activity dies down through the trial. Spikes also *tie*, by falling at
# the same time. The paper's *total test* merges all neurons, and there a tie leaves an interval of
# exactly zero. So its Kolmogorov-Smirnov (KS) distance is at least the share of ties. A distance
# well above that has another cause.
#
# ## One resample
#
# CfE and CfSt need many realisations, and there are ten short trials. So the paper makes
# *resamples*, each of three trials joined end to end. We fit the first, on a few neurons to keep it
# quick, and test the model on one test half.

# %%
draws = study.draws(resamples, seed)
few = train[0].labels[:12]
resample = hi.resample(train, draws[:1])[0].select(few)
result = hi.fit(resample, penalty=penalty, strength=strength, warn=False)
hi.goodness_of_fit(result.model, test[0].select(few))

# %% [markdown]
# ## The eight methods
#
# `eight_methods` repeats that fit on all the neurons, in the ways of the paper's Table 6.
#
# | Method | Fitted on | Edges |
# |---|---|---|
# | MLE | Each trial | All |
# | MLE-0.40, -0.60, -0.90 | Each trial | `hi.threshold_support` at that $\varepsilon$ |
# | Diag | Each trial | Only those from a neuron to itself |
# | resampled-MLE | Each resample | All |
# | CfE | Each resample | `hi.empirical_support` of the resampled MLEs |
# | CfSt | Each resample | `hi.student_support` of the resampled MLEs |
#
# Each method's fits are then averaged, as in the paper.
#
# Where a neuron is silent, its rate and edges are estimated as zero, its decay is left out of the
# average, and it is not tested.

# %%
fits = study.eight_methods(train, draws, thresholds, **options)
models = {method: each.average() for method, each in fits.items()}
by_trial = {method: study.trial_p_values(model, test) for method, model in models.items()}
run.figure(neuron_figures.mean_p_values(by_trial), "neurons_ordered_p_values")

# %% [markdown]
# This is the paper's test and its Figure 10: each neuron's p-value and the total's, averaged over
# trials, against the Benjamini-Hochberg line. What lies under the line is rejected, and the
# smallest values sit at the bottom edge. Most neurons pass under most methods, but one neuron in
# one trial has few spikes, so the test has little power.
#
# Next come the signs of CfE's network, as in the paper's Figure 11.

# %%
run.figure(neuron_figures.signs(models["CfE"]), "neurons_cfe_signs")

# %% [markdown]
# ## The audit
#
# A mean of p-values is not a p-value: one lucky trial can carry it. Here is every trial.

# %%
totals = pd.DataFrame({method: table["total"] for method, table in by_trial.items()})
run.figure(neuron_figures.total_p_values(totals), "neurons_p_total_by_trial")
run.table(totals, "neurons_p_total_by_trial").map("{:.1e}".format)

# %% [markdown]
# Next, prediction. *Bits per spike* is the held-out log-likelihood above that of constant rates.
# A spike is *impossible* if it falls where the model's rate is zero. The last tests pool the
# residuals of all trials, which gives them the power that single trials lack. They allow for the
# error of an estimate from so few spikes. The paper's test takes it as exact, and rejects more.

# %%
audit = pd.DataFrame({method: study.audit(m, train, test) for method, m in models.items()}).T
audit["decay spread"] = [each.decay_spread() for each in fits.values()]
audit["unconverged rows"] = [each.unconverged() for each in fits.values()]
run.table(audit.rename_axis("method"), "neurons_audit")

# %% [markdown]
# The *decay spread* is how many times faster a typical neuron's fastest decay is than its slowest,
# over the fits. Where it is large, the fits are different models, and their average predicts badly.
# [The next notebook](08_neurons_lasso.ipynb) pools the trials instead.
#
# If the authors' own saved estimate is at hand, we score it too. Nothing downloads that file, so a
# clone cannot rebuild these numbers.

# %%
saved = outside_file("authors/turtle_cfe.npz")
if saved.exists() and neurons == turtle.KEPT and not stand_in:
    theirs = hi.Hawkes(*(np.load(saved)[name] for name in ("mu", "alpha", "beta")))
    check = study.audit(theirs, train, test)
    check["mean p_tot"] = study.trial_p_values(theirs, test)["total"].mean()
    check["median decay"] = np.median(theirs.beta)
    display(run.table(pd.DataFrame({"Authors' CfE": check}).T, "neurons_authors_cfe").T)
else:
    print("Skipped: this needs all the real neurons and authors/turtle_cfe.npz.")

# %% [markdown]
# ## What overlapping resamples do
#
# The resamples reuse the same ten trials, so they agree with each other more than independent
# recordings would. On a simulated network we can count what that costs in false edges. This says
# nothing of the test of fit.


# %%
def cost_of_overlap(truth):
    samples = {
        "overlapping": hi.resample(study.simulated_trials(truth, 10, seed, 0), draws),
        "independent": study.simulated_trials(truth, resamples, seed, 1, end=3 * turtle.HALF),
    }
    rows = {}
    for kind, realisations in samples.items():
        each = study.Fits(realisations, **options)
        for method, support in study.confidence_methods(each).items():
            rows[method, kind] = synthetic.recovery(each.average().alpha * support, truth)
    return pd.DataFrame(rows).T.rename_axis(["method", "resamples"]).sort_index()


if side_studies:
    display(run.table(cost_of_overlap(scenarios.sparse_network(network, seed)), "neurons_overlap"))

# %% [markdown]
# ## How much depends on the penalty
#
# We repeat the resampled methods at other strengths. To save time, each decay stays at the value
# estimated above.


# %%
def at_strength(other):
    each, supports, refits = study.at_other_strength(fits["resampled-MLE"], other)
    cfe = refits.average()
    beside = {
        "CfSt density": supports["CfSt"].mean(),
        "resampled-MLE bits": hi.held_out_score(each.average(), test, train).bits_per_event,
    }
    return study.describe(cfe.alpha) | study.audit(cfe, train, test) | beside


if side_studies:
    sensitivity = {k * strength: at_strength(k * strength) for k in (0.1, 1, 10, 100)}
    sensitivity = pd.DataFrame(sensitivity).T.rename_axis("strength")
    display(run.table(sensitivity, "neurons_penalty").T)

# %% [markdown]
# ## The total test, beside the paper's Table 6
#
# The first column is the mean of $p_{tot}$ over the test trials. The last two are the decisions of
# the paper's test.


# %%
def papers_test(by_trial):
    totals = pd.DataFrame({name: p["total"] for name, p in by_trial.items()})
    rejected = [hi.benjamini_hochberg(p.mean().dropna()) for p in by_trial.values()]
    table = pd.DataFrame({"ours": totals.mean(), "se": totals.sem(), "median": totals.median()})
    table["paper"] = run.printed("neurons_p_total").p_tot
    table["neurons rejected"] = [decisions[:-1].sum() for decisions in rejected]
    table["total test"] = ["fails" if decisions[-1] else "passes" for decisions in rejected]
    return table


p_total = papers_test(by_trial).rename_axis("method")
run.table(p_total, "neurons_p_total")

# %% [markdown]
# The paper's CfE passes the total test, and ours does not. One cause could be how we read its
# Section 5.4. There, once the support is chosen, the parameters are estimated again on each "trial"
# and averaged. We took that to mean each resample. Here we also refit on each of the ten recorded
# trials, and on all ten at once.

# %%
support = hi.empirical_support(fits["resampled-MLE"].models)
refits = {
    "each resample": models["CfE"],
    "each trial": fits["MLE"].refit(support).average(),
    "all trials at once": hi.fit(train, support=support, warn=False, **options).model,
}
readings = papers_test({name: study.trial_p_values(m, test) for name, m in refits.items()})
readings = readings.drop(columns="paper").rename_axis("CfE refitted on")
readings["bits per spike"] = [
    hi.held_out_score(model, test, train).bits_per_event for model in refits.values()
]
run.table(readings, "neurons_cfe_readings")

# %% [markdown]
# The total test rejects all three, so our reading is not the cause.
#
# ## The network, beside the paper's
#
# The paper's "neuron 13" fires in one trial. Every resample in which it fires holds the same
# spikes, so those resamples agree about it. The middle column shows the network that CfE gives if
# the resamples in which a neuron is silent have no say.

# %%
resampled = fits["resampled-MLE"]
lenient = resampled.refit(resampled.empirical_support_where_active()).average().alpha
summary = {"ours": study.describe(models["CfE"].alpha), "silence ignored": study.describe(lenient)}
summary = pd.DataFrame(summary).assign(paper=run.printed("neurons_network").value)
summary.loc["median decay", "ours"] = np.median(models["CfE"].beta)
run.table(summary.rename_axis("quantity"), "neurons_network")

# %% [markdown]
# ## The paper's claims
#
# The first verdict is by the paper's own criterion. The second is by ours: residuals pooled over
# trials, held-out prediction, or whether the finding survives a change of penalty.

# %%
judged = []
if side_studies and "MLE-0.90" in models:
    judged = claims.neurons(neurons, summary, p_total, audit, sensitivity)
run.claims("neurons", *judged)

# %% [markdown]
# ## What we learnt
#
# On the turtle, the broad picture comes back: CfE gives a sparse network with both signs, and the
# paper's test accepts almost every neuron. The details do not. The total test rejects our CfE, and
# other methods pass it. How many neurons act on themselves, or whether one is a hub, follows from
# choices that the data do not settle. Once trials are pooled the test has power, and no method
# fits. The recording drifts, and the model has no term for that.
#
# ## Things to try
#
# Change the parameters in the first cell of code, and run the notebook again.
#
# - `neurons = 60` keeps the first 60 neurons. CfE still fails the total test, but which methods
#   pass it changes.
# - `strength = 10` with `neurons = 60` and `side_studies = False` uses a far stronger ridge. Hardly
#   any spike is then impossible, CfE's network is twice as dense, and CfSt predicts better than it.
