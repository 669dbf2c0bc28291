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
# # What else drives the rates?
#
# A neuron answers a sound, or an animal's position, as well as other neurons. If the model does not
# know that, it explains what it can with edges. What changes when we tell it? A *covariate* $z_c$
# is a measured time series, and it enters the underlying intensity linearly:
#
# $$\lambda_i^\star(t) = \mu_i + \sum_c \gamma_{ic}\, z_c(t) + \text{the effects of past events}.$$
#
# Each value holds until the next sample, so the likelihood is still exact. We try this on two real
# recordings, beside the generalised linear model (GLM) of the package NeMoS.
#
# - **In the paper:** no section. Covariates are ours.
# - **Running time:** on one core, about two minutes.
# - Previous: [12_earthquakes](12_earthquakes.ipynb). See also [all the notebooks](README.md), and
#   [how to rerun them](../docs/notebooks.md).

# %% tags=["parameters"]
n_lags = 15
n_bumps = 24
cells = 31
with_nemos = False
seed = 0
output = ""

# %%
import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from scipy.io import loadmat

import hawkes_inhib as hi
from hawkes_inhib import plots
from hawkes_inhib.studies.downloads import Unavailable, download
from hawkes_inhib.studies.figures import WIDTH
from hawkes_inhib.studies.run import Run, root

# %% [markdown]
# ## The recordings
#
# The first is ten seconds of one auditory receptor of a grasshopper, with the amplitude of the
# sound that it heard. The second is fifteen minutes of hippocampal units of a rat, which ran up and
# down a straight track. [The data's page](../data/README.md#spikes-with-covariates) gives the
# sources.

# %%
SOURCES = pd.read_csv(root() / "data/covariate_sources.csv", index_col="file")


def fetch(file):
    return download(f"covariates/{file}", SOURCES.url[file], SOURCES.sha256[file])


def grasshopper():
    """The spikes, and the sound's mean amplitude in each millisecond."""
    spikes = np.loadtxt(fetch("grasshopper_spike_times1.txt")) / 1e6
    amplitude = np.loadtxt(fetch("grasshopper_stimulus1.txt"))[:, 1].reshape(-1, 20).mean(axis=1)
    sound = pd.Series(amplitude, np.arange(10_000) / 1000, name="sound")
    return hi.Events.from_trains([spikes], 10, start=0), sound


def rat():
    """The spikes, and the position along the track from 0 to 1, in every second video frame."""
    raw = fetch("trajectory.videoPositionTracking").read_bytes().partition(b"<End settings>\n")[2]
    frames = np.frombuffer(raw, [("clock", "<u4"), ("place", "<u2", 4)])
    frames = frames[(frames["clock"] >= 4430 * 30_000) & (frames["clock"] <= 5330 * 30_000)][::2]
    times, places = frames["clock"] / 30_000, frames["place"][:, :2].astype(float)
    along = places @ np.linalg.eigh(np.cov(places.T))[1][:, -1]
    position = pd.Series((along - along.min()) / np.ptp(along), times - times[0], name="position")
    tetrodes = loadmat(fetch("spikes.mat"), simplify_cells=True)["spikes"]
    trains = [np.ravel(u.time) - times[0] for units in tetrodes for u in units if np.size(u)]
    trains = [train[(train > 0) & (train < 900)] for train in trains]
    trains = [train for train in trains if len(train)][:cells]
    return hi.Events.from_trains(trains, 900, start=0), position[~position.index.duplicated()]


def simulated(signal, d, end):
    """Stand-ins for the real spikes, whose rates follow the signal."""
    slopes = np.random.default_rng(seed).normal(0, 300 / end, (d, 1))
    driven = {"coefficients": slopes, "covariates": [signal.name]}
    model = hi.Hawkes(np.full(d, 1000 / end), np.zeros((d, d)), 1, **driven)
    return model.simulate(end=end, covariates=signal, seed=seed).replace(covariates=None), signal


# %%
try:
    (receptor, sound), (units, position), stand_in = grasshopper(), rat(), False
except Unavailable as error:
    print(f"The recordings cannot be had, so simulated ones stand in: {error}")
    wave = 0.6 + 0.4 * np.sin(np.arange(10_000) ** 1.3 / 50)
    receptor, sound = simulated(pd.Series(wave, np.arange(10_000) / 1000, name="sound"), 1, 10)
    units, position = simulated(pd.Series(wave, np.arange(10_000) * 0.09, name="position"), 4, 900)
    stand_in = True
run = Run.of("13_covariates", globals(), stand_in=stand_in)
receptor, units

# %% [markdown]
# ## How we compare
#
# Each model is fitted to the first 70% of a recording. It is scored on the rest, by the bits per
# spike that it gains over constant rates. Our fit is the default multiscale one. The GLM counts
# spikes in bins, and its rate is the exponential of the same covariates plus five filters of each
# unit's past. Its ridge is chosen on the last fifth of its training data. NeMoS takes several
# minutes, so unless you set `with_nemos`, we show the scores that `make bench` stored.


# %%
def our_fit(events, table, **options):
    """The score, and the fit."""
    train, test = events.replace(covariates=table).split(0.7 * events.end, history=True)
    result = hi.fit(train, kernel="multiscale", progress=False, warn=False, **options)
    return hi.held_out_score(result.model, test, train).bits_per_event, result


def glm_score(events, table, step, memory, ridges):
    """The same score for NeMoS, in bins of this `step`, with filters over so many bins."""
    import nemos

    edges = np.arange(round(events.end / step) + 1) * step
    counts = np.column_stack([np.histogram(train, edges)[0] for train in events.trains])
    basis = nemos.basis.RaisedCosineLogConv(5, window_size=memory)
    x = np.asarray(basis.compute_features(np.pad(counts, [(memory, 0), (0, 0)]) * 1.0))[memory:]
    if table is not None:
        x = np.hstack([x, (table / table.std().mean()).asof(edges[:-1] + step / 2)])
    cut = round(0.7 * len(x))
    x = x - x[:cut].mean(axis=0)

    def bits(strength, fitted, scored):
        active = counts[fitted].any(axis=0)  # NeMoS cannot fit a unit that never fires.
        settings = {"regularizer_strength": strength, "solver_name": "LBFGS"}
        glm = nemos.glm.PopulationGLM(regularizer="Ridge", **settings)
        glm.fit(x[fitted], counts[fitted][:, active])
        rates, seen = counts[fitted].mean(axis=0)[active], counts[scored][:, active]
        expected = 0.99 * np.asarray(glm.predict(x[scored]), float) + 0.01 * rates
        gain = np.sum(seen * np.log(expected / rates) - expected + rates)
        return gain / counts[scored].sum() / np.log(2)

    early = round(0.8 * cut)
    best = max(ridges, key=lambda ridge: bits(ridge, slice(early), slice(early, cut)))
    return bits(best, slice(cut), slice(cut, None))


def rival(name, events, tables, *settings):
    """NeMoS's score with each table, computed or stored."""
    if with_nemos:
        scores = {key: glm_score(events, table, *settings) for key, table in tables.items()}
        return run.table(pd.Series(scores, name="bits").to_frame(), f"benchmark_nemos_{name}").bits
    stored = pd.read_csv(root() / f"figures/benchmark_nemos_{name}.csv", index_col=0).bits
    return stored if run.as_published else np.nan


# %% [markdown]
# ## A receptor that hears a sound
#
# A receptor answers with a delay, so the columns are the sound at several lags. Ears respond to
# the logarithm of the amplitude, and we try that too. A floor far above every rate makes our own
# link exponential, which gives a second GLM, with no bins.

# %%
delays = np.arange(1, n_lags + 1) / 1000
tables = {
    "no covariates": None,
    "amplitude": hi.covariates.lags(sound, delays),
    "log amplitude": hi.covariates.lags(np.log(sound), delays),
}
fits = {name: our_fit(receptor, table) for name, table in tables.items()}
hearing = pd.DataFrame({"ours": {name: score for name, (score, _) in fits.items()}})
hearing["exponential link"] = [our_fit(receptor, t, softness=1e4)[0] for t in tables.values()]
hearing["NeMoS"] = rival("grasshopper", receptor, tables, 0.001, 30, [1e-5, 1e-4, 1e-3])
run.table(hearing.rename_axis("covariates"), "covariates_grasshopper")

# %%
result = fits["log amplitude"][1]
figure, (left, right) = plt.subplots(1, 2, figsize=(WIDTH, 2.6))
gamma, errors = result.model.coefficients[0], result.coefficients_se[0]
left.axhline(0, color=plots.GREY, lw=0.5)
left.errorbar(1000 * delays, gamma, 1.96 * errors, fmt="o-", ms=3)
left.set(xlabel="lag of the sound (ms)", ylabel="Hz for each unit of log amplitude")
lags = np.linspace(0.001, 0.03, 200)
right.axhline(0, color=plots.GREY, lw=0.5)
right.plot(1000 * lags, result.model.kernel(lags)[:, 0, 0])
right.set(xlabel="time since the last spike (ms)", ylabel="change in $\\lambda^\\star$ (Hz)")
run.figure(figure, "covariates_receptor")

# %% [markdown]
# The sound explains most of what can be predicted. On the left is the receptor's filter, with 95%
# intervals. The sound changes little from one millisecond to the next, so neighbouring lags can
# offset each other. On the right is the receptor's refractory period.
#
# The scores rest on a few hundred test spikes, so small gaps say little. NeMoS must treat each
# millisecond as one instant, which costs it some of the difference.
#
# ## Place cells
#
# A place cell fires in one part of the track. Two cells whose fields overlap predict each other,
# with no connection at all. `bumps` makes columns that let each rate be any smooth function of the
# position.

# %%
tables = {"no covariates": None, "position": hi.covariates.bumps(position, n_bumps)}
fits = {name: our_fit(units, table) for name, table in tables.items()}
between = ~np.eye(units.d, dtype=bool)
places = pd.DataFrame({"ours": {name: score for name, (score, _) in fits.items()}})
places["NeMoS"] = rival("place_cells", units, tables, 0.05, 20, [3e-3, 3e-2])
places["edges that we keep"] = [np.count_nonzero(fit.weights[between]) for _, fit in fits.values()]
run.table(places.rename_axis("covariates"), "covariates_place_cells")

# %%
result = fits["position"][1]
grid = pd.Series(np.linspace(0, 1, 200), name="position")
fields = result.model.mu + hi.covariates.bumps(grid, n_bumps).values @ result.model.coefficients.T
busiest = np.argsort(-result.timeline.counts)[:6]
figure, axes = plt.subplots(2, 3, sharex=True, figsize=(WIDTH, 3.2))
for ax, i in zip(axes.flat, busiest, strict=False):
    ax.plot(grid, hi.model.base.floored(fields[:, i], result.model.softness[i]))
    ax.set(title=f"unit {i}", ylim=(0, None))
figure.supxlabel("position on the track", size="medium")
figure.supylabel("rate with no past spikes (Hz)", size="medium")
run.figure(figure, "covariates_fields")

# %% [markdown]
# The position adds almost nothing to our score, because the cells' spikes already tell where the
# rat is. Nor does the lasso keep fewer edges. These are the fields of the busiest units, apart from
# what their own bursts and the other units add. The model still lacks the rat's direction, its
# speed and the theta rhythm, so its edges are no synapses.
#
# NeMoS is a weak rival here, and more tuning would probably help it. Its bins of 50 ms hide the
# timing within a burst. And an exponential link can overshoot wildly in a burst unlike those of
# the training data, which is the likely reason for a score below 0.
#
# ## False edges, where the truth is known
#
# To count false edges, we make up twelve place cells on the rat's real path. They are independent,
# except that cell 0 excites cell 3. This time we fit the paper's own kernel, with no penalty.

# %%
rng = np.random.default_rng(seed)
bumps = tables["position"]
centres = np.linspace(0.1, 0.9, min(cells, 12))[:, None]
heights = 15 * np.exp(-0.5 * ((np.linspace(0, 1, n_bumps) - centres) / 0.07) ** 2)
alpha = np.zeros((len(centres), len(centres)))
alpha[3, 0] = 20
truth = hi.Hawkes(np.full(len(alpha), 0.5), alpha, 100, coefficients=heights, covariates=bumps)
made_up = truth.simulate(end=900, covariates=bumps, seed=rng)

rows = {}
for name, table in tables.items():
    fit = hi.fit(made_up.replace(covariates=table), progress=False, warn=False)
    found = {"significant": fit.significant(), "directed": fit.directed()}
    rows[name] = {f"false {kind}": np.sum(edges & (alpha == 0)) for kind, edges in found.items()}
    rows[name]["true edge found"] = found["significant"][3, 0]
run.table(pd.DataFrame(rows).T.rename_axis("covariates"), "covariates_false_edges")

# %% [markdown]
# ## What we learnt
#
# Without the position, most pairs of made-up cells get an edge. A test of direction removes many
# of those, but not all. With the position, hardly any is left. So if you measured a shared cause,
# give it to the fit. On the real place cells it is not enough, as they share more than a position.
#
# ## Things to try
#
# Change the parameters in the first cell of code, and run the notebook again.
#
# - `n_lags = 4` gives the receptor only the last few milliseconds of the
#   sound. It answers later than that, so most of the gain is lost.
# - `n_bumps = 6` describes each place field more coarsely.
