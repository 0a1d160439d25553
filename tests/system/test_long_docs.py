"""The pages and examples that take too long for the README's test command."""

import runpy

import pytest

from tests.documents import LONG_PAGES, ROOT, run_page


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", LONG_PAGES, ids=lambda page: page.name)
def test_the_code_of_a_long_page_runs(page):
    assert run_page(page) > 0


def test_the_gallery_is_drawn(tmp_path):
    runpy.run_path(str(ROOT / "examples" / "gallery.py"), run_name="__main__")
    assert len(list(tmp_path.glob("*.png"))) == 21
