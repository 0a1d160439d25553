"""Notes and warnings as records, and the registry of tables that carries them."""

import ast
import json
import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pathcat
from pathcat.cli import main
from pathcat.imputation.columns import averaged, same
from pathcat.notes import Severity
from pathcat.notes.records import catalog
from pathcat.tables.registry import TABLES, TableKind
from tests.helpers import one, quietly, simulate
from tests.note_kinds import has_note, rows_with_note

CODE = re.compile(r"\w=|\(\)|--\w|`|\w_\w")
MODEL = "x -> m -> y; x -> y; town -> y"


def survey():
    """Thin layers, a rare level, two continuous variables and a stray code."""
    rng, data = np.random.default_rng(3), simulate([("x", "m"), ("m", "y")], n=150, levels=5)
    data = data.assign(town=rng.integers(0, 30, 150), rare=np.arange(150) < 3)
    return data.assign(y=(data.y + 1).mask(data.index < 4, 99), age=rng.normal(40, 9, 150))


@pytest.fixture(scope="module")
def troubled():
    with quietly():
        return pathcat.fit(MODEL, survey(), ["somers_d", "gk_tau"])


def test_cautions_hold_the_warnings_and_the_notes_with_the_gravest_first(troubled):
    table = troubled.cautions()
    assert list(table) == ["kind", "severity", "about", "text"]
    assert table.severity.is_monotonic_increasing
    assert table.severity.nunique() > 2
    stray = table[table.kind == "stray_codes"].iloc[0]
    assert (stray.about, stray.severity) == ("y", "misleading")
    for note in filter(None, troubled.edges().note):
        assert all(sentence in " ".join(table.text) for sentence in note.split(". "))


def test_a_caution_is_worded_for_python_for_the_command_and_as_prose(troubled):
    python, command, prose = (troubled.cautions(w).text for w in ("python", "command", "prose"))
    assert "missing={'y': [99]}" in python[0]
    assert '--missing "y=99"' in command[0]
    assert prose[0].endswith("which is being read as an answer.")
    assert prose.str.len().min() > 0
    assert not CODE.search(" ".join(prose))
    with pytest.raises(pathcat.PathcatError, match="'prose'"):
        troubled.cautions("plain")


@pytest.mark.slow
def test_warnings_survive_pickling_and_pruning_and_reach_the_files(troubled, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        copy = pickle.loads(pickle.dumps(troubled))
    pd.testing.assert_frame_equal(copy.cautions(), troubled.cautions())
    assert "stray_codes" in set(copy.prune().cautions().kind)
    exported = json.loads(copy.save(tmp_path / "a.json").read_text())["cautions"]
    assert [row["text"] for row in exported] == troubled.cautions().text.tolist()
    prose = one(troubled.cautions("prose"), kind="stray_codes").text
    plain_words = max(re.findall("[a-z ]+", prose), key=len)  # Each format has its own quotes.
    assert len(plain_words.split()) >= 4
    for name in ("a.html", "a.tex"):
        with quietly():
            assert plain_words in copy.save(tmp_path / name).read_text()


def test_a_warning_from_reading_is_kept_only_for_the_columns_used(tmp_path):
    rows = "".join(f"{a},{y},{b}\n" for a, y, b in [("Low", 1, "No"), ("High", 2, "Yes")] * 9)
    (tmp_path / "a.csv").write_text(f"a,y,b\n{rows}LOW,1,YES\n")
    with quietly():
        cautions = pathcat.fit("a -> y", pathcat.read(tmp_path / "a.csv")).cautions()
    assert cautions[cautions.kind == "merged_in_file"].about.tolist() == ["a"]


@pytest.mark.parametrize("name", ["borough", "too small", "Nobody. See the note on"])
def test_a_variables_name_does_not_move_the_cautions(name):
    def kinds_and_notes(town):
        edges = [("x", "m"), ("m", "y"), (town, "y"), ("rare", "m"), ("age", "y")]
        with quietly():
            fit = pathcat.fit(edges, survey().rename(columns={"town": town}), adjust="model")
        notes = " ".join(fit.summary(full=True).partition("\nNotes\n")[2].split())
        return fit.cautions().kind.tolist(), notes.replace(town, "?")

    assert kinds_and_notes(name) == kinds_and_notes("town")


def test_notes_of_one_kind_on_the_same_rows_are_each_said():
    data = simulate([("x", "m"), ("m", "y"), ("x", "y")], n=600, levels=40)
    notes = " ".join(str(pathcat.fit("x -> m -> y; x -> y", data, adjust="model")).split())
    assert all(has_note(notes, "banded", name=repr(name)) for name in "xmy")
    assert "similar note applies to shares" not in notes


def test_a_significant_total_is_not_called_near_zero():
    found = []
    for seed in range(12):
        data = simulate([("x", "m"), ("m", "y"), ("x", "y")], n=300, seed=seed, slopes=(0.15,))
        found.append(pathcat.fit("x -> m -> y; x -> y", data).shares("x", "y").iloc[4])
    totals = pd.DataFrame(found)
    assert rows_with_note(totals, "unsteady_shares").any()
    assert (rows_with_note(totals, "total_near_zero") == (totals.p_value >= 0.05)).all()


def _calls():
    for path in Path(pathcat.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "note":
                yield node


def test_the_catalog_and_the_code_agree():
    kinds = {k: text for level in Severity for k, text in catalog()[level.name.lower()].items()}
    source = "".join(p.read_text("utf-8") for p in Path(pathcat.__file__).parent.rglob("*.py"))
    assert [kind for kind in (*kinds, *catalog()["advice"]) if f'"{kind}"' not in source] == []
    for call in _calls():
        given = {keyword.arg for keyword in call.keywords}
        for part in ast.walk(call.args[0]):
            if isinstance(part, ast.Constant) and isinstance(part.value, str):
                needed = set(re.findall(r"\{(\w+)", kinds[part.value]))
                assert None in given or needed <= given, part.value


def test_every_note_has_prose_with_no_code_in_it():
    for level in Severity:
        for kind, text in catalog()[level.name.lower()].items():
            first = text.splitlines()[0]
            assert set(re.findall("`([^`]+)`", first)) <= catalog()["prose"].keys(), kind
            assert not CODE.search(re.sub(r"`[^`]+`|\{[^}]+\}", "0", text)), kind


def test_a_table_in_the_registry_reaches_the_command_the_exports_and_the_report(
    monkeypatch, tmp_path, capsys
):
    def sizes(analysis):
        def rows(model):
            yield {"variable": "x", "mean_code": model.study.cells.codes["x"].mean(), "note": ()}

        return analysis.table(rows, same("variable", "note") | averaged("mean_code"))

    monkeypatch.setitem(TABLES, "sizes", TableKind("sizes", "Mean codes", "the code", sizes))
    monkeypatch.setattr(pathcat.PathFit, "sizes", lambda fit: fit._table("sizes"), raising=False)
    data = simulate([("x", "y")], n=200)
    data.assign(x=data.x.mask(data.index < 20)).to_csv(tmp_path / "a.csv")
    out = [word for name in ("a.json", "a.html") for word in ("--out", str(tmp_path / name))]
    line = ["fit", str(tmp_path / "a.csv"), "--model", "x -> y", "--impute", "2", *out]
    with pytest.raises(SystemExit, match="0"):
        main([*line, "--table", "sizes"])
    assert "mean_code" in capsys.readouterr().out
    assert json.loads((tmp_path / "a.json").read_text())["sizes"][0]["variable"] == "x"
    assert "Mean codes" in (tmp_path / "a.html").read_text()
