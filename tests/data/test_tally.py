import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

import pathcat
from pathcat.data.tallying import counting
from tests.helpers import MODEL, simulate


def test_rows_counts_and_row_order_agree(college, complete):
    cells = college.value_counts().reset_index().sample(frac=1, random_state=0)
    fit = pathcat.fit(MODEL, cells, ["somers_d", "gamma"], counts="count")
    assert_frame_equal(fit.effects(), complete.effects())
    assert fit.n == 10318


def test_missing_rows_are_dropped_for_all_edges_and_counted(college):
    holed = college.astype(object)
    holed.loc[:9, "plans"], holed.loc[5:19, "iq"], holed.loc[20:24, "ses"] = None, "9", " "
    holed.loc[100:200, "sex"] = np.nan
    fit = pathcat.fit(MODEL, holed, missing={"iq": [9]})
    assert (fit.n, fit.n_dropped) == (10293, 25)
    assert_frame_equal(fit.edges(), pathcat.fit(MODEL, college[25:]).edges())
    assert "25 dropped" in str(fit)


@pytest.mark.parametrize(
    "dtype",
    ["int8", "uint8", "uint64", "Int64", "float32", "Float64", "category", "string", object],
)
def test_every_dtype_gives_the_same_edges(dtype):
    data = simulate([("a", "b"), ("b", "c")], levels=5) * 30
    fit = pathcat.fit("a + b -> c", data.astype(dtype))
    assert_frame_equal(fit.edges(), pathcat.fit("a + b -> c", data).edges())


def test_a_key_too_large_for_64_bits():
    edges = [(number, number + 1) for number in range(39)]
    data = simulate(edges, n=500, levels=5)
    last = pathcat.fit(edges, data).edges().iloc[-1]
    assert last.estimate == approx(pathcat.association(data, 38, 39).estimate, abs=1e-14)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.rename(columns={"y": "Y "}), "'y' is not a column.*Did you mean 'Y '"),
        (lambda d: pd.concat([d, d.x], axis=1), "2 columns named 'x'"),
        (lambda d: d.assign(n=[1, -1, 1]), "'n'.*negative value.*row 1"),
        (lambda d: d.assign(n=[1, None, 1]), "'n'.*missing value"),
        (lambda d: d.assign(n=[1, np.inf, 1]), "'n'.*infinite"),
        (lambda d: d.assign(n=[1, "many", 1]), "no number .many."),
        (lambda d: d.assign(n=0), "No rows are left: 'n' is zero"),
        (lambda d: d.assign(y=np.nan), "every value of 'y' is missing"),
        (lambda d: d.assign(x=[1, None, None], y=[None, 1, 2]), "each lacks.*'x' 2, 'y' 1"),
        (lambda d: d.assign(y=4), "'y' is constant"),
        (lambda d: d.assign(n=[1, 1, 0]), "'y' is constant"),
        (lambda d: d.assign(x=[1, 2, np.inf]), "'x' holds infinite"),
        (lambda d: d.assign(x=[[1], [2], [3]]), "'x' holds lists"),
        (lambda d: d[:0], "no rows"),
        (lambda d: d.to_numpy(), "ndarray"),
    ],
)
def test_bad_data_are_named(change, message):
    data = pd.DataFrame({"x": [1, 2, 3], "y": [1, 1, 2], "n": 1})
    with pytest.raises(pathcat.DataError, match=message):
        pathcat.fit("x -> y", change(data), counts="n")


def test_a_crosstab_keeps_its_names_and_level_order(college):
    plain = college.astype(str)
    for data in (college, plain):
        cells = pathcat.from_table(pd.crosstab([data.ses, data.iq], data.plans))
        result = pathcat.association(cells, "iq", "plans", "ses", counts="count")
        assert result == pathcat.association(college, "iq", "plans", "ses")


def test_forgetting_the_counts_of_a_table_is_an_error():
    with pytest.raises(pathcat.DataError, match="counts='count'"):
        pathcat.association(pathcat.from_table([[1, 2], [3, 4]]), "row", "column")


@pytest.mark.parametrize(
    ("table", "names", "message"),
    [
        ([1, 2], None, "two axes"),
        ([[1, 2], [3]], None, "equal length"),
        ([[1, 2], [3, 4]], ["a"], "2 axes"),
        ([[1, 2], [3, 4]], ["a", "count"], "'count'"),
        (pd.crosstab([1, 2], [1, 2], margins=True), None, "totals"),
    ],
)
def test_bad_tables_are_named(table, names, message):
    with pytest.raises(pathcat.DataError, match=message):
        pathcat.from_table(table, names)


def test_too_many_cells_or_groups_are_refused(monkeypatch):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(2000, 3)), columns=list("xyg"))
    with pytest.raises(pathcat.LimitError, match="by= takes at most 1,000"):
        pathcat.fit("x -> y", data, by="g")
    monkeypatch.setattr(counting, "MOST_CELLS", 100)
    with pytest.raises(pathcat.LimitError, match="Round any continuous"):
        pathcat.fit("x -> y", data)


@pytest.mark.parametrize("n_groups", [126, 127, 128])
def test_as_many_groups_as_a_byte_can_number(n_groups):
    data = simulate([("a", "b")], n=30 * n_groups)
    data["g"] = data.index % n_groups
    data["a"] = data.a.mask(data.index == n_groups - 1)
    fit = pathcat.fit("a -> b", data, by="g")
    assert (len(fit.edges()), fit.n_dropped) == (n_groups, 1)
