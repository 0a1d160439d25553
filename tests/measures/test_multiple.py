from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import pathcat
from pathcat.measures import agresti
from tests.helpers import MODEL, NOMINAL, numerical_covariance

RULES = ["agresti_tau", "agresti_tau2"]


def both(data, sources, target="y", **options):
    return [
        pathcat.multiple_association(data, sources, target, m, **options).estimate for m in RULES
    ]


def by_definition(rows, weight):
    """Agresti's equations 3.3 and 3.7, over every pair of rows; the last column is the target."""
    counts = Counter()
    for i, j in zip(*np.nonzero(rows[:, None, -1] > rows[:, -1]), strict=True):
        counts[tuple(np.sign(rows[i, :-1] - rows[j, :-1]))] += weight[i] * weight[j]
    patterns = {*counts, *(tuple(-np.array(pattern)) for pattern in counts)}
    N, opposite = np.transpose([(counts[p], counts[tuple(-np.array(p))]) for p in patterns])
    return np.abs(N - opposite).sum() / 2 / N.sum(), 1 - 2 * (
        N * opposite / (N + opposite)
    ).sum() / N.sum()


@pytest.mark.parametrize(
    ("count", "expected"),
    [(1, (0.468315, 0.277632)), (2, (0.549117, 0.400220)), (3, (0.728121, 0.614486))],
)
def test_college_plans(college, count, expected):
    assert both(college, ["ses", "iq", "encouragement"][:count], "plans") == approx(
        expected, abs=1e-6
    )


@given(st.integers(0, 10**6), st.sampled_from([2, 4, 1000]))
def test_values_match_the_definition_and_never_fall(seed, levels):
    data = pd.DataFrame(
        np.random.default_rng(seed).integers(levels, size=(40, 4)), columns=list("abcy")
    )
    found = np.array([both(data, list("abc"[:count])) for count in (1, 2, 3)])
    assert found[-1] == approx(by_definition(data.to_numpy(), np.ones(40)))
    assert (np.diff(found, axis=0) >= -1e-12).all()
    assert found[0, 0] == approx(abs(pathcat.association(data, "y", "a").estimate))


def test_without_ties():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 3)), columns=list("aby"))
    taus = [stats.kendalltau(data[name], data.y).statistic for name in "ab"]
    assert both(data, "a") == approx([abs(taus[0]), taus[0] ** 2])
    assert both(data, ["a", "b"])[0] == approx(max(map(abs, taus)))


@pytest.mark.parametrize("shape", [(3, 3), (2, 3, 2)])
def test_errors_match_numerical_differentiation(shape):
    counts = np.random.default_rng(0).integers(1, 500, shape)
    cells, rows = pathcat.from_table(counts), np.argwhere(counts)
    *sources, target, _ = cells.columns
    found = [pathcat.multiple_association(cells, sources, target, m, counts="count") for m in RULES]
    expected = numerical_covariance(lambda table: by_definition(rows, table.ravel()), counts)
    assert [result.std_error**2 for result in found] == approx(np.diag(expected), rel=1e-5)


def test_counting_on_the_array_agrees_with_counting_pairs():
    rng = np.random.default_rng(0)
    codes = list(np.nonzero(rng.random((2, 3, 4, 2, 3)) < 0.6))
    weight, slopes = rng.random(len(codes[0])), rng.normal(size=27)
    array, pairs = agresti._by_array(codes, weight), agresti._by_pairs(codes, weight)
    assert array[0] == approx(pairs[0])
    assert array[1](slopes) == approx(pairs[1](slopes))


@pytest.mark.parametrize("measure", NOMINAL)
def test_nominal_indices_use_the_combinations(college, measure):
    college["both"] = college.ses.astype(str) + "/" + college.iq.astype(str)
    found = pathcat.multiple_association(college, ["ses", "iq"], "plans", measure)
    expected = pathcat.association(college, "both", "plans", measure=measure)
    assert (found.estimate, found.std_error, found.debiased) == approx(
        (expected.estimate, expected.std_error, expected.debiased)
    )
    assert "ses, iq -> plans" in str(found)


def test_each_measure_is_explained_by_its_own_index(college):
    table = (
        pathcat.fit(MODEL, college, ["gamma", "theil_u", "beta"])
        .explained()
        .query("target == 'plans'")
    )
    assert table["index"].tolist() == ["agresti_tau", "theil_u", "r_squared"]
    assert table.estimate.iloc[0] == approx(0.728121, abs=1e-6)
    assert table.sources.iloc[0] == ("ses", "iq", "encouragement")
    assert (table.p_value < 1e-9).all()


@pytest.mark.parametrize("measure", [*RULES, "r_squared"])
def test_unrelated_sources_are_not_significant(measure):
    data = pd.DataFrame(np.random.default_rng(1).integers(3, size=(200, 4)))
    assert pathcat.multiple_association(data, [0, 1, 2], 3, measure).p_value > 0.05


def test_the_limit_on_sources_is_stated():
    data = pd.DataFrame(np.random.default_rng(0).integers(2, size=(50, 10)))
    with pytest.raises(pathcat.LimitError, match="at most 8 sources"):
        pathcat.multiple_association(data, range(9), 9)


def test_weighting_layers_by_size_leaves_agrestis_tau_alone(college):
    fits = [
        pathcat.fit(MODEL, college, covariates="sex", layer_weights=w)
        for w in ("size", "denominator")
    ]
    assert fits[0].explained().estimate.equals(fits[1].explained().estimate)
