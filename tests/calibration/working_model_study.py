"""Counterfactual effects where a working model is wrong, the data are thin, or a cause is a number.

Run `python -m tests.calibration.working_model_study` to print the table of docs/calibration.md.
Each population is written as its worlds, so its true effects come from living those out, with the
same noise, in a million people.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

import pathcat
from tests.calibration import harness
from tests.note_kinds import has_note

ONE = "x -> m -> y; x -> y"
PARTS = ("direct", "indirect", "total")


class Population(NamedTuple):
    """`causes(e)` gives x and any controls, then `mediator(x, v, e)` and `outcome(x, m, v, e)`."""

    causes: Callable
    mediator: Callable | None
    outcome: Callable
    asked: dict
    is_weighted: bool = False
    measure: str = "somers_d"


def cut(values):
    return np.searchsorted([-1.1, -0.35, 0.35, 1.1], values)


def chance(noise, p):
    return (special.ndtr(noise) < p).astype(int)


def answer(noise, chances):
    """A level for each person, from a row of chances for each."""
    return (special.ndtr(noise)[:, None] > np.cumsum(chances, axis=1)[:, :-1]).sum(axis=1)


def coin(e):
    return {"x": (e[0] > 0).astype(int)}


def four_levels(e):
    return {"x": np.floor(4 * special.ndtr(e[0])).astype(int)}


def confounded(e):
    return {"z": e[1].round(1), "k": (e[2] > 0).astype(int), "x": (e[0] + 0.6 * e[1] > 0) * 1}


def five_confounded(e):
    return {"z": e[1].round(1), "k": (e[2] > 0).astype(int), "x": cut(0.9 * e[0] + 0.4 * e[1])}


def normal(e):
    return {"x": e[0]}


def uniform(e):
    return {"x": np.sqrt(12) * (special.ndtr(e[0]) - 0.5)}


def skewed(e):
    return {"x": np.exp(0.5 * e[0]) / 0.6}


UNEVEN = np.array(
    [
        [0.06, 0.09, 0.25, 0.3, 0.3],
        [0.04, 0.09, 0.27, 0.3, 0.3],
        [0.03, 0.05, 0.22, 0.3, 0.4],
        [0.03, 0.02, 0.1, 0.3, 0.55],
    ]
)


def uneven(x, m, v, e):
    return answer(e[4], UNEVEN[x])


def line(slope):
    return lambda x, v, e: slope * x + e[3]


def plane(on_m, on_x):
    return lambda x, m, v, e: on_m * m + on_x * x + e[4]


def two_binary(e):
    z, k = (e[1] > 0) * 1, (e[2] > 0) * 1
    return {"z": z, "k": k, "x": chance(e[0], special.expit(-0.4 + 0.8 * z))}


def yes_or_no(x, v, e):
    return chance(e[3], special.expit(-1.5 + 2.5 * x + 0.5 * v["z"] - 0.5 * v["k"]))


def three_way(x, m, v, e):
    """m matters only where x, z and k are all 1, which no product of two terms can follow."""
    return chance(e[4], 0.1 + 0.1 * x + 0.7 * m * x * v["z"] * v["k"])


def likert(slope):
    return lambda x, v, e: cut(slope * (x - 1) + 0.3 * v.get("z", 0) + e[3])


def likert_outcome(on_m, on_x):
    return lambda x, m, v, e: cut(on_m * (m - 2) + on_x * x + 0.3 * v.get("z", 0) - 0.2 + e[4])


def rare(x, m, v, e):
    return chance(e[4], special.expit(-3.2 + 0.5 * x + 0.3 * (m - 2) + 0.4 * v["z"]))


def copied(rows):
    """x itself, but for so many people in 300."""
    return lambda x, v, e: np.where(np.arange(len(x)) % 300 < rows, 1 - x, x)


def seldom(e):
    return {"z": e[1].round(1), "x": chance(e[0], special.expit(-3 + 0.7 * e[1]))}


def large_bills(x, m, v, e):
    """x leaves the mean as it is, but gives one person in 25 a bill ten times the usual."""
    times = np.where(chance(e[2], 0.04), 10, 0.625)
    return np.exp(0.5 * e[4] + 0.2 * m) * np.where(x == 1, times, 1)


def by_logit(curve):
    """A yes/no mediator or outcome, on which x acts along a curve."""
    return lambda x, m, v, e: chance(e[4], special.expit(-1 + 1.2 * m + curve(x)))


def mediator_by_logit(curve):
    return lambda x, v, e: chance(e[3], special.expit(curve(x)))


ALONG_X = mediator_by_logit(lambda x: x)
D, MEAN = {}, {"scale": "mean"}
POINTS, RATIO = {"outcome": 1}, {"outcome": 1, "scale": "risk_ratio"}
POPULATIONS = {
    "a rare answer, no controls": Population(
        four_levels, None, uneven, {"outcome": 0, "scale": "risk_ratio", "compare": (3, 0)}, True
    ),
    "three causes act together": Population(two_binary, yes_or_no, three_way, POINTS, True),
    "a rare outcome": Population(confounded, likert(0.6), rare, RATIO, True),
    "a rare cause of a rare outcome": Population(seldom, likert(0.6), rare, POINTS),
    "a long tail at one level": Population(coin, likert(0.6), large_bills, MEAN),
    "five-point items": Population(five_confounded, likert(0.25), likert_outcome(0.25, 0.1), D),
    "items, mediator unmoved": Population(five_confounded, likert(0), likert_outcome(0.4, 0), D),
    "items, mediator idle": Population(confounded, likert(0.8), likert_outcome(0, 0.3), D, True),
    "a mediator that copies in 299 of 300": Population(
        coin, copied(1), lambda x, m, v, e: cut(m + e[4]), D
    ),
    "a mediator that copies in 297 of 300": Population(
        coin, copied(3), lambda x, m, v, e: cut(m + e[4]), D
    ),
    "an outcome that the mediator fixes": Population(
        coin, likert(0.6), lambda x, m, v, e: (m > 2) * 1, D
    ),
    "numbers, d": Population(normal, line(0.3), plane(0.3, 0.2), D),
    "numbers, mean": Population(normal, line(0.3), plane(0.3, 0.2), MEAN),
    "numbers, mediator unmoved": Population(normal, line(0), plane(0.4, 0.2), MEAN),
    "numbers, mediator idle": Population(normal, line(0.5), plane(0, 0.2), MEAN),
    "a flat cause": Population(uniform, line(0.3), plane(0.3, 0.2), MEAN),
    "a skewed cause": Population(skewed, line(0.3), plane(0.3, 0.2), MEAN),
    "an S-shaped effect": Population(
        normal, lambda x, v, e: 0.4 * np.tanh(2 * x) + e[3], plane(0.3, 0.2), MEAN
    ),
    "a curved confounder of m": Population(
        normal,
        lambda x, v, e: 0.3 * x**2 + 0.3 * x + e[3],
        lambda x, m, v, e: 0.15 * m**2 + e[4],
        MEAN,
    ),
    "a jump beyond the quartile": Population(normal, ALONG_X, by_logit(lambda x: x > 1), POINTS),
    "a jump between the quartiles": Population(
        normal, ALONG_X, by_logit(lambda x: 1.2 * (x > 0.3)), POINTS, True
    ),
    "a jump in the mediator": Population(
        normal,
        mediator_by_logit(lambda x: 1.5 * (x > 1) - 0.5),
        by_logit(lambda x: 0.3 * x),
        POINTS,
    ),
    "a narrow hump": Population(normal, ALONG_X, by_logit(lambda x: abs(x - 1.25) < 0.35), POINTS),
    "a tail that the cause stretches": Population(
        normal, line(0.3), lambda x, m, v, e: np.exp(0.2 * m + np.exp(0.25 * x) * 0.8 * e[4]), MEAN
    ),
    "least squares": Population(coin, line(0.6), plane(0.3, 0.2), MEAN, measure="slope"),
}
SIZES = {
    "a rare answer, no controls": (1000, 3000),
    "three causes act together": (300, 3000),
    "a rare outcome": (500, 3000),
    "a long tail at one level": (2000,),
    "five-point items": (100, 1000),
    "items, mediator unmoved": (100, 1000),
    "items, mediator idle": (100, 1000),
    "numbers, d": (200,),
    "numbers, mean": (200, 2000),
    "numbers, mediator unmoved": (200,),
    "numbers, mediator idle": (200,),
    "a flat cause": (200, 2000),
    "a skewed cause": (200, 2000),
    "an S-shaped effect": (200, 2000),
    "a curved confounder of m": (200, 2000),
    "a jump beyond the quartile": (500, 2000),
    "a jump between the quartiles": (2000,),
    "a jump in the mediator": (2000,),
    "a narrow hump": (2000,),
    "a tail that the cause stretches": (600,),
    "least squares": (100,),
}
SETTINGS = [(name, n) for name in POPULATIONS for n in SIZES.get(name, (300,))]


def world(people, causes, e, to_mediator, to_outcome):
    ones = np.ones(e.shape[1], dtype=np.asarray(to_mediator).dtype)
    m = people.mediator(to_mediator * ones, causes, e) if people.mediator else None
    return m, people.outcome(to_outcome * ones, m, causes, e)


@cache
def everyone(name):
    e = np.random.default_rng(0).normal(size=(5, 999_900))
    return POPULATIONS[name].causes(e), e


@cache
def compared(name):
    """The two values of x that are compared, or None if d runs through all of them."""
    people, x = POPULATIONS[name], everyone(name)[0]["x"]
    if x.dtype.kind == "f":
        return None if people.asked == D else tuple(np.quantile(x, [0.25, 0.75]).tolist())
    return None if people.asked == D and x.max() > 1 else people.asked.get("compare", (0, 1))


@cache
def truth(name):
    """The direct, indirect and total effect; as logarithms for a ratio."""
    people, (causes, e) = POPULATIONS[name], everyone(name)
    if compared(name) is None:  # Pairs of people, whose x is dealt out at random.
        x = np.random.default_rng(1).permutation(causes["x"])
        steps = np.unique(x) if x.dtype.kind == "i" else None
        return _d_through_all(people, causes, e, x, steps)
    low, high = compared(name)
    y = {(a, b): world(people, causes, e, a, b)[1] for a in (low, high) for b in (low, high)}
    if people.asked == D:
        both = np.sort(np.concatenate([y[low, low], y[high, high]]))
        value = {key: _mean_rank(both, own) for key, own in y.items()}
    else:
        outcome = people.asked.get("outcome")
        value = {key: np.mean(own if outcome is None else own == outcome) for key, own in y.items()}
    if people.asked.get("scale") == "risk_ratio":
        value = {key: np.log(own) for key, own in value.items()}
    total = value[high, high] - value[low, low]
    indirect = (value[high, low] - value[low, low] + value[high, high] - value[low, high]) / 2
    return dict(zip(PARTS, (total - indirect, indirect, total), strict=True))


def _mean_rank(ordered, values):
    values = np.sort(values)
    return np.mean(ordered.searchsorted(values) + ordered.searchsorted(values, "right")) / len(
        ordered
    )


def _d_through_all(people, causes, e, x, steps):
    """Somers' d in an experiment, split as the changes at neighbouring values of x are."""
    y = world(people, causes, e, x, x)[1]
    x_signs, y_signs = np.sign(x - np.roll(x, 1)), np.sign(y - np.roll(y, 1))
    total = x_signs @ y_signs / np.abs(x_signs).sum()
    low, high = (-0.5, 0.5) if steps is None else (steps[1], steps[-2])
    ordered = np.sort(y)
    rank = {
        (a, b): _mean_rank(ordered, world(people, causes, e, a, b)[1])
        for a in (low, high)
        for b in (low, high)
    }
    through = (rank[high, low] - rank[low, low] + rank[high, high] - rank[low, high]) / 2
    whole = rank[high, high] - rank[low, low]
    share = through / whole if whole else 0.0
    total *= whole != 0
    return dict(zip(PARTS, (total * (1 - share), total * share, total), strict=True))


def sample(name, n, rng):
    people, e = POPULATIONS[name], rng.normal(size=(6, n))
    causes = people.causes(e)
    m, y = world(people, causes, e, causes["x"], causes["x"])
    data = pd.DataFrame(causes | {"m": m, "y": y, "w": np.exp(0.7 * e[5])})
    return pathcat.fit(
        ONE if people.mediator else "x -> y",
        data,
        people.measure,
        covariates=[name for name in causes if name != "x"],
        adjust="layers" if people.measure == "slope" else "model",
        weights="w" if people.is_weighted else None,
    )


def parts(name, n, rng):
    asked = POPULATIONS[name].asked | {"compare": compared(name)}
    table = sample(name, n, rng).mediation("x", "y", **asked).set_index("effect").loc[list(PARTS)]
    numbers = table[["estimate", "conf_low", "conf_high"]]
    if asked.get("scale") == "risk_ratio":
        with np.errstate(divide="ignore"):
            numbers = np.log(numbers)
    is_noted = [has_note(text, "extrapolated") for text in table.note]
    return numbers.assign(p_value=table.p_value, is_noted=is_noted)


def simulate(setting, samples, rng):
    name, n = setting
    rows = pd.concat(parts(name, n, rng) for _ in range(samples))
    true = rows.index.map(truth(name))
    is_given = rows.estimate.notna()
    rows = rows.assign(
        truth=true,
        given=100 * is_given,
        covers=100 * ((rows.conf_low <= true) & (true <= rows.conf_high)).where(is_given),
        rejects=100 * (rows.p_value < 0.05),
        noted=100 * rows.is_noted,
        width=rows.conf_high - rows.conf_low,
    )
    by_part = rows.groupby(level=0)
    found = by_part[["truth", "estimate", "given", "covers", "rejects", "noted"]].mean()
    return found.assign(spread=by_part.estimate.std(), width=by_part.width.median())


def span(values):
    low, high = f"{values.min():.1f}", f"{values.max():.1f}"
    return "" if values.empty else low if low == high else f"{low} to {high}"


def main():
    rows = []
    for setting, found in harness.run(simulate, SETTINGS, samples=400).items():
        is_shown = found.spread > 0
        is_null = found.truth.abs() < 0.001
        real, null = found[is_shown & ~is_null], found[(is_shown | (found.given < 100)) & is_null]
        rows.append(
            [
                *setting,
                span(real.covers.astype(float)),
                span(null.rejects),
                span(real.rejects.filter(["indirect"])),
                f"{100 - found.given.min():.0f}",
            ]
        )
    header = ["population", "n", "real parts covered", "null parts rejected", "power", "not given"]
    print(harness.markdown(header, rows))


if __name__ == "__main__":
    main()
