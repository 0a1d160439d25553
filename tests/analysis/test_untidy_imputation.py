"""Imputation with auxiliary columns, questions that were not asked, and undeclared stacks."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pathcat
from pathcat.data.tallying import stack_shape
from tests.calibration import misfit_study
from tests.helpers import simulate
from tests.note_kinds import has_caution, has_note, rows_with_note, warns_of


def test_an_auxiliary_column_removes_the_bias_that_it_explains():
    rng = np.random.default_rng(0)
    x, noise = rng.integers(2, size=3000), rng.normal(size=3000)
    data = pd.DataFrame({"x": x, "y": misfit_study.cut(noise)})
    data["earlier"] = misfit_study.cut(noise + 0.3 * rng.normal(size=3000))
    data["y"] = data.y.mask((data.earlier > 2) & (x == 1) & (rng.random(3000) < 0.7))
    data["earlier"] = data.earlier.mask(rng.random(3000) < 0.02)
    assert pathcat.association(data, "x", "y", impute=3).estimate < -0.15
    fit = pathcat.fit("x -> y", data, impute=3, auxiliary="earlier")
    assert abs(fit.edges().estimate[0]) < 0.05
    assert (fit.n, list(fit.levels)) == (3000, ["x", "y"])
    with pytest.raises(pathcat.DataError, match="Add impute=20"):
        pathcat.fit("x -> y", data, auxiliary="earlier")
    with pytest.raises(pathcat.DataError, match="both in the model and auxiliary"):
        pathcat.fit("x -> y", data, auxiliary="x", impute=2)


def households():
    rng = np.random.default_rng(0)
    data = simulate([("education", "y")], n=900).assign(age=rng.integers(0, 80, 900))
    return data.assign(education=data.education.mask((data.age < 20) | (rng.random(900) < 0.05)))


def test_a_question_that_was_not_asked_is_not_imputed():
    model, options = "age -> education -> y", {"adjust": "model"}
    summary = " ".join(str(pathcat.fit(model, households(), **options)).split())
    assert "impute" not in summary
    assert "everyone whose 'age' is 0 to 19" in summary
    with pytest.raises(pathcat.DataError, match=r"0 to 19.* where=\{'age': \(20, None\)\}"):
        pathcat.fit(model, households(), impute=2, **options)
    adults = pathcat.fit(model, households(), impute=2, where={"age": (20, None)}, **options)
    assert adults.n == (households().age >= 20).sum()


def test_a_chance_of_missing_that_climbs_smoothly_is_no_filter():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"x": rng.normal(size=1500), "y": rng.integers(3, size=1500)})
    data["y"] = data.y.mask(rng.logistic(size=1500) < 3 * data.x - 2)
    assert pathcat.association(data, "x", "y", impute=2).n == 1500


def test_what_a_school_shares_is_imputed_once_for_it():
    data, options, _ = misfit_study.unknown_schools(np.random.default_rng(0))
    data["z"] = data.z.mask(data.index % 7 == 0)
    fit = pathcat.fit("z -> x -> y; z -> y", data, clusters=options["clusters"], impute=2)
    for one in fit._analysis.samples:
        cells = one.tally.cells
        by_school = cells.design.totals @ np.eye(5)[cells.codes["z"]]
        assert ((by_school > 0).sum(axis=1) == 1).all()


def stack(name="copy", start=1):
    rng, people = np.random.default_rng(0), simulate([("x", "m"), ("m", "y")], n=200, levels=4)
    gap = rng.random(200) < 0.25
    copies = (people.assign(m=people.m.mask(gap, rng.integers(4, size=200))) for _ in range(5))
    return pd.concat([one.assign(**{name: at + start}) for at, one in enumerate(copies)])


@pytest.mark.parametrize("name", ["imp", "IMPNUM", "X_Imputation_", "k"])
def test_a_stack_is_noticed_by_its_shape(name, tmp_path):
    data = stack(name)
    data.to_csv(tmp_path / "blocks.csv", index=False)
    data.sort_index(kind="stable").to_csv(tmp_path / "people.csv", index=False)
    for form in (data.sample(frac=1, random_state=0), *tmp_path.iterdir()):
        with warns_of("stacked_imputations", advising=f"imputations='{name}'"):
            pathcat.fit("x -> m -> y", form)


def test_a_file_with_the_most_copies_is_noticed(tmp_path, monkeypatch):
    # A prime, since any divisor of the number of copies would also reveal them.
    monkeypatch.setattr(stack_shape, "_MOST_COPIES", 5)
    stack("k").to_csv(tmp_path / "blocks.csv", index=False)
    with pytest.warns(pathcat.PathcatWarning, match="imputations='k'"):
        pathcat.fit("x -> m -> y", tmp_path / "blocks.csv")


def test_a_balanced_experiment_is_no_stack():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"block": np.arange(60).repeat(40), "x": np.tile(range(4), 600)})
    fit = pathcat.fit("x -> y", data.assign(y=rng.integers(2, size=2400)))
    assert not has_caution(fit, "stacked_imputations")


def test_complete_imputations_numbered_from_zero_are_all_used():
    first, second = (
        pathcat.association(stack(start=start), "m", "y", imputations="copy") for start in (0, 1)
    )
    assert (first.imputations, first.estimate) == (5, approx(second.estimate))


def test_a_group_that_only_some_imputations_have_is_left_out_with_a_note():
    data = stack().reset_index(drop=True)
    data["g"] = np.where(data.index == 203, "c", np.where(data.index % 2, "a", "b"))
    with warns_of("groups_left_out", groups="'c'", name="'g'"):
        fit = pathcat.fit("x -> m -> y", data, by="g", imputations="copy")
    assert set(fit.edges().dropna(subset="p_value").group) == {"a", "b"}
    assert rows_with_note(fit.compare_groups(), "groups_left_out").all()
    assert has_note(str(fit), "groups_left_out")
