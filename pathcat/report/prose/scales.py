"""How the scales and latent variables were made, for a methods section."""

from collections.abc import Iterator

from pathcat.basics.formatting import joined, number
from pathcat.data.scale import ScaleFit
from pathcat.report.contents import Contents
from pathcat.scales.item_models import MOST_GRADED_LEVELS


def scales_in_words(contents: Contents) -> Iterator[str]:
    """A sentence on each scale, and then the method."""
    fits, request = contents.analysis.tally.scales, contents.analysis.tally.request
    for fit in fits:
        yield _made_of(fit, contents)
    if len(request.latent) < len(fits):
        yield "A mean was taken for everyone who answered at least half of its items."
    if not request.latent:
        return
    design = [
        *["a model of its own in each group"] * (request.by is not None),
        *["the sampling weight as a predictor"] * (request.weights is not None),
        *["a random intercept for each cluster"] * (request.clusters is not None),
    ]
    yield (
        "Latent variables were freed of measurement error by plausible values (Mislevy, 1991), "
        f"drawn by Gibbs sampling (seed {contents.options.seed}) and scaled to a standard "
        "deviation of 1. Items followed a probit graded response model, or a normal one if they "
        f"had more than {MOST_GRADED_LEVELS} levels, and an unanswered item cost no row. Each "
        "latent variable had a residual of free skew given all the other variables, whose curves "
        "and two-way products were shrunk" + f", with {joined(design)}" * bool(design) + "."
    )


def _made_of(fit: ScaleFit, contents: Contents) -> str:
    items = contents.display.names(fit.items)
    turned = [item for item, is_reversed in zip(items, fit.reversed, strict=True) if is_reversed]
    verb = "was measured by" if fit.is_latent else "was the mean of"
    return (
        f"The variable {contents.display.name(fit.name)} {verb} {joined(items)}"
        + f", with {joined(turned)} reversed" * bool(turned)
        + f" (alpha = {number(fit.alpha, 2)}, omega = {number(fit.omega, 2)})."
    )
