"""Survey designs in subgroups, and replicate weights that were given wrongly."""

import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import polars
import pytest
from pytest import approx
from scipy import stats

import pathcat
from pathcat.audience import COMMAND_LINE, addressing
from pathcat.cli import flags, values
from pathcat.errors import option
from tests.helpers import reference
from tests.note_kinds import warns_of

R = reference("domains")
DATA = pd.read_csv(Path(__file__).parents[1] / "reference" / "domains.csv")
METHODS = {"jkn": {"method": "jackknife", "scale": 0.5}, "brr": {"method": "brr"}}


def degrees_of_freedom(data, replicates, **options):
    """Read back from the width of Wald's interval."""
    options |= {"weights": "w", "replicates": replicates, "inference": "wald"}
    edges = pathcat.fit("x -> y", data, **options).edges()
    reach = (edges.conf_high - edges.estimate) / edges.std_error
    return [1 + int(np.argmin(abs(stats.t.ppf(0.975, range(1, 200)) - one))) for one in reach]


@pytest.mark.parametrize("name", METHODS)
def test_a_group_has_the_degrees_of_freedom_of_rs_survey(name):
    replicates, (whole, *groups) = pathcat.Replicates(f"{name}.*", **METHODS[name]), R["df"][name]
    assert degrees_of_freedom(DATA, replicates) == [whole]
    assert degrees_of_freedom(DATA, replicates, by="g") == groups
    assert degrees_of_freedom(DATA, replicates, where={"g": "few"}) == groups[:1]


def successive_differences(count=80, n=600):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(3, size=(n, 2)), columns=["x", "y"])
    weight, factors = rng.lognormal(0, 0.5, n), rng.choice([0.3, 1, 1, 1.7], (n, count))
    weight /= weight.mean()
    columns = pd.DataFrame(factors * weight[:, None]).rename(columns=lambda at: f"rw{at + 1}")
    return pd.concat([data.assign(w=weight), columns], axis=1)


def test_a_jackknife_with_the_scale_of_successive_differences_has_their_freedom():
    replicates = pathcat.Replicates("rw*", "jackknife", scale=4 / 80)
    assert degrees_of_freedom(successive_differences(), replicates) == [79]


def test_lonely_strata_are_averaged_within_each_group():
    design = {"weights": "w", "strata": "lone", "clusters": "cluster", "lonely": "average"}
    fit = pathcat.fit("x -> y", DATA, by="g", **design)
    assert fit.edges().std_error.tolist() == approx(R["average"], rel=1e-8)
    assert np.sqrt(np.diag(fit.covariance())).tolist() == approx(R["average"], rel=1e-8)
    state, stored = fit.__getstate__(), object.__new__(pathcat.PathFit)
    stored.__setstate__(state | {"methods": 1})
    before = pickle.loads(pickle.dumps(stored)).edges().std_error
    assert before.tolist() != approx(R["average"], rel=0.01)


@pytest.mark.parametrize("engine", [lambda frame: frame, polars.from_pandas])
def test_replicates_that_would_mislead_are_noticed(engine):
    def fitted(data, pattern="rw*"):
        replicates = pathcat.Replicates(pattern, "sdr")
        return pathcat.association(engine(data), "x", "y", weights="w", replicates=replicates)

    data = successive_differences()
    columns = data.filter(like="rw")
    with pytest.raises(pathcat.DataError, match="If they are factors, multiply"):
        fitted(data.assign(**columns.div(data.w, axis=0)))
    with pytest.raises(pathcat.DataError, match="30 rows have a weight in 'w', but 0 in every"):
        fitted(data.assign(**columns.mul(data.index >= 30, axis=0)))
    with warns_of("replicates_left_out", taken=9, others=re.compile("'rw10'.*")):
        fitted(data, "rw?")


def test_a_file_shows_the_replicates_that_a_pattern_misses(tmp_path):
    successive_differences(20).to_csv(path := tmp_path / "a.csv")
    with warns_of("replicates_left_out", taken=11):
        pathcat.fit("x -> y", path, weights="w", replicates=pathcat.Replicates("rw1*", "sdr"))


def test_where_is_a_domain_and_its_people_are_counted():
    design = {"weights": "w", "strata": "stratum", "clusters": "cluster"}
    fit = pathcat.fit("x -> y", DATA, where={"g": ["REST"]}, **design)
    grouped = pathcat.fit("x -> y", DATA, by="g", **design).edges().iloc[1]
    assert fit.edges().std_error[0] == approx(grouped.std_error)
    assert (fit.n, fit.n_dropped) == (grouped.n, 0)
    assert f"{320 - fit.n} left out, keeping those whose g is REST" in str(fit)
    assert str(pickle.loads(pickle.dumps(fit))) == str(fit)


def test_a_range_is_closed_and_may_run_over_ordered_levels(college):
    assert pathcat.fit("x -> y", DATA, where={"w": (10, 20)}).n == DATA.w.between(10, 20).sum()
    found = pathcat.association(college, "iq", "plans", where={"ses": ("upper middle", None)})
    assert found.n == (college.ses >= "upper middle").sum()


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ({"g": ["fwe"]}, "Did you mean 'few'"),
        ({"g": ("few", None)}, "no known order"),
        ({"w": (99, None)}, "Nobody meets"),
        ({"w": (1, 2, 3)}, "a list of levels or a range"),
        ("w > 3", "a list of levels or a range"),
        ({"ww": [1]}, "not a column"),
    ],
)
def test_a_bad_filter_is_named(where, words):
    with pytest.raises(pathcat.DataError, match=words):
        pathcat.fit("x -> y", DATA, where=where)


def conditions(texts):
    return values.parsed({"where": flags.OF_FIT["where"]}, {"where": texts})["where"]


def test_the_flag_reads_what_a_message_advises():
    with addressing(COMMAND_LINE):
        assert option("where", {"age": (18, None)}) == '--where "age=18.."'
    texts = ["age=18..", "g=a, b", "w>=3", "w <= 9"]
    assert conditions(texts) == {"age": ("18", None), "g": ["a", "b"], "w": ("3", "9")}
    for text in ("age>18", "g!=a"):
        with pytest.raises(pathcat.PathcatError, match="--where"):
            conditions([text])
