"""One request stands behind Python, the command, study files and stored fits."""

import inspect
import pickle
from typing import get_args

import pytest
import typer

import pathcat
from pathcat import associations, fitting, least_squares
from pathcat.cli.commands import app
from pathcat.inference.ways import WAYS
from pathcat.request import ReadRequest, Request, SingleInference, arguments_of

ENTRY_POINTS = {
    pathcat.fit: fitting,
    pathcat.association: associations,
    pathcat.multiple_association: associations,
    pathcat.regression: least_squares,
}
OF_THE_QUESTION = {"data", "source", "sources", "target", "given"}


def defaults_of(function):
    parameters = inspect.signature(function).parameters
    return {name: part.default for name, part in parameters.items() if name not in OF_THE_QUESTION}


@pytest.mark.parametrize("name", ["fit", "association"])
def test_signatures_have_the_fields_and_defaults_of_the_request(name):
    declared = {key: one.default for key, one in arguments_of(Request, name).items()}
    if name == "fit":
        declared["model"] = inspect.Parameter.empty
    assert defaults_of(getattr(pathcat, name)) == declared


def test_read_has_the_fields_and_defaults_of_its_request():
    declared = {key: one.default for key, one in arguments_of(ReadRequest).items()}
    assert defaults_of(pathcat.read) == declared | {
        "path": inspect.Parameter.empty,
        "columns": None,
    }


class InterceptedError(Exception):
    pass


@pytest.mark.parametrize("function", ENTRY_POINTS)
def test_every_argument_reaches_the_request(function, monkeypatch):
    def intercept(**arguments):
        raise InterceptedError(arguments)

    monkeypatch.setattr(ENTRY_POINTS[function], "Request", intercept)
    given = {name: object() for name in inspect.signature(function).parameters}
    with pytest.raises(InterceptedError) as caught:
        function(**given)
    assert caught.value.args[0] == {name: given[name] for name in defaults_of(function)}


def test_every_argument_has_a_flag():
    flags = {part.name for part in typer.main.get_command(app).commands["fit"].params}
    assert flags >= {*arguments_of(Request, "fit"), *arguments_of(ReadRequest)}


def test_the_declared_ways_of_inference_are_those_that_exist():
    assert set(get_args(SingleInference)) == set(WAYS)


def test_a_fit_shares_nothing_with_its_caller(college):
    order = {"sex": ["male", "female"]}
    fit = pathcat.fit("sex -> plans", college, order=order, covariates=iter(["iq"]))
    order["sex"].reverse()
    for again in (fit.refit(where={"ses": "low"}), pickle.loads(pickle.dumps(fit)).refit()):
        assert again.levels["sex"] == ["male", "female"]
        assert again.edges().given[0] == ("iq",)


def test_regression_studies_those_whom_where_keeps():
    cities = pathcat.datasets.angell_cities()
    where = {"region": ["E", "MW"], "mobility": (15, None)}
    kept = cities.region.isin(["E", "MW"]) & (cities.mobility >= 15)
    filtered = pathcat.regression(cities, "hetero", "moral", where=where)
    by_hand = pathcat.regression(cities[kept], "hetero", "moral")
    assert filtered.slopes == pytest.approx(by_hand.slopes)
    assert filtered.fitted.dropna().to_dict() == pytest.approx(by_hand.fitted.to_dict())
    assert (filtered.n, filtered.n_dropped) == (kept.sum(), 0)


def test_someone_outside_gets_no_fitted_value_though_their_answers_occur_inside(college):
    result = pathcat.regression(college, "iq", "plans", where={"sex": "male"})
    assert (result.residuals.notna() == (college.sex == "male")).all()


def test_regression_refuses_to_impute_by_name(college):
    with pytest.raises(pathcat.PathcatError, match="impute=.*measure='slope'"):
        pathcat.regression(college, "iq", "plans", impute=20)


def test_multiple_association_takes_where_and_impute(college):
    arguments = (["ses", "iq"], "plans")
    filtered = pathcat.multiple_association(college, *arguments, where={"sex": "male"})
    by_hand = pathcat.multiple_association(college[college.sex == "male"], *arguments)
    assert (filtered.estimate, filtered.n) == (pytest.approx(by_hand.estimate), 4991)

    whole = pathcat.multiple_association(college, *arguments)
    gappy = college.assign(iq=college.iq.mask(college.index % 10 == 0))
    imputed = pathcat.multiple_association(gappy, *arguments, impute=3)
    assert (imputed.n, imputed.imputations) == (10318, 3)
    assert imputed.estimate == pytest.approx(whole.estimate, abs=whole.std_error)
