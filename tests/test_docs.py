import re
import runpy

import pytest

import pathcat
from tests.documents import LONG_PAGES, PAGES, ROOT, blocks, run_page

PRINTS = {
    "four_controls.py": "-0.0674",
    "paper_study.py": "Boys less girls",
    "survey_design.py": "Design in full: d = 0.0866, SE 0.0078",
}


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page) and page not in LONG_PAGES and page.stem != "index"],
    ids=lambda page: page.name,
)
def test_the_code_of_a_page_runs(page):
    assert run_page(page) > 0


@pytest.mark.parametrize(
    "script",
    sorted(path for path in (ROOT / "examples").glob("*.py") if path.name != "gallery.py"),
    ids=lambda path: path.name,
)
def test_an_example_runs(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert PRINTS[script.name] in capsys.readouterr().out


def test_every_link_leads_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(
            r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
        ):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
                assert anchor in [
                    re.sub(r"[.?,]", "", h.lower()).replace(" ", "-") for h in headings
                ]


def test_the_api_reference_is_current_and_whole():
    written = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert written == runpy.run_path(str(ROOT / "docs" / "write_api.py"))["page"]()
    assert set(pathcat.__all__) - set(re.findall(r"### (\w+)", written)) == {"__version__"}


def test_the_citation_names_this_version():
    assert f"\nversion: {pathcat.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_ci_calls_the_readmes_test_command():
    command = [code for language, code in blocks(PAGES[0]) if language == "sh"][1]
    assert command in (ROOT / ".ci" / "run").read_text()
