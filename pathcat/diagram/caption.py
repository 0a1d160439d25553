"""The caption of a diagram."""

from collections.abc import Sequence

from pathcat.basics.formatting import joined, names
from pathcat.diagram.arrows import DEBIASED, Arrow, shown_measures
from pathcat.diagram.drawn_model import DrawnModel
from pathcat.diagram.style import Style
from pathcat.measures import CHOICES, MEASURES


def caption(subject: DrawnModel, style: Style, arrows: Sequence[Arrow], has_scales: bool) -> str:
    """Say what the numbers, the brackets and the arrows' looks mean."""
    measures = [CHOICES[name] for name in shown_measures(subject, style)]
    hidden = (
        f"Arrows that are not significant at the {(style.hide or 0) * 100:g}% level are left out."
    )
    if not arrows:
        return f"{hidden if subject.dag.edges else 'The model has no edge.'} {subject.size}."
    marks = dict.fromkeys(MEASURES[name] for arrow in arrows for name in arrow.marks)
    marked = [f"{m.symbol} is {m.title}{' (no sign)' * (not m.signed)}" for m in marks]
    titles = [m.title + ("" if m.signed else " (italics)") for m in measures]
    if all(arrow.marks for arrow in arrows if arrow.lines and arrow.edge not in subject.loadings):
        titles, marked = marked, []
    brackets = {
        "t": "; t-values in brackets",
        "se": "; standard errors in brackets",
        "interval": f"; {subject.confidence * 100:g}% confidence intervals in brackets",
        "stars": "; * p < 0.05, ** p < 0.01, *** p < 0.001",
    }.get(str(style.brackets), "")
    if subject.edges.std_error.isna().all():
        brackets = ""
    is_stacked = any(len(arrow.lines) > 1 for arrow in arrows)
    kind = "Survey-weighted path" if subject.is_weighted else "Path"
    parts = [f"{kind} coefficients: {names(titles)}{brackets}."]
    if marked:
        parts.append(f"Where marked: {names(marked)}.")
    if subject.covariates:
        parts.append(f"Adjusted for {joined(subject.name(c, style) for c in subject.covariates)}.")
    if subject.is_modelled:
        parts.append("Controls are held constant by logit models.")
    parts.append(f"Arrows widen with {'the top coefficient' if is_stacked else 'strength'}.")
    if any(arrow.dashed for arrow in arrows):
        parts.append(f"Dashed: not significant at the {(1 - subject.confidence) * 100:g}% level.")
    if style.hide:
        parts.append(f"{hidden[:-1]}, but are still controlled for.")
    if any("(p " in text for arrow in arrows for text, _ in arrow.lines):
        parts.append("Where the brackets would suggest otherwise than the test, they hold its p.")
    if any("n/a" in text for arrow in arrows for text, _ in arrow.lines):
        parts.append("n/a: cannot be estimated.")
    if any(DEBIASED in text for arrow in arrows for text, _ in arrow.lines):
        parts.append(f"{DEBIASED}: debiased, since much of the sample's own value is bias.")
    if any(arrow.negative for arrow in arrows):
        parts.append("Open head: negative.")
    if any(arrow.two_headed for arrow in arrows):
        parts.append("Two heads: the association that remains, given the causes of both.")
    if any(arrow.onto for arrow in arrows):
        held = "holds where the moderator is 0" if subject.dag.products else "is the average"
        parts.append(f"An arrow onto an edge: a moderator; that edge's own value {held}.")
    if subject.latent:
        loadings = ", with standardised loadings on their items" * style.items
        parts.append(f"Ellipses: latent variables{loadings}.")
    if has_scales:
        parts.append("Under a name: its lowest → highest level.")
    if style.highlight:
        source, target = (subject.name(name, style) for name in style.highlight)
        parts.append(f"Highlighted: the paths from {source} to {target}.")
    return " ".join([*parts, f"{subject.size}."])
