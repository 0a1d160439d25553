"""The indices of a model with a product, when its edges are fitted one by one."""

import numpy as np
import pandas as pd
import pytest

import pathcat
from tests.note_kinds import has_note

INDICES = ["chi_square", "chi_square_df", "cfi", "tli", "rmsea", "srmr"]


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    x = rng.gamma(3, size=600)
    w, *errors = rng.normal(size=(4, 600))
    m = 0.5 * x + errors[0]
    k = 0.4 * w + errors[1]
    y = m + x + 0.3 * x * m + k + errors[2]
    return pd.DataFrame({"x": x, "w": w, "m": m, "k": k, "y": y})


def fit_row(model, data):
    return pathcat.fit(model, data, "slope").goodness_of_fit().iloc[0]


@pytest.mark.parametrize(
    "model",
    [
        "m ~ x; k ~ w; y ~ m + x + k + x:m",
        "m ~ x; k ~ w; y ~ m + x + k + k:m + x:m + m:m",
        "m ~ x; y ~ m + x + w + x:w + m:w",
    ],
)
def test_a_constant_in_the_columns_changes_no_index(model, data):
    row = fit_row(model, data)
    assert row.cfi > 0.99
    assert fit_row(model, data + 5)[INDICES].tolist() == pytest.approx(row[INDICES].tolist())


def test_a_model_is_called_saturated_only_with_no_df(data):
    row = fit_row("m ~ x; y ~ m + x + x:m", data)
    assert row.chi_square_df == 0
    assert has_note(row.note, "saturated")

    # The one restriction is that k does not depend on the product.
    row = fit_row("m ~ x; k ~ m + x; y ~ k + m + x + x:m", data)
    columns = np.column_stack([np.ones(len(data)), data.x, data.m, data.x * data.m])
    without, with_product = (np.linalg.lstsq(columns[:, :k], data.k)[1][0] for k in (3, 4))
    assert row.chi_square_df == 1
    assert row.chi_square == pytest.approx(len(data) * np.log(without / with_product))
    assert not has_note(row.note, "saturated")
    assert has_note(row.note, "only_products_tested")
