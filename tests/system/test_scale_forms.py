"""A questionnaire scores alike in every form, and every output says what its ends mean."""

import re
import zipfile

import pytest

import pathcat
from pathcat.cli import main
from tests.scales.test_offers import (
    AGREE,
    CASES,
    DATA,
    FORMS,
    TRUST,
    as_spss,
    assert_as_psych,
    fitted,
    in_words,
    stored,
)

ENDS = re.compile(
    r"from[^.]{1,9}Strongly agree[^.]{1,15}Strongly disagree[^.]{1,9}on t1, t2 and t4"
)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_questionnaire_scores_as_psych_does_with_its_range(form, tmp_path):
    for case, data in CASES.items():
        if (form, case) != ("numbers", "no_highest"):  # Nothing then shows that 5 was on offer.
            source, options = stored(form, data, tmp_path)
            assert_as_psych(fitted(source, **options), case)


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


def test_a_latent_variable_has_the_ends_of_its_first_item():
    words = in_words(DATA, AGREE)
    latent = pathcat.fit("trust =~ t3 + t1 + t2; arm -> trust", words, "beta", impute=2)
    assert latent.edges().estimate[0] < 0
    assert "from “Strongly disagree” to “Strongly agree” on t3" in str(latent)


def test_the_command_takes_a_range_and_names_the_ends(tmp_path, capsys):
    source, _ = stored("numbers", CASES["no_highest"], tmp_path)
    flags = ["--scales", "trust=t1,t2,-t3,t4", "--order", "trust=1,2,3,4,5"]
    with pytest.raises(SystemExit):
        main(["fit", str(source), "--model", "arm -> trust", *flags])
    assert "from 1 to 5 on t1, t2 and t4" in capsys.readouterr().out
