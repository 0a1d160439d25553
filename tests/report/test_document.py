"""What a report says: sentences with the right numbers, each caution once, and no code."""

import html
import re
import warnings
import xml.etree.ElementTree as ET

import docx
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib import font_manager

import pathcat
from pathcat import ModelError, PathcatWarning
from pathcat.cli import main
from pathcat.diagram.typeset import Typesetter
from pathcat.report.contents import Contents
from pathcat.report.document import CHECKS, document
from tests.helpers import quietly
from tests.note_kinds import warns_of

CODE = re.compile(r"\w+_\w+|\w=|\w\(\)|--\w|\bauto\b|\bnan\b|\bNone\b")
MEDIATED = "x -> m -> y; x -> y"


def study(n=400):
    rng = np.random.default_rng(0)
    x, w, g = rng.integers(2, size=n), rng.integers(18, 70, n), rng.integers(3, size=n)
    m = x + rng.normal(size=n)
    data = {f"t{at}": np.digitize(m + rng.normal(size=n), [0, 1]) for at in range(3)}
    data |= {"y": np.digitize(-0.6 * m + rng.normal(size=n), [-1, 0]), "m": np.digitize(m, [0, 1])}
    found = pd.DataFrame(data | {"x": x, "w": w, "g": g, "c": np.arange(n) % 30, "u": w / 40})
    return found.assign(gaps=found.m.mask(np.arange(n) % 3 == 0))


def prose(report):
    for part in (*report.body, *report.appendix):
        yield from (part.heading, *part.paragraphs, *part.items)
        for table in part.tables:
            yield from (table.title, *table.header, *(cell for row in table.rows for cell in row))


def written(fit, outcome=None):
    return document(Contents(fit._analysis.about(outcome), as_prose=True), None)


@pytest.fixture(scope="module")
def gss():
    data = pathcat.datasets.gss_2018()
    return pathcat.fit(pathcat.datasets.GSS_MODEL, data, "auto", adjust="model")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "options"),
    [
        (MEDIATED, {"measure": ["somers_d", "gk_tau", "tau_b"], "by": "g"}),
        (MEDIATED, {"measure": "theil_u", "covariates": "w"}),
        ("x -> m -> y", {"measure": "kendall_beta"}),
        ("g -> m -> y; g -> y", {"measure": "slope", "nominal": "g"}),
        ("m ~ a*x + w + x:w; y ~ b*m; both := a*b", {"measure": "slope"}),
        ("x -> m -> g; x -> g", {"measure": "auto", "nominal": "g", "where": {"w": (20, None)}}),
        (
            "x -> y; m -> y [measure=tau_b]",
            {"tolerance": {"w": 5}, "inference": "bootstrap", "n_resamples": 30},
        ),
        (
            "x -> gaps -> trust",
            {
                "latent": {"trust": "t*"},
                "impute": 2,
                "weights": "u",
                "clusters": "c",
                "adjust": "model",
            },
        ),
    ],
)
def test_no_code_appears_and_the_methods_stay_short(model, options):
    with quietly():
        report = written(pathcat.fit(model, study(), **options))
    assert [text for text in prose(report) if CODE.search(text)] == []
    parts = {part.heading: part for part in report.body}
    methods = " ".join(parts["Methods"].paragraphs)
    assert len(methods.split()) <= 200
    for author in re.findall(r"\((\w+)(?: et al\.)?, \d{4}\)", methods):
        assert any(entry.startswith(author) for entry in parts["References"].items)


@pytest.mark.slow
def test_the_findings_have_the_tables_numbers_and_direction(gss):
    report = written(gss)
    assert [text for text in prose(report) if CODE.search(text)] == []
    row = gss.mediation("age", "environment").set_index("effect").loc["total"]
    numbers = f"{row.estimate:.3f}, 95% CI [{row.conf_low:.3f}, {row.conf_high:.3f}]".replace(
        "-", "−"
    )
    claim = f"Higher age went with answers nearer “too much” on environment (total effect {numbers}"
    assert any(text.startswith(claim) for text in report.body[0].paragraphs)


def test_a_moderated_effect_is_told_at_both_ends():
    data = study().assign(y=lambda d: d.y + d.m * np.where(d.x, 1, -1))
    fit = pathcat.fit("y ~ m + x + m:x", data, "slope")
    low, high, _ = fit.moderation().query("effect == 'total'").estimate
    told = f"was {low:.3f} where x is 0, and {high:.3f} where x is 1. The two differed".replace(
        "-", "−"
    )
    assert any(told in text for text in written(fit).body[0].paragraphs)


def test_a_report_and_a_summary_are_about_the_chosen_outcome(gss):
    assert written(gss, "views").title == "Path analysis of views"
    assert "Counterfactual effects on views" in gss.summary(outcome="views")
    assert "Counterfactual effects on environment" in gss.summary()
    with pytest.raises(ModelError, match="'age' has no cause .* Choose from 'degree'"):
        gss.summary(outcome="age")


@pytest.mark.parametrize("suffix", [".docx", ".html", ".tex"])
def test_each_caution_stands_once_and_the_appendix_can_go(tmp_path, suffix):
    data = study().assign(y=lambda d: (d.y + 1).mask(d.index < 30, 9))
    with warns_of("stray_codes", stray=9):
        fit = pathcat.fit(MEDIATED, data, "gk_tau")

    def text(**options):
        path = fit.save(tmp_path / f"x{suffix}", **options)
        if suffix == ".docx":
            return " ".join(one.text for one in docx.Document(path).paragraphs)
        return html.unescape(path.read_text("utf-8"))

    whole, short = text(), text(appendix=False)
    for found in (whole, short):
        assert found.count("also holds 9") == found.count(CHECKS) == 1
        assert found.count("Unsigned measures are multiplied") == 1
    assert ("Technical details" in whole, "Technical details" in short) == (True, False)


def test_the_command_takes_an_outcome(tmp_path, capsys):
    study().to_csv(path := tmp_path / "a.csv", index=False)
    with pytest.raises(SystemExit):
        main(
            [
                "fit",
                str(path),
                "--model",
                MEDIATED,
                "--outcome",
                "m",
                "--no-appendix",
                "--out",
                str(tmp_path / "a.html"),
            ]
        )
    assert "<h1>Path analysis of m</h1>" in (page := (tmp_path / "a.html").read_text("utf-8"))
    assert "Appendix" not in page


def test_brackets_agree_with_their_arrows_and_roots_share_a_rank(gss):
    ax = gss.draw()
    labels = {one.get_gid(): one.get_text() for one in ax.texts}
    for row in gss.edges().itertuples():
        inside = re.search(r"\((.*)\)", labels[f"label:{row.source}->{row.target}"])[1]
        assert inside.startswith("p ") or (abs(row.statistic) > 1.96) == (row.p_value < 0.05)
    assert "(p = 0.030)" in labels["label:sex->party"]
    roots = [
        one.get_center()
        for one in ax.patches
        if one.get_gid() in ("node:age", "node:sex", "node:race")
    ]
    assert np.ptp(roots, axis=0).min() < 1e-6


def test_an_arrow_between_hebrew_levels_runs_from_the_lowest():
    levels = ["נמוך", "גבוה"]
    data = study().assign(x=lambda d: np.take(levels, d.x))
    ax = pathcat.fit("x -> y", data, order={"x": levels}).draw()
    (text,) = (one.get_text() for one in ax.texts if one.get_gid() == "scale:x")
    assert text == "\u200eנמוך\u200e → \u200eגבוה\u200e"


def test_control_characters_break_no_picture_and_no_table(tmp_path):
    data = study().rename(columns={"x": "a\x0bb"})
    fit = pathcat.fit([("a\x0bb", "m"), ("m", "y")], data, labels={"m": "two\nlines\x01"})
    ET.parse(fit.save(tmp_path / "x.svg"))
    assert "a b -> two lines" in fit.summary()
    assert not re.search(
        "[\x01\x0b]", fit.summary(True) + fit.save(tmp_path / "x.html").read_text("utf-8")
    )


def test_a_font_that_matplotlibs_cache_lacks_is_found(monkeypatch):
    manager = font_manager.fontManager
    (unseen,) = {one.fname for one in manager.ttflist if one.fname.endswith("STIXGeneral.ttf")}
    monkeypatch.setattr(
        manager, "ttflist", [one for one in manager.ttflist if one.name == "DejaVu Sans"]
    )
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [unseen])
    assert Typesetter(["\u24b6"]).fallbacks == {"STIXGeneral": {"\u24b6"}}


def test_a_character_in_no_font_earns_one_warning(tmp_path):
    fit = pathcat.fit("x -> y", study(), labels={"x": "\U0010fffd\U0010fffc"})
    for make in (lambda: fit.save(tmp_path / "x.png"), lambda: fit.draw().figure.canvas.draw()):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            make()
        assert [one.category for one in caught] == [PathcatWarning]
    plt.close("all")
