"""Files in the shapes that survey archives and platforms give them."""

import datetime
import gzip
import re
import struct
import types

import duckdb
import numpy as np
import pandas as pd
import polars
import pyarrow
import pyarrow.parquet
import pyreadstat
import pytest
from pytest import approx

import pathcat
from pathcat.cli import main
from pathcat.data.files import delimited
from pathcat.data.tallying import streaming
from tests.note_kinds import warns_of


def item(codes, times=10):
    values = np.repeat(codes, times)
    return pd.DataFrame({"x": values, "y": np.arange(len(values)) % 2})


def labelled(tmp_path, labels, frame=None, **options):
    path = tmp_path / "x.sav"
    frame = item(list(labels)) if frame is None else frame
    pyreadstat.write_sav(frame, path, variable_value_labels={"x": labels}, **options)
    return path


def written(tmp_path, content, name="x.csv"):
    (tmp_path / name).write_text(content, encoding="utf-8")
    return tmp_path / name


def described(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["describe", *map(str, arguments)])
    assert not stop.value.code
    return " ".join(capsys.readouterr().out.split())


@pytest.fixture(params=["loaded", "streamed"])
def either_way(request, monkeypatch):
    if request.param == "streamed":
        monkeypatch.setattr(streaming, "STREAMED_BYTES", 0)
        monkeypatch.setattr(streaming, "STREAMED_ROWS", 0)
        monkeypatch.setattr(delimited, "MOST_LOADED_BYTES", 0)


@pytest.mark.parametrize(
    ("scale", "stray"),
    [
        ([1, 2, 3, 4], [-5, -2, -1]),
        ([1, 2], [-1]),
        (range(11), [-9, -8]),
        (range(11), [77, 88, 99]),
        (range(18, 90), [888888, 999999]),
        (range(18, 90), [-1]),
        ([1, 2, 3, 4, 5], [7, 8, 9]),
        ([1, 2, 3, 4, 5], [20]),
        ([1, 2], [8, 9]),
        ([-2, -1, 0, 1, 2], [-9, 9]),
        (np.linspace(15.5, 41.2, 300), [-9, 999]),
    ],
)
def test_codes_that_stand_apart_warn(scale, stray):
    with warns_of("stray_codes") as caught:
        pathcat.fit("x -> y", item([*scale, *stray]))
    assert f"missing={{'x': {stray}}}" in str(caught[0].message)


@pytest.mark.parametrize(
    ("codes", "times"),
    [
        *((scale, 10) for scale in (range(-2, 3), range(11), range(1, 10), [-2, -1, 1, 2])),
        *((scale, 10) for scale in ([0, 1, 2, 5, 10], [0, 25, 50, 75, 100], [0, 1, 2, 3, 4, 5, 7])),
        ([0, 1, 2, 3, 4, 5, 8, 9], [300, 200, 250, 90, 20, 3, 1, 1]),
        ([*range(18, 81), 88], [20] * 63 + [1]),
        ([-5, -3, -2, -1, 0, 1, 2, 3, 4], [1, 5, 20, 50, 90, 50, 20, 5, 1]),
    ],
)
def test_real_scales_and_rare_tails_do_not(codes, times, recwarn):
    pathcat.fit("x -> y", item(list(codes), times))
    assert not recwarn.list


def test_non_answers_are_refused_or_else_found_by_their_codes(tmp_path):
    french = {1: "Fade", 2: "Correct", 3: "Bon", 8: "Refusé", 9: "Ne sait pas"}
    with pytest.raises(pathcat.OrderError, match="'Refusé', 'Ne sait pas'"):
        pathcat.fit("x -> y", labelled(tmp_path, french))
    finnish = dict(
        zip([1, 2, 3, 4, 5, 7], ["bb", "aa", "cc", "dd", "ee", "En osaa sanoa"], strict=True)
    )
    with warns_of("stray_codes", stray="7 ('En osaa sanoa')"):
        pathcat.fit("x -> y", labelled(tmp_path, finnish))


def test_a_label_that_two_codes_share(tmp_path):
    path = labelled(tmp_path, {1: "Low", 2: "High", 3: "Not applicable", 4: "Not applicable"})
    with pytest.raises(pathcat.OrderError, match="Not applicable"):
        pathcat.fit("x -> y", path)
    assert pathcat.fit("x -> y", path, missing=["Not applicable"]).n == 20


def test_a_label_on_the_absent_value(tmp_path):
    labels = {1.0: "Low", 2.0: "High", np.nan: "Elsewhere"}
    fit = pathcat.fit("x -> y", labelled(tmp_path, labels))
    assert (fit.n, fit.levels["x"]) == (20, ["Low", "High"])


@pytest.mark.parametrize(
    "labels",
    [
        ["Better", "Worse", "Stayed same"],
        ["Prefer A", "Prefer B", "Prefer neither"],
        ["Good", "Bad", "It depends"],
        ["Good", "Bad", "Never heard of it (VOL.)"],
        ["Mejor", "Peor", "Igual"],
    ],
)
def test_a_middle_that_is_coded_last_warns(tmp_path, labels):
    with pytest.warns(pathcat.PathcatWarning, match="order="):
        pathcat.fit("x -> y", labelled(tmp_path, dict(enumerate(labels, 1))))


@pytest.mark.parametrize("labels", [["favor", "oppose"], ["Strongly agree", "Agree", "Neutral"]])
def test_a_scale_that_is_coded_from_the_top_does_not(tmp_path, labels, recwarn):
    path = labelled(tmp_path, dict(enumerate(labels, 1)), variable_measure={"x": "nominal"})
    assert pathcat.fit("x -> y", path).levels["x"] == labels
    assert not recwarn.list


def test_a_nominal_mark_is_reported(tmp_path, capsys):
    path = labelled(tmp_path, {1: "East", 2: "West", 3: "Hill"}, variable_measure={"x": "nominal"})
    with warns_of("marked_nominal", name="'x'", advising=re.compile(r"nominal=\['x'\].*order=")):
        pathcat.fit("x -> y", path)
    assert pathcat.fit("x -> y", path, "auto", nominal="x").edges().measure[0] == "gk_tau"
    assert "marked nominal in the file" in described(capsys, path)


def test_a_saved_weight_is_reported(tmp_path, capsys):
    frame = pd.DataFrame({"s": ["nine char"] * 4, "x": [1, 1, 2, 2], "w": [85, 15, 15, 85]})
    path = labelled(
        tmp_path, {1: "No", 2: "Yes"}, frame.assign(y=[1, 2, 1, 2]), column_labels={"s": "odd"}
    )
    content = bytearray(path.read_bytes())
    content[76:80] = struct.pack("<i", 4)  # The text takes two records.
    path.write_bytes(content)
    for data in (path, pathcat.read(path)):
        with warns_of("saved_weight", column="'w'", advising=re.compile("counts='w'.*weights='w'")):
            pathcat.fit("x -> y", data)
    assert pathcat.association(path, "x", "y", counts="w").estimate == approx(0.7)
    assert described(capsys, path).count("WEIGHT BY") == 1


def test_declared_missing_values_are_shown_and_can_be_kept(tmp_path, capsys):
    labels = {1: "Agree", 2: "Disagree", 8: "Unsure", 9: "Refused"}
    path = labelled(tmp_path, labels, missing_ranges={"x": [{"lo": 8, "hi": 9}]})
    assert "missing in the file: 8 (Unsure), 9 (Refused), 8 to 9" in described(capsys, path)
    order = {"x": ["Disagree", "Unsure", "Agree"]}
    fit = pathcat.fit("x -> y", path, order=order)
    assert (fit.n, fit.levels["x"]) == (30, order["x"])
    assert pathcat.fit("x -> y", path, order={"x": [2, 8, 1]}).levels["x"] == order["x"]
    assert pathcat.read(path, keep_missing=True).x.notna().all()
    assert "4 levels, 0 missing" in described(capsys, path, "--keep-missing")
    with warns_of("declared_missing", levels="'Unsure'", advising="keep_missing=True"):
        pathcat.fit("x -> y", pathcat.read(path), order=order)


def test_statas_lettered_values_can_be_kept(tmp_path):
    frame = pd.DataFrame({"x": [1, 2, "a", "b"], "y": [1, 2, 1, 2]})
    pyreadstat.write_dta(
        frame,
        tmp_path / "x.dta",
        missing_user_values={"x": ["a", "b"]},
        variable_value_labels={"x": {1: "No", 2: "Yes", "a": "Unsure"}},
    )
    kept = pathcat.read(tmp_path / "x.dta", keep_missing=True)
    assert kept.x.tolist() == ["No", "Yes", "Unsure", ".b"]
    assert pathcat.fit("x -> y", tmp_path / "x.dta", order={"x": ["No", "Unsure", "Yes"]}).n == 3


def test_dates_with_missing_codes(tmp_path):
    frame = pd.DataFrame({"x": [1.38e10, 1.39e10, -99.0], "y": [1, 2, 2]})
    for span in ({"lo": -np.inf, "hi": -1}, -99):
        options = {"missing_ranges": {"x": [span]}, "variable_format": {"x": "ADATE10"}}
        assert pathcat.fit("x -> y", labelled(tmp_path, {-99: "none"}, frame, **options)).n == 2


def test_string_codes_and_pythons_names_of_encodings(tmp_path):
    path = labelled(tmp_path, {"1": "zebra", "2": "ant", "3": "moth"})
    assert pathcat.fit("x -> y", path).levels["x"] == ["zebra", "ant", "moth"]
    assert len(pathcat.read(path, encoding="latin-1")) == 30


def test_a_transport_file_with_two_data_sets(tmp_path):
    path = tmp_path / "x.xpt"
    pyreadstat.write_xport(item([1, 2]), path)
    path.write_bytes(path.read_bytes() + path.read_bytes()[240:])
    with warns_of("first_data_set", sets=2):
        assert len(pathcat.read(path)) == 20


def test_a_catalog_beside_packed_data(tmp_path, monkeypatch):
    """No Python library writes .sas7bdat, so an XPORT file stands in for its contents."""
    pyreadstat.write_xport(item([1, 2]), tmp_path / "plain")
    path = tmp_path / "x.sas7bdat.gz"
    path.write_bytes(gzip.compress((tmp_path / "plain").read_bytes()))
    (tmp_path / "x.sas7bcat").write_text("broken")

    def read_data(path, user_missing=False, **options):
        frame, about = pyreadstat.read_xport(path, **options)
        about.variable_to_label = {"x": "yn6."}
        return frame, about

    monkeypatch.setattr(pyreadstat, "read_sas7bdat", read_data)
    with warns_of("unread_catalog", catalog="'x.sas7bcat'"):
        assert pathcat.read(path).x.iloc[0] == 1
    catalog = types.SimpleNamespace(value_labels={"YN": {1: "No", 2: "Yes", ".": "No data"}})
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda *_, **__: (None, catalog))
    assert pathcat.read(path).x.cat.categories.tolist() == ["No", "Yes"]


BODY = [[str(at + 1), "No" if at % 2 else "Yes", "No" if at % 3 else "Yes"] for at in range(30)]
IDS = ['{"ImportId":"startDate"}', '{"ImportId":"QID1"}', '{"ImportId":"QID2"}']
EXPORTS = {
    "Qualtrics": ([["StartDate", "Q1", "Q2"], ["Start Date", "Tea?", "Cake?"], IDS], "Q2"),
    "Qualtrics, two rows": ([["StartDate", "Q1", "Q2"], ["Start Date", "Tea?", "Cake?"]], "Q2"),
    "SurveyMonkey": ([["ID", "Tea?", "Cake?"], ["", "Response", "Response"]], "Cake?"),
    "a grid": ([["Respondent ID", "Like", ""], ["", "Tea?", "Cake?"]], "Like - Cake?"),
}


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("platform", EXPORTS)
def test_exports_have_one_header_and_the_right_n(tmp_path, either_way, platform, suffix):
    (head, last), path = EXPORTS[platform], tmp_path / f"x.{suffix}"
    rows = pd.DataFrame([*head, *BODY])
    (rows.to_csv if suffix == "csv" else rows.to_excel)(path, index=False, header=False)
    for target in (last, "Cake?"):
        found = pathcat.association(path, "Tea?", target)
        assert (found.n, found.n_dropped) == (30, 0)
    if delimited.MOST_LOADED_BYTES:
        assert (len(frame := pathcat.read(path)), frame.columns[-1]) == (30, last)


def test_any_other_second_row_of_names_is_reported(tmp_path):
    rows = [["id", "Q1", "Q2"], ["Number", "Tea?", "Cake?"], *BODY]
    path = written(tmp_path, "\n".join(map(",".join, rows)))
    with warns_of("second_header", row=2, advising="header=1"):
        assert pathcat.fit("Q1 -> Q2", path).n == 30
    assert len(pathcat.read(path, header=1)) == 31


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_a_merged_cell_fills_its_range(tmp_path, suffix):
    cells = pathcat.datasets.college_plans().groupby(["ses", "iq", "plans"], observed=True).size()
    cells.rename("n").to_excel(tmp_path / f"x.{suffix}", engine={"ods": "odf"}.get(suffix))
    fit = pathcat.fit("ses -> iq -> plans", tmp_path / f"x.{suffix}", counts="n")
    assert (fit.n, fit.n_dropped) == (10318, 0)


def test_two_stray_quotes_cannot_swallow_rows(tmp_path, either_way):
    lines = ["x\ty\tsaid", *(f"{at % 2}\t{at % 3}\tfine" for at in range(99))]
    lines[4], lines[94] = '0\t1\t"good', '1\t1\ttv 32"'
    with pytest.raises(pathcat.DataError, match="opens on line 5 and closes only on line 95"):
        pathcat.fit("x -> y", written(tmp_path, "\n".join(lines), "x.tsv"))


def test_an_unclosed_quote_in_the_only_row_is_refused(tmp_path):
    with pytest.raises(pathcat.DataError, match="line 2 has a stray or unclosed quote"):
        pathcat.read(written(tmp_path, 'a,b\n1,"x y\n'))
    assert pathcat.read(written(tmp_path, 'a,b\n1,tv 32"\n')).b.tolist() == ['tv 32"']


def test_names_that_look_like_those_of_unnamed_columns(tmp_path):
    frame = pathcat.read(written(tmp_path, "column 1,column 2\n1,2\n\n3,4\n"))
    assert frame.to_dict("list") == {"column 1": [1, 3], "column 2": [2, 4]}
    with pytest.raises(pathcat.DataError, match="line 3 has 1 fields"):
        pathcat.read(written(tmp_path, "column 1,column 2\n1,2\n3\n4,5\n"))


@pytest.mark.parametrize("body", ["1,2\n2,1\n2,2\n", "no,low\nyes,high\n" * 6])
def test_a_title_as_wide_as_its_table(tmp_path, body):
    assert list(pathcat.read(written(tmp_path, "Survey,Wave 3\nx,y\n" + body))) == ["x", "y"]


def test_nan_in_an_arrow_column_is_missing():
    column = pd.arrays.ArrowExtensionArray(pyarrow.array([1.0, 2.0, float("nan"), None]))
    assert pathcat.fit("x -> y", pd.DataFrame({"x": column, "y": [1, 2, 1, 1]})).n == 2


def test_no_engine_makes_up_an_order(tmp_path, either_way):
    frame = item(["medium", "low", "high"]).astype({"x": "category"})
    ordered = frame.assign(x=frame.x.cat.set_categories(["low", "medium", "high"], ordered=True))
    ordered.to_parquet(tmp_path / "x.parquet", use_dictionary=False)
    for data in (frame, duckdb.from_df(frame), tmp_path / "x.parquet"):
        assert pathcat.fit("x -> y", data).levels["x"] == ["low", "medium", "high"]
    with pytest.raises(pathcat.OrderError):
        pathcat.fit("x -> y", duckdb.from_df(item(["a", "b", "c"]).astype({"x": "category"})))


def test_missing_codes_in_single_precision_and_dates():
    stored = item(np.float32([1.1, 2.2, 9.9]).astype(float))
    assert pathcat.fit("x -> y", stored, missing=[9.9]).n == 20
    days = [datetime.date(year, 1, 1) for year in (1900, 2020, 2021)]
    dates = polars.DataFrame({"x": days, "y": [1, 1, 2]})
    for code in (days[0], "1900-01-01"):
        assert pathcat.fit("x -> y", dates, missing=[code]).n == 2


@pytest.mark.parametrize("role", ["counts", "weights"])
@pytest.mark.parametrize("as_text", [False, True])
def test_amounts_are_read_alike_everywhere(tmp_path, either_way, role, as_text):
    frame = item([1, 2], 2).assign(w=np.array([0.07, 0.14, 0.28, 0.51]) * 100)
    expected = pathcat.association(frame, "x", "y", **{role: "w"})
    assert expected.std_error > 0
    frame = frame.astype({"w": str}) if as_text else frame
    frame.to_parquet(tmp_path / "x.parquet")
    for data in (frame, polars.from_pandas(frame), tmp_path / "x.parquet"):
        found = pathcat.association(data, "x", "y", **{role: "w"})
        assert (found.n, found.std_error) == (expected.n, approx(expected.std_error))


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_values_equal_but_for_rounding_are_one_level(kind):
    rng = np.random.default_rng(0)
    items = rng.integers(1, 8, (2000, 3))
    frame = pd.DataFrame({"x": (kind(items - 1) / 6).mean(axis=1), "sum": items.sum(axis=1)})
    frame["y"] = frame["sum"] + rng.integers(20, size=2000)
    assert frame.x.nunique() > 19
    found, expected = (pathcat.association(frame, source, "y") for source in ("x", "sum"))
    assert (len(found.levels["x"]), found.estimate) == (19, approx(expected.estimate))
    assert pathcat.regression(frame, "x", "y").fitted.notna().all()
    frame["x"] = kind(rng.normal(size=2000)) ** 9
    assert len(pathcat.fit("x -> y", frame).levels["x"]) == frame.x.nunique()


def test_a_row_that_is_dropped_anyway_needs_no_weight(tmp_path, either_way):
    used = item([1.0, 2.0, 3.0], 3).assign(w=np.arange(1.0, 10))
    frame = pd.concat([used, pd.DataFrame({"x": [np.nan] * 2, "y": [0, 1]})])
    frame.to_csv(tmp_path / "x.csv", index=False, na_rep="NA")
    expected = pathcat.association(used, "x", "y", weights="w")
    for data in (frame, polars.from_pandas(frame), tmp_path / "x.csv"):
        found = pathcat.association(data, "x", "y", weights="w")
        assert (found.std_error, found.n_dropped) == (approx(expected.std_error), 2)
        with pytest.raises(pathcat.DataError, match="missing value in 2 of the rows"):
            pathcat.association(frame.fillna({"x": 1}), "x", "y", weights="w")
