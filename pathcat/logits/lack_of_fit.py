"""Let the data add terms: an effect for each level or band of a control whose curve does not fit.

The test is by least squares on the ends' scores, which is quick, and serves every kind of logit.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats, Ints, Name, bands, divide, rank
from pathcat.logits.overlap import between_share
from pathcat.logits.people import People
from pathcat.logits.predictors import Predictor
from pathcat.logits.terms import Terms, indicators

MOST_STEPS = 3_000
MOST_ALWAYS_STEPPED = 12
_PEOPLE_PER_TERM = 10
_COARSE_BANDS = 16
_MOST_SCORES = 8
_FEWEST_PURE_DF = 8
_BY_CHANCE = 0.25  # The usual level for a test before pooling. At 5%, 9% of null edges are found.
# A control that leaves less of an end than this determines it, and leaves nobody to compare.
_LEAST_LEFT = 0.05


class Stepped(NamedTuple):
    """The controls with any steps, and the ends for which steps had to be withheld."""

    controls: tuple[Predictor, ...]
    fixing: tuple[Name, ...] = ()


def with_steps(
    controls: Sequence[Predictor],
    ends: Sequence[Predictor],
    people: People,
    exempt: Collection[Name] = (),
    room: int = MOST_STEPS,
) -> Stepped:
    """Add steps to short curves if there are people enough, and to others if they misfit."""
    chosen, fixing = {one.name: one for one in controls}, dict[Name, None]()
    curves = [one for one in controls if one.is_curve and one.name not in exempt]
    if not curves:
        return Stepped(tuple(controls))

    def add(control: Predictor, steps: Ints) -> bool:
        fixed = [end.name for end in ends if _is_fixed(end, steps[control.codes], people)]
        fixing.update(dict.fromkeys(fixed))
        others = Terms([one for one in chosen.values() if one.name != control.name], (), people.n)
        if is_added := not fixed and others.steps + steps.max() < room:
            chosen[control.name] = replace(control, steps=steps)
        return bool(is_added)

    short = [one for one in curves if len(one.sizes) <= MOST_ALWAYS_STEPPED]
    terms = sum(len(one.sizes) if one in short else len(one.main) for one in (*controls, *ends))
    for control in short if people.n >= _PEOPLE_PER_TERM * terms else ():
        add(control, np.arange(len(control.sizes)))
        curves.remove(control)
    trials = [(one, *trial) for one in curves for trial in _trials(one, people)]
    while trials:
        residuals = _residuals(Terms(list(chosen.values()), (), people.n), ends, people)
        excess = [_excess(chosen[one.name], tested, residuals, people) for one, tested, _ in trials]
        if max(excess) <= 0:
            break
        control, _, steps = trials[int(np.argmax(excess))]
        add(control, steps)
        trials = [
            trial for trial in trials if trial[0] is not control or trial[2].max() > steps.max()
        ]
    return Stepped(tuple(chosen.values()), tuple(fixing))


def levels_matter(
    control: Predictor, controls: Sequence[Predictor], ends: Sequence[Predictor], people: People
) -> bool:
    """Whether clusters that share a level of their own control are more alike than its curve says.

    This is the classical test of lack of fit against pure error, on the clusters' means.
    """
    assert people.clusters is not None
    clusters = people.clusters[np.flatnonzero(people.clusters.sum(axis=1))]
    levels = (clusters @ indicators(np.arange(len(control.sizes)), control.codes).T).argmax(axis=1)
    groups = rank(levels, len(control.sizes))
    df, pure_df = groups.size - 1 - len(control.main), len(levels) - groups.size
    if df < 1 or pure_df < max(_FEWEST_PURE_DF, len(levels) / 4):
        return False
    residuals = _residuals(Terms(controls, (), people.n), ends, people)
    means = (clusters @ residuals.T).T / clusters.sum(axis=1)
    of_levels = (groups.sum(means) / np.bincount(groups.index))[:, groups.index]
    between = np.var(of_levels, axis=1) / df
    ratios = divide(between, np.var(means - of_levels, axis=1) / pure_df, np.inf)
    return bool((special.fdtrc(df, pure_df, ratios) * len(ratios) < _BY_CHANCE).any())


def _trials(control: Predictor, people: People) -> Iterator[tuple[Ints, Ints]]:
    """Groups of levels to test, each with the steps to add if the test fails.

    A few bands see a broad misfit best, and the levels themselves see arbitrary codes. What a jump
    leaves within one band falls with the root of n, so the number of bands grows with that.
    """
    levels = np.arange(len(control.sizes))
    most = max(int(min(3 * np.sqrt(people.n), people.n / _PEOPLE_PER_TERM)), 2)
    fine = bands(levels, control.sizes, most)
    yield fine, fine
    if fine.max() > 2 * _COARSE_BANDS:
        yield bands(levels, control.sizes, _COARSE_BANDS), fine
    if most < len(levels) <= control.sizes.sum() / 2:
        yield levels, levels


def _residuals(terms: Terms, ends: Sequence[Predictor], people: People) -> Floats:
    """What the terms leave of the ends' scores, as uncorrelated rows with a variance of 1."""
    weight = people.weight
    sample = terms.sample(slice(None), ends[0].codes, weight)
    values = np.vstack([end.scores[:, end.codes] for end in ends])
    values = values - (values @ weight / weight.sum())[:, None]
    means, products = sample.sums(weight) / weight.sum(), sample.cross_products(weight)
    products += np.diag(sample.penalty) - weight.sum() * np.outer(means, means)
    slopes = np.linalg.solve(products, sample.sums(values * weight).T).T
    left = values - sample.linear(slopes) + (slopes @ means)[:, None]
    variances, axes = np.linalg.eigh((left * weight) @ left.T / weight.sum())
    kept = np.flatnonzero(variances > 1e-6)[-_MOST_SCORES:]
    return (axes[:, kept] / np.sqrt(variances[kept])).T @ left


def _excess(control: Predictor, steps: Ints, residuals: Floats, people: People) -> float:
    """How far the groups' residuals pass what chance gives in 2% of samples (Roy's largest root).

    It sees a misfit in either end, and best of all one that they share, which is what misleads.
    """
    groups = steps[control.codes]
    used = len(control.main) if control.steps is None else int(control.steps.max())
    df, errors = int(steps.max()) - used, np.sqrt(np.bincount(groups, people.squares))
    if df < 1 or not len(residuals):
        return 0.0
    totals = np.array([divide(np.bincount(groups, r * people.weight), errors) for r in residuals])
    return float(np.linalg.norm(totals, 2) - np.sqrt(df) - np.sqrt(len(residuals)) - 1 / 2)


def _is_fixed(end: Predictor, groups: Ints, people: People) -> bool:
    left = 1 - between_share(end.scores[:, end.codes], groups, people.weight)
    return left < _LEAST_LEFT * (1 - groups.max() / people.count.sum())
