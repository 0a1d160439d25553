"""How the scales and latent variables were made, for a methods section."""

from collections.abc import Iterator

from pathcat.basics.formatting import joined, number
from pathcat.data.scale import ScaleFit
from pathcat.report.contents import Contents
from pathcat.report.prose.citations import MISLEVY_1991, Sentence
from pathcat.scales.item_models import MOST_GRADED_LEVELS


def on_scales(contents: Contents) -> Iterator[Sentence]:
    """Yield a sentence on each scale, and then the method."""
    for scale in contents.scales:
        yield _on_items(contents, scale)
    if contents.methods.has_mean_scales:
        yield Sentence("A mean was taken for everyone who answered at least half of its items.")
    if contents.methods.imputation.latent:
        yield _on_plausible_values(contents)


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
