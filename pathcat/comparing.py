"""Fits side by side."""

import pandas as pd

from pathcat.analysis.tidy import with_text
from pathcat.errors import PathcatError
from pathcat.pathfit import PathFit
from pathcat.tables.checks.comparison import comparison


def compare(*fits: PathFit, **named_fits: PathFit) -> pd.DataFrame:
    """Set fits side by side, and test each against the one before it where they are nested.

    Two fits are nested if they have the same variables, rows and methods, and one has every edge,
    product and correlated pair of the other. Either may come first. The test is that the terms
    which only the larger has are all zero, so a small p-value speaks for the larger.

    Under "beta" and "slope", on a simple sample with no groups or imputations, it is the
    likelihood-ratio test of lavaan's ``anova()``. Otherwise it joins the terms' own tests, and one
    dropped edge has the p-value that `edges` gives it.

    Two joint fits need the same observed variables, rows and estimator. They are nested if one can
    imply whatever means and covariances the other does, as one factor is nested in two. Their test
    is that of ``anova()``: the likelihood ratio under "ml", and otherwise its scaled form.

    Parameters
    ----------
    *fits : PathFit
        Two or more, counting the named ones. They are called "model 1", "model 2" and so on.
    **named_fits : PathFit
        Fits under names of your own, as in ``compare(full=a, pruned=b)``.

    Returns
    -------
    DataFrame
        A row for each fit, group and measure: `model`, `n`, the columns of `goodness_of_fit` (whose
        `p_value` is here `deviance_p_value`), and `difference`, `difference_df` and `p_value`.
        Where there is no test those three are NaN, and the `note` says why.

    Examples
    --------
    >>> from pathcat import compare, datasets, fit
    >>> students = datasets.college_plans()
    >>> full = fit("iq ~ ses; plans ~ iq + ses", students, "beta")
    >>> chain = fit("ses -> iq -> plans", students, "beta")
    >>> compare(full=full, chain=chain)[["model", "cfi", "difference", "difference_df"]].round(2)
       model   cfi  difference  difference_df
    0   full  1.00         NaN            NaN
    1  chain  0.68      1145.8            1.0
    """
    by_name = {f"model {number}": fit for number, fit in enumerate(fits, start=1)}
    for name, fit in named_fits.items():
        if name in by_name:
            raise PathcatError(f"Two fits would be called {name!r}. Give one another name.")
        by_name[name] = fit
    for name, fit in by_name.items():
        if not isinstance(fit, PathFit):
            raise PathcatError(
                f"compare takes what pathcat.fit returns, but {name!r} is of type "
                f"{type(fit).__name__}. Pass each fit on its own, as in compare(full, pruned)."
            )
    if len(by_name) < 2:
        raise PathcatError("compare needs two or more fits, as in compare(full, pruned).")
    return with_text(comparison({name: fit._analysis for name, fit in by_name.items()}))
