"""What a methods section says of working models."""

from collections.abc import Callable, Iterable, Iterator

from pathcat.adjustments.layers import Asked
from pathcat.basics.arrays import Name
from pathcat.logits.predictors import FEWEST_WITH_TAILS, MOST_BANDS, MOST_INDICATED, SPLINE_DF


def described(asked: Asked, named: Callable[[Iterable[Name]], str]) -> Iterator[str]:
    """The estimator, and the terms of its models."""
    questions = [question for question, _ in asked]
    variables = {name: v for _, data in asked for name, v in data.cells.variables.items()}
    yield "Controls were held constant by working models, not in layers."
    if any(question.measure.counts_pairs for question in questions):
        yield (
            "For counts of pairs, each observation was compared with a modelled twin, by a "
            "one-step estimator from cumulative logit models of the source given the controls and "
            "of the target given both."
        )
    if not all(question.measure.counts_pairs for question in questions):
        yield (
            "Unsigned measures compare the errors of multinomial logit models of the target with "
            "and without the source."
        )
    sizes = {name: len(v.levels) for name, v in variables.items() if v.is_quantity}
    terms = dict.fromkeys(name for q in questions for name in (*q.given, q.source))
    if curves := [name for name in terms if sizes.get(name, 0) > MOST_INDICATED]:
        held = {name for question in questions for name in question.given}
        has_tails = any(sizes[name] >= FEWEST_WITH_TAILS for name in curves if name in held)
        tails = f" (a control of {FEWEST_WITH_TAILS} or more levels also by its normal score and "
        yield (
            f"In these models, {named(curves)} entered by natural cubic "
            f"splines in the midrank with {SPLINE_DF} degrees of freedom"
            f"{(tails + 'its square)') * has_tails}, and any other variables by indicators."
        )
    else:
        yield "Variables entered these models as indicators."
    if any(len(question.given) > 1 for question in questions):
        yield "Two-way products of the controls were included, shrunk by a ridge penalty."
    ends = dict.fromkeys(name for q in questions for name in (q.source, q.target))
    if banded := [name for name in ends if sizes.get(name, 0) > MOST_BANDS]:
        cut = named(banded)
        yield f"We cut {cut} into {MOST_BANDS} equal bands as a source or target."
