"""A covariance matrix as data, against lavaan's sample.cov."""

import inspect
import pickle
from functools import partialmethod

import numpy as np
import pandas as pd
import pytest

import pathcat
from pathcat import DataError, PathcatError, from_covariance
from pathcat.data.covariances import Covariances
from tests.structure.samples_of_comparisons import COMPLETE, ITEMS, REFERENCE

NUMBERS = COMPLETE[[*ITEMS, "age"]]
MATRIX = NUMBERS.cov()
CHAIN = "N2 ~ N1; N3 ~ N2"


@pytest.mark.parametrize(
    ("case", "means"), [("matrix", None), ("matrix_and_means", NUMBERS.mean())]
)
def test_a_lower_triangle_gives_lavaans_results(case, means):
    expected = REFERENCE[case]
    lower = MATRIX.where(np.tri(len(MATRIX), dtype=bool))
    fit = pathcat.fit(expected["model"], from_covariance(lower, 150, means))
    assert fit.n == 150
    assert fit.goodness_of_fit().chi_square[0] == pytest.approx(expected["chi_square"], rel=1e-6)
    found = fit.parameters().set_index(["lhs", "op", "rhs"])
    for row in expected["parameters"]:
        own = found.loc[row["lhs"], row["op"], row["rhs"]]
        assert [own.estimate, own.std_error] == pytest.approx([row["est"], row["se"]], abs=1e-4)


def test_only_the_moments_that_were_given_are_described():
    without = pathcat.fit(CHAIN, from_covariance(MATRIX, 13)).describe().set_index("variable")
    assert without.sd["N1"] == pytest.approx(NUMBERS.N1.std())
    assert without["mean"].isna().all()
    data = from_covariance(MATRIX, 10**7, NUMBERS.mean().tolist())
    described = pathcat.fit(CHAIN, data).describe().set_index("variable")
    assert described["mean"]["N1"] == pytest.approx(NUMBERS.N1.mean())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "target"),
    [(REFERENCE["matrix"]["model"], "C"), ("N1 ~ age; C1 ~ a*N1; b := 2*a", "C1")],
)
def test_no_table_depends_on_the_made_up_rows(model, target, monkeypatch):
    first = pathcat.fit(model, from_covariance(MATRIX, 150))
    monkeypatch.setattr(Covariances, "rows", partialmethod(Covariances.rows, seed=1))
    second = pickle.loads(pickle.dumps(pathcat.fit(model, from_covariance(MATRIX, 150))))
    compared = []
    for name in first.tables:
        takes_pair = "source" in inspect.signature(getattr(first, name)).parameters
        pair = ("age", target) if takes_pair else ()
        try:
            table = first.table(name, *pair)
        except PathcatError:
            continue
        pd.testing.assert_frame_equal(table, second.table(name, *pair), atol=1e-6, obj=name)
        compared.append(name)
    assert {"edges", "describe", "mediation", "correlations"} <= set(compared)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"estimator": "mlr"}, "estimator="),
        ({"ordered": ["N3"]}, "ordered="),
        ({"measure": "gamma"}, "measure="),
        ({"by": "C1"}, "by="),
        ({"weights": "age"}, "weights="),
        ({"missing": [9]}, "missing="),
        ({"where": {"age": (18, None)}}, "where="),
        ({"model": "N3 ~ s", "scales": {"s": ["N1", "N2"]}}, "scales="),
        ({"model": "N3 ~ N1 + N2 + N1:N2"}, "product"),
        ({"model": f"{CHAIN}; N3 ~ 0*1"}, "no means"),
        ({"model": "N3 ~ n1"}, "no variable"),
    ],
)
def test_what_needs_the_answers_is_refused_also_later(changes, named):
    data = from_covariance(MATRIX, 150)
    fit = pathcat.fit(CHAIN, data)
    with pytest.raises(PathcatError, match=named):
        pathcat.fit(**{"model": CHAIN, "data": data} | changes)
    with pytest.raises(PathcatError, match=named):
        fit.refit(**changes)
    with pytest.raises(PathcatError):
        pickle.loads(pickle.dumps(fit)).refit(**changes)


def test_mediation_has_no_levels_to_compare():
    with pytest.raises(PathcatError, match="no levels"):
        pathcat.fit(CHAIN, from_covariance(MATRIX, 150)).mediation("N1", "N3", compare=(1, 2))


def square(values):
    return pd.DataFrame(values, list("xy"), list("xy"))


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ((np.eye(2), 50), "names"),
        ((MATRIX[1:], 50), "square"),
        ((MATRIX[::-1], 50), "same order"),
        ((square([[1, 0], [0.5, 1]]), 50), "not symmetric"),
        ((square([[1, None], ["0.5*", 1]]), 50), "numbers only"),
        ((square([[None, None], [0.5, 1]]), 50), "no number"),
        ((square([[0, 0], [0, 1]]), 50), "variance of 'x'"),
        ((square([[1, 2], [2, 1]]), 50), "positive definite"),
        ((MATRIX, 50.5), "number of people"),
        ((MATRIX, 9), "number of people"),
        ((MATRIX, 50, [1, 2]), "2 means"),
        ((MATRIX, 50, {"N1": 3}), "none for 'N2'"),
    ],
)
def test_a_bad_matrix_is_refused(arguments, named):
    with pytest.raises(DataError, match=named):
        from_covariance(*arguments)
