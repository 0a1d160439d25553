"""The helpers that recognise notes by kind must find what is there, and nothing else."""

import re
import textwrap
import warnings

import pandas as pd
import pytest

import pathcat
from pathcat import PathcatWarning
from pathcat.measures import MEASURES
from pathcat.notes import Severity, note, warn, worded
from pathcat.notes.records import catalog
from tests.note_kinds import has_caution, has_note, rows_with_note, template_of, warns_of

KINDS = [kind for severity in Severity for kind in catalog()[severity.name.lower()]]
SAMPLE_OF_FORM = {
    "variable": "x",
    "variables": ["x", "y"],
    "both": ("x", "y"),
    "quoted": "1. Don't know",
    "list": ["1. High", "Tea? Yes"],
    "levels_of": [("x", 3)],
    "routes": [("x", "y")],
    "measure": MEASURES["gamma"],
    "measures": [MEASURES["gamma"]],
}


@pytest.fixture(scope="module")
def fit():
    data = pd.DataFrame({"x": [1, 2, 3, 4, 99] * 12, "y": [1, 2, 3] * 20})
    with warns_of("stray_codes", name="'x'", stray=99):
        return pathcat.fit("x -> y", data)


def sample_text(kind, *advice):
    """Word a note with made-up particulars."""
    template = template_of(kind) + "".join(catalog()["advice"][name] for name in advice)
    particulars = {}
    for key, form in re.findall(r"\{(\w+):?([^}]*)\}", template):
        particulars.setdefault(key, SAMPLE_OF_FORM.get(form, 1234.5))
    return worded(note(kind, *advice, **particulars))


def test_each_kind_is_found_in_its_own_text_and_in_no_other():
    texts = {kind: sample_text(kind) for kind in KINDS}
    for kind, text in texts.items():
        assert has_note(text, kind), kind
        others = [texts[other] for other in KINDS if other != kind]
        assert not has_note(" ".join(others), kind), kind


def test_a_note_is_found_among_others_and_across_lines():
    text = " ".join(map(sample_text, ["saturated", "stray_codes", "one_layer"]))
    wrapped = textwrap.fill(f"x -> y: {text}", 30, subsequent_indent="  ")
    assert has_note(wrapped, "stray_codes", name="'x'")


def test_a_note_needs_all_its_sentences_but_they_may_be_shared():
    text = worded(note("product_fails", name="m") + note("disagrees"))
    assert has_note(text, "product_fails")
    assert has_note(text, "disagrees")
    assert not has_note(text.partition(". ")[0] + ".", "product_fails")


def test_a_particular_must_match_whole_and_as_it_is_shown():
    text = worded(note("too_few_for_terms", n=1080, terms=27))
    assert has_note(text, "too_few_for_terms", n="1,080", terms=27)
    assert has_note(text, "too_few_for_terms", terms=re.compile(r"2\d"))
    for wrong in ({"n": 1080}, {"n": "080"}, {"n": 80}, {"terms": 2}, {"terms": "2."}):
        assert not has_note(text, "too_few_for_terms", **wrong)
    both = worded(note("constant_end", names=["a", "b"]))
    assert not has_note(both, "constant_end", names="'b'")


def test_a_particular_is_not_borrowed_from_another_note():
    first = note("contradicted_order", name="a", levels=[1, 2], other="b")
    second = note("contradicted_order", name="c", levels=[1, 2], other="d")
    text = worded(first + second)
    assert has_note(text, "contradicted_order", name="'c'", other="'d'")
    assert not has_note(text, "contradicted_order", name="'a'", other="'d'")


def test_advice_is_checked_by_its_name_or_its_code():
    advised, bare = sample_text("all_bias", "model_controls"), sample_text("all_bias")
    assert has_note(advised, "all_bias", "model_controls", advising="adjust='model'")
    assert not has_note(bare, "all_bias", "model_controls")
    assert not has_note(bare, "all_bias", advising="adjust='model'")


def test_a_name_that_does_not_exist_is_an_error_and_not_an_absence(fit):
    for ask in (
        lambda: has_note("", "misspelt"),
        lambda: has_note("", "saturated", "misspelt"),
        lambda: has_note("", "saturated", misspelt=1),
        lambda: rows_with_note(fit.edges(), "misspelt"),
        lambda: warns_of("misspelt"),
        lambda: has_caution(fit, "misspelt"),
    ):
        with pytest.raises(KeyError, match="misspelt"):
            ask()


@pytest.mark.parametrize("template", ["{why:code}", "{name:variable} is {what}.", "{a}\n{b}."])
def test_a_template_of_little_but_placeholders_is_refused(monkeypatch, template):
    monkeypatch.setitem(catalog()["remark"], "vague", template)
    with pytest.raises(ValueError, match="too few words"):
        has_note("It is anything.", "vague")


def test_rows_are_told_apart_and_an_empty_table_is_refused():
    table = pd.DataFrame({"note": ["", sample_text("one_layer"), sample_text("saturated")]})
    assert rows_with_note(table, "one_layer").tolist() == [False, True, False]
    with pytest.raises(AssertionError, match="empty table"):
        rows_with_note(table[:0], "one_layer")


def test_a_fit_has_only_its_own_cautions(fit):
    assert has_caution(fit, "stray_codes")
    assert not has_caution(fit, "totals_counted")


def test_a_warning_of_another_kind_does_not_count_and_is_let_through():
    with warnings.catch_warnings(record=True) as escaped:
        warnings.simplefilter("always", PathcatWarning)
        with warns_of("overlap"):
            warn(note("overlap"), row="x -> y")
        assert escaped == []
        with pytest.raises(pytest.fail.Exception), warns_of("overlap"):
            warn(note("not_plain_brr"))
    (other,) = escaped
    assert has_note(str(other.message), "not_plain_brr")
