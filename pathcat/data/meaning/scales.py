"""Text labels whose order is plain: common answer scales, and non-answers."""

import re
from collections.abc import Sequence

_NEUTRAL = "neutral|neither|neither nor|in between"


def _bipolar(negative: str, positive: str, middle: str = "") -> str:
    """A scale that runs from strongly negative, through neutral, to strongly positive."""
    degrees = [
        ["extremely", "completely", "totally"],
        ["very", "strongly"],
        [""],
        ["somewhat", "fairly", "rather", "tend to", "partly"],
        ["slightly", "a little", "mildly"],
    ]

    def steps(words: str) -> list[str]:
        return [
            "|".join(
                f"{adverb} {word}|{word} {adverb}" for adverb in degree for word in words.split("|")
            )
            for degree in degrees
        ]

    neither = [
        f"neither {a} {link} {b}|neither {b} {link} {a}"
        for a in negative.split("|")
        for b in positive.split("|")
        for link in ("nor", "or")
    ]
    centre = "|".join(filter(None, [_NEUTRAL, middle, *neither]))
    return " < ".join([*steps(negative), centre, *reversed(steps(positive))])


def _unipolar(word: str) -> str:
    steps = [
        f"not at all {word}|not {word} at all",
        f"not {word}|not very {word}|not too {word}|not so {word}|slightly {word}|a little {word}",
        f"somewhat {word}|moderately {word}|fairly {word}|pretty {word}|quite {word}",
        word,
        f"very {word}",
        f"extremely {word}",
    ]
    return " < ".join(steps)


# Words between bars share a rank. Two of them in one column leave its order unknown.
_SCALES = [
    "none < lowest|very low < low|lower < lower middle|low middle|medium low"
    " < medium|middle|mid|moderate|average|intermediate|normal"
    " < upper middle|high middle|medium high < high|higher|upper < very high|highest",
    "no|n|false < maybe < yes|y|true",
    "absent < present",
    "never < almost never|hardly ever|very rarely < rarely|seldom < sometimes|occasionally"
    " < often|frequently|fairly often < very often|very frequently|usually|most of the time"
    " < almost always|nearly always < always|all the time|all of the time",
    "none of the time < a little of the time < some of the time < most of the time"
    " < all of the time",
    "never < yearly|annually < quarterly < monthly < weekly < daily",
    "terrible|very poor|very bad < poor|bad < below average < fair|average|neutral|acceptable"
    "|neither good nor bad|neither good nor poor < above average < good < very good < excellent",
    "none|no < minimal < mild|slight < moderate < moderately severe < severe < very severe|extreme",
    "not at all|none < very little < a little|slightly|a little bit"
    " < some|somewhat|moderately|a moderate amount < quite a bit|quite a lot"
    " < very|very much|a lot < extremely|a great deal",
    "very small < small < medium < large < very large",
    "much worse < worse < somewhat worse < same|the same|about the same|no change"
    " < somewhat better < better < much better",
    _bipolar("disagree", "agree", "undecided"),
    _bipolar("dissatisfied|unsatisfied", "satisfied"),
    _bipolar("unlikely", "likely"),
    _bipolar("unhappy", "happy"),
    _bipolar("unimportant", "important"),
    _bipolar("negative", "positive"),
    _bipolar("disapprove", "approve"),
    _bipolar("oppose", "support|favor|favour"),
    *map(_unipolar, ["important", "satisfied", "likely", "happy", "interested", "confident"]),
]
_NON_ANSWER = re.compile(
    r"(i )?(dont|do not|doesnt) know\b.*|dk|dk na|dk ref\w*|refus(ed|al)\b.*|no (answer|response)"
    r"|not (applicable|answered|asked|stated|ascertained|sure)|inapplicable|iap|n ?a[pn]?|unsure"
    r"|no opinion|(cant|cannot) (say|choose)|prefer not to \w+|declined\b.*|unknown|missing"
    r"|skipped\b.*"
)


def plain_words(label: str) -> str:
    """Reduce a label to lower-case words with single spaces."""
    return " ".join(re.sub(r"[-_/,.]", " ", re.sub(r"['’]", "", label.casefold())).split())


_RANKS = [
    {
        plain_words(word): rank
        for rank, step in enumerate(scale.split("<"))
        for word in step.split("|")
    }
    for scale in _SCALES
]


def scale_ranks(labels: Sequence[str]) -> list[int] | None:
    """Rank the labels if they are all distinct steps of one common scale."""
    words = [plain_words(label) for label in labels]
    for scale in _RANKS:
        ranks = [scale[word] for word in words if word in scale]
        if len(set(ranks)) == len(labels):
            return ranks
    return None


def is_non_answer(label: object) -> bool:
    """Whether a label, such as "Don't know", has no place on a scale."""
    if not isinstance(label, str):
        return False
    if not re.search(r"[^\W\d]", label):
        return label.strip() == "."
    return bool(_NON_ANSWER.fullmatch(plain_words(re.sub(r"^[\W\d]+|\W+$", "", label))))
