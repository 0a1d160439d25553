"""Joint fits in summaries, reports, diagrams and exports."""

import json

import numpy as np
import pandas as pd
import pytest

import pathcat
from pathcat.diagram.scene import compose
from pathcat.diagram.style import Style
from pathcat.notes import collecting
from pathcat.report.contents import Contents
from pathcat.report.document import document
from pathcat.report.figures.for_drawing import drawn_model
from pathcat.report.formats.saving import WRITERS
from pathcat.report.prose import citations
from pathcat.structure import joint_fit

pytestmark = pytest.mark.filterwarnings("ignore::pathcat.PathcatWarning")

FACTORS = "N =~ N1 + N2 + N3; C =~ C1 + C2 + C3"
GROWTH = "i =~ 1*N1 + 1*N2 + 1*N3; s =~ 0*N1 + 1*N2 + 2*N3; i + s ~ 1; N1 + N2 + N3 ~ 0*1"


@pytest.fixture(scope="module")
def people():
    return pathcat.datasets.personality()[:500]


@pytest.fixture(scope="module")
def latent(people):
    model = f"{FACTORS}; C ~ N + 0.01*age; N1 ~~ C2; C1 ~ age; N =~ C3"
    return pathcat.fit(model, people, estimator="ml")


def report_of(fit):
    return document(Contents(fit._analysis, as_prose=True), None)


def tables_of(report):
    return [table for part in report.body for table in part.tables]


def part_of(report, heading):
    return next(part for part in report.body if part.heading == heading)


def scene_of(fit, **style):
    return compose(drawn_model(Contents(fit._analysis)), Style(**style))


def heywood_case():
    """One factor cannot give a a variance below 0.8 * 0.7 / 0.35 = 1.6."""
    correlations = [
        [1, 0.8, 0.7, 0.3],
        [0.8, 1, 0.35, 0.2],
        [0.7, 0.35, 1, 0.2],
        [0.3, 0.2, 0.2, 1],
    ]
    rows = np.random.default_rng(0).multivariate_normal(np.zeros(4), correlations, 300)
    with collecting():
        return pathcat.fit(
            "F =~ a + b + c; y ~ F", pd.DataFrame(rows, columns=[*"abcy"]), estimator="ml"
        )


def test_the_summary_leads_with_the_fit_and_has_each_part(latent):
    text = str(latent)
    loading = latent.loadings().loading[1]
    (covariance,) = latent.parameters().query("op == '~~' and lhs == 'N1' and rhs == 'C2'").estimate
    numbers = [
        f"{latent.goodness_of_fit().chi_square[0]:.2f}",
        f"N2 {loading:.2f}",
        f"{latent.edges().estimate[0]:.3f}",
        f"{covariance:.3f}",
        "Raw against decomposed",
    ]
    places = [text.index(number) for number in numbers]
    assert places == sorted(places)
    assert len(text.splitlines()) <= 60
    assert "chosen by pathcat" not in text
    assert "improper" not in text


def test_a_growth_curve_has_its_means_and_no_reliability(people):
    with collecting():
        fit = pathcat.fit(GROWTH, people)
    assert "chosen by pathcat" in str(fit)
    rows = {row[0]: row for table in tables_of(report_of(fit)) for row in table.rows}
    assert float(rows["mean of s"][1]) == pytest.approx(
        fit.parameters().query("lhs == 's' and op == '~1'").estimate.item(), abs=5e-4
    )
    assert "variance of i" in rows
    assert "AVE" not in fit.summary(full=True)


def test_the_diagram_has_the_whole_measurement_model(latent):
    subject = drawn_model(Contents(latent._analysis))
    parameters = latent.parameters().set_index(["lhs", "op", "rhs"]).standardized
    links = {link.edge: link for link in subject.drawn_links(Style(items=True), None)}
    assert links["N", "C3"].value == pytest.approx(parameters["N", "=~", "C3"])
    assert links["age", "C1"].value == pytest.approx(parameters["C1", "~", "age"])
    assert links["N1", "C2"].two_headed
    scene = scene_of(latent)
    assert {name for name, text in scene.names.items() if text.is_latent} == {"N", "C"}
    labels = {arrow.edge: arrow.lines[0].text for arrow in scene.panels[0].arrows}
    assert labels["age", "C"] == "0.010 (fixed)"


@pytest.mark.slow
def test_five_factors_and_their_items_fit_a_page_in_columns(people):
    model = "; ".join(f"{f} =~ {f}1 + {f}2 + {f}3 + {f}4 + {f}5" for f in "ACENO")
    with collecting() as notes:
        scene = scene_of(pathcat.fit(model, people, estimator="ml"), items=True)
        scene.warn_if_small()
    assert not {note.kind for note in notes} & {"overlap", "small_type"}
    assert len(set(scene.panels[0].layout.boxes[:, 0])) == 2


@pytest.mark.slow
def test_the_methods_cite_what_was_used(people, latent):
    fit = pathcat.fit(FACTORS, people, estimator="wlsmv", ordered=["N1", "N2", "N3"])
    assert part_of(report_of(fit), "References").items == [
        citations.ASPAROUHOV_AND_MUTHEN_2010,
        citations.FORNELL_AND_LARCKER_1981,
        citations.MUTHEN_1984,
    ]
    assert part_of(report_of(latent), "References").items == [
        citations.FORNELL_AND_LARCKER_1981,
        citations.RITSCHARD_1996,
    ]


def test_a_covariance_matrix_is_described_by_its_spreads(people):
    rows = people[["N1", "N2", "N3", "N4"]].dropna()
    matrix = pathcat.from_covariance(rows.cov(), len(rows))
    report = report_of(pathcat.fit("N =~ N1 + N2 + N3 + N4", matrix, estimator="ml"))
    assert tables_of(report)[0].rows[0][:2] == ["N1", f"SD {rows.N1.std():.2f}"]


def test_an_improper_solution_comes_first_and_marks_every_result():
    fit = heywood_case()
    assert str(fit).startswith("! ")
    report = report_of(fit)
    assert "'a ~~ a'" in report.body[0].paragraphs[0]
    assert all("improper" in table.title for table in tables_of(report)[1:])
    assert "improper" in scene_of(fit).caption
    with collecting() as notes:
        fit.plot_decomposition()
    assert "negative_variance" in {note.kind for note in notes}


@pytest.mark.slow
def test_a_fit_that_did_not_converge_shows_no_estimate(people, monkeypatch, tmp_path):
    solve = joint_fit.solve

    def failing(objective):
        solution = solve(objective)
        object.__setattr__(solution, "has_converged", False)
        return solution

    monkeypatch.setattr(joint_fit, "solve", failing)
    with collecting():
        fit = pathcat.fit(f"{FACTORS}; C ~ N + age", people, estimator="ml", by="gender")
        for suffix in WRITERS:
            fit.save(tmp_path / f"a{suffix}", items=True)
    assert str(fit).startswith("! ")
    assert "estimate " not in fit.summary(full=True)
    assert len(tables_of(report_of(fit))) == 1  # That of the sample.
    assert not json.loads((tmp_path / "a.json").read_text())["settings"]["converged"]
    with pytest.raises(pathcat.PathcatError, match="did not converge"):
        fit.plot_decomposition()


@pytest.mark.parametrize(
    "chart", ["shares", "level_effects", "margins", "gap", "robustness", "layers"]
)
def test_a_chart_with_no_meaning_is_refused_by_name(latent, chart):
    with pytest.raises(pathcat.PathcatError, match=f"'{chart}'"):
        getattr(latent, f"plot_{chart}")("N", "C")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("N =~ N1 + N2 + N3 + -1*C1", {"estimator": "fiml"}),
        (GROWTH, {}),
        (f"{FACTORS}; E =~ E1 + E2 + E4; G =~ N + C + E; A1 ~ G", {"estimator": "mlr"}),
        (f"{FACTORS}; C ~ N + age", {"by": "gender", "equal": ["loadings", "edges"]}),
        ("C1 ~ a*N1 + b*N2 + N1:age + age; a == b", {"covariates": ["education"]}),
    ],
)
def test_every_file_is_written_and_repeats_the_fit(people, tmp_path, model, options):
    with collecting():
        fit = pathcat.fit(model, people, **options)
        paths = {suffix: fit.save(tmp_path / f"a{suffix}") for suffix in WRITERS}
        settings = json.loads(paths[".json"].read_text())["settings"]
        again = [pathcat.fit(paths[suffix], people) for suffix in (".graphml", ".gexf")]
        kept = {name: settings[name] for name in ("estimator", "by", "equal", "covariates")}
        again.append(pathcat.fit(settings["script"], people, **kept))
    for other in again:
        pd.testing.assert_frame_equal(other.goodness_of_fit(), fit.goodness_of_fit(), atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["beta", "somers_d"])
def test_drawn_latent_variables_have_the_fit_of_the_whole_model(people, measure):
    with collecting():
        fit = pathcat.fit(f"{FACTORS}; C ~ N", people, measure)
        report = report_of(fit)
    chi_square = f"{fit.goodness_of_fit().chi_square[0]:.2f}"
    in_report = " ".join(text for part in report.body for text in part.paragraphs)
    for text in (str(fit), fit.summary(full=True), in_report):
        assert chi_square in text
        assert "no fit to test" not in text
        assert "saturated" not in text
