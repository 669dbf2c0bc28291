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
# # A tour: simulate, fit, test, plot
#
# Can we tell, from event times alone, who excites whom and who inhibits whom?
#
# - **In the paper:** no section. This is a tour of our package.
# - **Running time:** on one core, about 10 seconds.
# - Previous: [00_method](00_method.ipynb). Next: [01_model](01_model.ipynb). See also
#   [all the notebooks](README.md), and [how to rerun them](../docs/notebooks.md).
#
# In a Hawkes process, each event of process $j$ moves the rate of process $i$ by $\alpha_{ij}$,
# and the effect fades at speed $\beta_i$. A rate cannot be negative, so it is cut at zero:
#
# $$\lambda_i(t) = \Big(\mu_i + \sum_j \sum_{T \in j,\ T < t}
#   \alpha_{ij}\, e^{-\beta_i (t - T)}\Big)^+ .$$
#
# [The first notebook](00_method.ipynb) builds the method from scratch. This one uses the package.

# %% tags=["parameters"]
seed = 0
n_events = 5000
output = ""

# %%
import matplotlib.pyplot as plt
import numpy as np

import hawkes_inhib as hi
from hawkes_inhib import plots
from hawkes_inhib.studies.run import Run

run = Run.of("00_tour", globals())

# %% [markdown]
# ## Simulate
#
# A small circuit: A excites B, B excites C, and C inhibits A. A also pauses after its own events.

# %%
truth = hi.Hawkes(
    mu=[2.0, 0.5, 0.4],
    alpha=[[-2.0, 0.0, -3.0], [2.5, 0.0, 0.0], [0.0, 2.0, 0.0]],
    beta=[3.0, 5.0, 4.0],
    labels="ABC",
)
events = truth.simulate(n_events=n_events, seed=[seed, 0])
events

# %% [markdown]
# ## Fit
#
# `fit` needs no starting guess. It estimates the decays too.

# %%
result = hi.fit(events)
result

# %% [markdown]
# One recording is enough for error bars, and for a list of edges with few false ones.

# %%
edges = run.table(result.edges().set_index(["source", "target"]), "tour_edges")
edges[edges.significant]

# %% [markdown]
# ## Test
#
# If the model is right, the integral of $\lambda_i$ between two events of $i$ is exponential with
# mean 1. We check that on fresh data. A model with no interactions should fail badly. Ours is
# only an estimate; given the result of the fit, the test allows for its error.

# %%
fresh = truth.simulate(n_events=n_events, seed=[seed, 1])
poisson = hi.fit(events, support=np.zeros((3, 3), bool)).model
test = hi.goodness_of_fit(result, fresh)
test, hi.goodness_of_fit(poisson, fresh)

# %% [markdown]
# That test misses many faults. `diagnose` looks for particular ones, such as another time scale or
# a drifting rate, and needs no fresh data.

# %%
hi.diagnose(result)

# %% [markdown]
# ## Plot

# %%
figure, axes = plt.subplot_mosaic("RRH;IIQ", figsize=(7.5, 4.2))
start = events.window(end=min(15, events.end))
plots.raster(start, axes["R"]).set_title("Events")
plots.intensity(result.model, start, 0, axes["I"])
axes["I"].set(title="Fitted rate of A", xlim=(0, start.end))
axes["I"].legend(loc="upper center", bbox_to_anchor=(0.5, -0.25), ncols=3)
plots.heatmap(result.model, axes["H"]).set_title("Fitted network")
plots.qq(test.residuals[0], axes["Q"]).set_title("Test on fresh data")
run.figure(figure, "tour")

# %% [markdown]
# The dashed curve is the sum before it is cut at zero. Methods made for excitation integrate that
# curve; this package integrates the solid one, exactly. In the heatmap, red excites and blue
# inhibits.
#
# ## What we learnt
#
# Event times alone can give the sign and size of each interaction, with error bars, and fresh data
# can tell a fitted network from none. The next notebooks ask when that works, and when it does not.
#
# ## Things to try
#
# Change the parameters in the first cell of code, and run the notebook again.
#
# - `n_events = 200` is too few. The fit warns that an inhibition has no limit, and calls two false
#   edges significant.
# - `n_events = 100000` still runs in seconds, and brings each jump within a few hundredths of the
#   truth.
