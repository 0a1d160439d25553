"""Joint fits against lavaan's values, which tests/reference/joint.R wrote."""

import json
import math

import pandas as pd
import pytest
from pytest import approx

import pathcat
from tests.structure.joint_data import REFERENCE, people

CASES = json.loads((REFERENCE / "joint.json").read_text())["cases"]
QUICK = ("edges, ml", "edges, mlr", "edges, wlsmv", "a growth curve with dropout")
COLUMNS = ["estimate", "std_error", "standardized", "standardized_std_error"]
INDICES = ("cfi", "tli", "rmsea", "srmr", "aic", "bic")

pytestmark = pytest.mark.filterwarnings("ignore::pathcat.PathcatWarning")


def key(group, lhs, op, rhs=""):
    if op == "~~":
        lhs, rhs = sorted([lhs, rhs])
    return int(group), lhs, op, rhs


def our_rows(fit):
    table = fit.parameters()
    is_defined = table.op == ":="
    groups = table.get("group", pd.Series(0, table.index)).mask(is_defined, 0)
    keys = map(key, groups, table.lhs, table.op, table.rhs.mask(is_defined, ""))
    return dict(zip(keys, table[COLUMNS].to_numpy().tolist(), strict=True))


def expected_of(name):
    """lavaan's rows and indices, but for what docs/agreement.md lists."""
    case = CASES[name]
    rows = {key(*text.split()): values for text, values in case["rows"].items()}
    indices = dict(case["indices"])
    if name == "ordered, equal residuals":  # The scales follow from the residuals here.
        rows = {each: values for each, values in rows.items() if each[2] != "~*~"}
    if name == "clusters":  # lavaan adds the 5 means, which fit exactly, and 3 intercepts.
        rows = {each: values for each, values in rows.items() if each[2] != "~1"}
        indices["srmr"] *= (20 / 15) ** 0.5
        indices["aic"] -= 3 * 2
        indices["bic"] -= 3 * math.log(case["n"])
    if indices["df"] == 0:  # lavaan has 0 or nothing, by the estimator.
        indices["rmsea"] = 0
    return rows, indices


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=() if name in QUICK else pytest.mark.slow) for name in CASES]
)
def test_a_script_gives_what_lavaan_gives(name):
    case = CASES[name]
    fit = pathcat.fit(case["model"], people(), **case["arguments"])
    rows, indices = expected_of(name)
    ours = our_rows(fit)
    assert ours.keys() == rows.keys()
    for each, theirs in rows.items():
        # In lavaan that response has a variance of 0.9973 where it should have 1.
        is_off = name == "an ordered mediator" and each[1] == "E2"
        assert ours[each][::2] == approx(theirs[::2], abs=0.003 if is_off else 0.001), each
        assert ours[each][1::2] == approx(theirs[1::2], rel=0.02, abs=1e-6), each

    found = fit.goodness_of_fit().iloc[0]
    assert found.df == indices["df"]
    assert found.chi_square == approx(indices["chisq"], rel=0.005, abs=1e-4)
    for index in INDICES:
        if indices[index] is None:
            assert pd.isna(found[index]), index
        else:
            assert found[index] == approx(indices[index], abs=0.01 if "ic" in index else 5e-4), (
                index
            )


@pytest.mark.slow
def test_the_response_after_ordered_mediators_has_a_variance_of_one():
    case = CASES["an ordered mediator"]
    ours = our_rows(pathcat.fit(case["model"], people(), **case["arguments"]))
    first, second, direct, of_mediator, of_outcome = (
        ours[key(0, *text.split())][0]
        for text in ("B3 ~ T1", "E2 ~ B3", "E2 ~ T1", "B3 ~~ B3", "E2 ~~ E2")
    )
    assert (direct + first * second) ** 2 + second**2 * of_mediator + of_outcome == approx(1)
