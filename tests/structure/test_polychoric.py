"""The moments of "wlsmv", against lavaan, numerical derivatives and numerical integrals."""

import numpy as np
import pytest
from scipy import integrate, optimize, special

from pathcat.logits.newton import NoConvergenceError
from pathcat.structure.polychoric import ordered_moments
from pathcat.structure.polychoric.normal import FAR, Rectangles
from tests.helpers import reference

LAVAAN = reference("polychoric")


def study(name):
    """Return the responses, their levels and the exogenous variables of one of lavaan's cases."""
    case = LAVAAN["cases"][name]
    responses = np.array([LAVAAN["data"][y] for y in case["responses"]], dtype=float)
    n_levels = [0] * len(responses)
    for j, y in enumerate(case["responses"]):
        if y in case["ordered"]:
            levels, responses[j] = np.unique(responses[j], return_inverse=True)
            n_levels[j] = len(levels)
    exogenous = np.array([LAVAAN["data"][x] for x in case["exogenous"]], dtype=float)
    return responses, n_levels, exogenous.reshape(-1, 200)


def of_table(table, n=1000):
    codes = np.indices(table.shape).reshape(2, -1)
    return ordered_moments(codes, table.shape, np.empty((0, table.size)), table.ravel(), n)


def log_rectangle(h, k, rho):
    """Integrate over a finite rectangle by Simpson's rule, in logarithms."""
    x = np.linspace(max(h[0], -9), min(h[1], 9), 20_001)
    lower, upper = (np.array(k)[:, None] - rho * x) / np.sqrt(1 - rho**2)
    high = special.log_ndtr(np.where(lower > 0, -lower, upper))
    low = special.log_ndtr(np.where(lower > 0, -upper, lower))
    logs = high + np.log1p(-np.exp(low - high)) - x**2 / 2 - np.log(2 * np.pi) / 2
    return logs.max() + np.log(integrate.simpson(np.exp(logs - logs.max()), x=x))


def population(h, k, rho):
    edges = [np.array([-FAR, *cuts, FAR])[:, None] for cuts in (h, k)]
    return np.exp(Rectangles(*edges, np.array([rho])).log_probability[..., 0])


@pytest.mark.parametrize("name", LAVAAN["cases"])
def test_moments_and_gamma_are_lavaans(name):
    case = LAVAAN["cases"][name]
    found = ordered_moments(*study(name), np.ones(200), 200)
    errors = np.linalg.norm(found.influences, axis=1)
    pairs = np.triu_indices(len(errors), 1)
    correlations = np.corrcoef(found.influences)[pairs]
    expected = np.array(case["correlations"])
    is_compared = np.ones(len(expected), dtype=bool)
    if name == "empty_cell":
        is_compared = (pairs[0] != 3) & (pairs[1] != 3)  # The sparse pair keeps only its variance.
    assert found.values == pytest.approx(case["values"], abs=2e-5)
    assert errors == pytest.approx(case["errors"], rel=0.005)
    assert correlations[is_compared] == pytest.approx(expected[is_compared], abs=0.005)
    assert found.sparse_pairs == ([(0, 1)] if name == "empty_cell" else [])
    assert np.abs(found.influences.sum(axis=1)).max() < 1e-12


@pytest.mark.parametrize("name", LAVAAN["cases"])
def test_a_weight_of_any_scale_counts_as_repeated_rows(name):
    responses, n_levels, exogenous = study(name)
    count = np.random.default_rng(1).integers(1, 4, 200)
    rows = np.arange(200).repeat(count)
    n = len(rows)
    weighted = ordered_moments(responses, n_levels, exogenous, count * 1e4, n)
    repeated = ordered_moments(responses[:, rows], n_levels, exogenous[:, rows], np.ones(n), n)
    assert np.allclose(weighted.values, repeated.values)
    assert np.allclose(weighted.influences[:, rows] * 1e4, repeated.influences)


def test_influences_are_derivatives_where_the_model_holds():
    # The population: two ordered and two continuous responses, given x and a normal factor.
    nodes, masses = np.polynomial.hermite_e.hermegauss(12)
    x, a, b, i, j = np.indices((3, 3, 2, 12, 12)).reshape(5, -1)
    z = nodes[i]
    weight = (1.0 + x) * masses[i] * masses[j]
    for codes, cuts, slope in [(a, [-0.3, 0.8], 0.4), (b, [0.2], -0.3)]:
        edges = np.array([-np.inf, *cuts, np.inf])[[codes, codes + 1],] - slope * x - 0.5 * z
        weight *= np.diff(special.ndtr(edges), axis=0)[0]
    responses = np.array([a, 3 + x + 2 * z, b, z + 2 * nodes[j] - x])

    def moments(weight):
        return ordered_moments(responses, [3, 0, 2, 0], x[None] * 1.0, weight, 1000)

    change = 1e-4 * weight * np.random.default_rng(2).normal(size=len(weight))
    numerical = (moments(weight + change).values - moments(weight - change).values) / 2
    assert moments(weight).influences @ change == pytest.approx(numerical, rel=1e-3, abs=1e-10)


def test_influences_of_a_table_are_derivatives():
    table = population([-1, 0, 2.5], [-0.4, 0.9], 0.6)
    change = 1e-4 * table * np.random.default_rng(3).normal(size=table.shape)
    numerical = (of_table(table + change).values - of_table(table - change).values) / 2
    assert of_table(table).influences @ change.ravel() == pytest.approx(numerical, rel=1e-4)


@pytest.mark.parametrize("rho", [-0.999, -0.74, 0.0, 0.76, 0.95, 0.999])
def test_rectangles_are_exact_in_far_corners_and_give_back_their_correlation(rho):
    h = [-FAR, -1.0, 0.0, 3.5, FAR]
    k = [-FAR, -3.0, 0.0, 0.1, FAR]
    table = population(h[1:-1], k[1:-1], rho)
    for a, b in zip(*np.nonzero(table > 1e-250), strict=True):
        expected = log_rectangle(h[a : a + 2], k[b : b + 2], rho)
        assert np.log(table[a, b]) == pytest.approx(expected, abs=1e-4)
    assert of_table(table).values[-1] == pytest.approx(rho, abs=1e-7)


def test_one_careless_answer_to_a_copied_item_counts_in_full():
    table = np.diag([200.0, 600, 800, 600, 200])
    table[0, 4] = 1
    found = of_table(table).values
    h, k = ([-FAR, *cuts, FAR] for cuts in (found[:4], found[4:8]))

    def deviance(rho):
        cells = zip(*np.nonzero(table), strict=True)
        return -sum(table[a, b] * log_rectangle(h[a : a + 2], k[b : b + 2], rho) for a, b in cells)

    best = optimize.minimize_scalar(deviance, bounds=(0.95, 0.999), options={"xatol": 1e-6})
    assert found[-1] == pytest.approx(best.x, abs=1e-5)


@pytest.mark.parametrize("k", [0, 2])
def test_copies_correlate_at_about_one(k):
    responses, n_levels, exogenous = study("conditional")
    item = responses[1]
    copies = np.array([item, item, item.max() - item, responses[0], responses[0]])
    found = ordered_moments(copies, [n_levels[1]] * 3 + [0, 0], exogenous[:k], np.ones(200), 200)
    assert found.values[[-10, -9, -6]] == pytest.approx([1, -1, -1], abs=2e-4)
    assert found.values[-1] == pytest.approx(found.values[-11])
    assert found.sparse_pairs == [(0, 1), (0, 2), (1, 2)]
    assert np.isfinite(found.influences).all()


def test_a_likelihood_that_levels_off_is_reported_and_gets_no_weight():
    table = np.array([[50.0, 0], [60, 0], [80, 3]])
    found = of_table(table)
    assert found.sparse_pairs == [(0, 1)]
    assert 1e3 < found.influences[-1] ** 2 @ table.ravel() < np.inf


def test_the_remedy_leaves_a_light_cell_positive():
    found = of_table(np.array([[10, 0], [10, 0.4]]), n=20)
    filled = of_table(np.array([[9.8, 0.2], [10.2, 0.2]]))
    assert found.values == pytest.approx(filled.values)


def test_units_change_only_the_scale_of_a_moment():
    responses, n_levels, exogenous = study("conditional")
    plain = ordered_moments(responses, n_levels, exogenous, np.ones(200), 200)
    responses *= np.array([1e4, 1, 1, 1e-4])[:, None]
    exogenous *= np.array([1e5, 1e-4])[:, None]
    scaled = ordered_moments(responses, n_levels, exogenous, np.ones(200), 200)
    expected = plain.influences / plain.values[:, None]
    assert np.allclose(scaled.influences / scaled.values[:, None], expected, atol=1e-6)


def test_a_continuous_response_with_two_values_gets_its_exact_influence():
    y = np.array([[0.0, 1.0]])
    found = ordered_moments(y, [0], np.empty((0, 2)), np.array([0.7, 0.3]), 100)
    assert np.allclose(found.influences, [y[0] - 0.3, (y[0] - 0.3) ** 2 - 0.21])


@pytest.mark.parametrize("kind", ["complete", "in one group", "no residual"])
def test_separation_names_the_response(kind):
    responses, _, (age, female) = study("conditional")
    second, n_levels = {
        "complete": (age > 30, 2),
        "in one group": (responses[2] * female, 2),
        "no residual": (2 * age - female, 0),
    }[kind]
    both = np.array([responses[0], second])
    with pytest.raises(NoConvergenceError) as caught:
        ordered_moments(both, [0, n_levels], np.array([age, female]), np.ones(200), 200)
    assert caught.value.args == (1,)
