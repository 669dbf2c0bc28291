# ---
# jupyter:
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
network = 60  # Neurons in the simulated network.
seed = 0  # For the simulations, and for any resamples beyond the authors' 20.
output = ""

# %%
import numpy as np
import pandas as pd

import hawkes_inhib as hi
from hawkes_inhib.studies import claims, neuron_figures, scenarios, synthetic, turtle
from hawkes_inhib.studies import neurons as study
from hawkes_inhib.studies.downloads import outside_file
from hawkes_inhib.studies.run import Run, printed

train, test, stand_in = turtle.load_or_stand_in(neurons, seed)
options = {"penalty": penalty, "strength": strength}
sizes = {"neurons": neurons, "resamples": resamples, "network": network}
run = Run("07_neurons_audit", output, stand_in=stand_in, seed=seed, **sizes, **options)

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
# `eight_methods` repeats that fit on all the neurons, in the ways of the paper's table.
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
fits = study.eight_methods(train, draws, **options)
models = {method: each.average() for method, each in fits.items()}
by_trial = {method: study.trial_p_values(model, test) for method, model in models.items()}
run.figure(neuron_figures.mean_p_values(by_trial), "neurons_ordered_p_values")

# %% [markdown]
# This is the paper's test: each neuron's p-value and the total's, averaged over trials, against the
# Benjamini-Hochberg line. What lies under the line is rejected, and the smallest values sit at
# the bottom edge. Most neurons pass under most methods, but one neuron in one trial has few spikes,
# so the test has little power.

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
# The next notebook pools the trials instead.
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
    print(run.table(pd.DataFrame({"Authors' CfE": check}).T, "neurons_authors_cfe").T)
else:
    print("Skipped: this needs all the real neurons and authors/turtle_cfe.npz.")

# %% [markdown]
# ## What overlapping resamples do
#
# The resamples reuse the same ten trials, so they agree with each other more than independent
# recordings would. On a simulated network we can count what that costs in false edges. This says
# nothing of the test of fit.

# %%
truth = scenarios.sparse_network(network, seed)
samples = {
    "overlapping": hi.resample(study.simulated_trials(truth, 10, seed, 0), draws),
    "independent": study.simulated_trials(truth, resamples, seed, 1, end=3 * turtle.HALF),
}
overlap = {}
for kind, realisations in samples.items():
    each = study.Fits(realisations, **options)
    for method, support in study.confidence_methods(each).items():
        overlap[method, kind] = synthetic.recovery(each.average().alpha * support, truth)
overlap = pd.DataFrame(overlap).T.rename_axis(["method", "resamples"]).sort_index()
run.table(overlap, "neurons_overlap")

# %% [markdown]
# ## How much depends on the penalty
#
# We repeat the resampled methods at other strengths. To save time, each decay stays at the value
# estimated above.

# %%
resampled = fits["resampled-MLE"]
sensitivity = {}
for factor in (0.1, 1, 10, 100):
    each, supports, refits = study.at_other_strength(resampled, factor * strength)
    cfe = refits.average()
    sensitivity[factor * strength] = study.describe(cfe.alpha) | study.audit(cfe, train, test)
    sensitivity[factor * strength] |= {
        "CfSt density": supports["CfSt"].mean(),
        "resampled-MLE bits": hi.held_out_score(each.average(), test, train).bits_per_event,
    }
sensitivity = pd.DataFrame(sensitivity).T.rename_axis("strength")
run.table(sensitivity, "neurons_penalty").T

# %% [markdown]
# ## Ours beside the paper's
#
# The last two columns are the decisions of the paper's test.

# %%
p_total = pd.DataFrame({"ours": totals.mean(), "se": totals.sem(), "median": totals.median()})
p_total = p_total.assign(paper=printed("neurons_p_total").p_tot).rename_axis("method")
rejected = {m: hi.benjamini_hochberg(table.mean().dropna()) for m, table in by_trial.items()}
p_total["neurons rejected"] = [decisions[:-1].sum() for decisions in rejected.values()]
p_total["total test"] = ["fails" if decisions[-1] else "passes" for decisions in rejected.values()]
run.table(p_total, "neurons_p_total")

# %% [markdown]
# The paper's "neuron 13" fires in one trial. Every resample in which it fires holds the same
# spikes, so those resamples agree about it. The middle column shows the network that CfE gives if
# the resamples in which a neuron is silent have no say.

# %%
lenient = resampled.refit(resampled.empirical_support_where_active()).average().alpha
summary = {"ours": study.describe(models["CfE"].alpha), "silence ignored": study.describe(lenient)}
summary = pd.DataFrame(summary).assign(paper=printed("neurons_network").value)
summary.loc["median decay", "ours"] = np.median(models["CfE"].beta)
run.table(summary.rename_axis("quantity"), "neurons_network")

# %% [markdown]
# ## The claims
#
# The first verdict is by the paper's own criterion. The second is by ours: residuals pooled over
# trials, held-out prediction, or whether the finding survives a change of penalty.

# %%
run.claims("neurons", *claims.neurons(neurons, summary, p_total, audit, sensitivity))

# %% [markdown]
# ## What we learnt
#
# On the turtle, the broad picture comes back: CfE gives a sparse network with both signs, and the
# paper's test accepts almost every neuron. The details do not. Other methods pass the total test,
# and how many neurons act on themselves, or whether one is a hub, follows from choices that the
# data do not settle. Once trials are pooled the test has power, and no method fits. The
# recording drifts, and the model has no term for that.
