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
# # Forecasting earthquakes
#
# Earthquakes trigger earthquakes, and seismologists forecast them with a Hawkes process of their
# own, the epidemic-type aftershock sequence (ETAS). Its kernel is a power law that grows with the
# magnitude. How close does a general-purpose fit come? We ask it for the time of the next
# earthquake, and then for the number in the next week. These turn out to be different questions.
#
# - **In the paper:** no section. Forecasts are ours.
# - **Running time:** on one core, about a minute.
# - Previous: [11_multiscale](11_multiscale.ipynb). Next: [13_covariates](13_covariates.ipynb). See
#   also [all the notebooks](README.md), and [how to rerun them](../docs/notebooks.md).

# %% tags=["parameters"]
first_year = 2009
futures = 1000
other_recordings = True
seed = 0
output = ""

# %%
import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib import pyplot as plt
from matplotlib import ticker

import hawkes_inhib as hi
from hawkes_inhib import plots
from hawkes_inhib.studies import event_logs
from hawkes_inhib.studies.downloads import Unavailable
from hawkes_inhib.studies.event_logs import bootstrap_error, new_year
from hawkes_inhib.studies.figures import WIDTH, legend_below
from hawkes_inhib.studies.run import Run
from hawkes_inhib.studies.verdicts import above, below

catalogue, stand_in = event_logs.san_jacinto_or_stand_in(seed)
run = Run.of("12_earthquakes", globals(), stand_in=stand_in)

# %% [markdown]
# ## The catalogue
#
# These are ten years of earthquakes of magnitude 1 or more on California's San Jacinto fault, from
# the catalogue of Ross et al. (2019), as cut for the benchmark EarthquakeNPP. The benchmark tests
# on 2016 and 2017. With `history=True`, a window keeps all earlier earthquakes as its *history*:
# they raise the rate, but are neither counted nor scored.

# %%
START, TEST, END = new_year(first_year), new_year(2016), new_year(2018)
quakes = hi.Events(catalogue.day, np.zeros(len(catalogue)), END, start=0, sizes=catalogue.magnitude)
train = quakes.window(START, TEST, history=True)
test = quakes.window(TEST, history=True)
train, test

# %%
figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(WIDTH, 3.2))
years = 2008 + catalogue.day / 365.25
sizes = 0.1 * 3**catalogue.magnitude
top.scatter(years, catalogue.magnitude, sizes, color="black", lw=0, rasterized=True)
bottom.hist(years, bins=END // 7, color="black", histtype="stepfilled")
for ax, label in [(top, "magnitude"), (bottom, "weekly count")]:
    ax.axvspan(first_year, 2016, color=plots.SKY, alpha=0.15, lw=0, zorder=0, label="training")
    ax.axvspan(2016, 2018, color=plots.ORANGE, alpha=0.2, lw=0, zorder=0, label="test")
    ax.set(xlim=(2008, 2018), ylabel=label)
bottom.set_xlabel("year")
run.figure(legend_below(figure, top), "earthquakes_catalogue")

# %% [markdown]
# A steady background is broken by a few aftershock sequences. A large one falls in the test years.
#
# ## When is the next one?
#
# The benchmark's temporal score is the log-likelihood of the $N$ test earthquakes, each given all
# earlier ones, in nats per event and with time in days:
#
# $$\frac1N \Big( \sum_{n=1}^N \log \lambda(T_n) - \int_\text{test} \lambda(t)\, dt \Big).$$
#
# We first fit the times alone. Beside the paper's model we try several decays, both with the
# paper's hard cut at 0 and with the default soft floor. Below that floor the intensity is
# exponential in the sum of the kernels, so effects multiply instead of adding.
#
# Then we let the fit use each magnitude $m$ as a *size*. An earthquake's effect gets a part that is
# the same for all, and a part that grows as $e^{g m}$. The fit estimates the *growth* $g$, and the
# time course of each part. We do not use the places.


# %%
def fit(data, **options):
    return hi.fit(data, progress=False, warn=False, **options)


times_alone = train.replace(sizes=None)
results = {
    "one decay": fit(times_alone),
    "multiscale, hard cut": fit(times_alone, kernel="multiscale", softness=0),
    "multiscale": fit(times_alone, kernel="multiscale"),
    "multiscale, with sizes": fit(train, kernel="multiscale"),
}
models = {"Poisson": hi.Hawkes([len(train) / train.duration], [[0]], 1)}
models |= {name: result.model for name, result in results.items()}
scores = {name: hi.held_out_score(m, test, train).nats_per_event for name, m in models.items()}

# %% [markdown]
# Earthquakes come in clusters, so the score's error comes from resampling whole months, each scored
# given its true history. Between two of our own models we can pair the months, and resample their
# differences. For ETAS we use only the published total, so that comparison is **unpaired**.

# %%
months = test.blocks(24)
counts = np.array([len(month) for month in months])
nats = {name: np.array([m.log_likelihood(month) for month in months]) for name, m in models.items()}
assert np.isclose(nats["multiscale"].sum() / len(test), scores["multiscale"])

ours = pd.DataFrame({"nats per event": scores})
ours["error"] = [bootstrap_error(nats[name], counts, seed) for name in models]
ours["behind multiscale"] = scores["multiscale"] - ours["nats per event"]
ours["paired error"] = [
    bootstrap_error(nats["multiscale"] - x, counts, seed) for x in nats.values()
]
ours["stability radius"] = [model.stability_radius for model in models.values()]
published = event_logs.published("SanJac")
table = pd.concat({"ours": ours, "published": published.to_frame()}, names=["source", "model"])
run.table(table, "earthquakes_scores")

# %% [markdown]
# On all the training years, our Poisson score matches the published one, so we score as the
# benchmark does. Several decays predict better than one, and come near ETAS and the neural models.
# Sizes add a little to the best fit of the times alone, and more to the fit with a hard cut.
# The unpaired error is far larger than the gaps among those: it mostly tells how often the month of
# the large sequence was drawn. Hawkes models share that luck, as their much smaller paired errors
# show. So the unpaired comparison is cautious, and cannot rank us against ETAS.
#
# ## How many next week?
#
# A score only ever looks one event ahead of the true history. A forecast feeds the model its own
# events, and so needs it to be stable. We take the largest earthquake of the test years, which in
# the real catalogue struck near Borrego Springs on 10 June 2016, and forecast from an hour after.

# %%
HOUR, WEEK = 1 / 24, 7
candidates = catalogue[catalogue.day.between(TEST, END - 2 * WEEK)]
main_shock = candidates.day[candidates.magnitude.idxmax()]
print(results["multiscale"].advice)
try:
    print(models["multiscale"].forecast(quakes.window(end=main_shock + HOUR), WEEK, seed=seed))
except ValueError as error:
    print(f"No forecast: {error}.")

# %% [markdown]
# A stability radius below 1 rules out an explosion. Under a soft floor it can exceed 1: when
# effects multiply, a burst can feed itself without end, and the fit warns of that. The fit with
# sizes needs no such floor to make large bursts, so we forecast with it. Each new earthquake draws
# its magnitude from those of the training years.
#
# We designed the model of sizes with this catalogue's test years in view, so the forecasts are not
# blind. Its parameters come from the training years alone.

# %%
result = results["multiscale, with sizes"]
model = result.model
print(f"growth {model.growth:.2f}, stability radius {model.stability_radius:.2f}")
magnitudes = np.arange(1, 6)
amplitudes = model.inputs.of_sizes(magnitudes, marks=0)
plain, growing = model.parts[::2].sum(), model.parts[1::2].sum()
triggered = pd.DataFrame({"direct aftershocks": plain + growing * amplitudes}, magnitudes)
run.table(triggered.rename_axis("magnitude"), "earthquakes_productivity")

# %%
DELAYS = {"at the main shock": 0, "an hour later": HOUR, "a day later": 1}
figure, axes = plt.subplots(1, 3, sharey=True, figsize=(WIDTH, 2.8))
rows = {}
for ax, (name, delay) in zip(axes, DELAYS.items(), strict=True):
    now = main_shock + delay
    forecast = model.forecast(quakes.window(end=now), WEEK, n=futures, seed=seed)
    rows[name] = {**forecast.table().loc["all"], "observed": len(quakes.window(now, now + WEEK))}
    plots.forecast(forecast, ax=ax, observed=quakes, past=2)
    ax.set(title=name, xlabel="days since the forecast", ylabel="earthquakes, running count")
    ax.get_legend().remove()
    ax.label_outer()
run.figure(legend_below(figure, axes[0], columns=5), "earthquakes_aftershocks")
aftershocks = pd.DataFrame.from_dict(rows, "index").rename_axis("forecast made")
run.table(aftershocks, "earthquakes_aftershocks")

# %% [markdown]
# `low` and `high` bound 90% of the futures. At the main shock the model expects most of the burst,
# from the magnitude alone. The interval is too narrow, though, since it takes the model
# as exact, and one sequence can be richer or poorer than its magnitude suggests.
#
# One sequence says little about intervals, so we now forecast every week of the test years.

# %%
rows = {}
for now in range(TEST, END - WEEK + 1, WEEK):
    forecast = model.forecast(quakes.window(end=now), WEEK, n=futures // 4, seed=[seed, now])
    rows[now] = {**forecast.table().loc["all"], "observed": len(quakes.window(now, now + WEEK))}
weeks = pd.DataFrame.from_dict(rows, "index").rename_axis("day")
inside = weeks.observed.between(weeks.low, weeks.high)
run.table(weeks, "earthquakes_weeks")

_, ax = plt.subplots(figsize=(WIDTH, 2.6))
x = np.arange(len(weeks))
band = {"step": "mid", "color": plots.BLUE, "alpha": 0.18, "lw": 0}
ax.fill_between(x, weeks.low, weeks.high, label="90% of futures", **band)
ax.step(x, weeks["mean"], where="mid", color=plots.BLUE, label="mean")
ax.plot(x[inside], weeks.observed[inside], ".", color="black", label="observed, inside")
ax.plot(x[~inside], weeks.observed[~inside], "x", color=plots.VERMILION, label="observed, outside")
ax.set(yscale="log", xlabel="weeks since the start of 2016", ylabel="earthquakes in the week")
ax.yaxis.set(major_locator=ticker.LogLocator(subs=[1, 2, 5]), major_formatter="{x:g}")
ax.minorticks_off()
run.figure(legend_below(ax.figure, ax), "earthquakes_weeks")

# %% [markdown]
# The intervals reflect only the randomness of the events. They ignore whatever the model leaves
# out, such as slow changes of the background. `result.forecast` would add the estimate's error.
#
# ## Taxi
#
# Papers on neural point processes often report on Taxi: short sequences of pick-ups and drop-offs
# in New York, of ten types, in hours. Each sequence is scored from its first event, which is
# history, to its last. Sequences are independent, so here the bootstrap resamples those.


# %%
def taxi_study(train, test):
    result = hi.fit(train, kernel="multiscale", progress=False, warn=False)
    print(result.advice)
    model = result.model
    score = hi.held_out_score(model, test, train).nats_per_event
    nats = np.array([model.log_likelihood(sequence) for sequence in test])
    error = bootstrap_error(nats, np.array([len(sequence) for sequence in test]), seed)
    ours = pd.DataFrame({"nats per event": score, "error": error}, ["multiscale"])
    published = event_logs.published("Taxi")
    table = pd.concat({"ours": ours, "published": published.to_frame()}, names=["source", "model"])
    display(run.table(table, "earthquakes_taxi"))
    claim = (
        "On Taxi, the multiscale fit scores above the neural Hawkes process (unpaired)",
        above(score, published["NHP"], error),
        f"{score:.3f} ± {error:.3f} against {published['NHP']:.3f}",
    )
    display(run.claims("earthquakes_taxi", claim))


if other_recordings:
    try:
        taxi_study(*event_logs.taxi())
    except Unavailable as error:
        print(f"Taxi is skipped: {error}")

# %% [markdown]
# ## Our own claims

# %%
best, single = ours.loc["multiscale"], ours.loc["one decay"]
claims = [
    (
        "Several decays predict the next earthquake better than one (paired)",
        above(single["behind multiscale"], 0, single["paired error"]),
        f"by {single['behind multiscale']:.3f} ± {single['paired error']:.3f} nats per event",
    ),
    (
        "The multiscale fit scores above ETAS (unpaired)",
        above(scores["multiscale"], published["ETAS"], best.error),
        f"{scores['multiscale']:.3f} ± {best.error:.3f} against {published['ETAS']:.3f}",
    ),
    (
        "The multiscale fit with sizes cannot explode",
        below(model.stability_radius, 1),
        f"its stability radius is {model.stability_radius:.2f}",
    ),
    (
        "The default multiscale fit cannot explode",
        below(best["stability radius"], 1),
        f"its stability radius is {best['stability radius']:.2f}",
    ),
    (
        "Weekly 90% intervals cover at least 80% of the test weeks",
        above(inside.mean(), 0.8, inside.sem()),
        f"{inside.sum()} of {len(weeks)}",
    ),
]
for name, week in aftershocks.iterrows():
    evidence = f"{week.observed:.0f} against {week.low:.0f} to {week.high:.0f}"
    held = week.low <= week.observed <= week.high
    claims.append((f"The 90% interval made {name} holds the week's aftershocks", held, evidence))
run.claims("earthquakes", *claims)

# %% [markdown]
# ## What we learnt
#
# From the times alone, a sum of exponentials predicts the next earthquake about as well as the
# models built for the task, on this one catalogue. But the best score does not make the best
# forecaster: check the stability radius before simulating a fit. With magnitudes as sizes, the
# fit is stable, and it foresees most of the burst that follows a large earthquake. Its intervals
# are still too narrow for such a week.
#
# ## Things to try
#
# Change the parameters in the first cell of code, and run the notebook again.
#
# - `first_year = 2015` with `other_recordings = False` trains on one quiet year. It has seen no
#   large earthquake, so it must extrapolate the growth from small ones.
# - `futures = 100`, with the same `other_recordings = False`, simulates a tenth as many futures.
#   The forecasts hardly move, so their misses are not Monte Carlo error.
