"""The LaTeX report through real TeX engines, which must be on PATH with a Chinese font."""

import subprocess

import pytest

import pathcat
from tests.helpers import AWKWARD, chain_fit, complete_dag, quietly, simulate


@pytest.mark.parametrize(("engine", "chinese"), [("pdflatex", "[U+6559]"), ("xelatex", "教育")])
def test_the_report_compiles_with_awkward_names(tmp_path, engine, chinese):
    chain_fit([*AWKWARD[:5], "[1]*", "é~^#{", "教育"]).save(tmp_path / "x.tex")
    command = [engine, "-interaction=nonstopmode", "-halt-on-error", "x.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
    assert run.returncode == 0, run.stdout[-2000:]
    text = subprocess.check_output(["pdftotext", "x.pdf", "-"], cwd=tmp_path, text=True)
    for expected in ["<script>", "=1+1", "& 5%", "$x$", '"q"', "[1]*", chinese]:
        assert expected in text


def test_tables_with_long_labels_stay_on_the_page(tmp_path):
    edges = complete_dag(7)
    data = simulate(edges)
    labels = {name: f"Satisfaction with one's {name}, all things considered" for name in data}
    with quietly():
        pathcat.fit(edges, data, labels=labels).save(tmp_path / "x.tex")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "x.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
    assert run.returncode == 0
    assert "Overfull \\vbox" not in run.stdout
