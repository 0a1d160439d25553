import pickle
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import polars
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

import pathcat
from pathcat import Replicates
from pathcat.cli import main
from pathcat.data.tallying import streaming
from pathcat.measures import MEASURES
from tests.helpers import one, quietly, reference
from tests.note_kinds import warns_of

PATH = Path(__file__).parents[1] / "reference" / "replicates.csv"
R, DATA = reference("replicates"), pd.read_csv(PATH)
CHAIN, FULL = "x -> m -> y", "x -> m -> y; x -> y"
FAY = {"weights": "w", "replicates": Replicates("fay*", "fay", fay=0.5)}
FAY_COLUMNS = [name for name in DATA if name.startswith("fay")]
METHODS = {
    "brr": Replicates("brr*", "BRR"),
    "fay": FAY["replicates"],
    "jkn": Replicates("jkn*", "jackknife", scale=[0.5] * 12),
    "jackknife": Replicates("jkn*", "jackknife"),
    "bootstrap": Replicates("boot*", "bootstrap"),
    "sdr": Replicates(FAY_COLUMNS, "successive-difference"),
}


@pytest.mark.parametrize("name", METHODS)
def test_errors_match_the_survey_package(name):
    fit = pathcat.fit(CHAIN, DATA, weights="w", replicates=METHODS[name])
    errors = [*fit.edges().std_error, one(fit.effects("x", "y"), effect="total").std_error]
    assert errors == approx(R["replicated"][name], rel=1e-8)


def by_refitting(table, data=DATA, **options):
    """The definition: fit again under each column."""
    full, *others = (
        table(pathcat.fit(FULL, data, weights=w, **options)).estimate for w in ("w", *FAY_COLUMNS)
    )
    return np.sqrt(sum((other - full) ** 2 for other in others) / (len(others) * 0.25)).tolist()


@pytest.mark.parametrize("measure", [name for name, m in MEASURES.items() if m.takes_controls])
def test_every_measure_is_found_again_under_each_replicate(measure):
    def found(**options):
        return pathcat.association(DATA, "m", "y", "x", measure, **options)

    result = found(**FAY)
    distances = [found(weights=name).estimate - result.estimate for name in FAY_COLUMNS]
    assert result.std_error == approx(np.sqrt(np.mean(np.square(distances)) / 0.25), rel=1e-8)
    assert 0 < result.p_value < 1


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (lambda fit: fit.shares("x", "y"), {}),
        (lambda fit: fit.level_effects("x", "y"), {}),
        (lambda fit: fit.compare_groups(), {"by": "half"}),
    ],
)
def test_so_are_shares_and_differences(table, options):
    data = DATA.assign(half=DATA.index % 2)
    found = table(pathcat.fit(FULL, data, **FAY, **options)).std_error.tolist()
    assert found == approx(by_refitting(table, data, **options), abs=1e-9)


def test_modelled_controls_are_linearised():
    fit = pathcat.fit(FULL, DATA, **FAY, adjust="model")
    expected = by_refitting(pathcat.PathFit.edges, adjust="model")
    assert fit.edges().std_error.tolist() == approx(expected, rel=0.05)


def test_every_engine_and_the_command_agree(monkeypatch, capsys):
    fit = pathcat.fit(FULL, DATA, ["somers_d", "gk_tau"], **FAY)
    assert "8 replicate weights by Fay's" in str(fit)
    assert_frame_equal(pickle.loads(pickle.dumps(fit)).effects(), fit.effects())
    for streamed in (2**30, 0):
        monkeypatch.setattr(streaming, "STREAMED_BYTES", streamed)
        for data in (polars.from_pandas(DATA), duckdb.from_df(DATA), PATH):
            found = pathcat.fit(FULL, data, ["somers_d", "gk_tau"], **FAY)
            assert_frame_equal(found.edges(), fit.edges())
    flags = "--weights w --replicates fay* --replicate-method fay --fay 0.5 --table edges"
    with pytest.raises(SystemExit):
        main(["fit", str(PATH), "--model", FULL, *flags.split()])
    assert f"{fit.edges().std_error[0]:.4g}" in capsys.readouterr().out


def test_a_pattern_leaves_out_the_main_weight_and_negative_weights_count():
    data = DATA.rename(columns={"w": "fay"})
    data.loc[0, "fay.X1"] = -40.0
    options = FAY | {"weights": "fay"}
    table = pathcat.fit(CHAIN, data, ["somers_d", "theil_u"], **options).edges()
    assert table.std_error.notna().all()
    assert 0 < abs(table.std_error[0] / R["replicated"]["fay"][0] - 1) < 0.2


@pytest.mark.parametrize("engine", [pd.DataFrame, polars.from_pandas])
def test_a_missing_replicate_weight_is_refused_unless_its_row_is_dropped(engine):
    data = DATA.astype(float)
    data.loc[3, "fay.X2"] = np.nan
    with pytest.raises(pathcat.DataError, match="'fay.X2' is missing"):
        pathcat.fit(CHAIN, engine(data), **FAY)
    data.loc[3, "x"] = np.nan
    assert pathcat.fit(CHAIN, engine(data), **FAY).edges().std_error.notna().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda: {"replicates": Replicates("rep*", "brr")}, "no column"),
        (lambda: {"replicates": Replicates("fay*", "fay")}, "fay=0.5"),
        (lambda: {"replicates": Replicates("fay*", "jack")}, "Did you mean"),
        (lambda: {"replicates": Replicates("fay*", "brr", scale=[1, 2])}, "each of the 8"),
        (lambda: {"replicates": Replicates(["x", "fay.X1"], "brr")}, "one role"),
        (lambda: {"replicates": Replicates(["stratum", "split"], "brr")}, "not on the scale"),
        (lambda: {"weights": None}, "needs the main weights="),
        (lambda: {"strata": "stratum"}, "takes the place of"),
        (lambda: {"inference": "bootstrap"}, "cannot be combined with replicates="),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(pathcat.PathcatError, match=message):
        pathcat.fit(CHAIN, DATA, **FAY | options())


@pytest.mark.parametrize("count", [0, 1])
def test_multipliers_need_two_replicates(count):
    with pytest.raises(pathcat.DataError, match="two or more replicates"):
        Replicates("r*", "brr").multipliers(count)


@pytest.mark.parametrize("rule", ["adjust", "average", "certainty"])
def test_lonely_strata_match_the_survey_package(rule):
    design = {"weights": "w", "strata": "split", "lonely": rule}
    singles = DATA.assign(split=[21, 22, 23, *DATA.split[3:]])
    errors = [
        pathcat.association(DATA, "x", "m", clusters="cluster", **design).std_error,
        pathcat.association(singles, "x", "m", **design).std_error,
    ]
    assert errors == approx(R["lonely"][rule], rel=1e-6)
    with quietly():
        fit = pathcat.fit(FULL, DATA, ["gamma", "gk_tau"], clusters="cluster", **design)
    assert fit.edges().conf_low.notna().all()
    assert_frame_equal(pickle.loads(pickle.dumps(fit)).edges(), fit.edges())


def test_the_error_shows_the_option_and_the_bootstrap_follows_it():
    design = {"weights": "w", "strata": "split", "clusters": "cluster"}
    with pytest.raises(pathcat.DataError, match="lonely='adjust'"):
        pathcat.fit(CHAIN, DATA, **design)
    for rule in ("adjust", "certainty"):
        found = pathcat.association(DATA, "x", "m", **design, lonely=rule, inference="bootstrap")
        assert found.std_error == approx(R["lonely"][rule][0], rel=0.15)


def test_likely_mistakes_in_naming_the_replicates_earn_a_warning():
    with warns_of("not_plain_brr"):
        pathcat.fit(CHAIN, DATA, weights="w", replicates=Replicates("fay*", "brr"))
    with warns_of("odd_replicates", odd="'fay_flag'"):
        pathcat.fit(CHAIN, DATA.assign(fay_flag=(DATA.index % 20 == 0) * 1), **FAY)
