"""The caption of a diagram."""

from collections.abc import Sequence

from pathcat.basics.formatting import joined, names
from pathcat.diagram.arrows import DEBIASED, SQUARE, Arrow, shown_measures
from pathcat.diagram.drawn_model import DrawnModel
from pathcat.diagram.style import Style
from pathcat.measures import CHOICES, MEASURES

_LONGEST_ON_ENDS = 200  # Characters: about two lines of a caption. A judgement.
_MOST_NAMED = 4  # Variables in one sentence. A judgement.


def caption(subject: DrawnModel, style: Style, arrows: Sequence[Arrow], has_scales: bool) -> str:
    """Say what the numbers, the brackets and the arrows' looks mean."""
    sentences = [subject.flaw] if subject.flaw else []
    if not arrows:
        reason = _what_is_hidden(style) if subject.dag.edges else "The model has no edge"
        return " ".join([*sentences, f"{reason}. {subject.size}."])
    estimated = [arrow for arrow in arrows if arrow.link is None]
    if subject.estimator:
        sentences.append(f"Fitted by {subject.estimator}.")
    if subject.dag.edges or (estimated and not subject.estimator):
        sentences += _about_coefficients(subject, style, estimated)
    sentences += [
        *_about_shafts(subject, style, estimated),
        *_about_labels(subject, arrows),
        *_about_heads(subject, style, arrows),
        *_about_boxes(subject, arrows, has_scales),
        *_about_ordered(subject, style),
        *_about_ends(subject, style),
    ]
    if style.highlight:
        source, target = (subject.name(name, style) for name in style.highlight)
        sentences.append(f"Highlighted: the paths from {source} to {target}.")
    sentences.append(f"{subject.size}.")
    return " ".join(sentences)


def _what_is_hidden(style: Style) -> str:
    return f"Arrows that are not significant at the {(style.hide or 0) * 100:g}% level are left out"


def _about_coefficients(subject: DrawnModel, style: Style, arrows: Sequence[Arrow]) -> list[str]:
    """Name the measures, what the brackets hold, and what is held constant."""
    kind = "Survey-weighted path" if subject.is_weighted else "Path"
    brackets = _about_brackets(subject, style)
    symbols = _explained_symbols(arrows)
    labelled = [arrow for arrow in arrows if arrow.lines]
    if labelled and all(arrow.marks for arrow in labelled):
        sentences = [f"{kind} coefficients: {names(symbols)}{brackets}."]
    else:
        sentences = [f"{kind} coefficients: {names(_measure_titles(subject, style))}{brackets}."]
        if symbols:
            sentences.append(f"Where marked: {names(symbols)}.")
    if subject.covariates:
        covariates = [subject.name(covariate, style) for covariate in subject.covariates]
        sentences.append(f"Adjusted for {joined(covariates)}.")
    if subject.is_modelled:
        sentences.append("Controls are held constant by logit models.")
    return sentences


def _measure_titles(subject: DrawnModel, style: Style) -> list[str]:
    titles = []
    for name in shown_measures(subject, style):
        measure = CHOICES[name]
        titles.append(measure.title if measure.signed else f"{measure.title} (italics)")
    return titles


def _explained_symbols(arrows: Sequence[Arrow]) -> list[str]:
    """Return a phrase such as "d is Somers' d" for each symbol that an arrow shows."""
    marks = [name for arrow in arrows for name in arrow.marks]
    phrases = []
    for measure in dict.fromkeys(MEASURES[name] for name in marks):
        phrase = f"{measure.symbol} is {measure.title}"
        phrases.append(phrase if measure.signed else f"{phrase} (no sign)")
    return phrases


def _about_brackets(subject: DrawnModel, style: Style) -> str:
    tested = subject.edges if subject.dag.edges else subject.correlated
    if style.brackets is None or tested.std_error.isna().all():
        return ""
    clauses = {
        "t": "; t-values in brackets",
        "se": "; standard errors in brackets",
        "interval": f"; {subject.confidence * 100:g}% confidence intervals in brackets",
        "stars": "; * p < 0.05, ** p < 0.01, *** p < 0.001",
    }
    return clauses[style.brackets]


def _about_shafts(subject: DrawnModel, style: Style, arrows: Sequence[Arrow]) -> list[str]:
    is_stacked = any(len(arrow.lines) > 1 for arrow in arrows)
    sentences = []
    if subject.dag.edges:
        sentences.append(
            f"Arrows widen with {'the top coefficient' if is_stacked else 'strength'}."
        )
    if any(arrow.dashed for arrow in arrows):
        alpha = 1 - subject.confidence
        sentences.append(f"Dashed: not significant at the {alpha * 100:g}% level.")
    if style.hide:
        sentences.append(f"{_what_is_hidden(style)}, but are still controlled for.")
    return sentences


def _about_labels(subject: DrawnModel, arrows: Sequence[Arrow]) -> list[str]:
    texts = [line.text for arrow in arrows for line in arrow.lines]
    sentences = []
    if any("(p " in text for text in texts):
        sentences.append(
            "Where the brackets would suggest otherwise than the test, they hold its p."
        )
    if any("n/a" in text for text in texts) and not subject.flaw:
        why = (
            "a nominal cause has no one coefficient" if subject.estimator else "cannot be estimated"
        )
        sentences.append(f"n/a: {why}.")
    if any(DEBIASED in text for text in texts):
        sentences.append(f"{DEBIASED}: debiased, since much of the sample's own value is bias.")
    return sentences


def _about_heads(subject: DrawnModel, style: Style, arrows: Sequence[Arrow]) -> list[str]:
    sentences = []
    if any(arrow.negative for arrow in arrows):
        sentences.append("Open head: negative.")
    if any(arrow.two_headed and arrow.link is None for arrow in arrows):
        meaning = "the association that remains, given the causes of both"
        if subject.estimator and subject.dag.edges:
            meaning = "a correlation, of residuals where its variables have causes"
        elif subject.estimator:
            meaning = f"a correlation{_about_brackets(subject, style)}"
        sentences.append(f"Two heads: {meaning}.")
    if any(arrow.onto is not None for arrow in arrows):
        meaning = "holds where the moderator is 0" if subject.dag.products else "is the average"
        sentences.append(f"An arrow onto an edge: a moderator; that edge's own value {meaning}.")
    if any(arrow.edge in subject.dag.square_terms and arrow.onto is None for arrow in arrows):
        sentences.append(
            f"After “{SQUARE}”: the cause's square. The value above is the slope where the cause "
            "is 0, and the arrow follows the clearer of the two."
        )
    return sentences


def _about_ends(subject: DrawnModel, style: Style) -> list[str]:
    """Say which answer to which item is high on each scale, if that takes little room."""
    scales_by_answer: dict[str, list[str]] = {}
    for name, direction in subject.directions.items():
        if name in subject.dag.graph:
            item = subject.name(direction.items[0], style)
            scale = f"{subject.name(name, style)} (as on {item})"
            scales_by_answer.setdefault(direction.high, []).append(scale)
    clauses = [f"“{high}” for {joined(scales)}" for high, scales in scales_by_answer.items()]
    sentence = f"High means {'; '.join(clauses)}."
    if not clauses or len(sentence) > _LONGEST_ON_ENDS:
        return []
    return [sentence]


def _about_ordered(subject: DrawnModel, style: Style) -> list[str]:
    ordered = [name for name in subject.drawn_dag(style).variables if name in subject.ordered]
    if not ordered:
        return []
    if len(ordered) > _MOST_NAMED:
        return ["An ordered variable stands for the normal response behind its answers."]
    listed = joined(subject.name(name, style) for name in ordered)
    return [f"For {listed}, estimates are of the normal response behind the ordered answers."]


def _about_boxes(subject: DrawnModel, arrows: Sequence[Arrow], has_scales: bool) -> list[str]:
    links = [arrow.link for arrow in arrows if arrow.link is not None]
    sentences = []
    if subject.latent:
        has_loadings = any(link.is_loading and not link.is_set for link in links)
        loadings = ", with standardised loadings on their items" if has_loadings else ""
        sentences.append(f"Ellipses: latent variables{loadings}.")
    if any(link.is_set for link in links):
        sentences.append("After “=”: a loading that the model fixes, in its own units.")
    if any(not link.is_loading and not link.two_headed for link in links):
        sentences.append("Other arrows into items are standardised.")
    if any(link.two_headed for link in links):
        sentences.append("Two heads at an item: a correlation of errors.")
    if has_scales:
        sentences.append("Under a name: its lowest → highest level.")
    return sentences
