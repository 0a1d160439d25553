"""Squares, columns computed from a cause, and definitions at a moderator's values."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pathcat
from pathcat import PathcatError
from tests.helpers import one, quietly
from tests.note_kinds import has_note, rows_with_note, warns_of

CURVED = "m ~ x; y ~ x + x:x + m"
SIMPLE_SLOPES = "y ~ b1*x + w + b3*x:w; no := b1; yes := b1 + b3; gap := yes - no"


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    x, z, of_m, of_y = rng.normal(size=(4, 200))
    x = x + 2
    w = rng.integers(2, size=200)
    m = 0.5 * x + of_m
    y = 0.3 * x + 0.4 * x**2 + 0.3 * m + 0.6 * x * w + of_y
    age = rng.integers(18, 80, 200)
    return pd.DataFrame({"x": x, "z": z, "w": w, "m": m, "y": y, "age": age})


@pytest.fixture(scope="module")
def fit(data):
    return pathcat.fit(CURVED, data, "slope")


def slopes(target, *causes):
    return np.linalg.lstsq(np.column_stack([*causes, np.ones(len(target))]), target)[0][:-1]


def test_a_square_has_the_slope_and_error_of_a_column_of_squares(data, fit):
    edges = fit.edges().query("target == 'y'").set_index("source").loc[["x", "x:x", "m"]]
    assert_allclose(edges.estimate, slopes(data.y, data.x, data.x**2, data.m))
    by_hand = pathcat.fit("m ~ x; y ~ x + x2 + m", data.assign(x2=data.x**2), "slope").edges()
    assert_allclose(edges.std_error["x:x"], one(by_hand, source="x2").std_error)
    assert has_note(edges.note["x"], "slope_of_square", name="'x'")
    assert edges.note["x:x"] == ""
    assert has_note(one(by_hand, source="x", target="y").note, "computed_control", name="'x2'")


def test_mediation_moves_a_square_with_its_variable(data, fit):
    (a,) = slopes(data.m, data.x)
    line, square, b = slopes(data.y, data.x, data.x**2, data.m)
    at_the_mean = line + 2 * square * data.x.mean() + a * b
    assert_allclose(one(fit.mediation("x", "y"), effect="total").estimate, at_the_mean)
    stored = pickle.loads(pickle.dumps(fit))
    direct = one(stored.mediation("x", "y", compare=(1, 3)), effect="direct")
    assert_allclose(direct.estimate, line * (3 - 1) + square * (3**2 - 1**2))


def test_the_square_of_a_mediator_is_averaged_over_everyone(data):
    (a,) = slopes(data.m, data.x)
    _, line, square = slopes(data.y, data.x, data.m, data.m**2)
    low, high = (data.m + a * (value - data.x) for value in (1, 3))
    residuals = data.m - data.m.mean() - a * (data.x - data.x.mean())
    (on_variance,) = slopes(residuals**2, data.x)
    expected = np.mean(line * (high - low) + square * (high**2 - low**2 + on_variance * (3 - 1)))
    table = pathcat.fit("m ~ x; y ~ x + m + m:m", data, "slope").mediation("x", "y", compare=(1, 3))
    assert_allclose(one(table, effect="indirect").estimate, expected)


def test_a_square_is_no_moderator_but_goes_with_one(data, fit):
    assert fit.moderation().empty
    table = pathcat.fit("y ~ x + x:x + w + x:w", data, "slope").moderation()
    line, square, _, product = slopes(data.y, data.x, data.x**2, data.w, data.x * data.w)
    at_zero = line + 2 * square * data.x.mean()
    expected = [at_zero, at_zero + product, product]
    assert_allclose(table.query("effect == 'total'").estimate, expected)


@pytest.mark.parametrize(
    ("model", "reason"),
    [("y ~ w + w:w", "fewer than three values"), ("y ~ x + x:x:x", "a cube")],
)
def test_a_power_that_cannot_be_fitted_is_refused(data, model, reason):
    with pytest.raises(PathcatError, match=reason):
        pathcat.fit(model, data, "slope")


@pytest.mark.parametrize(
    ("formula", "source", "term"),
    [
        ("(x - 2)**2", "x", "x:x"),
        ("age**2", "age", "age:age"),
        ("log(age)", "age", "age:age"),
        ("x * w", "x", "x:w"),
        ("x * m", "x", "x:m"),
    ],
)
def test_the_advice_on_a_computed_column_can_be_pasted(data, formula, source, term):
    model = "x -> m -> y; x + w + age -> y"
    with_column = pathcat.fit(f"{model}; made -> y", data.assign(made=data.eval(formula)), "slope")
    withheld = one(with_column.mediation(source, "y"), effect="total")
    assert np.isnan(withheld.estimate)
    assert has_note(withheld.note, "follows_source", "write_the_term", name="'made'")
    (line,) = re.findall(r"add '(.*?)' to", withheld.note)
    assert line == f"y ~ {term}"
    mended = pathcat.fit(f"{model}; {line}", data, "slope")
    assert one(mended.mediation(source, "y"), effect="total").std_error > 0


def test_a_computed_column_is_noticed_though_imputed_values_break_its_formula(data):
    gaps = data.assign(x=data.x.round().mask(data.index % 4 == 0))
    with quietly():
        fit = pathcat.fit("y ~ x + w + xw", gaps.assign(xw=gaps.x * gaps.w), "slope", impute=3)
    assert has_note(one(fit.edges(), source="x").note, "computed_control", name="'xw'")
    assert rows_with_note(fit.mediation("x", "y"), "follows_source", name="'xw'").all()


@pytest.mark.parametrize("levels", [["no", "yes"], [1, 2]])
def test_definitions_written_for_0_and_1_are_warned_of_under_other_scores(data, levels):
    recoded = data.assign(w=np.take(levels, data.w))
    with warns_of("defined_at_no_value", name="'w'"):
        fit = pathcat.fit(SIMPLE_SLOPES, recoded, "slope")
    assert rows_with_note(fit.defined(), "defined_at_no_value").tolist() == [True, True, False]

    plain = pathcat.fit(SIMPLE_SLOPES, data, "slope").defined()
    advised = "y ~ b1*x + w + b3*x:w; no := b1 + b3*1; yes := b1 + b3*2; gap := yes - no"
    mended = pathcat.fit(advised, recoded, "slope").defined()
    assert_allclose(mended[["estimate", "std_error"]], plain[["estimate", "std_error"]])
    assert not rows_with_note(pd.concat([plain, mended]), "defined_at_no_value").any()


def test_the_test_of_a_square_allows_for_leverage():
    rng = np.random.default_rng(3)
    x = rng.lognormal(0, 0.6, 150)
    y = 0.3 * x + (0.4 + 0.5 * x) * rng.normal(size=150)
    design = np.column_stack([np.ones(150), x, x**2])
    solver = np.linalg.pinv(design)
    leverages = (design * solver.T).sum(axis=1)
    influences = solver[2] * (y - design @ solver @ y) / (1 - leverages)
    hc3 = np.sqrt(influences @ influences)
    row = pathcat.fit("y ~ x + x:x", pd.DataFrame({"x": x, "y": y}), "slope").edges().iloc[-1]
    assert row.source == "x:x"
    assert row.std_error < hc3
    assert row.conf_high - row.conf_low > 2 * 1.96 * hc3


def test_a_cause_can_act_on_a_squared_mediator_by_its_spread():
    rng = np.random.default_rng(0)
    x = rng.integers(2, size=800)
    m = 0.5 * x + (1 + 0.5 * x) * rng.normal(size=800)
    y = 0.3 * m + 0.3 * m**2 + rng.normal(size=800)
    fit = pathcat.fit("m ~ x; y ~ x + m + m:m", pd.DataFrame({"x": x, "m": m, "y": y}), "slope")
    total = fit.mediation("x", "y").set_index("effect").estimate["total"]
    assert_allclose(total, y[x == 1].mean() - y[x == 0].mean())
