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
# # The turtle's spinal cord: predicting better
#
# The paper fits each short stretch alone, then selects and averages. What if we fit all the trials
# at once, and let a lasso choose the edges?
#
# - **In the paper:** no section. The lasso is ours, and the recording is that of its Section 5.
# - **Running time:** on one core, two or three minutes. With `neurons = 60` and
#   `other_recordings = False` it takes 20 seconds.
# - Previous: [07_neurons_audit](07_neurons_audit.ipynb). Next: [09_your_data](09_your_data.ipynb).
#   See also [all the notebooks](README.md), and [how to rerun them](../docs/notebooks.md).
#
# For each neuron $i$, `fit(trials, penalty="lasso")` maximises
#
# $$\ell_i - s \sum_j \frac{\lvert\alpha_{ij}\rvert}{\sigma_{ij}},$$
#
# where $\sigma_{ij}$ is the standard error that $\alpha_{ij}$ would have if $i$ fired at a constant
# rate. A neuron's effect on itself pays a quarter of that. Five-fold cross-validation within the
# trials chooses one strength $s$ for the network and a decay for each neuron. The test halves play
# no part in the fit.
#
# They did play a part in its design, so the scores below are not fully blind. The rule that stops
# weakening the penalty when too many held-out spikes become impossible was settled after a first
# version had too many on the turtle's test halves. The form of the penalty was chosen on the
# training halves of all three recordings below.

# %% tags=["parameters"]
neurons = 223
penalty = "lasso"
resamples = 20  # For CfE, on the simulated network.
network = 60  # Neurons in the simulated network.
other_recordings = True
seed = 0
output = ""

# %%
import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import display

import hawkes_inhib as hi
from hawkes_inhib import plots
from hawkes_inhib.selection import STABLE
from hawkes_inhib.studies import claims, neuron_figures, recordings, scenarios, synthetic, turtle
from hawkes_inhib.studies import neurons as study
from hawkes_inhib.studies.cache import cached_fit
from hawkes_inhib.studies.downloads import Unavailable
from hawkes_inhib.studies.run import Run

train, test, stand_in = turtle.load_or_stand_in(neurons, seed)
run = Run.of("08_neurons_lasso", globals(), stand_in=stand_in)

# %% [markdown]
# ## A few neurons
#
# The whole method is one call on a list of trials. We score it on the test halves, in *bits per
# spike*: the log-likelihood above that of constant rates. A spike is *impossible* if it falls where
# the model's rate is zero.

# %%
few = train[0].labels[:12]
few_train = [trial.select(few) for trial in train]
few_test = [trial.select(few) for trial in test]
small = hi.fit(few_train, penalty=penalty, warn=False)
score = hi.held_out_score(small.model, few_test, few_train)
print(f"{score.bits_per_event:.2f} bits per spike; {score.impossible:.1%} of them are impossible")

# %% [markdown]
# ## All of them
#
# `cached_fit` is `hi.fit`, with its result kept on disk for the next run.

# %%
result, seconds = cached_fit(train, penalty=penalty)
print(f"The fit took {seconds:.0f} s of processor time.")
result

# %%
_, ax = plt.subplots(figsize=(5.6, 4.6))
run.figure(plots.heatmap(result.model, ax), "neurons_lasso_weights")

# %% [markdown]
# Red excites and blue inhibits. The diagonal, what each neuron does to itself, stands out.
#
# ## Held-out spikes
#
# For comparison, Diag lets each neuron hear only itself. It is pooled and cross-validated in the
# same way, so the difference is what the network adds.


# %%
def against_diag(train, test):
    fits = {
        "network": cached_fit(train, penalty=penalty)[0],
        "Diag": cached_fit(train, support=hi.diagonal_support(train[0].d), penalty=penalty)[0],
        "Diag, no penalty": cached_fit(train, support=hi.diagonal_support(train[0].d))[0],
    }
    rows = {
        name: study.audit(fit.model, train, test) | {"strength": fit.strength}
        for name, fit in fits.items()
    }
    return pd.DataFrame(rows).T.rename_axis("model")


scores = run.table(against_diag(train, test), "neurons_lasso_scores")
run.table(pd.DataFrame({"seconds": [seconds]}, ["fit"]), "neurons_lasso_timing")
scores

# %% [markdown]
# Predicting better is not the same as being right: look at the pooled tests. Note too how much of
# the score Diag reaches, with no network at all.
#
# ## The network
#
# An edge's *stability* is the share of refits, each on half of the trials, that keep it with the
# same sign. Neurons are ordered so that those whose rates move together sit together. A ridge
# keeps every edge, so it has no stability to show.

# %%
if penalty == "lasso":
    stability = hi.edge_stability(result, train)
    figure = neuron_figures.stable_network(result.model, stability, train, STABLE)
    run.figure(figure, "neurons_lasso_network")
    edges = result.edges().assign(stability=stability[result.model.alpha != 0])
    run.table(edges.set_index(["source", "target"]), "neurons_lasso_edges")
    alphas = {"all": result.model.alpha, "stable": result.model.alpha * (stability >= STABLE)}
    kinds = pd.DataFrame({name: study.describe(alpha) for name, alpha in alphas.items()})
    display(run.table(kinds.rename_axis("quantity"), "neurons_lasso_kinds"))

# %% [markdown]
# A dot's area is the fluctuation that the edge causes in its target, over the target's mean rate.
#
# An edge says that one neuron helps to predict another. Neurons that share a drive look connected
# too, so this is a map of function, not of synapses.
#
# ## Do the defaults work on other animals?
#
# Two recordings from other animals: the same call on the first half of each, scored on the second.
# That of the sea slug Aplysia is downloaded. Nothing downloads the mouse of the International Brain
# Laboratory (IBL), so a clone cannot rebuild its rows.

# %%
for name in recordings.NAMES if other_recordings else []:
    try:
        other = against_diag(*recordings.halves(name))
    except Unavailable as error:
        print(f"{name} is skipped: {error}")
    else:
        run.table(other, f"neurons_lasso_{name.lower()}")
        display(other[["bits per spike", "impossible", "density", "strength"]].rename_axis(name))

# %% [markdown]
# ## Beside the paper's method, where the truth is known
#
# Ten trials from a simulated network. CfE gets the paper's resamples of them.

# %%
truth = scenarios.sparse_network(network, seed)
trials, fresh = (study.simulated_trials(truth, 10, seed, part) for part in (0, 2))
samples = hi.resample(trials, study.draws(resamples, seed))
resampled = study.Fits(samples, penalty="ridge", strength=study.LIGHT_RIDGE)
lasso = cached_fit(trials, penalty="lasso")[0]
recurring = lasso.model.alpha * (hi.edge_stability(lasso, trials) >= STABLE)
models = {
    "True": truth,
    "CfE": resampled.refit(hi.empirical_support(resampled.models)).average(),
    "Lasso": lasso.model,
}
recovered = {
    name: synthetic.recovery(model.alpha, truth)
    | {"bits per spike": hi.held_out_score(model, fresh, trials).bits_per_event}
    for name, model in models.items()
}
recovered["Lasso, stable edges"] = synthetic.recovery(recurring, truth)
run.table(pd.DataFrame(recovered).T.rename_axis("method"), "neurons_lasso_recovery")

# %% [markdown]
# A penalty chosen for prediction lets in some false edges, since small wrong coefficients cost
# little. Stability trades power for fewer of them.
#
# ## Our own claims
#
# The paper has no lasso, so these are promises of ours.

# %%
run.claims("neurons_lasso", *claims.neurons_lasso(scores))

# %% [markdown]
# ## What we learnt
#
# On the turtle, pooling the trials matters most: self-interactions alone then predict well. A
# cross-validated lasso adds to that, with no setting to choose. Its edges serve prediction, so read
# only the stable ones, and do not take a better score for a model that fits.
#
# ## Things to try
#
# Change the parameters in the first cell of code, and run the notebook again.
#
# - `neurons = 60` with `other_recordings = False` leaves each neuron fewer others to listen to. The
#   network then adds little to self-interactions alone.
# - `penalty = "ridge"`, with the same two settings, keeps every edge. It predicts worse than
#   self-interactions alone.
