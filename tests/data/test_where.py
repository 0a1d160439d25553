"""`where` reads a column as the model does. Each right answer is a plain mask over the rows."""

import ast
import datetime
import re

import numpy as np
import pandas as pd
import pyarrow
import pyreadstat
import pytest

import pathcat
from pathcat import DataError, OrderError
from tests.note_kinds import has_caution, warns_of

pytestmark = pytest.mark.filterwarnings("error::pathcat.PathcatWarning")

BANDS = ["Under 25", "25-34", "35-44", "45-64", "65+"]
AGREEMENT = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]
COPIES = 6


def people(values, dtype=None):
    """Six people for each value of the column f."""
    column = pd.Series(values, dtype=dtype).repeat(COPIES).reset_index(drop=True)
    return pd.DataFrame({"f": column, "x": column.index % 3, "y": column.index % 6 // 2})


def kept(data, condition, **options):
    """The indices of the values that are kept, as the rows that get a fitted value show."""
    result = pathcat.regression(data, "x", "y", where={"f": condition}, **options)
    has_fit = result.fitted.notna().to_numpy()
    assert has_fit.sum() == result.n
    assert result.n + result.n_outside == len(has_fit)
    return np.flatnonzero(has_fit[::COPIES]).tolist()


def labelled(folder, labels, codes=None):
    path = folder / "a.sav"
    data = people(codes or list(labels))
    pyreadstat.write_sav(data, str(path), variable_value_labels={"f": labels})
    return path


def advised(error, name):
    return [ast.literal_eval(text) for text in re.findall(name + r"=(\{.*?\})", str(error.value))]


@pytest.mark.parametrize(
    ("values", "ends", "right"),
    [
        (["high", "low", None, "medium", " "], ("medium", None), [0, 3]),
        (pd.array(["high", "", "low"], pd.ArrowDtype(pyarrow.string())), (None, "high"), [0, 2]),
        (["high", "low", "very low"], (None, "Medium"), [1, 2]),  # Nobody chose that step.
        (AGREEMENT, ("disagree", "agree"), [1, 2, 3]),
        (["1 - Poor", "2 - Fair", "4 - Great"], (2, 3), [1]),
        (BANDS, ("25-34", "45-64"), [1, 2, 3]),
        (BANDS, (25, 44), [1, 2]),
        (BANDS, ("25", "45-64"), [1, 2, 3]),
        (BANDS, (0, 24), [0]),
        (BANDS, (65, np.inf), [4]),
        (["18-24 years", "25-34 years", "35 years or older"], (25, None), [1, 2]),
        (["Less than $30k", "$30-60k", "$60-90k", "$90k or more"], (30000, 60000), [1]),
        (["20-30", "30-40", "40-50"], (30, None), [1, 2]),
        (["0", "1", "2", "3 or more"], (2, None), [2, 3]),
        (pd.cut([10, 30, 70], [0, 18, 65, 99], right=False), (18, None), [1, 2]),
        (pd.Categorical(["c", "a"], ["c", "b", "a"], ordered=True), ("b", None), [1]),
        (["9", "10", "11"], (10, None), [1, 2]),
        ([0.1 + 0.2, 0.5, 0.1], (None, 0.3), [0, 2]),
        (np.float32([0.1, 0.2, 0.3]), (0.1, 0.2), [0, 1]),
        ([1.5, np.inf, 2.5, -np.inf], (2, None), [1, 2]),
        ([True, False], (True, None), [0]),
        (pd.to_timedelta([1, 5, 9], "min"), ("5min", None), [1, 2]),
        (pd.period_range("2020-01", periods=3, freq="M"), ("2020-02", None), [1, 2]),
        (["2019-12", "2020-02", None, "2021-01"], ("2020-02", 2020), [1]),
        (["north", None, "south", "Refused"], (None, None), [0, 2]),
    ],
)
def test_a_range_follows_the_order_of_the_model(values, ends, right):
    assert kept(people(values), ends) == right


@pytest.mark.parametrize("key", ["f", "*", ("f", "y2"), "f, y2"])
def test_a_range_follows_a_given_order(key):
    data = people(["tin", "gold", "iron"]).assign(y2=0)
    order = {key: ["tin", ["iron", "steel"], "silver", "gold"]}
    assert kept(data, ("silver", None), order=order) == [1]
    assert kept(data, (None, "steel"), order=order) == [0, 2]


def test_a_value_that_the_order_omits_is_never_kept_in_silence():
    order = {"f": ["tin", "iron"]}
    with pytest.raises(OrderError, match="'gold' has no place"):
        kept(people(["tin", "gold", "iron"]), (None, "iron"), order=order)
    with warns_of("omitted_from_range", omitted="'gold'"):
        assert kept(people(["tin", "gold", "iron"]), ("iron", None), order=order) == [2]
    assert kept(people(["tin", "Refused", "iron"]), ("iron", None), order=order) == [2]
    assert kept(people([1, 2, 3, 9]), (2, 3), order={"f": [1, 2, 3]}) == [1, 2]


def test_a_list_takes_merged_levels_and_steps_that_nobody_chose():
    order = {"f": ["tin", ["iron", "steel"], "gold"]}
    assert kept(people(["tin", "steel", "iron"]), ["iron + steel", "gold"], order=order) == [1, 2]


@pytest.mark.parametrize("ends", [(30, 50), (None, 40), (70, None)])
def test_a_range_that_cuts_a_band_is_refused_and_its_advice_works(ends):
    with pytest.raises(DataError, match="ends inside") as error:
        kept(people(BANDS), ends)
    right = {(30, 50): [[1, 2, 3], [2]], (None, 40): [[0, 1, 2], [0, 1]], (70, None): [[4]]}
    assert [kept(people(BANDS), where["f"]) for where in advised(error, "where")] == right[ends]


@pytest.mark.parametrize(
    ("values", "ends"),
    [
        ([1, 2, 3], (3, 2)),
        (["low", "medium", "high"], ("high", "medium")),
        (BANDS[1:4], (64, 35)),
        (pd.date_range("2020-01-01", periods=3), (pd.Timestamp("2020-01-03"), "2020-01-02")),
    ],
)
def test_a_reversed_range_is_refused_and_its_advice_works(values, ends):
    with pytest.raises(DataError, match="runs backwards") as error:
        kept(people(values), ends)
    (where,) = advised(error, "where")
    assert kept(people(values), where["f"]) == [1, 2]


@pytest.mark.parametrize(
    ("values", "ends", "words"),
    [
        ([1, 2, 3], ("18,5", None), "holds numbers"),
        ([1, 2, 3], (np.nan, 2), "holds numbers"),
        ([1, 2, 3], (datetime.date(2020, 1, 1), None), "holds numbers"),
        (["low", "medium", "high"], ("hihg", None), "Did you mean 'high'"),
        (["low", "medium", "high"], (2, None), "no level"),
        (["1-2 weeks", "1-2 months", "1-2 years"], (7, None), "no level"),
        (["1", "2", "3", "about 4"], (2, None), "but also 'about 4'"),
        (["01/02/2020", "03/02/2020", "11/01/2020"], ("2020-02-01", None), "year first"),
        (["2020-01-01", "2020-01-02"], ("01/02/2020", None), "year first"),
        (["2020-01-01", "2020-01-02"], ("2020-02-30", None), "exists"),
        (["2020-01-01", "2020-01-02"], ("2020-01-01T00:00Z", None), "time zone"),
        (["2020-01-01", "2020-01-02", "soon"], ("2020-01-02", None), "'soon' has no place"),
        (pd.to_timedelta([1, 5], "min"), (5, None), "unit"),
        (pd.cut([10, 30], [0, 18, 65]), (18, None), "ends inside"),  # The lower band holds 18.
        ([None, 1], (2, None), "6 have no value"),
    ],
)
def test_a_range_that_cannot_be_read_is_refused(values, ends, words):
    with pytest.raises(DataError, match=words):
        kept(people(values), ends)


def test_a_stray_code_warns_once_if_it_is_kept():
    data = people([*range(18, 90), 999]).assign(x=lambda d: d.index % 5)
    for model in ("x -> y", "f -> y"):
        with warns_of("stray_codes", advising="missing={'f': [999]}") as caught:
            pathcat.fit(model, data, where={"f": (65, None)})
        assert len(caught) == 1
    assert kept(data, (88, None), missing={"f": [999]}) == [70, 71]
    assert has_caution(pathcat.fit("x -> y", data, where={"f": (18, 64)}), "stray_codes")


def test_a_non_answer_is_refused_unless_it_decides_nothing(tmp_path):
    path = labelled(tmp_path, {99: "Refused"}, [64, 65, 66, 99])
    for data in (path, people([64, 65, 66, "Refused"])):
        with pytest.raises(OrderError, match="'Refused' has no place") as error:
            kept(data, (65, None))
        assert kept(data, (65, None), missing=advised(error, "missing")[0]) == [1, 2]
    assert pathcat.association(path, "x", "y", where={"f": (65, 90)}).n_unknown == COPIES

    data = people([20, 40, "Not asked"]).assign(works=lambda d: d.f != "Not asked")
    found = pathcat.association(data, "x", "y", where={"f": (30, None), "works": [True]})
    assert (found.n, found.n_unknown) == (COPIES, 0)


def test_a_guessed_order_warns(tmp_path):
    path = labelled(tmp_path, {1: "high", 2: "low", 3: "medium"})
    with warns_of("unusual_order"):
        assert kept(path, ("low", "medium")) == [1, 2]


def test_a_files_bands_are_chosen_by_label_code_or_amount(tmp_path):
    path = labelled(tmp_path, dict(enumerate(BANDS, start=1)))
    for ends in [("25-34", "35-44"), (2, 3), (25, 44)]:
        assert kept(path, ends) == [1, 2]
    assert kept(path, (None, 44)) == [0, 1, 2]
    with pytest.raises(DataError, match="ends inside '35-44'"):
        kept(path, (None, 40))


def test_a_range_with_two_readings_says_which_it_took(tmp_path):
    path = labelled(tmp_path, {1: "0", 2: "1", 3: "2-3", 4: "4-9", 5: "10+"})
    with warns_of("ambiguous_range", kept="'1', '2-3', '4-9', '10+'", other="'2-3', '4-9', '10+'"):
        assert kept(path, (2, None)) == [1, 2, 3, 4]
    path = labelled(tmp_path, dict(enumerate(AGREEMENT[::-1], start=1)))
    with warns_of("ambiguous_range", advising="where={'f': ['Strongly agree', 'Agree']}"):
        assert kept(path, ("Agree", None)) == [1, 2, 3, 4]
    with warns_of("ambiguous_range"):
        assert kept(people([1, 2, 3]), (2, None), order={"f": [3, 2, 1]}) == [1, 2]
    assert kept(people([1, 2, 3]), (3, 2), order={"f": [3, 2, 1]}) == [1, 2]


def test_labels_that_are_numbers_come_before_codes(tmp_path):
    path = labelled(tmp_path, {1: "2010", 2: "2012", 3: "2014"})
    assert kept(path, (2012, None)) == kept(path, (2, None)) == [1, 2]
    path = labelled(tmp_path, {1: "0", 2: "1", 3: "2", 4: "3"})
    with warns_of("ambiguous_range", other="'1', '2', '3'"):
        assert kept(path, (2, None)) == [2, 3]


TIMES = pd.to_datetime(
    ["2020-02-29 23:59", "2020-03-01 00:00", "2020-03-31 23:30", "2020-04-01 00:00", None]
)
IN_TOKYO = TIMES.tz_localize("Asia/Tokyo")
DATE_COLUMNS = {
    "datetimes": TIMES,
    "zoned": IN_TOKYO,
    "dates": TIMES.date,
    "ISO days": TIMES.strftime("%Y-%m-%d"),
    "ISO times": TIMES.strftime("%Y-%m-%dT%H:%M:%S"),
    "offsets": ["2020-02-29 23:59-05:00", "2020-03-01 00:00+01", "2020-03-31T23:30Z", "2020-04-01"],
    "mixed": [TIMES[0], datetime.date(2020, 3, 1), "2020/3/31 23:30", IN_TOKYO[3], ""],
    "categories": pd.Categorical(TIMES),
}


@pytest.mark.parametrize("column", DATE_COLUMNS)
def test_a_range_of_dates_includes_its_last_day(column):
    data = people(DATE_COLUMNS[column])
    for as_limit in (str, datetime.date.fromisoformat, pd.Timestamp, np.datetime64):
        assert kept(data, (as_limit("2020-03-01"), as_limit("2020-03-31"))) == [1, 2]
    assert kept(data, (2020, "2020-03")) == [0, 1, 2]
    assert kept(data, ["2020-03-31"]) == [2]


def test_the_model_orders_times_of_several_zones():
    times = [IN_TOKYO[1], TIMES[0].tz_localize("UTC"), IN_TOKYO[0]]
    assert pathcat.association(people(times), "f", "y").levels["f"] == [times[2], *times[:2]]


def test_a_time_is_exact_and_a_zone_is_heeded():
    assert kept(people(TIMES), (None, "2020-03-31T00:00")) == [0, 1]
    hours = pd.date_range("2020-03-01", periods=3, freq="h")
    assert kept(people(hours), list(hours[:2])) == [0, 1]
    assert kept(people(IN_TOKYO), ("2020-03-31T14:30Z", None)) == [2, 3]
    assert kept(people(IN_TOKYO), ("2020-03-31T14:31Z", None)) == [3]
