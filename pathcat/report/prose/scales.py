"""How the scales and latent variables were made, and what their ends mean."""

from collections.abc import Iterator

from pathcat.basics.formatting import joined, level, number
from pathcat.data.meaning.labels.vocabulary import has_letters
from pathcat.data.scale import ScaleFit
from pathcat.report.contents import Contents
from pathcat.report.prose.citations import MISLEVY_1991, Sentence
from pathcat.report.prose.phrases import first_few
from pathcat.scales.item_models import MOST_GRADED_LEVELS

_MOST_NAMED_ITEMS = 4  # Enough to show what the answers are answers to. A judgement.


def has_worded_ends(scale: ScaleFit) -> bool:
    """Whether the answers at its ends are known, and are more than numbers."""
    direction = scale.direction
    return bool(scale.ends) and has_letters(direction.low + direction.high)


def has_ends_to_tell(contents: Contents, scale: ScaleFit) -> bool:
    """Whether its ends are told. Those of a joint fit's latent variable must be words."""
    if contents.joint is None or not scale.is_latent:
        return True
    return contents.has_estimates and contents.joint.is_scale(scale.name) and has_worded_ends(scale)


def rises_with(contents: Contents, scale: ScaleFit) -> str:
    """Write which way a joint fit's latent variable runs, where its ends are only numbers."""
    joint = contents.joint
    if joint is None or not contents.has_estimates or not joint.is_scale(scale.name):
        return ""
    verb = "falls" if all(scale.reversed) else "rises"
    return f"{verb} with {contents.display.name(scale.direction.items[0])}"


def from_low_to_high(contents: Contents, scale: ScaleFit) -> str:
    """Write a scale's ends, as in "from 1 (“Never”) to 5 (“Always”) on q1 and q2"."""
    direction = scale.direction
    low_score, high_score = direction.scores or (None, None)
    low = _end(scale, direction.low, low_score)
    high = _end(scale, direction.high, high_score)
    items = contents.display.names(direction.items)
    if len(items) > _MOST_NAMED_ITEMS + 1:
        return f"from {low} to {high} on {first_few(items, _MOST_NAMED_ITEMS)}"
    return f"from {low} to {high} on {joined(items)}"


def _end(scale: ScaleFit, label: str, score: float | None) -> str:
    """Write one end: its answer, after its score if that says something more."""
    if not scale.ends:
        return f"the {label}"
    answer = f"“{label}”" if has_letters(label) else label
    if score is None or level(score) == label.split(" ")[0]:
        return answer
    return (
        f"{level(score)} ({answer})"
        if has_letters(label)
        else f"{level(score)} (the answer {label})"
    )


def on_ends(contents: Contents, scale: ScaleFit) -> str:
    """Say what a low and a high value of a scale or latent variable mean."""
    kind = "latent variable" if scale.is_latent else "scale"
    name = contents.display.name(scale.name)
    return f"From low to high, the {kind} {name} runs {from_low_to_high(contents, scale)}."


def on_scales(contents: Contents) -> Iterator[Sentence]:
    """Yield the items and the ends of each scale, and then the method."""
    for scale in contents.scales:
        if contents.joint is not None and scale.is_latent:  # It is a part of the model.
            continue
        yield _on_items(contents, scale)
        yield Sentence(on_ends(contents, scale))
    if contents.methods.has_mean_scales:
        yield Sentence("A mean was taken for everyone who answered at least half of its items.")
    if contents.methods.imputation.latent:
        yield _on_plausible_values(contents)
        if contents.joint is None:
            yield from _on_other_causes(contents)


def _on_other_causes(contents: Contents) -> Iterator[Sentence]:
    """Name the correlated errors and the edges into items that the draws allowed for."""
    name = contents.display.name
    for first, second in contents.dag.item_covariances:
        yield Sentence(f"The errors of {name(first)} and {name(second)} were free to correlate.")
    for cause, item in contents.dag.item_edges:
        yield Sentence(f"The item {name(item)} was free to depend on {name(cause)} as well.")


def _on_items(contents: Contents, scale: ScaleFit) -> Sentence:
    items = contents.display.names(scale.items)
    verb = "was measured by" if scale.is_latent else "was the mean of"
    text = f"The variable {contents.display.name(scale.name)} {verb} {joined(items)}"
    reversed_items = [
        item for item, is_reversed in zip(items, scale.reversed, strict=True) if is_reversed
    ]
    if reversed_items:
        text += f", with {joined(reversed_items)} reversed"
    return Sentence(f"{text} (alpha = {number(scale.alpha, 2)}, omega = {number(scale.omega, 2)}).")


def _on_plausible_values(contents: Contents) -> Sentence:
    text = (
        "Latent variables were freed of measurement error by plausible values (Mislevy, 1991), "
        f"drawn by Gibbs sampling (seed {contents.methods.inference.seed}) and scaled to a "
        "standard deviation of 1. Items followed a probit graded response model, or a normal one "
        f"if they had more than {MOST_GRADED_LEVELS} levels, and an unanswered item cost no row. "
        "Each latent variable had a residual of free skew given all the other variables, whose "
        "curves and two-way products were shrunk"
    )
    additions = []
    if contents.is_grouped:
        additions.append("a model of its own in each group")
    if contents.sample.is_weighted:
        additions.append("the sampling weight as a predictor")
    if contents.design and "clusters" in contents.design.columns:
        additions.append("a random intercept for each cluster")
    if additions:
        text += f", with {joined(additions)}"
    return Sentence(f"{text}.", (MISLEVY_1991,))
