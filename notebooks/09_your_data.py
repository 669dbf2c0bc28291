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
# # Your own recording
#
# Which of your processes excite or inhibit which, and how far can you trust the answer?
#
# - **In the paper:** no section. This notebook is for your own file.
# - **Running time:** on one core, about 15 seconds on the simulated file. An hour of 300 neurons
#   takes seven minutes on two cores, and nearly 2 GB.
# - Previous: [08_neurons_lasso](08_neurons_lasso.ipynb). Next: [10_synapses](10_synapses.ipynb).
#   See also [all the notebooks](README.md), and [how to rerun them](../docs/notebooks.md).
#
# This is the analysis of `hawkes-inhib fit`, one step at a time:
#
# ```sh
# papermill notebooks/09_your_data.ipynb out.ipynb -p path spikes.csv
# ```
#
# With no path, it writes a small simulated file and analyses that.

# %% tags=["parameters"]
path = ""
reading = {}  # Keywords of hi.read, such as {"process": "net"} or {"sampling_rate": 30000}.
penalty = "auto"  # Or "none", "ridge", "lasso".
fdr = 0.05
seed = 0  # For the simulated file.
output = ""

# %%
import warnings
from pathlib import Path

from IPython.display import Markdown, display
from matplotlib import pyplot as plt

import hawkes_inhib as hi
from hawkes_inhib import report
from hawkes_inhib.studies.run import Run
from hawkes_inhib.studies.scenarios import TEN

run = Run("09_your_data", output, path=path, reading=reading, penalty=penalty, fdr=fdr, seed=seed)
if not path:
    path = run.folder / "simulated.csv"
    TEN.simulate(n_events=10_000, seed=seed).to_dataframe().to_csv(path, index=False)

# %% [markdown]
# ## Read, fit and test
#
# The last fifth of the data is set aside to test a first fit, and the final model uses everything.
# Read the warnings: they state whatever had to be assumed about your file.

# %%
with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
    trials = hi.read(path, **reading)
    analysis = report.analyse(trials, penalty=None if penalty == "none" else penalty, fdr=fdr)
notes = [str(w.message) for w in caught if issubclass(w.category, UserWarning)]
print(*notes, analysis.method, analysis.result, sep="\n\n")

# %% [markdown]
# ## How far to trust it

# %%
Markdown("\n\n".join(report.verdict(analysis)))

# %% [markdown]
# ## Where the model is off
#
# The headline rests on `hi.diagnose`, which tests the final fit against named alternatives. A size
# is that of the misfit, as a share of the rate. Each p-value allows for all the other tests.

# %%
analysis.diagnosis.table().head()

# %% [markdown]
# ## The network
#
# A weight is the number of events that one event of the source adds to the target, or removes.

# %%
analysis.supported.head(20)

# %%
plt.close(plt.figure())  # Starts the notebook's display of figures.
for _, figure in report.figures(analysis):
    display(figure)

# %% [markdown]
# In the QQ plots, points that leave the band show intervals that the model gets wrong. The panels
# after them show observed over expected events for the process that fits worst.
#
# ## Save

# %%
report.write(analysis, run.folder, title=Path(path).name, notes=notes, force=True, inputs=[path])
print(f"See {run.folder / 'report.html'}")

# %% [markdown]
# ## What we learnt
#
# The verdict above says whether the model predicts your held-out events and passes its checks.
# Read the edges in that light. Each says that one process helps to predict another, which a shared
# input can also bring about.
#
# ## Things to try
#
# Change the parameters in the first cell of code, and run the notebook again.
#
# - `penalty = "lasso"` predicts about as well on the simulated file. Each edge then has a stability
#   in place of a p-value.
# - `fdr = 0.001` asks for surer edges, and loses about a third of them.
