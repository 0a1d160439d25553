"""The works that the methods cite, and the sentences that cite them."""

from collections.abc import Iterable
from typing import NamedTuple

from pathcat.basics import formatting
from pathcat.measures import Measure

ASPAROUHOV_AND_MUTHEN_2010 = (
    "Asparouhov, T., & Muthén, B. (2010). Simple second order chi-square correction. Mplus "
    "Technical Appendix."
)
FORNELL_AND_LARCKER_1981 = (
    "Fornell, C., & Larcker, D. F. (1981). Evaluating structural equation models with "
    "unobservable variables and measurement error. Journal of Marketing Research, 18, 39–50."
)
GOODMAN_AND_KRUSKAL_1954 = (
    "Goodman, L. A., & Kruskal, W. H. (1954). Measures of association for cross "
    "classifications. Journal of the American Statistical Association, 49, 732–764."
)
MISLEVY_1991 = (
    "Mislevy, R. J. (1991). Randomization-based inference about latent variables from "
    "complex samples. Psychometrika, 56, 177–196."
)
MUTHEN_1984 = (
    "Muthén, B. (1984). A general structural equation model with dichotomous, ordered "
    "categorical, and continuous latent variable indicators. Psychometrika, 49, 115–132."
)
PEARL_2001 = (
    "Pearl, J. (2001). Direct and indirect effects. Proceedings of the Seventeenth "
    "Conference on Uncertainty in Artificial Intelligence, 411–420."
)
QUADE_1974 = (
    "Quade, D. (1974). Nonparametric partial correlation. In H. M. Blalock (Ed.), "
    "Measurement in the social sciences. Aldine."
)
RITSCHARD_1996 = (
    "Ritschard, G., Kellerhals, J., Olszak, M., & Sardi, M. (1996). Path analysis "
    "with partial association measures. Quality and Quantity, 30(1)."
)
RUBIN_1987 = "Rubin, D. B. (1987). Multiple imputation for nonresponse in surveys. Wiley."
SHIPLEY_2000 = (
    "Shipley, B. (2000). A new inferential test for path models based on directed acyclic "
    "graphs. Structural Equation Modeling, 7, 206–218."
)
SOMERS_1962 = (
    "Somers, R. H. (1962). A new asymmetric measure of association for ordinal variables. "
    "American Sociological Review, 27, 799–811."
)
YUAN_AND_BENTLER_2000 = (
    "Yuan, K.-H., & Bentler, P. M. (2000). Three likelihood-based methods for mean and covariance "
    "structure analysis with nonnormal missing data. Sociological Methodology, 30, 165–200."
)

# The work that is cited wherever a sentence names one of these measures.
_WORKS_OF_MEASURES = {
    "gamma": GOODMAN_AND_KRUSKAL_1954,
    "lambda": GOODMAN_AND_KRUSKAL_1954,
    "gk_tau": GOODMAN_AND_KRUSKAL_1954,
    "somers_d": SOMERS_1962,
    "somers_symmetric": SOMERS_1962,
    "somers_phi": SOMERS_1962,
}


class Sentence(NamedTuple):
    """A statement of the methods, and the works that it cites, as the references list them."""

    text: str
    citations: tuple[str, ...] = ()


class Paragraph:
    """Some sentences, which are read as one text."""

    def __init__(self, sentences: Iterable[Sentence]) -> None:
        self.sentences = list(sentences)

    @property
    def text(self) -> str:
        """The sentences in turn, with none said twice."""
        return formatting.sentences(*(sentence.text for sentence in self.sentences))


def works_on(measures: Iterable[Measure]) -> tuple[str, ...]:
    """Return the citations of a sentence that names these measures."""
    names = [measure.name for measure in measures]
    return tuple(_WORKS_OF_MEASURES[name] for name in names if name in _WORKS_OF_MEASURES)


def references(paragraphs: Iterable[Paragraph]) -> list[str]:
    """Return the works that some paragraphs cite, in the order of the alphabet."""
    cited: set[str] = set()
    for paragraph in paragraphs:
        for sentence in paragraph.sentences:
            cited.update(sentence.citations)
    return sorted(cited)
