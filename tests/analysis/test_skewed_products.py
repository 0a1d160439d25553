"""The slope of a product whose outcome has a long tail, with complete and with imputed data."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import pathcat
from pathcat.data.meaning.variable import Variable
from pathcat.imputation.sequential.tails import Tails
from tests.calibration.product_study import Setting, people
from tests.helpers import one, quietly

MODEL = "y ~ x + w + x:w"
LOG_NORMAL = Setting("x:w", "", "log-normal y")
TRUE_SLOPE = 0.35  # By least squares on a million people.


def log_normal(seed=0, n=300):
    return people(LOG_NORMAL, n, np.random.default_rng(seed))


def product(data, **options):
    with quietly():
        return one(pathcat.fit(MODEL, data, "slope", **options).edges(), source="x:w")


def test_the_far_limit_solves_the_score_equation_and_the_rest_is_the_plain_sandwich():
    data = log_normal()
    design = np.column_stack([np.ones(300), data.x, data.w, data.x * data.w])
    solver = np.linalg.pinv(design)
    plain = solver[3] * (data.y - design @ solver @ data.y).to_numpy()
    leverages = (design * solver.T).sum(axis=1) - 1 / 300  # Those of the centred columns.
    restored = plain / (1 - leverages)
    restored -= restored.mean()
    error = np.linalg.norm(restored)
    skewness = 2 * np.sum(restored**3) / error**3
    z = stats.norm.ppf(0.975)
    distance = optimize.brentq(lambda d: d**2 - z**2 * (error**2 + skewness * error * d), 0, 9)

    def t_of(influences):
        return stats.t.ppf(0.975, 600 / (stats.kurtosis(influences, fisher=False) - 1))

    row = product(data)
    assert skewness > 0.3
    assert_allclose(row.conf_high - row.estimate, distance * t_of(restored) / z)
    assert_allclose(row.std_error, np.linalg.norm(plain))
    assert_allclose(row.estimate - row.conf_low, t_of(plain) * row.std_error)


def test_reversing_the_outcome_mirrors_the_interval():
    data = log_normal()
    row, mirrored = product(data), product(data.assign(y=-data.y))
    assert_allclose([row.conf_low, row.conf_high], [-mirrored.conf_high, -mirrored.conf_low])


def test_pooling_identical_imputations_keeps_their_interval():
    data = log_normal()
    stacked = pd.concat([data.assign(copy=number) for number in (1, 2)])
    alone = product(data)
    pooled = product(stacked, imputations="copy")
    assert_allclose([pooled.conf_low, pooled.conf_high], [alone.conf_low, alone.conf_high])
    assert abs(pooled.p_value - alone.p_value) < 0.01


def tails_of(numbers, sizes):
    return Tails.of(Variable("y", pd.Index(numbers), numbers.astype(float), "numbers"), sizes)


def test_a_tail_keeps_to_whole_numbers_and_stops_at_zero_or_at_a_heap():
    numbers = np.arange(3, 23)
    tails = tails_of(numbers, np.ones(20))
    assert tails.below.tolist() == [1, 2]
    assert tails.above[0] == 23
    assert (tails.above % 1 == 0).all()
    assert tails_of(numbers, np.full(20, 2)).widths == (0, 0)
    assert tails_of(numbers[:7], np.ones(7)) is None


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_the_most_extreme_outcomes_are_imputed_beyond_those_that_were_seen(sign):
    data = log_normal(n=1500)
    data["y"] = sign * np.exp(0.3 * data.x * data.w) * data.y**0.3
    gaps = data.assign(y=data.y.mask(data.x * data.w > 3))
    with quietly():
        fit = pathcat.fit(MODEL, gaps, "slope", impute=10)
    found = one(fit.edges(), source="x:w").estimate
    complete = product(data).estimate
    capped = product(data.assign(y=data.y.clip(gaps.y.min(), gaps.y.max()))).estimate
    assert abs(found - complete) < abs(capped - complete) / 2
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).edges(), fit.edges())


@pytest.mark.slow
def test_the_interval_of_a_product_covers_on_a_log_normal_outcome():
    rows = pd.DataFrame([product(log_normal(seed, 500)) for seed in range(300)])
    assert ((rows.conf_low < TRUE_SLOPE) & (rows.conf_high > TRUE_SLOPE)).mean() >= 0.9
