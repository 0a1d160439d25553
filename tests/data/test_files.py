import bz2
import gzip
import lzma
import types
import zipfile

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.parquet
import pyreadstat
import pytest
import xlwt
from pandas.testing import assert_frame_equal

import pathcat
from pathcat.data.files import data_file, delimited
from pathcat.data.tallying import streaming
from tests.helpers import MODEL, quietly
from tests.note_kinds import warns_of

COLLEGE = pathcat.datasets.college_plans()
CELLS = COLLEGE.drop(columns="sex").value_counts().reset_index()
CLEAN = CELLS.to_csv(index=False, lineterminator="\n")
EXPECTED = pathcat.fit(MODEL, COLLEGE).edges()
CODES = COLLEGE.apply(lambda column: column.cat.codes + 1).astype("int32")
# Labels that no scale knows, so that only the codes can order them.
LABELS = {
    name: {at + 1: f"{'zyxw'[at]}-{name}" for at in range(COLLEGE[name].nunique())}
    for name in COLLEGE
}


def written(tmp_path, content, name="data.csv"):
    path = tmp_path / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def check(data, **options):
    fit = pathcat.fit(MODEL, data, **options)
    assert_frame_equal(fit.edges(), EXPECTED)
    return fit


def with_counts(style, separator):
    return CELLS.assign(count=CELLS["count"].map(style)).to_csv(index=False, sep=separator)


def with_notes(note):
    return CELLS.assign(note=note).to_csv(index=False)


MESSY = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": with_notes("élève").encode("cp1252"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "declared": "sep=|\n" + CLEAN.replace(",", "|"),
    "quoted": CELLS.to_csv(index=False, quoting=1),
    "decimal commas": with_counts(lambda n: f"{n},0", ";"),
    "thousands commas": with_counts("{:,}".format, ","),
    "thousands points": with_counts(lambda n: f"{n:,}".replace(",", "."), ";"),
    "thousands spaces": with_counts(lambda n: f"{n:,}".replace(",", "\u202f"), "\t"),
    "title": "Seniors, Wisconsin, 1957\n\n" + CLEAN,
    "padded title": "Seniors,,,,\nDate,1957,,,\n,,,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\nlow", "\n\n,,,,\nlow") + "\n\n",
    "empty columns": "\n".join(f",{line},," for line in CLEAN.splitlines()),
    "index": CELLS.to_csv(),
    "spaces": CLEAN.replace(",", " , "),
    "case": CLEAN.replace("ses,iq", " SES,Iq ")
    .replace("high", "High", 9)
    .replace("low,", "LOW ,", 5),
    "lines in a note": with_notes('one\n"two", three'),
}


@pytest.mark.parametrize("form", MESSY)
def test_a_messy_file_gives_the_clean_edges(tmp_path, form):
    path = written(tmp_path, MESSY[form])
    with quietly():
        assert check(path, counts="count").n_dropped == 0
        assert check(pathcat.read(path), counts="count").n_dropped == 0


@pytest.mark.parametrize("form", [form for form in MESSY if form != "empty columns"])
def test_streaming_gives_the_same(tmp_path, monkeypatch, form):
    monkeypatch.setattr(streaming, "STREAMED_BYTES", 0)
    monkeypatch.setattr(delimited, "MOST_LOADED_BYTES", 0)
    with quietly():
        assert check(written(tmp_path, MESSY[form], "a[1]'.csv"), counts="count").n_dropped == 0


def test_parquet_keeps_its_order_loaded_or_streamed(tmp_path, monkeypatch):
    renamed = COLLEGE.apply(lambda c: c.cat.rename_categories(list(LABELS[c.name].values())))
    renamed.rename(columns=str.upper).to_parquet(tmp_path / "x.parquet", row_group_size=1000)
    check(tmp_path / "x.parquet")
    monkeypatch.setattr(streaming, "STREAMED_ROWS", 0)
    monkeypatch.setattr(data_file, "MOST_LOADED_VALUES", 0)
    check(tmp_path / "x.parquet")
    monkeypatch.setattr(streaming.importlib.util, "find_spec", lambda name: None)
    with pytest.raises(pathcat.LimitError, match=r"10,318 rows.*pathcat\[duckdb\]"):
        check(tmp_path / "x.parquet")


def test_compressed_files(tmp_path):
    packers = {"gz": gzip.compress, "bz2": bz2.compress, "xz": lzma.compress}
    packers["zst"] = lambda content: pyarrow.compress(content, "zstd", asbytes=True)
    for suffix, pack in packers.items():
        check(written(tmp_path, pack(CLEAN.encode()), f"x.csv.{suffix}"), counts="count")
    with zipfile.ZipFile(tmp_path / "x.zip", "w") as archive:
        archive.writestr("survey/x.tsv", CLEAN.replace(",", "\t"))
        archive.writestr("__MACOSX/survey/._x.tsv", "")
    check(tmp_path / "x.zip", counts="count")


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_workbooks(tmp_path, suffix):
    path = tmp_path / f"x.{suffix}"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"name": ["ses"], "meaning": ["status"]}).to_excel(book, sheet_name="Codebook")
        pd.DataFrame(columns=["Seniors"]).to_excel(book, sheet_name="Data", index=False)
        CELLS.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
    check(path, counts="count")
    for sheet in ("data", 1):
        assert list(pathcat.read(path, sheet=sheet)) == list(CELLS)
    with pytest.raises(pathcat.DataError, match="'Codebook', 'Data'.*sheet="):
        pathcat.read(path)
    with pytest.raises(pathcat.DataError, match="no sheet 'Dta'"):
        pathcat.read(path, sheet="Dta")


def test_an_excel_97_workbook(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, values in enumerate([list(CELLS), *CELLS.itertuples(index=False)]):
        for column, value in enumerate(values):
            sheet.write(row, column, value)
    book.save(tmp_path / "x.xls")
    check(tmp_path / "x.xls", counts="count")


@pytest.mark.parametrize("suffix", ["sav", "zsav", "dta", "por", "xpt"])
def test_statistical_packages(tmp_path, suffix):
    path, has_labels = tmp_path / f"x.{suffix}", suffix in ("sav", "zsav", "dta")
    writer = getattr(pyreadstat, "write_" + {"zsav": "sav", "xpt": "xport"}.get(suffix, suffix))
    options = {"variable_value_labels": LABELS} if has_labels else {}
    options |= {"compress": True} if suffix == "zsav" else {}
    data = CODES.rename(columns={"encouragement": "push"}) if suffix == "por" else CODES
    writer(data, path, column_labels={"ses": "Social status"}, **options)
    if suffix == "por":  # Its names have at most eight letters, in capitals.
        edges = pathcat.fit(MODEL.replace("encouragement", "push"), path).edges()
        assert edges.estimate.tolist() == EXPECTED.estimate.tolist()
        return
    for fit in (check(path), check(pathcat.read(path))):
        assert "Social status" in [text.get_text() for text in fit.draw().texts]
        assert ("z-ses < y-ses < x-ses < w-ses" in str(fit)) == has_labels


def test_a_sas_catalog_supplies_the_labels(tmp_path, monkeypatch):
    """No Python library writes .sas7bdat, so an XPORT file stands in for its contents."""
    pyreadstat.write_xport(CODES, tmp_path / "x.sas7bdat")
    (tmp_path / "formats.sas7bcat").touch()

    def read_data(path, user_missing=False, **options):
        frame, about = pyreadstat.read_xport(path, **options)
        about.variable_to_label = {"ses": "SESF"}
        return frame, about

    catalog = types.SimpleNamespace(value_labels={"SESF": LABELS["ses"]})
    monkeypatch.setattr(pyreadstat, "read_sas7bdat", read_data)
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda *_, **__: (None, catalog))
    assert check(tmp_path / "x.sas7bdat").levels["ses"] == list(LABELS["ses"].values())


def test_declared_missing_values_and_partly_labelled_scales(tmp_path):
    data = pd.DataFrame({"q": [1, 2, 3, 5, 7, 7, 8, 9], "y": [1, 1, 2, 1, 2, 2, 1, 1]})
    labels = {"q": {1: "Far left", 7: "Far right", 8: "Don't know", 9: "Refused"}}
    path = tmp_path / "x.sav"
    pyreadstat.write_sav(data, path, variable_value_labels=labels, missing_ranges={"q": [9]})
    assert pathcat.read(path).q.cat.categories.tolist() == [
        "Far left",
        "2",
        "3",
        "5",
        "Far right",
        "Don't know",
    ]
    with pytest.raises(pathcat.OrderError, match="""missing={'q': \\["Don't know"\\]}"""):
        pathcat.fit("q -> y", path)
    expected = pathcat.association(data[:6], "q", "y", measure="pearson").estimate
    for missing in ({"q": [8]}, ["don't know"]):
        found = pathcat.association(path, "q", "y", measure="pearson", missing=missing)
        assert (found.estimate, found.n, found.n_dropped) == (expected, 6, 2)
    assert pathcat.regression(path, "q", "y", missing=[8]).fitted.isna().sum() == 2

    stata = data.assign(q=data.q.astype(object).replace({8: "a", 9: "b"}))
    pyreadstat.write_dta(
        stata,
        tmp_path / "x.dta",
        missing_user_values={"q": ["a", "b"]},
        variable_value_labels={"q": {1: "Far left", "a": "Unsure"}},
    )
    found = pathcat.association(tmp_path / "x.dta", "q", "y", measure="pearson")
    assert (found.estimate, found.n_dropped) == (expected, 2)


def test_missing_markers_and_none(tmp_path):
    rows = [
        "None,1",
        "Mild,2",
        "none,1",
        "Severe,3",
        "NA,1",
        "n/a,2",
        ".,1",
        " ,2",
        "Mild,#N/A",
        ",,x",
    ]
    path = written(
        tmp_path,
        "\n".join(["pain,dose,other", *(f"{row}{',' * (row.count(',') == 1)}" for row in rows)]),
    )
    with warns_of("merged_in_file", name="'pain'", merges="'None' into 'none'"):
        fit = pathcat.fit("pain -> dose", path)
    assert (fit.n, fit.n_dropped, fit.levels["pain"]) == (4, 6, ["none", "Mild", "Severe"])


def test_letter_case_can_be_kept(tmp_path):
    path = written(tmp_path, "gene,y\naa,1\nAa,2\nAA,3\n")
    assert pathcat.read(path, merge_case=False).gene.nunique() == 3
    assert pathcat.association(path, "gene", "y", order={"gene": ["aa", "Aa", "AA"]}).estimate == 1


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1252", ["élevé", "très bas", "moyen"]),
        ("cp1251", ["высокий уровень", "низкий уровень", "средний уровень"]),
        ("cp932", ["とてもそう思う", "そう思わない", "どちらともいえない"]),
    ],
)
def test_code_pages_are_guessed_aloud(tmp_path, encoding, words):
    path = written(tmp_path, "\n".join(["a,b", *(f"{word},1" for word in words)]).encode(encoding))
    with warns_of("guessed_encoding", encoding=encoding):
        assert pathcat.read(path).a.tolist() == words
    assert pathcat.read(path, encoding=encoding).a.tolist() == words


def test_only_the_models_columns_are_looked_at(tmp_path):
    others = pd.DataFrame("1,5", CELLS.index, [f"q{number}" for number in range(3000)])
    others.iloc[0] = "1.5"
    path = written(tmp_path, pd.concat([others, others.q0, CELLS], axis=1).to_csv(index=False))
    check(path, counts="count")
    assert list(pathcat.read(path, ["IQ", "ses"])) == ["IQ", "ses"]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("x.csv", "a,b\n1,2\n1,2,3\n", "line 3 has 3 fields"),
        ("x.csv", "a,b\n1,2\n2,1\nSource: us\n", "line 4 has 1 fields"),
        ("x.csv", 'a,b\n1,2\n1,"2\n2,1\n', "line 3 has a stray or unclosed"),
        ("x.csv", 'a,b\n1,2\n1,"2', "line 3 has a stray or unclosed"),
        ("x.csv", "a,b\n1,2\na,b\n2,1\n", "line 3 repeats the header"),
        ("x.csv", "a;b\n1,234;1\n5;2\n", "'1,234' in column 'a' could be 1.234 or 1234.*decimal="),
        ("x.csv", "a;b\n1,5;1\n2.5;2\n", "column 'a' has '1,5' and '2.5'"),
        ("x.csv", "a,A ,b\n1,2,3\n".replace("a,A", "A,A"), "2 columns named 'a'"),
        ("x.csv", "ca,b\n1,2\n", "'a' is not a column.*Did you mean 'ca'"),
        ("x.csv", "1,2\n3,4\n", "numbers where the columns' names should be"),
        ("x.csv", "a,b\n", "no rows"),
        ("x.csv", "", "empty"),
        ("x.csv", "\n \n", "no data"),
        ("x.csv", b"PK\x03\x04...", "looks like an .xlsx"),
        ("x.csv", b"\xef\xbb\xbfa,b\n1,2\n\xff,1\n", "line 3 is not valid"),
        ("x.csv.gz", gzip.compress(CLEAN.encode())[:90], "cannot be unpacked"),
        ("x.docx", "a,b", "suffix names no format"),
        *(
            (f"x.{suffix}", CLEAN, "damaged")
            for suffix in ("sav", "dta", "por", "sas7bdat", "xlsx", "parquet")
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_broken_file_is_named_with_its_cause(tmp_path, name, content, message):
    with pytest.raises(pathcat.DataError, match=message) as caught:
        pathcat.fit("a -> b", written(tmp_path, content, name))
    assert name in str(caught.value)


def test_a_bad_count_names_its_line(tmp_path):
    path = written(tmp_path, "Title\na,b,n\n1,1,5\n\n2,2,-5\n")
    with pytest.raises(pathcat.DataError, match="negative value .-5. in line 5 of .*data.csv"):
        pathcat.fit("a -> b", path, counts="n")
    with pytest.raises(pathcat.DataError, match="does not exist. Did you mean 'data.csv'"):
        pathcat.read(tmp_path / "dat.csv")


def test_limits_are_refused_with_a_remedy(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "MOST_LOADED_BYTES", 100)
    with pytest.raises(pathcat.LimitError, match=r"pathcat\[duckdb\]"):
        pathcat.read(written(tmp_path, CLEAN))
    monkeypatch.setattr(data_file, "MOST_UNPACKED_BYTES", 100)
    with pytest.raises(pathcat.LimitError, match="unpacks to more"):
        pathcat.read(written(tmp_path, gzip.compress(np.zeros(10**6).tobytes()), "x.csv.gz"))


def test_one_column_has_one_spelling(tmp_path):
    path = written(tmp_path, "SES,y\n1,1\n2,2\n3,3\n4,1\n")
    for data in (path, pathcat.read(path)):
        with pytest.raises(pathcat.DataError, match="'ses' and 'SES' name the same column"):
            pathcat.fit("ses -> y", data, missing={"SES": [4]})


@pytest.mark.parametrize("streamed", [False, True])
def test_loading_and_streaming_read_alike(tmp_path, monkeypatch, streamed):
    if streamed:
        monkeypatch.setattr(streaming, "STREAMED_BYTES", 0)
        monkeypatch.setattr(delimited, "MOST_LOADED_BYTES", 0)

    def levels(content, **options):
        return pathcat.fit("x -> y", written(tmp_path, content), **options).levels["x"]

    assert levels("x\ty\tw\n900\t1\t0,5\n1.200\t2\t1\n") == [900, 1200]
    assert levels('x,y,"a\nb\nc"\n1,1,\n2,2,\r\n3,1,\n') == [1, 2, 3]
    assert levels('x,y\n  "no",1\nyes,2\nno,2\n') == ["no", "yes"]
    assert levels('x,y\nAge?,Pain?\n"{""ImportId"":1}",z\n1,1\n2,2\n') == [1, 2]
    assert levels("x,y\nNA,1\nZA,2\n", order={"x": ["ZA", "NA"]}) == ["ZA", "NA"]
    assert levels("x,y\n2020-01-05,1\n2019-12-31,2\n") == ["2019-12-31", "2020-01-05"]
    with pytest.raises(pathcat.DataError, match="could be 1.2 or 1200"):
        levels("x;y;version\n900;1;1.1\n1.200;2;1.1\n")
    with pytest.raises(pathcat.DataError, match="repeats the header"):
        levels("x,y\na,1\n\ufeffx,y\nb,2\n", measure="gk_tau")
    with warns_of("one_number", first="'1.1'", second="'1.10'"):
        levels("x,y\n1.1,1\n1.10,2\n2,2\n")


def test_text_too_irregular_to_stream_is_loaded(tmp_path, monkeypatch):
    monkeypatch.setattr(streaming, "STREAMED_BYTES", 0)
    check(written(tmp_path, CLEAN + "   \n\x1a"), counts="count")


def test_a_streamed_weight_of_nan_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(streaming, "STREAMED_ROWS", 0)
    table = pyarrow.table({"x": [1, 1, 2], "y": [1, 2, 2], "w": [np.nan, 1.0, 2.0]})
    pyarrow.parquet.write_table(table, tmp_path / "x.parquet")
    with pytest.raises(pathcat.DataError, match="'w'.*missing"):
        pathcat.fit("x -> y", tmp_path / "x.parquet", weights="w")


def test_an_index_column_is_no_title(tmp_path):
    path = written(tmp_path, ",name,city\na,Ann,Oslo\nb,Bob,Rome\nc,Cy,Bern\n")
    assert pathcat.read(path).name.tolist() == ["Ann", "Bob", "Cy"]


def test_labels_that_are_numbers_and_labelled_weights(tmp_path):
    data = pd.DataFrame({"x": [1, 2, 3, 4, 5], "y": [1, 1, 2, 1, 2], "w": [0, 1.5, 1, 1, 2]})
    labels = {"x": {1: "None", 2: "1", 3: "2", 4: "3", 5: "4+"}, "w": {0: "Not in panel"}}
    pyreadstat.write_sav(data, tmp_path / "x.sav", variable_value_labels=labels)
    with warns_of("ambiguous_missing_code", label="'3'"):
        fit = pathcat.fit("x -> y", tmp_path / "x.sav", missing={"x": [3]}, weights="w")
    assert fit.levels["x"] == ["1", "2", "4+"]


@pytest.mark.parametrize("options", [{"header": "2"}, {"encoding": "hex"}, {"decimal": "x"}])
def test_bad_options_are_named(tmp_path, options):
    with pytest.raises(pathcat.PathcatError, match=next(iter(options))):
        pathcat.read(written(tmp_path, CLEAN), **options)
