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
# # The method, from scratch
#
# How do we write down, maximise and test the likelihood of events that can silence each other?
#
# - **In the paper:** Sections 2 and 3, the model and the method. It rebuilds no figure or table.
# - **Running time:** on one core, about 15 seconds.
# - Next: [00_tour](00_tour.ipynb). See also [all the notebooks](README.md), and
#   [how to rerun them](../docs/notebooks.md).
#
# We build the method of Bonnet, Martinez Herrera and Sangnier in plain NumPy and SciPy, a few
# lines at a time. The package `hawkes_inhib` only simulates the data and checks our work: each step
# ends by checking that it gets the same answer.
#
# There are $d$ processes. An event of process $j$ moves the rate of process $i$ by the *jump*
# $\alpha_{ij}$, and the effect fades at the *decay* $\beta_i$. With the *baseline* $\mu_i$, that
# gives the *underlying intensity*
#
# $$\lambda_i^\star(t) = \mu_i + \sum_{k:\ T_k < t} \alpha_{i m_k}\, e^{-\beta_i (t - T_k)},$$
#
# where event $k$ happens at time $T_k$ and belongs to process $m_k$. Negative jumps can take this
# sum below zero. A rate cannot follow it there, so the *intensity* is
# $\lambda_i = \max(\lambda_i^\star, 0)$.

# %% tags=["parameters"]
seed = 0
replications = 25
end = 300.0  # The length of each realisation.
output = ""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import hawkes_inhib as hi
from hawkes_inhib.studies.run import Run

run = Run.of("00_method", globals())  # It checks the parameters, and saves the figures.

# %% [markdown]
# Our example is a loop. Process 0 excites 1, which excites 2, which inhibits 0. Process 0 also
# pauses after its own events, and process 2 excites itself a little. The data are two arrays,
# `events.times` for the $T_k$ and `events.marks` for the $m_k$.

# %%
truth = hi.Hawkes(
    mu=[2.0, 0.5, 0.4],
    alpha=[[-2.0, 0.0, -3.0], [2.5, 0.0, 0.0], [0.0, 2.0, 0.3]],
    beta=[3.0, 5.0, 4.0],
)
events = truth.simulate(end=end, seed=[seed, 0])
events.times[:5], events.marks[:5]

# %% [markdown]
# Process $i$ depends only on $\mu_i$, $\beta_i$ and row $i$ of $\alpha$. So we work on one *row* at
# a time, and drop the index $i$. We start with the inhibited process.

# %%
i = 0
mu, alpha, beta = truth.mu[i], truth.alpha[i], truth.beta[i]

# %% [markdown]
# ## 1. The recursion
#
# Summing over the whole past at each of $N$ events would take $N^2$ steps. But every term fades at
# the same speed, so one number sums up the past. Let the *state* $s_k$ be $\lambda^\star - \mu$
# just after event $k$, and let $g_k = T_{k+1} - T_k$ be the gap that follows. The window's ends
# serve as $T_0$ and $T_{N+1}$. Then
#
# $$s_0 = 0, \qquad s_{k+1} = s_k\, e^{-\beta g_k} + \alpha_{m_{k+1}},$$
#
# and within gap $k$, $\lambda^\star(T_k + u) = \mu + s_k\, e^{-\beta u}$.


# %%
def gaps(events):
    return np.diff(events.times, prepend=0, append=events.end)


def states(alpha, beta, events):
    fading = np.exp(-beta * gaps(events)[:-1])
    s = [0.0]
    for factor, jump in zip(fading.tolist(), alpha[events.marks].tolist(), strict=True):
        s.append(s[-1] * factor + jump)
    return np.array(s)


g = gaps(events)
s = states(alpha, beta, events)
before = mu + s[:-1] * np.exp(-beta * g[:-1])  # The underlying intensity just before each event.
assert_allclose(before, truth.underlying_intensity(events, events.times)[:, i], atol=1e-9)

# %% [markdown]
# ## 2. Restart times
#
# Within a gap, $\lambda^\star$ moves steadily towards $\mu > 0$, so it crosses zero once at most.
# Solving $\mu + s_k e^{-\beta u} = 0$ gives the length $r_k$ of the *pause*, during which the
# intensity is zero. There are three cases:
#
# $$r_k = \begin{cases}
#   0 & \text{if } \mu + s_k \ge 0, \\
#   \beta^{-1} \log(-s_k / \mu) & \text{if that comes before the next event,} \\
#   g_k & \text{otherwise.}
# \end{cases}$$
#
# The paper calls $T_k + r_k$ the *restart time*.


# %%
def pauses(mu, beta, s, g):
    crossing = np.log(np.maximum(-s / mu, 1)) / beta
    return np.minimum(crossing, g)


restarts = events.times + pauses(mu, beta, s, g)[1:]
assert_allclose(restarts, truth.restart_times(events)[:, i])

# %%
shown = min(15, len(events) - 1)  # Events.
t = np.linspace(0, events.times[shown], 3000)
k = np.searchsorted(events.times, t)  # The gap that holds each t.
underlying = mu + s[k] * np.exp(-beta * (t - np.append(0, events.times)[k]))

figure, ax = plt.subplots(figsize=(6.5, 2.6))
ax.plot(t, underlying, "--", color="grey", lw=1, label=r"underlying $\lambda^*$")
ax.fill_between(t, np.maximum(underlying, 0), alpha=0.4, label=r"intensity $\lambda$")
ax.plot(events.times[:shown], np.zeros(shown), "k|", ms=8, label="events of any process")
ax.plot(restarts[:shown], np.zeros(shown), "o", color="C1", mfc="none", label="restart times")
ax.set(xlabel="time", ylabel=f"rate of process {i}")
figure.legend(loc="outside lower center", ncols=4)
run.figure(figure, "method_restart_times")

# %% [markdown]
# ## 3. The compensator
#
# The *compensator* $\Lambda(t) = \int_0^t \lambda$ is the shaded area. Methods made for excitation
# integrate the dashed curve instead, and so count the area below zero as negative. Knowing the
# pauses, we need not: gap $k$ adds
#
# $$J_k = \int_{r_k}^{g_k} \big(\mu + s_k e^{-\beta u}\big)\, du
#   = \mu\, (g_k - r_k) + \frac{s_k}{\beta} \big(e^{-\beta r_k} - e^{-\beta g_k}\big).$$


# %%
def areas(mu, beta, s, g):
    r = pauses(mu, beta, s, g)
    return mu * (g - r) + s / beta * (np.exp(-beta * r) - np.exp(-beta * g))


compensator = np.cumsum(areas(mu, beta, s, g))  # At each event, and at the end.
assert_allclose(compensator, truth.compensator(events, [*events.times, end])[:, i])

# %% [markdown]
# ## 4. The likelihood
#
# A model is rewarded for a high intensity just before each event of its process, and charged for
# all the events that it expects:
#
# $$\ell_i = \sum_{k:\ m_k = i} \log \lambda_i(T_k^-) - \Lambda_i(T_{N+1}).$$
#
# An event during a pause is impossible, and makes this $-\infty$. The whole log-likelihood is the
# sum over the rows.


# %%
def log_likelihood(mu, alpha, beta, events, i):
    g = gaps(events)
    s = states(alpha, beta, events)
    own = np.flatnonzero(events.marks == i)  # The gaps that end in an event of process i.
    intensities = mu + s[own] * np.exp(-beta * g[own])
    if np.any(intensities <= 0):
        return -np.inf
    return np.log(intensities).sum() - areas(mu, beta, s, g).sum()


rows = [log_likelihood(truth.mu[i], truth.alpha[i], truth.beta[i], events, i) for i in range(3)]
assert_allclose(sum(rows), truth.log_likelihood(events))

# %% [markdown]
# ## 5. A fit
#
# No parameter appears in two rows, so we maximise each row alone. We search over $\log \mu$ and
# $\log \beta$, which keeps both positive, and start from a process with no interactions. The
# Nelder-Mead method needs no gradient and does not mind $-\infty$. The `support` says which jumps
# are free; the others stay at zero. Wide bounds stop the search on a short recording, where the
# likelihood can rise for ever as an inhibition grows.


# %%
def fit_row(events, i, free):
    def parameters(x):
        alpha = np.zeros(events.d)
        alpha[free] = x[2:]
        return np.exp(x[0]), alpha, np.exp(x[1])

    def loss(x):
        return -log_likelihood(*parameters(x), events, i)

    start = np.zeros(2 + free.sum())
    options = {"initial_simplex": [start, *np.eye(len(start))], "xatol": 1e-3, "maxfev": 3000}
    bounds = [(-7, 7)] * 2 + [(-100, 100)] * free.sum()
    found = optimize.minimize(loss, start, method="Nelder-Mead", bounds=bounds, options=options)
    return parameters(found.x)


def fit(events, support):
    rows = [fit_row(events, i, free) for i, free in enumerate(support)]
    mu, alpha, beta = zip(*rows, strict=True)
    return hi.Hawkes(mu, alpha, beta)  # Only to hold the three arrays.


everything = np.ones((3, 3), dtype=bool)
mle = fit(events, everything)
mle.alpha.round(2)

# %% [markdown]
# That is the maximum likelihood estimate, or MLE. The package climbs to it from a quick
# least-squares fit, with exact gradients, which is far faster and copes with hundreds of processes.

# %%
result = hi.fit(events, warn=False)
maxima = pd.Series({"by hand": mle.log_likelihood(events), "hi.fit": result.log_likelihood})
if not np.allclose(mle.alpha, result.model.alpha, atol=0.05):
    print(
        f"The two fits differ: {len(events)} events are too few to settle every parameter. The\n"
        "likelihood is then flat, or has several peaks, and each search stops in another place.\n"
        "The steps below still run, but the estimates are poor. Try a larger `end`."
    )
run.table(maxima.rename_axis("fit").to_frame("log-likelihood"), "method_maxima")

# %% [markdown]
# ## 6. Testing the fit by time rescaling
#
# Use the compensator as a clock, which runs fast when events are likely and stops during a pause.
# If the model is right, the events of process $i$ form a Poisson process of rate 1 on that clock.
# So between its successive events $t$ and $t'$, the *residuals*
#
# $$\Lambda_i(t') - \Lambda_i(t)$$
#
# are independent and exponential with mean 1. A Kolmogorov-Smirnov test of that gives a p-value
# $p_i$. All the events together, on the clock $\sum_i \Lambda_i$, give one more, $p_{tot}$. We test
# on fresh data, since a model looks too good on the data that it was fitted to.


# %%
def residuals(model, events):
    g = gaps(events)
    clocks = [
        np.cumsum(areas(mu, beta, states(alpha, beta, events), g))[:-1]
        for mu, alpha, beta in zip(model.mu, model.alpha, model.beta, strict=True)
    ]
    rescaled = [clock[events.marks == i] for i, clock in enumerate(clocks)]
    return [np.diff(times, prepend=0) for times in [*rescaled, sum(clocks)]]


def p_values(model, events):
    return np.array([stats.kstest(r, "expon").pvalue for r in residuals(model, events)])


fresh = truth.simulate(end=end, seed=[seed, 1])
test = hi.goodness_of_fit(mle, fresh)
assert_allclose(residuals(mle, fresh)[-1], test.residuals_total, atol=1e-6)
pd.Series(p_values(mle, fresh), ["p_0", "p_1", "p_2", "p_tot"]).to_frame("p-value").T

# %%
models = {"MLE": mle, "no interactions": fit(events, ~everything)}
figure, axes = plt.subplots(1, 3, figsize=(6.5, 2.5), sharex=True, sharey=True)
for i, ax in enumerate(axes):
    for name, model in models.items():
        r = np.sort(residuals(model, fresh)[i])
        ax.plot(r, np.arange(len(r)) / len(r) - stats.expon.cdf(r), label=name)
    ax.axhspan(-1.36 / np.sqrt(len(r)), 1.36 / np.sqrt(len(r)), color="0.9", label="not rejected")
    ax.set(title=f"process {i}", xlabel="residual", xlim=(0, 4))
axes[0].set_ylabel("distribution function,\nobserved less exponential")
figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)
run.figure(figure, "method_time_rescaling")

# %% [markdown]
# A curve that leaves the grey band is rejected at 5%. The test takes the model as exact, so even a
# good estimate is rejected more often than that. The test can also pass a wrong model. It looks
# only at the distribution of the residuals, which excitation by another process hardly changes.
#
# ## 7. Which edges are real? MLE-$\varepsilon$
#
# An *edge* is a jump that is not zero. The MLE makes every pair an edge, and the paper offers three
# ways to prune them. Each chooses a support, on which we fit again.
#
# The first sorts the $|\alpha_{ij}|$, and drops the smallest for as long as their sum stays below a
# share $\varepsilon$ of the total.


# %%
def threshold(alpha, epsilon):
    sizes = np.sort(np.abs(alpha), axis=None)
    kept = sizes[np.cumsum(sizes) >= epsilon * sizes.sum()]
    return np.abs(alpha) >= kept[0]


assert_array_equal(threshold(mle.alpha, 0.1), hi.threshold_support(mle, 0.1))

# %% [markdown]
# The best $\varepsilon$ is the one whose refit has the highest mean p-value on fresh data.

# %%
epsilons = [0.02, 0.1, 0.4]
refits = {epsilon: fit(events, threshold(mle.alpha, epsilon)) for epsilon in epsilons}
best = max(epsilons, key=lambda epsilon: p_values(refits[epsilon], fresh).mean())

_, chosen = hi.mle_epsilon(events, fresh, epsilons, warn=False)
{"epsilon": best, "the same fit": np.allclose(refits[best].alpha, chosen.model.alpha, atol=0.05)}

# %% [markdown]
# ## 8. With replications: CfE and CfSt
#
# Given $n$ independent realisations, we fit each, and ask whether the $n$ estimates of a jump stay
# clear of zero.

# %%
samples = [truth.simulate(end=end, seed=[seed, 2, k]) for k in range(replications)]
fits = [fit(sample, everything) for sample in samples]
alphas = np.array([model.alpha for model in fits])

# %% [markdown]
# **CfE** uses an empirical confidence interval. With the estimates in order, and $\eta = 0.05$, it
# keeps an edge if zero lies outside
#
# $$\big[\alpha_{(\lfloor n \eta / 2 \rfloor)},\ \alpha_{(\lceil n (1 - \eta / 2) \rceil)}\big].$$
#
# Below 40 estimates the first index is 0, which we read as 1. The interval is then their whole
# range, so all must agree on the sign.

# %%
n, eta = replications, 0.05
ordered = np.sort(alphas, axis=0)
low = ordered[max(int(n * eta / 2), 1) - 1]
high = ordered[int(np.ceil(n * (1 - eta / 2))) - 1]
cfe = (low > 0) | (high < 0)
assert_array_equal(cfe, hi.empirical_support(fits))

# %% [markdown]
# **CfSt** uses Student's t-test that the mean estimate is zero. As there are $d^2$ tests, it
# applies the procedure of Benjamini and Hochberg: sort the p-values, find the last with
#
# $$p_{(k)} \le \eta\, k / d^2,$$
#
# and keep the edges up to that one. On average, at most a share $\eta$ of them are then false.

# %%
student = alphas.mean(axis=0) / (alphas.std(axis=0, ddof=1) / np.sqrt(n))
p = 2 * stats.t.sf(np.abs(student), n - 1)
in_order = np.sort(p, axis=None)
passing = in_order[in_order <= eta * np.arange(1, p.size + 1) / p.size]
cfst = p <= passing.max(initial=0)
assert_array_equal(cfst, hi.student_support(fits).support)

# %%
pairs = pd.MultiIndex.from_product([range(3), range(3)], names=["target", "source"])
columns = {
    "true jump": truth.alpha,
    "MLE": mle.alpha,
    "MLE-eps keeps": refits[best].alpha != 0,
    "CfE keeps": cfe,
    "CfSt keeps": cfst,
}
edges = pd.DataFrame({name: matrix.ravel() for name, matrix in columns.items()}, pairs)
run.table(edges, "method_edges")

# %% [markdown]
# Look at the weak effect of process 2 on itself. CfE needs every fit to show an edge, while CfSt
# needs only their mean to, so CfSt finds weaker ones.
#
# ## What we learnt
#
# One decay for each receiving process turns the whole past into one number. The underlying
# intensity then crosses zero at most once between events, at a time given by a formula, and the
# compensator is exact. The likelihood, the test of fit and the choice of edges all rest on that.
#
# ## Things to try
#
# Change the parameters in the first cell of code, and run the notebook again.
#
# - `end = 50` gives about a hundred events. The inhibitions of process 0 then have no finite
#   estimate, and the fit by hand parts from the package's.
# - `replications = 5` makes CfE less strict, as fewer fits must agree. It now keeps the weak effect
#   of process 2 on itself.
