import itertools
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

import pathcat
from tests.helpers import (
    MODEL,
    complete_dag,
    numerical_covariance,
    one,
    quietly,
    random_dag,
    simulate,
)
from tests.note_kinds import has_note, rows_with_note


def test_college_plans_effects(complete):
    effects = complete.effects("ses", "plans").query("measure == 'somers_d'")
    assert effects.estimate.tolist() == approx([0.106731, 0.143821, 0.250552], abs=1e-6)
    assert effects.std_error.tolist() == approx([0.006053, 0.003854, 0.006019], abs=1e-6)


@pytest.mark.parametrize(
    ("measure", "source", "expected"),
    [
        ("somers_d", "ses", [0.2750, 0.2506, 0, 0.0244]),
        ("somers_d", "iq", [0.2649, 0.1912, 0.0478, 0.0258]),
        ("gamma", "ses", [0.5928, 1.0632, 0, -0.4703]),
    ],
)
def test_college_plans_decomposition(complete, measure, source, expected):
    row = one(complete.decompose(source, "plans"), measure=measure)
    assert row[["raw", "total", "spurious", "residual"]].tolist() == approx(expected, abs=6e-5)


@pytest.mark.parametrize("measure", ["somers_d", "gamma", "theil_u"])
def test_every_standard_error_matches_numerical_differentiation(measure):
    counts = np.random.default_rng(1).integers(5, 90, (2, 2, 2, 2))

    def fitted(table):
        return pathcat.fit(
            "a + b -> c -> d; a -> d", pathcat.from_table(table), measure, counts="count"
        )

    def quantities(table):
        fit = fitted(table)
        tables = [fit.edges().estimate, fit.paths().estimate, fit.effects().estimate]
        return np.concatenate([*tables, fit.decompose().residual])

    fit, expected = fitted(counts), numerical_covariance(quantities, counts)
    errors = [fit.edges().std_error, fit.paths().std_error, fit.effects().std_error]
    found = np.concatenate([*errors, fit.decompose().residual_std_error])
    assert found == approx(np.sqrt(np.diag(expected)), rel=1e-4, abs=1e-8)
    assert fit.covariance().to_numpy() == approx(expected[:4, :4], rel=1e-4, abs=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_decomposition_matches_wrights_tracing_rules(seed):
    edges = random_dag(6, 8, seed)
    fit = pathcat.fit(edges, simulate(edges, seed=seed, slopes=(-0.4, 0.6)), "gamma")
    graph, raw = fit.to_networkx(), fit.raw().set_index(["source", "target"]).estimate
    roots = [name for name in graph if not graph.in_degree(name)]

    def routes(start, end):
        for path in nx.all_simple_paths(graph, start, [end]):
            yield set(path), np.prod([graph.edges[e]["gamma"] for e in itertools.pairwise(path)])

    def treks(left, right, row, shared):
        both = itertools.product(routes(left, row.source), routes(right, row.target))
        return sum(a * b for (p, a), (q, b) in both if p & q == shared)

    for row in fit.decompose().itertuples():
        assert row.total == approx(sum(value for _, value in routes(row.source, row.target)))
        causes = set(graph) - {row.source}
        assert row.spurious == approx(sum(treks(k, k, row, {k}) for k in causes))
        through_roots = sum(
            raw[p, q] * (treks(p, q, row, set()) + treks(q, p, row, set()))
            for p, q in itertools.combinations(roots, 2)
        )
        assert row.unanalysed == approx(through_roots)
        assert row.raw == approx(row.total + row.spurious + row.unanalysed + row.residual)
    sums = fit.paths().groupby(["source", "target"], sort=False).estimate.sum()
    assert fit.effects().query("effect == 'total'").estimate.tolist() == approx(sums.tolist())


def test_totals_never_list_paths():
    edges = complete_dag(30)
    rng = np.random.default_rng(0)
    # Each row is a base row with one value changed, so that some pairs match on all controls.
    data = simulate(edges, n=4, levels=2).sample(3000, replace=True, random_state=0)
    data = (data + np.eye(30, dtype=int)[rng.integers(30, size=3000)]) % 2
    data = (data + np.eye(30, dtype=int)[rng.integers(30, size=3000)]) % 2
    with quietly():
        fit = pathcat.fit(edges, data)
    matrix = nx.to_numpy_array(fit.to_networkx(), weight="estimate")
    total = one(fit.effects(), source="v0", target="v29", effect="total").estimate
    assert total == approx(np.linalg.inv(np.eye(30) - matrix)[0, -1], abs=1e-12)
    with pytest.raises(pathcat.LimitError, match="268,435,456 paths.*10,000.*source="):
        fit.paths("v0", "v29")
    assert len(fit.paths("v0", "v4")) == 8


def test_a_missing_edge_spoils_only_what_passes_through_it(college):
    college["twin"] = college.iq
    fit = pathcat.fit("ses -> iq -> plans; twin -> plans; ses -> encouragement -> sex", college)
    totals = fit.effects().query("effect == 'total'")
    assert totals.estimate.isna().tolist() == (totals.target == "plans").tolist()
    spoilt = one(totals, source="ses", target="plans")
    assert has_note(spoilt.note, "missing_edge", edges="iq -> plans")
    parts = fit.decompose()
    assert (
        parts.residual.isna().tolist()
        == parts[["source", "target"]].eq("plans").any(axis=1).tolist()
    )
    assert np.isnan(fit.covariance().loc[("iq", "plans")]).all()


def test_unsigned_measures_leave_spurious_undefined(college):
    fit = pathcat.fit(MODEL, college, "gk_tau")
    table = fit.decompose()
    assert table[["spurious", "unanalysed"]].isna().all(axis=None)
    assert table.residual.tolist() == approx((table.raw - table.total).tolist())
    assert has_note(str(fit), "unsigned_parts")


def test_an_edge_can_have_its_own_measure(college):
    college["region"] = np.resize(["East", "North", "South"], len(college))
    graph = nx.DiGraph([("region", "iq", {"measure": "gk_tau"}), ("iq", "plans")])
    fit = pathcat.fit(graph, college, ["gamma", "somers_d"])
    assert fit.edges().measure.tolist() == ["gk_tau", "gamma", "somers_d"]
    path = one(fit.paths("region", "plans"), measure="gamma")
    assert has_note(path.note, "mixed_signs")
    direct = one(fit.effects("region", "iq"), measure="gamma", effect="direct")
    assert has_note(direct.note, "own_measure", measures="gk_tau")
    raw = one(fit.raw(), measure="gamma", source="region")
    assert has_note(raw.note, "unknown_order", names="'region'")
    assert "region -> plans" in str(fit)
    differences = pathcat.fit(graph, college, by="sex").compare_groups()
    difference = one(differences, target="iq", effect="direct")
    assert has_note(difference.note, "own_measure", measures="gk_tau")


def test_ancestors_and_covariates_join_the_controls(college):
    fit = pathcat.fit("ses -> iq -> plans", college, controls="ancestors", covariates=["sex"])
    edge = one(fit.edges(), target="plans")
    assert edge.given == ("ses", "sex")
    assert edge.estimate == pathcat.association(college, "iq", "plans", ["ses", "sex"]).estimate


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.effects("sess"), "Did you mean 'ses'"),
        (lambda fit: fit.paths("plans", "ses"), "source first"),
        (lambda fit: fit.decompose("plans", "ses"), "source first"),
        (lambda fit: fit.covariance("lambda"), "no measure 'lambda'"),
    ],
)
def test_bad_requests_are_named(complete, call, message):
    with pytest.raises(pathcat.PathcatError, match=message):
        call(complete)


def test_nothing_can_be_changed_from_either_side(college):
    graph, before = nx.DiGraph([("iq", "plans")]), college.copy()
    fit = pathcat.fit(graph, college)
    edges = fit.edges()
    assert_frame_equal(college, before)
    assert dict(graph.edges) == {("iq", "plans"): {}}
    graph.add_edge("ses", "iq")
    fit.graph.clear()
    fit.levels["iq"].clear()
    fit.edges().pop("estimate")
    with pytest.raises(AttributeError):
        fit.n = 3
    assert_frame_equal(fit.edges(), edges)
    assert len(fit.levels["iq"]) == 4


def test_import_loads_no_drawing_or_file_reader():
    heavy = {"matplotlib", "pygraphviz", "pyreadstat", "python_calamine", "duckdb", "typer"}
    code = f"import sys, pathcat; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize("table", ["effects", "paths"])
def test_an_unconnected_pair_is_answered_beside_a_broken_chain(table):
    # x moves people between the two lower levels of m, but only the highest level moves y.
    rng = np.random.default_rng(0)
    x = rng.integers(2, size=4000)
    m = np.where(rng.random(4000) < 0.3, 2, x)
    y = rng.random(4000) < np.where(m == 2, 0.9, 0.1)
    z = rng.integers(2, size=4000)
    fit = pathcat.fit("x -> m -> y; z -> y", pd.DataFrame({"x": x, "m": m, "y": y, "z": z}))
    assert rows_with_note(getattr(fit, table)("x", "y"), "product_fails").any()
    assert getattr(fit, table)("x", "z").empty
