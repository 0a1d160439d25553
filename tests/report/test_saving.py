import html
import json
import pickle
import re
from pathlib import Path
from xml.etree import ElementTree

import docx
import openpyxl
import pandas as pd
import pygraphviz
import pypdf
import pytest
from matplotlib import pyplot
from pytest import approx

import pathcat
from tests.helpers import AWKWARD, MODEL, chain_fit

NAMES = list(map(str, AWKWARD))
SUFFIXES = [".png", ".svg", ".pdf", ".dot", ".tex", ".html", ".xlsx", ".json"]


@pytest.fixture(scope="module")
def awkward():
    return chain_fit(AWKWARD)


def svg_texts(svg):
    return {item.text for item in ElementTree.fromstring(svg).iter() if item.tag.endswith("text")}


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [s for s in SUFFIXES if s != ".xlsx"])
def test_the_same_model_gives_the_same_file(college, tmp_path, suffix):
    fits = [pathcat.fit(MODEL, data, by="sex") for data in (college, college[::-1])]
    first, second = (fit.save(tmp_path / f"x{suffix}", dpi=50).read_bytes() for fit in fits)
    assert first == second
    assert pyplot.get_fignums() == []


def test_svg_and_pdf_keep_text_as_text(awkward, tmp_path):
    assert set(NAMES) <= svg_texts(awkward.save(tmp_path / "x.svg").read_bytes())
    page = pypdf.PdfReader(awkward.save(tmp_path / "x.pdf")).pages[0]
    assert all(name in page.extract_text() for name in NAMES)
    assert all(
        font["/Subtype"] != "/Type3"
        for font in map(
            pypdf.generic.IndirectObject.get_object, page["/Resources"]["/Font"].values()
        )
    )


def test_graphviz_reads_the_dot_file(awkward, tmp_path):
    graph = pygraphviz.AGraph(str(awkward.save(tmp_path / "x.dot")))
    assert graph.number_of_edges() == len(NAMES)
    assert set(NAMES) <= svg_texts(graph.draw(format="svg", prog="dot"))


def test_html_escapes_names_and_needs_no_network(awkward, tmp_path):
    page = awkward.save(tmp_path / "x.html").read_text()
    assert page.count("<script") == 1
    assert all(name in html.unescape(page) for name in NAMES)
    assert not re.search(r"https?:|src=|@import|url\(", page)
    assert "Methods" in page
    notebook = awkward._repr_html_()
    assert "<svg" in notebook
    assert "<table" in notebook
    assert "<script" not in notebook


def test_latex_escapes_names(awkward, tmp_path):
    text = awkward.save(tmp_path / "x.tex").read_text()
    for escaped in [
        r"a\_\allowbreak{}b \& 5\%",
        r"\$x\$",
        r"\textless{}script",
        r"a\textbackslash{}n",
    ]:
        assert escaped in text
    assert "$x$" not in text


def test_word_has_the_figure_the_methods_and_real_tables(awkward, tmp_path):
    document = docx.Document(awkward.save(tmp_path / "x.docx"))
    text = " ".join(paragraph.text for paragraph in document.paragraphs)
    assert all(name in text for name in NAMES)
    assert "We carried out a path analysis" in text
    assert len(document.inline_shapes) == 1
    header, *rows = ([cell.text for cell in row.cells] for row in document.tables[1].rows)
    estimates = [float(row[header.index("Estimate")].replace("−", "-")) for row in rows]
    assert estimates == approx(awkward.edges().estimate.tolist(), abs=5e-4)
    assert not re.search("<w:(insideV|left|right) w:val", document.element.xml)


@pytest.mark.slow
def test_labels_rename_variables_in_all_but_the_tables(college, tmp_path):
    data = college.rename(columns={"ses": "v1", "plans": "v2"}).assign(copy=college.iq)
    labels = {"v1": "Status", "v2": "Plans", "sex": "Gender", "copy": "Twin", "unused": "Other"}
    fit = pathcat.fit("v1 -> iq + v2; iq + copy -> v2", data, by="sex", labels=labels)
    word = docx.Document(fit.save(tmp_path / "x.docx")).element.xml
    files = [fit.save(tmp_path / name).read_text() for name in ("x.tex", "x.svg", "x.html")]
    for text in (str(fit), fit.summary(full=True), word, *files):
        shown = re.sub(r"<[^>]*>", "", text) if "</" in text else text
        assert all(label in shown for label in ("Status", "Plans", "Gender", "Twin"))
        assert not re.search(r"\b(v1|v2|copy)\b", shown)
    assert set(fit.edges().target) == {"iq", "v2"}
    assert json.loads(fit.save(tmp_path / "x.json").read_text())["edges"][0]["source"] == "v1"
    assert "Status" in str(pickle.loads(pickle.dumps(fit)))
    with pytest.raises(pathcat.ModelError, match="Did you mean 'v1'"):
        pathcat.fit("v1 -> iq", data, labels={"v11": "Status"})


def test_excel_has_full_precision_and_no_formula(awkward, tmp_path):
    path = awkward.save(tmp_path / "x.xlsx")
    book = openpyxl.load_workbook(path)
    assert {"edges", "paths", "effects", "raw", "decomposition"} <= set(book.sheetnames)
    assert not [c for sheet in book for row in sheet.rows for c in row if c.data_type == "f"]
    edges = pd.read_excel(path, "edges", engine="openpyxl")
    assert edges.source.tolist() == awkward.edges().source.tolist()
    assert edges.estimate.tolist() == approx(awkward.edges().estimate.tolist(), rel=1e-14)


def test_json_is_strict_and_whole(awkward, tmp_path):
    stored = json.loads(awkward.save(tmp_path / "x.json").read_text(), parse_constant=pytest.fail)
    assert [row["estimate"] for row in stored["edges"]] == awkward.edges().estimate.tolist()
    assert stored["decomposition"][-1]["spurious"] is None
    assert stored["settings"]["measures"] == ["gamma", "gk_tau"]
    assert stored["levels"]["3"] == [0, 1, 2]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("x.doc", {}, "Use one of .png"),
        ("none/x.png", {}, "does not exist"),
        ("x.png", {"digit": 3}, "Did you mean 'digits'"),
        ("x.png", {"dpi": 0}, "positive"),
    ],
)
def test_a_bad_save_writes_nothing(complete, tmp_path, name, options, message):
    with pytest.raises(pathcat.PathcatError, match=message):
        complete.save(tmp_path / name, **options)
    assert list(tmp_path.iterdir()) == []


def test_a_full_disk_leaves_the_old_file(complete, tmp_path, monkeypatch):
    def half_write(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    path = tmp_path / "x.json"
    path.write_text("old")
    monkeypatch.setattr(Path, "write_bytes", half_write)
    with pytest.raises(pathcat.PathcatError, match="No space left"):
        complete.save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_the_graph_carries_the_estimates_and_can_be_refitted(complete, college):
    graph = complete.to_networkx("gamma")
    edge = graph.edges["iq", "plans"]
    assert edge["estimate"] == edge["gamma"] == approx(0.435159410696)
    assert edge["somers_d"] == approx(0.131, abs=1e-3)
    assert set(pathcat.fit(graph, college, "tau_b").edges().measure) == {"tau_b"}
    with pytest.raises(pathcat.PathcatError, match="Choose group= from 'male', 'female'"):
        pathcat.fit(MODEL, college, by="sex").to_networkx()
