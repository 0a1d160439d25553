"""The methods of each release, so that a stored fit keeps the numbers that it had.

A fit is computed afresh when it is opened. It stores the version of its methods, and this is the
one place that says what a version means. Other code asks for a trait, and never for the number.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Methods:
    """What differs between the versions of pathcat's methods."""

    version: int
    # Working models choose their terms from the data, and set ridges against Kish's effective n.
    chooses_terms: bool
    # Newton's method reuses an information matrix, which changes the last digits of a fit.
    reuses_information: bool
    # The interval of an unsigned measure holds zero whenever its test cannot rule zero out.
    opens_intervals_to_zero: bool
    # The interval of a level effect is wider where its level or its answer is rare.
    widens_rare_levels: bool
    # Under lonely="average", a group averages its own strata and not those of the whole sample.
    averages_strata_by_group: bool
    # Misspelt steps, and the phrases under "more_non_answers" in the word lists, are recognised.
    reads_more_labels: bool
    # An effect, share or definition that is also in another table has the test that it has there.
    tests_estimates_once: bool
    # "auto" ranks or bands a long end, and tests a short ordered one by ranks too.
    keeps_order_of_ends: bool
    # The bias of a modelled tau or lambda is found without overstating it for uneven levels.
    debiases_rare_levels: bool
    # Beside a product, a slope's limit away from zero allows for leverage and skew.
    widens_skewed_products: bool


def methods_of(version: int) -> Methods:
    """Return the methods of a version: 1 for releases 0.1 and 0.2, 2 for 0.3 and 3 for 0.4."""
    is_from_0_3 = version >= 2
    return Methods(
        version,
        chooses_terms=is_from_0_3,
        reuses_information=is_from_0_3,
        opens_intervals_to_zero=is_from_0_3,
        widens_rare_levels=is_from_0_3,
        averages_strata_by_group=is_from_0_3,
        reads_more_labels=is_from_0_3,
        tests_estimates_once=version >= 3,
        keeps_order_of_ends=version >= 3,
        debiases_rare_levels=version >= 3,
        widens_skewed_products=version >= 3,
    )


CURRENT = methods_of(3)
