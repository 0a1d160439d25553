"""Every kind of output says what the ends of a scale and of a latent variable mean."""

import re
import zipfile

import pytest

import pathcat
from tests.scales.test_offers import AGREE, DATA, TRUST, as_spss

ENDS = re.compile(
    r"from[^.]{1,9}Strongly agree[^.]{1,15}Strongly disagree[^.]{1,9}on t1, t2 and t4"
)


def text_of(path):
    if not zipfile.is_zipfile(path):
        return path.read_text("utf-8")
    with zipfile.ZipFile(path) as package:
        parts = [name for name in package.namelist() if name.endswith(".xml")]
        return " ".join(package.read(name).decode() for name in parts)


@pytest.mark.parametrize("option", ["scales", "latent"])
def test_every_output_names_the_ends(option, tmp_path):
    source = as_spss(DATA, tmp_path, dict(enumerate(reversed(AGREE), 1)))
    fit = pathcat.fit("arm -> trust", source, **{option: TRUST})
    texts = {"summary": fit.summary(), "full": fit.summary(full=True), "cell": fit._repr_html_()}
    for suffix in ("html", "docx", "tex", "xlsx", "json"):
        texts[suffix] = text_of(fit.save(tmp_path / f"report.{suffix}"))
    for name, text in texts.items():
        assert ENDS.search(" ".join(str(text).split())), name
    assert "higher trust (toward “Strongly disagree”)" in texts["html"]
    assert "High means “Strongly disagree” for trust (as on t1)." in texts["html"]
