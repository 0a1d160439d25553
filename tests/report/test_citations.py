"""The references are those that the methods' sentences carry."""

import pathcat
from pathcat.measures import MEASURES
from pathcat.report.contents import Contents
from pathcat.report.document import document
from pathcat.report.prose.citations import works_on


def test_a_measure_cites_the_author_in_its_title():
    for measure in MEASURES.values():
        authors = [author for author in ("Goodman", "Somers") if author in measure.title]
        assert [work.split(",")[0] for work in works_on([measure])] == authors, measure.name


def test_a_variables_label_cites_nothing():
    data = pathcat.datasets.college_plans()
    fit = pathcat.fit("iq -> plans", data, "tau_b", covariates="ses", labels={"ses": "Somers' SES"})
    report = document(Contents(fit._analysis, as_prose=True), None)
    parts = {part.heading: part for part in report.body}
    assert "Somers' SES" in parts["Methods"].paragraphs[0]
    assert [work.split(",")[0] for work in parts["References"].items] == ["Ritschard"]
