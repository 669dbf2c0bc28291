import io

import numpy as np
import pytest
from matplotlib.figure import Figure

import hawkes_inhib as hi
from hawkes_inhib import plots

MODEL = hi.Hawkes([1, 1], [[-3, 1], [0.5, 0]], 2, labels=[r"$\bad{$", "_b"])
EVENTS = MODEL.simulate(n_events=50, seed=0)


@pytest.mark.parametrize(
    ("plot", "arguments"),
    [
        (plots.raster, [EVENTS]),
        (plots.intensity, [MODEL, EVENTS]),
        (plots.kernels, [MODEL]),
        (plots.heatmap, [MODEL]),
        (plots.heatmap, [np.zeros((300, 300))]),
        (plots.network, [MODEL.weights, np.ones((2, 2))]),
        (plots.qq, [[0.5]]),
        (plots.ordered_p_values, [[0.5, 0.01]]),
    ],
)
def test_plots_use_the_given_axes_and_draw_any_label(plot, arguments):
    ax = Figure().subplots()
    assert plot(*arguments, ax=ax) is ax
    assert ax.has_data()
    ax.figure.savefig(io.BytesIO(), format="png")


def test_the_heatmap_is_centred_on_zero():
    (image,) = plots.heatmap(MODEL, Figure().subplots()).images
    assert image.get_clim() == (-1.5, 1.5)


def test_the_qq_band_covers_its_share_of_exponential_samples():
    (band,) = plots.qq(np.ones(5), Figure().subplots()).collections
    largest = np.random.default_rng(0).exponential(size=(20_000, 5)).max(axis=1)
    assert np.mean(largest > band.get_paths()[0].vertices[:, 1].max()) == pytest.approx(
        0.025, abs=0.005
    )
