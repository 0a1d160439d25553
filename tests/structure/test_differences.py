"""`compare` on joint fits, against lavaan's anova()."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pathcat
from pathcat.imputation.pooling import d2_chi_square
from pathcat.structure.difference import difference
from tests.note_kinds import has_note
from tests.structure.samples_of_comparisons import COMPLETE, REFERENCE, WITH_GAPS, fitted

TWO = REFERENCE["differences"]["factors"]["larger"]
ONE = REFERENCE["differences"]["factors"]["smaller"]
slow = pytest.mark.slow


def last_row(*fits):
    return pathcat.compare(*fits).iloc[-1]


@pytest.mark.parametrize("estimator", ["ml", "mlr", pytest.param("fiml", marks=slow), "wlsmv"])
@pytest.mark.parametrize(
    "case", ["factors", pytest.param("errors", marks=slow), pytest.param("edges", marks=slow)]
)
def test_the_difference_is_lavaans(case, estimator):
    case = REFERENCE["differences"][case]
    row = last_row(fitted(case["larger"], estimator), fitted(case["smaller"], estimator))
    statistic, df, _ = case["tests"][estimator]
    assert row.difference == pytest.approx(statistic, rel=1e-4)
    assert row.difference_df == df
    assert row.p_value == pytest.approx(stats.chi2.sf(statistic, df), rel=1e-2)
    assert row.note == ""


@slow
@pytest.mark.parametrize("estimator", ["mlr", "wlsmv"])
def test_neither_the_order_of_fits_or_items_nor_a_unit_matters(estimator):
    data = COMPLETE.assign(N3=COMPLETE.N3 * 10_000)
    shuffled = "N =~ N3 + C4 + N1 + N5 + N2 + N4"
    row = last_row(*(pathcat.fit(model, data, estimator=estimator) for model in (shuffled, TWO)))
    expected = REFERENCE["differences"]["factors"]["tests"][estimator][0]
    assert row.difference == pytest.approx(expected, rel=1e-4)


def test_groups_have_one_test_between_them():
    free = fitted("N =~ N1 + N2 + N3 + N4; C =~ C1 + C2 + C4; C ~ N", by="gender")
    table = pathcat.compare(free, free.refit(equal="loadings"))
    assert table.n.tolist() == [len(COMPLETE)] * 2
    assert table.difference[1] == pytest.approx(REFERENCE["invariance"]["ml"]["difference"][0])


@pytest.mark.parametrize(
    ("first", "second", "kind"),
    [
        ("N2 ~ N1; N3 ~ N2", "N2 ~ N3; N1 ~ N2", "compared_equivalent"),
        ("N2 ~ N1; N3 ~ N2", "N3 ~ N1; N2 ~ 0*N3", "compared_other_moments"),
        ("N2 ~ N1; N3 ~ N2", "N2 ~ N1", "compared_other_observed"),
        ("N =~ N1 + N2 + N3", "N =~ N1 + N2 + -N3", "compared_other_coding"),
    ],
)
def test_models_that_are_not_nested_have_no_test(first, second, kind):
    row = last_row(fitted(first), fitted(second))
    assert np.isnan(row.p_value)
    assert has_note(row.note, kind)


@slow
def test_fits_of_other_kinds_or_rows_have_no_test():
    model = "N2 ~ N1; N3 ~ N2"
    joint = fitted(model + " + N1")
    others = {
        "compared_joint_with_other": pathcat.fit(model, COMPLETE, "slope"),
        "compared_other_estimator": fitted(model, "mlr"),
        "compared_other_n": pathcat.fit(model, COMPLETE[1:], estimator="ml"),
    }
    for kind, other in others.items():
        for row in (last_row(joint, other), last_row(other, joint)):
            assert np.isnan(row.p_value)
            assert has_note(row.note, kind)
    row = last_row(fitted(model, "wlsmv"), fitted("N2 ~ N3; N1 ~ N2", "wlsmv"))
    assert has_note(row.note, "compared_other_roles")


def test_an_estimate_of_zero_does_not_make_a_model_nested():
    names = ["a", "b", "c", "d"]
    matrix = pd.DataFrame(np.eye(4), names, names)
    data = pathcat.from_covariance(matrix, 100)
    larger = pathcat.fit("c ~ a + 0*b; d ~ a + b; c ~~ 0*d", data)
    smaller = pathcat.fit("c ~ 0*a + b; d ~ 0*a + 0*b; c ~~ 0*d", data)
    assert has_note(last_row(larger, smaller).note, "compared_other_moments")


@slow
@pytest.mark.parametrize(
    ("larger", "smaller"),
    [
        (f"{TWO}; C1 ~ A + B", f"{ONE}; C1 ~ N"),
        (
            "N =~ N1 + N2 + N3 + N4 + C1 + C2 + C4; C =~ C1 + C2 + C4; N ~~ 0*C",
            "N =~ N1 + N2 + N3 + N4 + C1 + C2 + C4",
        ),
    ],
)
def test_nesting_at_an_unidentified_point_is_said(larger, smaller):
    table = pathcat.compare(fitted(larger), fitted(smaller))
    assert table.difference[1] == pytest.approx(table.chi_square[1] - table.chi_square[0])
    assert has_note(table.note[1], "compared_at_singular_point")


@slow
def test_a_product_is_tested_as_the_note_advises():
    larger = fitted("N3 ~ N1 + age + N1:age")
    row = last_row(larger, fitted("N3 ~ N1 + age + k*N1:age; k == 0"))
    z = larger.edges().set_index("source").statistic["N1:age"]
    assert row.difference == pytest.approx(larger.n * np.log1p(z**2 / larger.n), rel=1e-4)


def test_a_negative_scaling_gives_way_to_satorras():
    """With one restriction, Satorra's scaling is its robust variance over its naive one."""
    model = "N2 ~ N1; N3 ~ N2 + {}N1; N4 ~ N3"
    fits = [fitted(model.format(modifier), "mlr") for modifier in ("0*", "")]
    smaller, larger = (fit._analysis.samples[0].joint_fit for fit in fits)
    larger.chi_square = larger.chi_square._replace(scaling=10.0)
    test, notes = difference(smaller, larger)
    robust, naive = (
        fit.edges().set_index(["source", "target"]).std_error["N1", "N3"]
        for fit in (fits[1], fitted(model.format("")))
    )
    assert test.scaling == pytest.approx((robust / naive) ** 2, rel=0.005)
    assert [record.kind for record in notes] == ["scaled_by_satorra"]


@slow
def test_imputations_are_pooled_by_d2():
    rng = np.random.default_rng(0)
    gaps = WITH_GAPS.drop(columns="gender")
    frames = [gaps.mask(gaps.isna(), rng.integers(1, 7, gaps.shape)) for _ in range(3)]

    def row_of(data, **options):
        return last_row(*(pathcat.fit(m, data, estimator="mlr", **options) for m in (TWO, ONE)))

    singly = np.array([row_of(frame).difference for frame in frames])
    assert row_of(frames).difference == pytest.approx(d2_chi_square(singly, 1))
    drawn = row_of(WITH_GAPS, impute=3)
    assert drawn.difference == pytest.approx(singly.mean(), rel=0.25)
    assert has_note(drawn.note, "compared_on_draws")
