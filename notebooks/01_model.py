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
# # The model, and why its likelihood has a closed form
#
# A rate that is cut at zero is hard to integrate. When can it be done exactly?
#
# - **In the paper:** Sections 3.1 to 3.3, and Figures 1, 2 and 12.
# - **Running time:** on one core, about 20 seconds.
# - Previous: [00_tour](00_tour.ipynb). Next: [02_identifiability](02_identifiability.ipynb). See
#   also [all the notebooks](README.md), and [how to rerun them](../docs/notebooks.md).
#
# The log-likelihood of process $i$ is $\sum_k \log \lambda_i(T_k^-) - \Lambda_i(T)$, where the
# compensator $\Lambda_i$ is the integral of $\lambda_i = (\lambda_i^\star)^+$. To integrate a
# positive part, we must know where $\lambda_i^\star$ crosses zero.

# %% tags=["parameters"]
seed = 0
replications = 25
n_events = 5000
mu = None  # The first example's baselines. None keeps the paper's, here and in the next two.
alpha = None  # Its matrix of jumps.
decays = None  # Its matrix of decays.
scenario = 3  # Which of the paper's two-dimensional scenarios the likelihood is checked on.
output = ""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import hawkes_inhib as hi
from hawkes_inhib.studies import claims, figures, scenarios, synthetic
from hawkes_inhib.studies.run import Run

run = Run.of("01_model", globals())
mu, alpha, decays = scenarios.example(mu, alpha, decays)

# %% [markdown]
# ## With a decay for each pair, it cannot
#
# In the paper's first example, each process inhibits itself and excites the other, and the four
# kernels fade at different speeds. The plot is our version of its Figure 1.

# %%
events = hi.simulate_exponential(mu, alpha, decays, n_events=12, seed=seed)


def underlying(t):
    past = events.times < t
    sources = events.marks[past]
    lags = t - events.times[past]
    return mu + np.sum(alpha[:, sources] * np.exp(-decays[:, sources] * lags), axis=1)


t = np.linspace(0, events.end, 4000)
paths = np.array([underlying(u) for u in t])
run.figure(figures.example_paths(t, paths, events), "model_example")

# %% [markdown]
# A brief excitation on top of a slow inhibition makes the rate fall and then rise with no event
# in between. We count such turns, away from the jumps.

# %%
interval = np.searchsorted(events.times, t)
slopes = np.diff(paths, axis=0)
turns = int(np.sum((slopes[1:] * slopes[:-1] < 0)[interval[2:] == interval[:-2]]))
turns

# %% [markdown]
# ## With a decay for each receiver, it can
#
# Between events, $\lambda_i^\star$ then moves straight towards $\mu_i$. If it is negative just
# after the event $T_k$, it reaches zero at
#
# $$T_k + \frac{1}{\beta_i} \log \frac{\mu_i - \lambda_i^\star(T_k)}{\mu_i} .$$
#
# The restart time is that instant, or the next event if that comes first. We place four events by
# hand, so that the picture, the paper's Figure 2, is the same in every run.

# %%
model = hi.Hawkes([1.0, 1.0], [[-2.5, 1.0], [-0.6, -3.0]], [1.5, 1.0])
four = hi.Events([0.5, 2.0, 2.7, 4.3], [0, 1, 0, 1], end=6.5)
figure, axes = plt.subplots(2, sharex=True, figsize=(figures.WIDTH, 3.4))
for i, ax in enumerate(axes):
    figures.restarts(ax, model, four, i).label_outer()
run.figure(figures.legend_below(figure, axes[0]), "model_restart_times")

# %% [markdown]
# The paper's lemma has three cases for an interval: the rate stays positive, restarts within it, or
# stays at zero. Below, the second process fires twice and inhibits the first, by more in each
# panel. This is the paper's Figure 12.

# %%
two = hi.Events([0.5, 2.0], [1, 1], end=2.3)
cases = {"no pause": -0.7, "restart before the next event": -2.5, "paused throughout": -7.0}
figure, axes = plt.subplots(1, 3, figsize=(figures.WIDTH, 2.3))
for ax, (case, jump) in zip(axes, cases.items(), strict=True):
    inhibited = hi.Hawkes([1, 1], [[0, jump], [0, 0]], 1)
    figures.restarts(ax, inhibited, two, 0, n=1).set_title(case)
    restart = inhibited.restart_times(two)[0, 0]
    assert np.isclose(restart, np.clip(0.5 + np.log(-jump), 0.5, 2.0))
run.figure(figures.legend_below(figure, axes[0]), "model_lemma_cases")

# %% [markdown]
# ## The likelihood of one realisation
#
# Let $s_k = \lambda_i^\star(T_k) - \mu_i$. From the restart time $T_k^\star$ on, the integrand is a
# constant plus one exponential, so the interval after $T_k$ adds to the compensator
#
# $$\mu_i\, (T_{k+1} - T_k^\star) + \frac{s_k}{\beta_i}
#   \Big(e^{-\beta_i (T_k^\star - T_k)} - e^{-\beta_i (T_{k+1} - T_k)}\Big).$$
#
# [The first notebook](00_method.ipynb) codes this by hand. Here we put the log-likelihood together
# from the package's intensity and compensator. Scenario 3 is the paper's most inhibited one.

# %%
model = scenarios.BIVARIATE[f"Scenario {scenario:g}"]
sample = model.simulate(n_events=n_events, seed=seed)
intensities = model.intensity(sample, sample.times)[np.arange(len(sample)), sample.marks]
log_likelihood = np.log(intensities).sum() - model.compensator(sample, sample.end).sum()
assert np.isclose(log_likelihood, model.log_likelihood(sample))

# %% [markdown]
# `hi.fit` maximises it, and should come close to the true jumps.

# %%
result = hi.fit(sample)
jumps = ["alpha_11", "alpha_12", "alpha_21", "alpha_22"]
pd.DataFrame({"true": model.alpha.ravel(), "fitted": result.model.alpha.ravel()}, jumps).T

# %% [markdown]
# ## The closed form against quadrature
#
# We check the compensator on many realisations, against a rule that knows nothing of restarts:
# midpoints, on finer and finer cuts of every interval.


# %%
def relative_error(events, cuts):
    gaps = np.diff(events.times, prepend=0)
    nodes = events.times[:, None] - gaps[:, None] * (np.arange(cuts) + 0.5) / cuts
    quadrature = np.repeat(gaps / cuts, cuts) @ model.intensity(events, nodes.ravel())
    return np.abs(quadrature / model.compensator(events, events.end) - 1).max()


samples = synthetic.replicate(model.simulate, replications, n_events, seed)
errors = pd.DataFrame({cuts: [relative_error(e, cuts) for e in samples] for cuts in (3, 30, 300)})
run.table(synthetic.mean_and_error(errors).rename_axis("cuts"), "model_quadrature")

# %% [markdown]
# Ten times the cuts gives a hundredth of the gap, as the midpoint rule's own error should.
#
# ## The paper's claims

# %%
run.claims("model", *claims.model(turns, len(events), errors[300]))

# %% [markdown]
# ## What we learnt
#
# One decay per receiver is what buys the closed form. It makes each rate monotone between events,
# so there is at most one crossing of zero to find, and a formula finds it. With a decay for each
# pair, a rate can turn, and its crossings would need a search.
#
# ## Things to try
#
# Change the parameters in the first cell of code, and run the notebook again.
#
# - `decays = [[2, 2], [3, 3]]` gives each process one decay for all that it receives. The rates of
#   the first example then never turn between events.
# - `scenario = 2` checks the likelihood on a model whose rates are seldom zero. The quadrature
#   converges at the same speed.
