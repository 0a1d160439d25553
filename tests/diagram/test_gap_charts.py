"""The charts of margins and gaps."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from pytest import approx

import pathcat
from pathcat.diagram.charts.page import PanelGrid
from pathcat.diagram.style import PAGE
from tests.helpers import MODEL, quietly


@pytest.fixture(scope="module")
def fit():
    return pathcat.fit(MODEL, pathcat.datasets.college_plans())


def marks(ax, label):
    (collection,) = (each for each in ax.collections if each.get_label() == label)
    return collection.get_offsets()[:, 0].tolist()


def test_the_marks_are_the_tables_numbers_in_percent(fit):
    table = fit.margins("iq", "plans", outcome="yes")
    observed = table.estimate[table.adjusted == "no"]
    assert marks(fit.plot_margins("iq", "plans"), "observed") == approx(100 * observed)
    assert marks(fit.plot_gap("iq", "plans"), "gap") == approx(
        100 * fit.gap("iq", "plans").estimate
    )


def test_each_contrast_has_a_panel_and_a_step_that_holds_nothing_has_no_row(fit):
    _, own = pyplot.subplots(1, 3)
    axes = fit.plot_gap("ses", "plans", reference="low", steps=[["iq", "encouragement"]], ax=own)
    assert [ax.get_title() for ax in axes] == ["lower middle", "upper middle", "high"]
    assert [row.get_text() for row in axes[0].get_yticklabels()] == ["raw", "+ iq, encouragement"]


@pytest.mark.slow
@pytest.mark.parametrize("chart", ["plot_margins", "plot_gap"])
def test_twenty_countries_with_seven_levels_fit_a_page(chart):
    rng = np.random.default_rng(0)
    levels = [f"a long name for the level {number}" for number in range(7)]
    data = pd.DataFrame(rng.integers(2, size=(4000, 3)), columns=["z", "m", "y"])
    data["x"] = pd.Categorical.from_codes(rng.integers(7, size=4000), levels, ordered=True)
    data["country"] = [f"Country {number % 20}" for number in range(4000)]
    with quietly():
        fit = pathcat.fit("x ~ z; m ~ x; y ~ x + m + z", data, by="country")
    axes = getattr(fit, chart)("x", "y")
    figure = axes[0].figure
    figure.draw_without_rendering()
    assert len(axes) == 20
    assert (figure.get_tightbbox().size <= np.add(PAGE, 0.01)).all()


def test_panels_that_cannot_fit_are_refused_with_the_remedy():
    with pytest.raises(pathcat.LimitError, match=r"80 panels.*Do less"):
        PanelGrid([str(number) for number in range(80)], list("abcdefg"), "", None, "Do less.")
