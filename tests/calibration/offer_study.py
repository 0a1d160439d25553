"""How often the answers on offer are found, where nothing declares them.

Run `python -m tests.calibration.offer_study` to print the tables of docs/calibration.md.
"""

import numpy as np

from pathcat.data.meaning.labels.offer import offer_of
from pathcat.data.meaning.spelling import loose_text
from pathcat.scales.ranges import likely_range, tallied_answers
from tests.calibration.label_study import answer_lists

RANGES = ((1, 4), (1, 5), (1, 6), (1, 7), (0, 3), (0, 4), (0, 10), (-2, 2))
SAMPLES = 200  # For each range and size.


def answers(low, high, n, rng):
    """Three to six items of one trait, the last reversed, with uneven steps and a skew."""
    n_items = rng.integers(3, 7)
    trait = rng.normal(rng.uniform(-1, 1), size=n)
    items = 0.7 * trait + 0.7 * rng.normal(size=(n_items, n)) + rng.normal(0, 0.3, (n_items, 1))
    items[-1] *= -1
    reach = rng.uniform(1, 2.2)
    cuts = np.linspace(-reach, reach, high - low)
    cuts += rng.uniform(-0.3, 0.3, len(cuts)) * (cuts[1] - cuts[0])
    return np.digitize(items, cuts) + float(low)


def rates_for_numbers(n, spoil, rng):
    """The shares of samples in which the range is right: as seen, and as pathcat settles it."""
    right = []
    for low, high in RANGES:
        for _ in range(SAMPLES):
            scores = spoil(answers(low, high, n, rng), low, high, rng)
            found = likely_range(tallied_answers(scores, np.ones(n)))
            right.append([(scores.min(), scores.max()) == (low, high), found == (low, high)])
    return np.mean(right, axis=0)


def clean(scores, low, high, rng):
    return scores


def one_stray(scores, low, high, rng):
    scores[0, 0] = rng.choice([low - 1, high + 1, high + 2, 11 * high])
    return scores


def rates_for_words():
    """Count the lists whose order is read, and their scores with all steps or one fewer."""
    counts = dict.fromkeys(["lists", "changed", "gaps", "mended", "misplaced"], 0)
    for is_ordered, _, _, labels in answer_lists():
        labels = [loose_text(label) for label in labels]
        whole = offer_of(labels)
        if not is_ordered or whole is None or whole.is_numbered:
            continue
        counts["lists"] += 1
        counts["changed"] += whole.has_unchosen_steps
        for unchosen in labels if len(labels) > 3 else ():
            part = offer_of([label for label in labels if label != unchosen])
            if part is None:
                continue
            is_right = part.high == len(labels) and part.scores.items() <= whole.scores.items()
            counts["gaps"] += 1
            counts["mended"] += is_right
            counts["misplaced"] += part.has_unchosen_steps and not is_right
    return counts


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    for spoil in (clean, one_stray):
        for size in (50, 300, 2_000):
            seen, settled = rates_for_numbers(size, spoil, generator)
            print(f"| {spoil.__name__} | {size:,} | {seen:.1%} | {settled:.1%} |")
    print(rates_for_words())
