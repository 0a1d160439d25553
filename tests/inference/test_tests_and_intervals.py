import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import stats

import pathcat
from pathcat.basics import progress
from pathcat.basics.arrays import Groups
from pathcat.inference.testing.independence import chi_square, null_moments
from pathcat.inference.testing.shuffles import Shuffles
from pathcat.inference.variance.bootstrap import percentile_results, replicate_covariance
from pathcat.measures.pairs.concordance import PairCounts
from pathcat.measures.table import Column, Table
from pathcat.notes import note
from tests.helpers import MODEL, NOMINAL, PAIR_MEASURES, on_table, quietly, simulate
from tests.measures import definitions
from tests.note_kinds import has_note

SMALL = np.array([[[2, 0, 0], [1, 1, 1]], [[1, 1, 0], [0, 0, 2]]])


def table_of(counts):
    layer, source, target = np.nonzero(counts)
    source, target = Column(source, np.arange(9)), Column(target, np.arange(9))
    return Table(Groups(layer, len(counts)), (source,), target, counts[counts > 0].astype(float))


@given(st.integers(0, 10**6), st.sampled_from(PAIR_MEASURES), st.sampled_from([0.8, 0.95]))
def test_a_signed_interval_stays_on_the_scale_and_agrees_with_p(seed, measure, confidence):
    counts = np.random.default_rng(seed).poisson([[5, 0.7], [0.7, 5]]) + np.eye(2, dtype=int)
    result = on_table(counts, measure, confidence=confidence)
    assert -1 <= result.conf_low < result.conf_high <= 1
    assert result.conf_low <= result.estimate <= result.conf_high
    assert 0 < result.p_value <= 1
    assert (result.p_value < 1 - confidence) == (result.conf_low > 0 or result.conf_high < 0)


def test_a_large_sample_has_the_textbook_fisher_interval(college):
    result = pathcat.association(college, "iq", "plans", "ses", "gamma")
    reach = stats.norm.ppf(0.975) * result.std_error / (1 - result.estimate**2)
    expected = np.tanh(np.arctanh(result.estimate) + np.array([-reach, reach]))
    assert [result.conf_low, result.conf_high] == approx(expected)


def test_a_zero_standard_error_takes_the_exact_test():
    result = on_table([[4, 2], [0, 3]], "gamma")
    assert (result.estimate, result.std_error, result.conf_high) == (1, 0, 1)
    assert result.p_value == approx(stats.fisher_exact([[4, 2], [0, 3]]).pvalue)
    assert result.conf_low < 0
    assert 0 < on_table([[4000, 2000], [0, 3000]], "gamma").p_value < 1e-100
    assert np.isnan(on_table([[4, 2], [0, 3]], "gamma", inference="wald").p_value)


@pytest.mark.parametrize("inference", ["auto", "wald", "bootstrap"])
def test_one_sided_tests(inference):
    both, greater, less = (
        on_table([[30, 20], [20, 26]], "somers_d", alternative=side, inference=inference)
        for side in ("two-sided", "greater", "less")
    )
    assert greater.p_value == approx(both.p_value / 2)
    assert less.p_value == approx(1 - greater.p_value, abs=0.01)
    assert both.conf_low < greater.conf_low
    assert greater.conf_high >= 1
    assert less.conf_low <= -1


@pytest.mark.parametrize("measure", ["gamma", "tau_b", "lambda", "theil_u"])
def test_exact_permutation_matches_brute_force(measure):
    def arrangements(layer):
        x, y = np.repeat(np.argwhere(layer >= 0), layer.ravel(), axis=0).T
        for order in set(itertools.permutations(y)):
            yield np.bincount(3 * x + order, minlength=6).reshape(2, 3)

    values = [definitions.value(t, measure) for t in itertools.product(*map(arrangements, SMALL))]
    expected = np.mean(np.abs(values) >= abs(definitions.value(SMALL, measure)) - 1e-12)
    assert on_table(SMALL, measure, inference="permutation").p_value == approx(expected)


@given(st.integers(0, 10**6))
def test_the_moments_of_chi_square_are_exact(seed):
    counts = np.random.default_rng(seed).poisson(0.5, (2, 3, 3))
    counts[:, 0, 0] += 1
    tables, chances = Shuffles(table_of(counts)).all_tables()
    values = chi_square(tables).value[:, 0]
    mean = chances @ values
    assert null_moments(table_of(counts)) == approx(
        (mean, chances @ (values - mean) ** 2), abs=1e-9
    )


@pytest.mark.parametrize("shape", [(2, 3, 4), (1, 1, 3)])
def test_random_tables_have_those_moments(shape):
    table = table_of(np.random.default_rng(0).poisson(1.5, shape) + np.eye(*shape[1:], dtype=int))
    ((tables, _),) = Shuffles(table).random(20_000, np.random.default_rng(0))
    values = chi_square(tables).value
    assert (values.mean(), values.var()) == approx(null_moments(table), rel=0.05, abs=1e-12)


def test_permutation_of_continuous_data_matches_scipy():
    x, noise = np.random.default_rng(3).normal(size=(2, 60))
    frame = pd.DataFrame({"x": x, "y": 0.2 * x + noise})
    found = pathcat.association(frame, "x", "y", inference="permutation", n_resamples=1000)
    assert found.p_value == approx(stats.kendalltau(frame.x, frame.y).pvalue, abs=0.04)


@pytest.mark.parametrize("measure", ["gk_tau", "theil_u"])
def test_a_full_table_is_tested_by_chi_square(measure):
    counts = [[400, 310, 290], [350, 330, 320]]
    expected = stats.chi2_contingency(counts).pvalue
    assert on_table(counts, measure).p_value == approx(expected, rel=0.01)


@pytest.mark.parametrize("measure", ["gk_tau", "theil_u", "cramers_v"])
def test_debiased_is_the_jackknife(measure):
    shape, power = ((3, 3), 2) if measure == "cramers_v" else ((3, 3, 3), 1)
    counts = np.random.default_rng(2).poisson(1.2, shape) + 3 * np.eye(3, dtype=int)
    counts[2:, :2, ...] = counts[2:, :2, ...].clip(0, 1)
    n, steps = counts.sum(), np.eye(counts.size).reshape(-1, *shape)
    left_out = [
        definitions.value(counts - s, measure) ** power for s in steps if (counts * s).any()
    ]
    mean = np.average(left_out, weights=counts[counts > 0])
    expected = n * definitions.value(counts, measure) ** power - (n - 1) * mean
    assert on_table(counts, measure).debiased ** power == approx(expected, abs=1e-10)


def test_an_edge_that_does_not_exist_is_not_significant():
    data = simulate([("a", "b"), ("b", "c"), ("c", "d")], n=249, seed=1)
    auto, wald = (
        pathcat.fit("a + b + c -> d", data, NOMINAL, inference=method)
        for method in ("auto", "wald")
    )
    ours, papers = (fit.edges().query("source == 'a'") for fit in (auto, wald))
    kept = ["estimate", "std_error", "statistic", "debiased"]
    assert_frame_equal(ours[kept], papers[kept])
    assert (papers.p_value[1:] < 0.01).all()
    assert (ours.p_value > 0.05).all()
    assert (ours.conf_low == 0).all()
    assert has_note(str(auto), "mostly_bias")


def test_an_unsigned_path_is_as_doubtful_as_its_weakest_edge(college):
    fit = pathcat.fit("sex -> iq -> plans", college[::20], "gk_tau")
    assert fit.paths("sex", "plans").p_value.item() == fit.edges().p_value.max() > 0.05


def test_a_products_interval_is_skewed():
    fit = pathcat.fit("a -> b -> c", simulate([("a", "b"), ("b", "c")], n=150, slopes=(0.3,)))
    edges, path = fit.edges(), fit.paths("a", "c").iloc[0]
    draws = np.random.default_rng(0).multivariate_normal(edges.estimate, fit.covariance(), 200_000)
    expected = np.quantile(draws.prod(axis=1), [0.025, 0.975])
    assert [path.conf_low, path.conf_high] == approx(expected, abs=0.2 * path.std_error)
    assert path.conf_high - path.estimate > 1.2 * (path.estimate - path.conf_low)
    assert (path.p_value < 0.05) == (path.conf_low > 0)


@pytest.mark.parametrize("measure", ["somers_d", "tau_a", "gk_tau"])
def test_the_bootstrap_agrees_with_the_delta_method_in_every_table(college, measure):
    delta, boot = (pathcat.fit(MODEL, college, measure, inference=i) for i in ("auto", "bootstrap"))
    for table in ("edges", "paths", "effects", "raw"):
        expected, found = getattr(delta, table)(), getattr(boot, table)()
        assert found.estimate.equals(expected.estimate)
        assert not found.std_error.equals(expected.std_error)
        assert found.std_error.tolist() == approx(expected.std_error.tolist(), rel=0.08)
        assert ((found.conf_low - expected.conf_low).abs() <= 0.3 * expected.std_error).all()
    errors = [fit.decompose().residual_std_error.tolist() for fit in (boot, delta)]
    assert errors[0] == approx(errors[1], rel=0.08)


def test_bootstrapped_tau_a_is_centred_in_thin_layers():
    counts = np.random.default_rng(0).poisson([[1, 0.2], [0.2, 1]], (300, 2, 2))
    with quietly():
        result = on_table(counts, "tau_a", inference="bootstrap")
    middle = (result.conf_low + result.conf_high) / 2
    assert middle == approx(result.estimate, abs=0.3 * result.std_error)


@pytest.mark.parametrize("inference", ["auto", "bootstrap", "permutation"])
def test_the_same_rng_gives_the_same_numbers(college, inference):
    def effects(rng, warm_up=False):
        options = {"inference": inference, "rng": rng, "n_resamples": 300}
        fit = pathcat.fit("sex + ses -> iq -> plans", college[::50], ["gamma", "gk_tau"], **options)
        if warm_up:
            fit.decompose()
        return fit.effects()

    assert_frame_equal(effects(1), effects(1, warm_up=True))
    assert_frame_equal(effects(np.random.default_rng(5)), effects(np.random.default_rng(5)))
    assert not effects(1).equals(effects(2))


def test_a_bootstrap_that_cannot_vary_says_so():
    result = on_table([[6, 0], [0, 6]], "gamma", inference="bootstrap")
    assert result.conf_low < 1
    assert has_note(result.note, "constant_replicates")
    assert result.p_value > 0


@pytest.mark.parametrize("lost", [-np.inf, np.inf, np.nan])
def test_draws_that_are_not_finite_are_left_out(lost):
    finite = np.random.default_rng(0).normal(size=(99, 2))
    draws = np.vstack([finite, np.full((3, 2), lost)])
    options = pathcat.fit("x -> y", simulate([("x", "y")]))._analysis.settings.options
    found, _ = percentile_results(np.zeros(2), draws, options)
    expected, _ = percentile_results(np.zeros(2), finite, options)
    assert found == expected.noted(note("lost_replicates", lost=3))
    assert replicate_covariance(draws) == approx(np.cov(finite.T))


@pytest.mark.parametrize("on_terminal", [True, False])
def test_progress_shows_only_on_a_terminal(college, monkeypatch, capsys, on_terminal):
    monkeypatch.setattr(progress, "PATIENCE", 0)
    monkeypatch.setattr("rich.console.Console.is_terminal", on_terminal)
    monkeypatch.setenv("TERM", "xterm")
    pathcat.association(college, "ses", "iq", inference="bootstrap", n_resamples=70_000)
    captured = capsys.readouterr()
    assert ("Bootstrap" in captured.err) == on_terminal
    assert captured.out == ""


@pytest.mark.parametrize("measure", [*PAIR_MEASURES, "beta", "kendall_beta"])
@pytest.mark.parametrize("inference", ["auto", "bootstrap"])
def test_rare_answers_that_never_coincide_are_no_evidence(measure, inference):
    result = on_table([[226, 12], [12, 0]], measure, inference=inference)
    assert result.p_value > 0.3
    assert result.conf_high > 0


def test_the_null_variance_is_that_of_shuffled_tables():
    table = table_of(np.random.default_rng(0).poisson([[300, 40, 9], [60, 12, 3]], (2, 2, 3)))
    ((tables, _),) = Shuffles(table).random(20_000, np.random.default_rng(0))
    assert PairCounts(table).null_variance() == approx(
        PairCounts(tables).net.value.var(0), rel=0.04
    )


def test_permutation_with_a_continuous_control_falls_back():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(100, 3)), columns=list("xyz"))
    result = pathcat.association(
        data.eval("y = y + x"), "x", "y", "z", "beta", inference="permutation"
    )
    assert result.p_value < 0.001
    assert has_note(result.note, "nothing_to_shuffle")


def test_a_perfect_correlation_in_four_rows_is_not_certain():
    assert 0.3 < on_table([[2, 0], [0, 2]], "pearson").p_value < 0.4
