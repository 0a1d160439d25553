import io
import json
import shlex
import subprocess
import sys
from types import SimpleNamespace

import pandas as pd
import pytest
from pytest import approx

import pathcat
from pathcat.cli import main, values
from pathcat.tables.registry import TABLES, Pair
from tests.helpers import MODEL, reference
from tests.note_kinds import has_note


@pytest.fixture
def run(tmp_path, monkeypatch, capsys, college):
    monkeypatch.chdir(tmp_path)
    cells = college.value_counts().reset_index()
    cells.assign(region=cells.ses.cat.rename_categories(["N", "S", "E", "W"])).to_csv(
        "data.csv", index=False
    )
    (tmp_path / "model.txt").write_text(MODEL.replace("; ", "\r\n"), encoding="utf-8-sig")

    def command(line):
        with pytest.raises(SystemExit) as stopped:
            main(shlex.split(line))
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stopped.value.code, out=out, err=err)

    return command


FIT = "fit data.csv --counts count --model model.txt"


def test_the_demo_runs_as_a_module(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "pathcat", "demo"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0
    assert "n = 10,318" in done.stdout
    assert (tmp_path / "college_plans.png").read_bytes().startswith(b"\x89PNG")


def test_version_and_help(run):
    assert run("--version").out == f"pathcat {pathcat.__version__}\n"
    for command in ("", "fit", "describe", "association"):
        assert "Examples:" in run(f"{command} --help").out


def test_fit_prints_the_summary_and_saves(run, tmp_path, complete):
    done = run(f"{FIT} --measure somers_d --measure gamma --out a.svg --out b.json")
    assert (done.status, done.err) == (0, "Wrote a.svg\nWrote b.json\n")
    assert done.out.split() == str(complete).replace("shares()", "--table shares").split()
    assert json.loads((tmp_path / "b.json").read_text())["settings"]["n"] == 10318


EMPTY = ("dropped", "defined", "correlated", "reliability", "loadings", "moderation")
OF_JOINT_MODELS = ("parameters", "modifications")


def test_the_steps_of_invariance_print_alone(run):
    pathcat.datasets.personality().head(400).to_csv("items.csv")
    line = "fit items.csv --model 'N =~ N1 + N2 + N3' --estimator ml --by gender --table invariance"
    steps = pd.read_csv(io.StringIO(run(f"{line} --format csv").out)).step
    assert steps.tolist() == ["configural", "loadings", "intercepts", "residuals"]


@pytest.mark.parametrize("table", [name for name in TABLES if name != "invariance"])
def test_every_table_prints_alone_in_both_formats(run, table):
    needs_pair = table == "paths" or TABLES[table].pair is Pair.REQUIRED
    pair = "--source ses --target plans" * needs_pair
    model = "'ses -> iq -> plans; ses -> plans; encouragement'"
    line = f"fit data.csv --counts count --model {model} --by sex --table {table} {pair}"
    line += " --estimator ml" if table in OF_JOINT_MODELS else " --prune"
    as_csv, as_json = (
        pd.read_csv(io.StringIO(run(f"{line} --format csv").out)),
        json.loads(run(f"{line} --format json").out),
    )
    assert len(as_csv) == len(as_json) > 0 or table in EMPTY
    assert "group" in as_csv or table in ("cautions", "reliability", "loadings", "group_tests")


def test_a_survey_design_at_full_precision(run):
    pathcat.datasets.nhanes_cholesterol().to_csv("nhanes.csv")
    design = "--weights WTMEC2YR --strata SDMVSTRA --clusters SDMVPSU --format json"
    ages = "--order 'agecat=(0,19],(19,39], (39,59],`(59,Inf]`'"
    expected = reference("survey_design")["full_design"][1]
    for line in (
        f"fit nhanes.csv --model 'dag {{ agecat -> HI_CHOL }}' --covariates RIAGENDR {ages}",
        "association nhanes.csv agecat HI_CHOL --given RIAGENDR",
    ):
        (row,) = json.loads(run(f"{line} {design}").out)
        assert (row["estimate"], row["std_error"]) == approx(
            (expected["estimate"], expected["std_error"])
        )


def test_missing_codes_matching_and_warnings(run):
    pathcat.datasets.quade_children().to_csv("children.csv")
    line = "association children.csv grade height --order grade=F,D,C,B,A --format json"
    (row,) = json.loads(run(f"{line} --given sex --tolerance iq=10").out)
    assert row["pairs_matched"] == 48
    (row,) = json.loads(run(f"{line} --missing 49 --missing grade=F,D --mahalanobis iq=9").out)
    assert (row["n"], row["n_dropped"], row["pairs_matched"]) == (17, 8, 136)
    done = run("fit children.csv --model 'grade -> height' --missing grade=F,D,C --format csv")
    warning = done.err.splitlines()[0]
    assert warning.startswith("Warning: ")
    assert has_note(warning, "alphabetical_order", name="'grade'")
    assert '--order "grade=A,B"' in done.err
    assert done.out.startswith("measure,source,target")


def test_describe(run):
    text = " ".join(run("describe data.csv --counts count --missing plans=no").out.split())
    assert "ses: 4 levels, 0 missing low < lower middle < upper middle < high" in text
    assert "plans: 1 level, 6,942 missing" in text
    assert "E, N, S, W (no order) ! A signed measure needs the order of" in text
    assert "iq" not in run("describe data.csv ses").out


def test_a_formula_stays_text_in_csv(run, tmp_path):
    (tmp_path / "f.csv").write_text("=1+1,b\n1,1\n2,2\n1,2\n")
    assert "\nsomers_d,'=1+1,b," in run("fit f.csv --model '`=1+1` -> b' --format csv").out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit none.csv --model 'a -> b'", "'none.csv' does not exist"),
        ("fit data.csv --model modle.txt", "Did you mean 'model.txt'"),
        (
            "fit data.csv --model 'region -> iq'",
            '--order "region=LOWEST,...,HIGHEST". If it has no order, name it as in --nominal',
        ),
        (f"{FIT} --order ses=low,high", '--missing "ses='),
        (f"{FIT} --order ses", "--order needs a column and a value"),
        (f"{FIT} --tolerance iq=far", "--tolerance needs a number"),
        (f"{FIT} --measure tau", "ambiguous"),
        (f"{FIT} --inference exact", "--inference cannot be 'exact'"),
        (f"{FIT} --format xml", "--format cannot be"),
        (f"{FIT} --table layers", "needs --source and --target"),
        (f"{FIT} --source ses", "narrow a --table"),
        (f"{FIT} --keep 'ses -> iq'", "Add --prune"),
        (f"{FIT} --prune 5", "--prune must lie between"),
        (f"{FIT} --out a.doc", "Use one of .png"),
        (f"{FIT} --encoding klingon", "--encoding cp1252"),
    ],
)
def test_a_mistake_speaks_of_flags(run, line, message):
    done = run(line)
    assert (done.status, done.out, done.err.count("\n")) == (1, "", 1)
    assert message in done.err


def test_the_data_are_never_overwritten(run, college):
    college[:500].to_excel("data.xlsx")
    assert "overwrite the data" in run("fit data.xlsx --model 'iq -> plans' --out ./data.xlsx").err


def test_lists_keep_quoted_commas():
    assert values.items("a, b c,`1,000`,[0,5),(x)", "d") == [
        "a",
        "b c",
        "1,000",
        "[0,5)",
        "(x)",
        "d",
    ]


def test_an_empty_model_file_is_not_taken_for_data(run, tmp_path):
    (tmp_path / "model.txt").write_text("")
    assert "it is empty. Write the model in it" in " ".join(run(FIT).err.split())
