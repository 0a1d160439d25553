"""Products and squares of latent and imputed variables, and how a square is shown."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pathcat
from tests.calibration import harness, product_study
from tests.calibration.product_study import Setting
from tests.helpers import one, quietly
from tests.note_kinds import has_caution, warns_of


def first_sample(setting, samples, rng):
    return next(product_study.estimates(setting, rng))


def study(setting):
    moments = dict.fromkeys(setting.latent, (0, 1))
    return product_study.sample(setting, moments, np.random.default_rng(0))


@pytest.mark.parametrize(
    "setting",
    [
        Setting("x:w", "x", "unrelated w", n=3000),
        Setting("x:w", "xw", n=3000),
        Setting("x:x", "x", n=3000),
        Setting("x:w", "", "gaps", n=3000),
    ],
    ids=repr,
)
def test_drawn_values_keep_a_product(setting):
    term = harness.seeded(first_sample, 1, setting).loc[setting.term]
    assert term.std_error < 0.025
    assert abs(term.estimate - term.true) < 2.5 * term.std_error


@pytest.mark.parametrize("latent", ["x", ""])
def test_a_refit_that_adds_a_product_draws_again_or_says_that_it_cannot(latent):
    data, options = study(Setting("x:w", latent, "gaps", n=300))
    model = "y ~ x + w + x:w"
    without = pathcat.fit("y ~ x + w", data, "slope", impute=5, **options)
    direct = pathcat.fit(model, data, "slope", impute=5, **options)
    assert_allclose(without.refit(model=model).edges().estimate, direct.edges().estimate)

    stored = pickle.loads(pickle.dumps(direct))
    pd.testing.assert_frame_equal(stored.edges(), direct.edges())
    assert not has_caution(stored, "product_flattened")
    without_rows = pickle.loads(pickle.dumps(without))
    if latent:
        with pytest.raises(pathcat.PathcatError, match="drawn again"):
            without_rows.refit(model=model)
    else:
        with warns_of("product_flattened"):
            without_rows.refit(model=model)


@pytest.mark.parametrize("measure", ["slope", "somers_d"])
def test_a_latent_product_goes_with_groups_a_design_and_gaps(measure):
    data, options = study(Setting("x:w", "x", "five-point items, survey", n=600))
    data["region"] = np.array(["north", "south"])[data.cluster % 2]
    with quietly():
        fit = pathcat.fit(
            "y ~ x + w + x:w; z ~ y",
            data,
            measure,
            by="region",
            impute=5,
            adjust="model",
            **options,
        )
    table = fit.mediation("x", "y", moderator="w")
    for region in ("north", "south"):
        assert one(table, group=region, effect="total", at="difference").conf_low > 0


def test_a_diagram_and_a_report_show_a_square(tmp_path):
    data, _ = study(Setting("x:x"))
    fit = pathcat.fit("y ~ x + w + x:x", data, "slope")
    label = f"sq. {one(fit.edges(), source='x:x').estimate:.2f}"
    assert label in fit.save(tmp_path / "square.dot").read_text(encoding="utf-8")
    report = fit.save(tmp_path / "square.html").read_text(encoding="utf-8")
    assert "x:x" in report
    assert "effect of x on y follow a parabola" in report
