"""The result of `pathcat.fit`. Each method hands over to a layer below.

Whatever needs Matplotlib is imported when first used, which keeps `import pathcat` quick.
"""

import inspect
import os
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, NoReturn

import networkx as nx
import pandas as pd

from pathcat.analysis import Analysis, storage, with_text
from pathcat.audience import COMMAND_LINE, PYTHON, addressing, audience
from pathcat.basics.arrays import Name
from pathcat.diagram.style import Style
from pathcat.errors import PathcatError, check_choice, listing
from pathcat.report.contents import Contents
from pathcat.report.figures import graphs
from pathcat.report.summary import summary
from pathcat.running.refitting import Rows, refit
from pathcat.tables.pruning import prune
from pathcat.tables.registry import TABLES, find_table


class PathFit:
    """A fitted path model. It cannot be changed, and it can be pickled.

    Its tables are long DataFrames at full precision, in causal order. Each has a `measure` column,
    and a `group` column under `by`. Under ``measure="auto"`` a row names its own measure, or
    "mixed" if its edges have several; it has no value if only some of those have a sign. The
    *estimate columns* are `estimate`, `std_error`, `statistic` (their ratio), `p_value`,
    `conf_low`, `conf_high`, and a `note` that says why a value is missing or unsafe.

    Examples
    --------
    >>> from pathcat import datasets, fit
    >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
    >>> result.n, result.n_dropped, result.levels["plans"]
    (10318, 0, ['no', 'yes'])
    """

    _analysis: Analysis
    _rows: Rows | None  # They are not pickled.

    def __init__(self, analysis: Analysis, rows: Rows | None = None) -> None:
        object.__setattr__(self, "_analysis", analysis)
        object.__setattr__(self, "_rows", rows)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError("A PathFit cannot be changed. Its refit() makes another.")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    def __getstate__(self) -> dict[str, Any]:
        return storage.store(self._analysis)

    def __setstate__(self, state: dict[str, Any]) -> None:
        object.__setattr__(self, "_analysis", storage.restore(state))
        object.__setattr__(self, "_rows", None)

    def __repr__(self) -> str:
        return self.summary()

    def _table(self, name: str, *arguments: Any, **options: Any) -> pd.DataFrame:
        return with_text(TABLES[name].records(self._analysis, *arguments, **options))

    @property
    def n(self) -> float:
        """The number of observations used."""
        return self._analysis.tally.cells.n

    @property
    def n_dropped(self) -> float:
        """The number of observations dropped for a missing value or a weight of zero."""
        return self._analysis.tally.n_dropped

    @property
    def levels(self) -> dict[Name, list[Any]]:
        """Each variable's levels in the order used, lowest first. A covariance matrix has none."""
        tally = self._analysis.tally
        return {} if tally.moments else dict(tally.cells.levels)

    @property
    def graph(self) -> nx.DiGraph:
        """A copy of the DAG."""
        return self._analysis.spec.dag.without_products.graph.copy()

    @property
    def tables(self) -> tuple[str, ...]:
        """The names that `table` takes. Each is also a method."""
        return tuple(TABLES)

    def table(self, name: str, /, *arguments: Any, **options: Any) -> pd.DataFrame:
        """Any table, by its name. Each is computed once for its arguments.

        Parameters
        ----------
        name : str
            One of `tables`.
        *arguments, **options
            Those of the method that has this name.

        Returns
        -------
        DataFrame
            A copy, which is yours to change.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> result.tables[:3]
        ('edges', 'paths', 'effects')
        >>> result.table("effects", source="ses", target="plans").effect.tolist()
        ['direct', 'indirect', 'total']
        """
        method = getattr(self, find_table(name).name)
        signature = inspect.signature(method)
        try:
            signature.bind(*arguments, **options)
        except TypeError as error:
            takes = listing(signature.parameters, most=20) or "no argument"
            raise PathcatError(f"The table {name!r} takes {takes}: {error}.") from None
        return method(*arguments, **options)

    def refit(self, **changes: Any) -> "PathFit":
        """Fit again, with some arguments of `fit` changed and the others as they were.

        A pickled fit has its cells, but not its rows. Without rows, these can change: `measure`,
        `controls`, `adjust`, `layer_weights`, `inference`, `confidence`, `n_resamples`, `labels`
        and `correlated`; `model`, `covariates`, `tolerance` and `match`, if the fit keeps the same
        variables; and `rng`, if nothing was imputed or latent. Imputed and latent values then stay
        as they were drawn.

        Any other change reads the data again. A file that has changed since is refused. A frame is
        not copied, so with pandas 2 or a lazy frame, later edits to its values are read too.

        Parameters
        ----------
        **changes
            Arguments of `fit`, such as ``measure="gamma"``. Each replaces the old one whole.
            `data` gives other rows, or gives a pickled fit its own back.

        Returns
        -------
        PathFit
            A new fit. Pruned edges stay out, unless `model` is given.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit("iq -> plans", datasets.college_plans())
        >>> result.refit(measure="gamma").edges().estimate.round(3).tolist()
        [0.574]
        >>> result.refit(where={"sex": "male"}).n
        4991
        """
        return PathFit(*refit(self._analysis, self._rows, changes))

    def edges(self) -> pd.DataFrame:
        """The partial association of each edge.

        Returns
        -------
        DataFrame
            `source`, `target`, `given`, the estimate columns, `debiased` and `n`.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> result.edges().loc[3, ["source", "target", "given"]].tolist()
        ['ses', 'plans', ('iq', 'encouragement')]
        """
        return self._table("edges")

    def paths(self, source: Name | None = None, target: Name | None = None) -> pd.DataFrame:
        """The product of the edges along each directed path, for up to 10,000 paths.

        Parameters
        ----------
        source, target : variable, optional
            Keep only the paths that start, or end, here.

        Returns
        -------
        DataFrame
            `source`, `target`, `path` (a tuple) and the estimate columns.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> result.paths("iq", "plans").path.tolist()
        [('iq', 'plans'), ('iq', 'encouragement', 'plans')]
        """
        return self._table("paths", source, target)

    def effects(self, source: Name | None = None, target: Name | None = None) -> pd.DataFrame:
        """The direct, indirect and total effect between each connected pair.

        Parameters
        ----------
        source, target : variable, optional
            Keep only the effects of, or on, this variable.

        Returns
        -------
        DataFrame
            `source`, `target`, `effect` and the estimate columns.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> result.effects("ses", "plans").estimate.round(4).tolist()
        [0.1067, 0.1438, 0.2506]
        """
        return self._table("effects", source, target)

    def defined(self, /, **expressions: str) -> pd.DataFrame:
        """Estimate the model's ``:=`` lines, and any other functions of the edges.

        Parameters
        ----------
        **expressions : str
            More quantities, by name. An expression has numbers, ``+ - * /``, brackets, edge names
            (``m ~ a*x``), earlier definitions, ``path(x, m, y)``, ``direct(x, y)``,
            ``indirect(x, y)`` and ``total(x, y)``.

        Returns
        -------
        DataFrame
            `name`, `expression` and the estimate columns. A ratio whose denominator may be zero
            has no interval.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> gap = "path(ses, encouragement, plans) - path(ses, iq, plans)"
        >>> result.defined(gap=gap).estimate.round(3).tolist()
        [0.069]
        """
        return self._table("defined", expressions=expressions or None)

    def correlated(self) -> pd.DataFrame:
        """The association of each correlated pair, given the parents of both.

        Returns
        -------
        DataFrame
            As `edges`. With `beta` it is a partial correlation.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> model = "ses -> iq + encouragement -> plans; iq ~~ encouragement"
        >>> fit(model, datasets.college_plans()).correlated().given.tolist()
        [('ses',)]
        """
        return self._table("correlated")

    def describe(self) -> pd.DataFrame:
        """The people of the fit: the table with which a paper starts.

        Returns
        -------
        DataFrame
            `variable`, `level`, `n` and `percent` for each level; or `n`, `mean` and `sd` for a
            scale, or a number with over 12 values. All but `n` are weighted if the fit is, and
            averaged over imputations. `missing` counts those who lacked it, in all groups together.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> table = fit("gender -> N1; age -> N1", datasets.personality(), "beta").describe()
        >>> table.percent.round().tolist()[:2], table["mean"].round().tolist()[2]
        ([33.0, 67.0], 29.0)
        """
        return self._table("describe")

    def reliability(self) -> pd.DataFrame:
        """How well the items of each scale or latent variable hang together.

        Returns
        -------
        DataFrame
            `scale`, its number of `items`, Cronbach's `alpha`, McDonald's `omega`, the `srmr` that
            one factor leaves, `n` and `note`. The figures are of the items' scores, after any
            reversing, among the people of the fit. `low` and `high` say what its two ends mean:
            they are, as text, the end answers of the first item that is not reversed. `ave` is the
            mean squared loading, and `composite` the reliability that the loadings give.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit("age -> worry", datasets.personality(), scales={"worry": ["N*"]})
        >>> result.reliability()[["scale", "items", "alpha", "low", "high"]].round(2)
           scale  items  alpha low high
        0  worry      5   0.81   1    6
        """
        return self._table("reliability")

    def loadings(self) -> pd.DataFrame:
        """How closely each item follows its scale or latent variable.

        Returns
        -------
        DataFrame
            `scale`, `item`, whether it is `reversed`, its standardised `loading` and its
            correlation with the sum of the others, `item_rest`, both after any reversing; and
            `note`. A latent variable's loadings have a `std_error` from the joint model, with
            `p_value`, `conf_low` and `conf_high`.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit("age -> worry", datasets.personality(), scales={"worry": ["N*"]})
        >>> result.loadings().loading.round(1).tolist()
        [0.8, 0.8, 0.8, 0.6, 0.5]
        """
        return self._table("loadings")

    def raw(self) -> pd.DataFrame:
        """The association of each pair of variables, with only the covariates held constant.

        Returns
        -------
        DataFrame
            `source`, `target` and the estimate columns.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> result.raw().query("target == 'plans'").estimate.round(3).tolist()
        [0.275, 0.265, 0.51]
        """
        return self._table("raw")

    def decompose(self, source: Name | None = None, target: Name | None = None) -> pd.DataFrame:
        """Split each raw association into total + spurious + unanalysed + residual.

        Parameters
        ----------
        source, target : variable, optional
            Keep only the pairs with this source, or this target.

        Returns
        -------
        DataFrame
            `source`, `target`, `raw`, `raw_tau_b`, `direct`, `indirect`, `total`, `spurious`
            (through common causes), `unanalysed` (through two roots or a correlated pair),
            `residual`, `residual_std_error`, `residual_p_value`, `indirect_share` (of the total),
            `note`, `indirect_share_low` and `indirect_share_high`.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> result.decompose("iq", "plans")[["raw", "total", "spurious", "residual"]].round(4)
              raw   total  spurious  residual
        0  0.2649  0.1912    0.0478    0.0258
        """
        return self._table("decompose", source, target)

    def shares(self, source: Name, target: Name) -> pd.DataFrame:
        """Split a raw association into parts that add up exactly, through nominal variables too.

        It serves the measures that count pairs, gk_tau, theil_u and epsilon_squared. A variable of
        more than 12 ordered levels is cut into 10 bands, and covariates count as causes of every
        variable.

        Parameters
        ----------
        source, target : variable
            The pair.

        Returns
        -------
        DataFrame
            `source`, `target`, `effect`, `path`, the estimate columns, and `share` (of the total)
            with `share_low` and `share_high`. The effects are "path" (a row for each of up to 1,000
            paths), "direct", "indirect", "total", "spurious", "unanalysed", "residual" and "raw".

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> result.shares("ses", "plans").query("effect == 'path'").estimate.round(4).tolist()
        [0.1156, 0.0384, 0.1036, 0.0173]
        """
        return self._table("shares", source, target)

    def level_effects(self, source: Name, target: Name, reference: Any = None) -> pd.DataFrame:
        """How each level of a cause changes the chance of each level of an outcome.

        Parameters
        ----------
        source, target : variable
            The cause and the outcome. Continuous ones are cut into bands, as in `shares`.
        reference : optional
            The level of the cause that the others are set against. The default is the lowest, or
            for a cause with no order the commonest. A value stands for the band that holds it.

        Returns
        -------
        DataFrame
            `source`, `target`, `source_level`, `reference`, `target_level`, `effect` ("path",
            "direct", "indirect" or "total"), `path` and the estimate columns. They do not depend
            on the measure, so there is no `measure` column.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> table = result.level_effects("ses", "plans")
        >>> high = table.query("source_level == 'high' and target_level == 'yes'")
        >>> high.estimate.round(2).tolist()
        [0.22, 0.07, 0.19, 0.03, 0.22, 0.3, 0.52]
        """
        return self._table("level_effects", source, target, reference=reference)

    def mediation(
        self,
        source: Name,
        target: Name,
        *,
        compare: Sequence[Any] | None = None,
        outcome: Any = None,
        scale: Literal[
            "auto", "somers_d", "difference", "mean", "risk_ratio", "odds_ratio"
        ] = "auto",
        hidden: Mapping[tuple[Name, Name], float] | None = None,
        between_groups: bool = False,
        moderator: Name | Sequence[Name] | None = None,
        at: Any = None,
        reference: Any = None,
    ) -> pd.DataFrame:
        """Natural direct and indirect effects: how much of an effect is mediated.

        Each variable on the way gets a model, and the models are run forward with the source set
        apart for each of its edges. Causes may interact, and any variable may be nominal.

        Parameters
        ----------
        source, target : variable
            The cause and the outcome.
        compare : (reference, level), optional
            Two levels of the source. Somers' d otherwise uses all of an ordered one. Other scales
            set the highest level against the lowest, or the upper quartile against the lower; under
            a linear measure it moves by one unit. Each nominal level is set against the commonest.
        outcome : level or list of levels, optional
            The answer whose chance is wanted. The default is each level, or the second of two.
        scale : {"auto", "somers_d", "difference", "mean", "risk_ratio", "odds_ratio"}
            "auto" is the difference of chances if `outcome` is given or the target is nominal;
            otherwise the mean under a linear measure, and Somers' d under any other.
        hidden : mapping, optional
            An assumed correlation of two variables' hidden causes, as in ``{("m", "y"): 0.3}``.
        between_groups : bool
            Under `by`, test each part's difference between every two groups instead.
        moderator : variable or list of variables, optional
            Give the effects at each of its values, in a column `at`, and then the last less the
            first, at "difference". The source must not affect it. With several, `at` holds a tuple
            for each combination, and each has its differences at the values of the others.
        at : list or mapping, optional
            Those values, by name if there are several moderators. The default is the levels, or
            the 16th, 50th and 84th percentiles.
        reference : level, optional
            Set each other level of the source against this one, in place of `compare`.

        Returns
        -------
        DataFrame
            `source`, `target`, `scale`, `reference`, `source_level`, `target_level`, `effect`,
            `via`, the estimate columns, and `share` (of the total) with `share_low` and
            `share_high`. The effects are "via" each mediator that the source acts on, "direct",
            "indirect" and "total"; with no moderator also "raw", which holds nothing constant, and
            "spurious", which is raw less total; and between two levels also "pure_direct",
            "total_direct", "pure_indirect", "total_indirect" and "interaction".
            Ratios multiply, and their `statistic` and `share` are those of the logarithm. If a
            moderator has more than two levels, each "difference" has the F test that the effect is
            the same at them all, in `joint_statistic`, `joint_df` and `joint_p_value`. If they are
            ordered, `trend`, `trend_std_error` and `trend_p_value` give the effect's change for one
            unit of the moderator; for a ratio, that of its logarithm.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> table = result.mediation("iq", "plans").head(4)
        >>> dict(zip(table.effect, table.estimate.round(2)))
        {'via': 0.07, 'direct': 0.14, 'indirect': 0.07, 'total': 0.21}
        """
        return self._table(
            "mediation",
            source,
            target,
            compare=compare,
            outcome=outcome,
            scale=scale,
            hidden=hidden,
            between_groups=between_groups,
            moderator=moderator,
            at=at,
            reference=reference,
        )

    def margins(self, source: Name, target: Name, *, outcome: Any = None) -> pd.DataFrame:
        """The percentages behind an edge or effect, as observed and as adjusted.

        Parameters
        ----------
        source, target : variable
            The cause and the outcome. A cause of more than 12 ordered levels is cut into fifths.
        outcome : level or list of levels, optional
            The answer whose share is wanted; a list counts as one. The default is every answer.

        Returns
        -------
        DataFrame
            `source`, `target`, `source_level`, `target_level`, `adjusted` and the estimate columns
            of that answer's share, from 0 to 1. A scale, or an outcome of more than 12 ordered
            levels, has its mean instead. `adjusted` is "no" for the weighted crosstab, "total" for
            the share had everyone that level, and "direct" had they also kept their own mediators.
            A share is not tested against zero, so `statistic` and `p_value` are NaN.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> table = result.margins("iq", "plans")
        >>> rows = table.query("source_level == 'high' and target_level == 'yes'")
        >>> dict(zip(rows.adjusted, rows.estimate.round(2)))
        {'no': 0.59, 'total': 0.52, 'direct': 0.45}
        """
        return self._table("margins", source, target, outcome=outcome)

    def gap(
        self,
        source: Name,
        target: Name,
        *,
        compare: Sequence[Any] | None = None,
        reference: Any = None,
        outcome: Any = None,
        steps: Sequence[Any] | None = None,
    ) -> pd.DataFrame:
        """How a gap shrinks as the confounders and then the mediators are held constant.

        This is the table of Model 1, 2, 3. Its rows are differences of chances or of means, so
        they can be compared, as the coefficients of nested logits cannot.

        Parameters
        ----------
        source, target : variable
            The cause and the outcome.
        compare, reference, outcome : optional
            As in `mediation`. With no `outcome`, a scale or a target of more than 12 ordered
            levels has its mean.
        steps : list, optional
            The mediators that enter at each step, as in ``[["income", "wealth"], "smoking"]``. The
            default is each mediator, in causal order.

        Returns
        -------
        DataFrame
            `source`, `target`, `reference`, `source_level`, `target_level`, `step` ("raw",
            "confounders", and then what entered), the estimate columns of the gap that is left,
            and the share of the raw gap that is gone: `explained`, `explained_low` and
            `explained_high`.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> result.gap("iq", "plans")[["step", "estimate", "explained"]].round(2)
                    step  estimate  explained
        0            raw      0.48       0.00
        1    confounders      0.38       0.22
        2  encouragement      0.26       0.46
        """
        return self._table(
            "gap",
            source,
            target,
            compare=compare,
            reference=reference,
            outcome=outcome,
            steps=steps,
        )

    def moderation(self) -> pd.DataFrame:
        """The effects at the values of each moderator in the model, as reports show them.

        Returns
        -------
        DataFrame
            `moderator`, `at`, and the columns of `mediation`, for the longest chain of causes that
            takes in the moderated edge.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit("plans ~ ses + sex + ses:sex", datasets.college_plans())
        >>> result.moderation().query("effect == 'total'")["at"].tolist()
        ['male', 'female', 'difference']
        """
        return self._table("moderation")

    def robustness(self) -> pd.DataFrame:
        """For each edge, the correlation of its ends' hidden causes that would explain it away.

        Returns
        -------
        DataFrame
            `source`, `target`, `rho`, `rho_low`, `rho_high` and `note`. Under a linear measure it
            is the partial correlation. An edge with a nominal end has none.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> result.robustness().rho.round(1).tolist()
        [0.3, 0.5, 0.3, 0.3, 0.4, 0.7]
        """
        return self._table("robustness")

    def covariance(self, measure: str | None = None) -> pd.DataFrame:
        """The joint covariance of the edges' estimates.

        Parameters
        ----------
        measure : str, optional
            One of the fit's measures. The default is the first.

        Returns
        -------
        DataFrame
            Square, indexed both ways by (source, target), and first by group under `by`.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> variance = result.covariance().loc[("ses", "plans"), ("ses", "plans")]
        >>> print(f"{variance**0.5:.6f}")
        0.006053
        """
        return self._table("covariance", measure=measure)

    def layers(self, source: Name, target: Name) -> pd.DataFrame:
        """The association in each layer of an edge. Their weighted mean is the edge.

        An edge whose controls are modelled has no layers, and is refused.

        Parameters
        ----------
        source, target : variable
            The edge.

        Returns
        -------
        DataFrame
            A column for each control, `n`, `weight` and the estimate columns. A control whose
            name is one of these gets the suffix "_level".

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> result.layers("ses", "encouragement").iq.tolist()
        ['low', 'lower middle', 'upper middle', 'high']
        """
        return self._table("layers", source, target)

    def homogeneity(self) -> pd.DataFrame:
        """Test, for each edge, that its layers share one value.

        With ``adjust="model"`` it tests the source's interactions with the controls.

        Returns
        -------
        DataFrame
            `source`, `target`, `statistic`, `df`, `p_value` and `note`.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> result.homogeneity().df.tolist()
        [0, 3, 3, 7, 7, 15]
        """
        return self._table("homogeneity")

    def parameters(self) -> pd.DataFrame:
        """Every parameter of the joint model, free or fixed, and then each ``:=`` line.

        A fit with `estimator` has a joint model, and so has any fit with a latent variable.

        Returns
        -------
        DataFrame
            `lhs`, `op` and `rhs` as lavaan writes them, `label`, the estimate columns in the
            model's own units, `standardized` and `standardized_std_error`.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit("N =~ N1 + N2 + N3", datasets.personality(), estimator="ml")
        >>> result.parameters()[["lhs", "op", "rhs", "estimate", "standardized"]].head(2).round(2)
          lhs  op rhs  estimate  standardized
        0   N  =~  N1      1.00          0.85
        1   N  =~  N2      0.96          0.84
        """
        return self._table("parameters")

    def omitted(self) -> pd.DataFrame:
        """Test each pair with no arrow, given the parents of both, which d-separate them.

        Returns
        -------
        DataFrame
            As `edges`, with `p_adjusted` by Holm's method within each measure and group.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit("ses -> iq -> plans", datasets.college_plans())
        >>> result.omitted().loc[0, ["source", "target", "given"]].tolist()
        ['ses', 'plans', ('iq',)]
        """
        return self._table("omitted")

    def goodness_of_fit(self) -> pd.DataFrame:
        """Test the DAG as a whole. Its roots are left free to be associated.

        Returns
        -------
        DataFrame
            `deviance` against the saturated table, with `df`, `p_value`, `aic` (deviance - 2 df)
            and `bic` (deviance - df ln n); `fisher_c` over the omitted edges, with `fisher_df`
            and `fisher_p_value`; `note`; and `chi_square` with `chi_square_df`, `cfi`, `tli`,
            `rmsea` with its 90% limits `rmsea_low` and `rmsea_high`, and `srmr`. Under "beta" and
            "slope" those are lavaan's; under other signed measures they test the omitted edges.
            With a latent variable they are those of the whole model, items and all. A joint fit
            has one row for all groups; its `p_value` is that of `chi_square`, its `deviance` is
            that before scaling, and `aic` and `bic` are lavaan's.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> model = "iq ~ ses; encouragement ~ ses + iq; plans ~ iq + encouragement"
        >>> fit(model, datasets.college_plans()).goodness_of_fit()[["deviance", "df"]].round(4)
           deviance  df
        0  352.1046  24
        """
        return self._table("goodness_of_fit")

    def modifications(self) -> pd.DataFrame:
        """Score tests of the parameters that the joint model could free, the largest first.

        Any fit with a latent variable has a joint model, whatever its measure.

        Returns
        -------
        DataFrame
            `lhs`, `op` and `rhs`, as the line would be written; its `score` and `p_value`; the
            `change` that is expected of it; the most that a standardised edge `moves` then, in its
            standard errors, and which `edge` that is; and `note`.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit("N =~ N1 + N2 + N3 + N4 + N5", datasets.personality(), estimator="ml")
        >>> result.modifications().loc[0, ["lhs", "op", "rhs"]].tolist()
        ['N1', '~~', 'N2']
        """
        return self._table("modifications")

    def explained(self) -> pd.DataFrame:
        """How much of each target its parents explain together, as R² does in a regression.

        The index is R² for `beta` and `pearson`, the multiple form of lambda, tau or u for those,
        and Agresti's tau for ordinal measures. Covariates are controlled for. If a variable is
        nominal, or covariates are modelled, it is gk_tau, or epsilon_squared for a measurement.

        Returns
        -------
        DataFrame
            `target`, `sources`, `index` and the estimate columns.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans(), "beta")
        >>> result.explained().estimate.round(4).tolist()
        [0.0764, 0.2289, 0.3616]
        """
        return self._table("explained")

    def group_tests(self) -> pd.DataFrame:
        """Test that each edge, and each total effect, is the same in all groups.

        Returns
        -------
        DataFrame
            `source`, `target`, `effect` ("direct" is the edge), `chi_square`, `df`, `p_value`, and
            `holm_p_value`, which allows for the number of tests. If the groups are ordered,
            `trend` is the change for one step from group to group, with `trend_std_error` and
            `trend_p_value`. Last comes `note`.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit("iq -> plans", datasets.college_plans(), by="ses")
        >>> result.group_tests().loc[0, ["source", "target", "effect"]].tolist()
        ['iq', 'plans', 'direct']
        """
        return self._table("group_tests")

    def compare_groups(self) -> pd.DataFrame:
        """Test the difference of every edge and effect between each pair of groups.

        Returns
        -------
        DataFrame
            `group`, `other_group`, `source`, `target`, `effect` ("direct" is the edge), and the
            estimate columns of `group` less `other_group`. The p-values are not adjusted.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit("iq -> plans", datasets.college_plans(), by="sex")
        >>> result.compare_groups().loc[0, ["group", "other_group", "effect"]].tolist()
        ['male', 'female', 'direct']
        """
        return self._table("compare_groups")

    def invariance(self) -> pd.DataFrame:
        """Test, step by step, that the items measure the same in all the groups of `by`.

        Returns
        -------
        DataFrame
            `step` ("configural", and then each kind of `equal` in turn), the indices of fit, the
            test against the step before in `difference`, `difference_df` and `p_value`,
            `cfi_change` and `note`.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> model = "N =~ N1 + N2 + N3 + N4"
        >>> result = fit(model, datasets.personality(), estimator="ml", by="gender")
        >>> result.invariance().step.tolist()[:3]
        ['configural', 'loadings', 'intercepts']
        """
        return self._table("invariance")

    def correlations(self) -> pd.DataFrame:
        """The correlation of each two variables of the model, with nothing held constant.

        Returns
        -------
        DataFrame
            `source`, `target`, `measure`, the estimate columns, and for two scales or latent
            variables their `htmt`. The measure is Pearson's r under a linear one; otherwise tau-b,
            or Cramér's V with a nominal variable.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> fit("iq -> plans", datasets.college_plans()).correlations().measure.tolist()
        ['tau_b']
        """
        return self._table("correlations")

    def sensitivity(self, source: Name, target: Name) -> pd.DataFrame:
        """The effects after merging two adjacent levels, for each such merge of any variable.

        Parameters
        ----------
        source, target : variable
            Whose effects to follow.

        Returns
        -------
        DataFrame
            `variable`, the two levels `merged`, `direct`, `indirect` and `total`, each one's
            `_change`, and the total's standard error, p-value and interval.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> result.sensitivity("ses", "plans").loc[0, ["variable", "merged"]].tolist()
        ['ses', ('low', 'lower middle')]
        """
        return self._table("sensitivity", source, target)

    def prune(self, alpha: float = 0.05, keep: Any = ()) -> "PathFit":
        """Drop the edge with the largest p-value, refit, and repeat, on the same rows.

        With several measures or groups, an edge is judged by its smallest p-value: it stays if
        any of them finds it. An edge with no p-value stays too. Under lambda, the test is that of
        independence, since lambda can be zero on an edge that exists.

        Parameters
        ----------
        alpha : float
            Stop when every p-value is below this.
        keep : list of edges, or model text
            Edges that are never dropped.

        Returns
        -------
        PathFit
            A new fit, whose `dropped` lists what went and why.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit("sex -> iq -> plans", datasets.college_plans())
        >>> list(result.prune().graph.edges)
        [('iq', 'plans')]
        """
        return PathFit(prune(self._analysis, alpha, keep), self._rows)

    def dropped(self) -> pd.DataFrame:
        """The edges that `prune` dropped, each as it stood at its step.

        Returns
        -------
        DataFrame
            `step`, `source`, `target`, `given`, `estimate`, `p_value` and `reason`.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit("sex -> iq -> plans", datasets.college_plans())
        >>> result.prune().dropped().loc[0, ["source", "target"]].tolist()
        ['sex', 'iq']
        """
        return self._table("dropped")

    def cautions(
        self, wording: Literal["python", "command", "prose"] | None = None
    ) -> pd.DataFrame:
        """Every warning about the data and every note of the reported tables, the gravest first.

        Parameters
        ----------
        wording : {"python", "command", "prose"}, optional
            Whether advice names arguments, names flags, or has no code in it.

        Returns
        -------
        DataFrame
            `kind` (a fixed name, to filter by), `severity` ("misleading", "missing", "rough" or
            "remark"), what it is `about`, and its `text`.

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit("sex -> iq -> plans", datasets.college_plans()).prune()
        >>> result.cautions().loc[0, ["kind", "severity"]].tolist()
        ['after_selection', 'misleading']
        """
        check_choice("wording", wording, (None, "python", "command", "prose"))
        table = TABLES["cautions"].records(self._analysis)
        readers = {None: audience(), "python": PYTHON, "prose": PYTHON, "command": COMMAND_LINE}
        with addressing(readers[wording]):
            return with_text(table, "text", as_prose=wording == "prose")

    def summary(self, full: bool = False, *, outcome: Name | None = None) -> str:
        """The fit as text. By default this is what ``print(fit)`` shows, about one screen.

        Parameters
        ----------
        full : bool
            Show every table and note.
        outcome : variable, optional
            The variable whose causes lead. The default is the one that most paths reach.

        Returns
        -------
        str

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> print(result.summary())
        Path analysis of 4 variables and 6 edges
        n = 10,318...
        """
        return summary(Contents(self._analysis.about(outcome)), full)

    def draw(
        self,
        ax: Any = None,
        *,
        measures: str | Sequence[str] | None = None,
        brackets: Literal["t", "se", "interval", "stars"] | None = "t",
        digits: int = 2,
        direction: Literal["auto", "LR", "TB", "RL", "BT"] = "auto",
        labels: Mapping[Any, str] | None = None,
        highlight: tuple[Name, Name] | None = None,
        pos: Mapping[Any, Sequence[float]] | None = None,
        caption: bool = True,
        width: float | None = None,
        height: float | None = None,
        hide: float | None = None,
        items: bool = False,
    ) -> Any:
        """Draw the path diagram.

        The artists carry the gids ``node:NAME``, ``edge:SOURCE->TARGET`` and
        ``label:SOURCE->TARGET``, for restyling.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw, scaled to fit; under `by`, one for each group. The default is a new
            figure, as large as the content needs within the frame.
        measures : str or list of str, optional
            Which of the fitted measures to show, in order. The first sets each arrow's look.
        brackets : {"t", "se", "interval", "stars", None}
            What follows each coefficient.
        digits : int
            Decimal places.
        direction : {"auto", "LR", "TB", "RL", "BT"}
            Which way causes run: left to right, top to bottom, or the reverse. "auto" is left to
            right if that fits, and otherwise top to bottom.
        labels : mapping, optional
            Display names, which override the fit's, the nodes' and a file's labels.
        highlight : (source, target), optional
            Bring out the paths between two variables.
        pos : mapping, optional
            An (x, y) for each box, in any unit, with y upward.
        caption : bool
            Whether to say beneath the diagram what it shows.
        width, height : float, optional
            The frame that the figure must fit, in inches. The default is a page, 6.5 by 8.5.
        hide : float, optional
            Leave out the arrows whose p-value is at least this, without fitting again.
        items : bool
            Whether to draw each latent variable's items, with their loadings.

        Returns
        -------
        Axes, or under `by` an array of them

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> ax = result.draw(brackets="se", digits=3)
        >>> [text.get_text() for text in ax.texts if text.get_gid() == "label:ses->plans"]
        ['0.107 (0.006)']
        """
        style = Style(
            measures=measures,
            brackets=brackets,
            digits=digits,
            direction=direction,
            labels=labels,
            highlight=highlight,
            pos=pos,
            caption=caption,
            width=width,
            height=height,
            hide=hide,
            items=items,
        )
        return _pictures().draw_diagram(Contents(self._analysis), style, ax)

    def plot_decomposition(
        self,
        source: Name | None = None,
        target: Name | None = None,
        *,
        measure: str | None = None,
        ax: Any = None,
    ) -> Any:
        """Chart each pair's parts against its raw association and that one's interval.

        Parameters
        ----------
        source, target : variable, optional
            As in `decompose`.
        measure : str, optional
            One of the fit's measures. The default is the first.
        ax : Axes, optional
            As in `draw`.

        Returns
        -------
        Axes, or under `by` an array of them

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> [row.get_text() for row in result.plot_decomposition("iq").get_yticklabels()]
        ['iq → encouragement', 'iq → plans']
        """
        return _pictures().plot_decomposition(
            Contents(self._analysis.only(measure)), source, target, ax
        )

    def plot_shares(
        self, source: Name, target: Name, *, measure: str | None = None, ax: Any = None
    ) -> Any:
        """Chart the exact shares of a raw association, with their intervals.

        Parameters
        ----------
        source, target : variable
            As in `shares`. Up to 16 indirect paths get a bar each.
        measure : str, optional
            One of the fit's measures. The default is the first.
        ax : Axes, optional
            As in `draw`.

        Returns
        -------
        Axes, or under `by` an array of them

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> [row.get_text() for row in result.plot_shares("iq", "plans").get_yticklabels()]
        ['direct', 'by encouragement', 'total effect', 'spurious', 'raw association']
        """
        return _pictures().plot_shares(Contents(self._analysis.only(measure)), source, target, ax)

    def plot_level_effects(
        self, source: Name, target: Name, reference: Any = None, *, ax: Any = None
    ) -> Any:
        """Chart the direct, indirect and total level effects, with their intervals.

        Parameters
        ----------
        source, target, reference
            As in `level_effects`. Of an outcome with two levels, only the second is shown.
        ax : Axes, optional
            As in `draw`.

        Returns
        -------
        Axes, or under `by` an array of them

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> [row.get_text() for row in result.plot_level_effects("ses", "plans").get_yticklabels()]
        ['plans: yes', 'ses lower middle', 'ses upper middle', 'ses high']
        """
        return _pictures().plot_level_effects(
            Contents(self._analysis), (source, target), reference, ax
        )

    def plot_mediation(self, source: Name, target: Name, *, ax: Any = None, **options: Any) -> Any:
        """Chart the counterfactual effects, with their intervals.

        Parameters
        ----------
        source, target, **options
            As in `mediation`, but for `between_groups`. With a moderator, each effect is drawn
            against it, and the marks on a band show where it leaves zero.
        ax : Axes, optional
            As in `draw`.

        Returns
        -------
        Axes, or under `by` an array of them

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> [row.get_text() for row in result.plot_mediation("iq", "plans").get_yticklabels()]
        ['via encouragement', 'direct', 'total effect']
        """
        known = ("compare", "reference", "outcome", "scale", "hidden", "moderator", "at")
        _check_options(options, *known)
        pictures = _pictures("mediation_pictures")
        return pictures.plot_mediation(Contents(self._analysis), (source, target), options, ax)

    def plot_margins(
        self, source: Name, target: Name, *, outcome: Any = None, ax: Any = None
    ) -> Any:
        """Chart the observed and adjusted percentages at each level of a cause.

        Parameters
        ----------
        source, target, outcome
            As in `margins`. Of an outcome with two levels, only the second is shown.
        ax : Axes, optional
            Where to draw: one for each answer in each group. The default is a new figure that fits
            a page.

        Returns
        -------
        Axes, or an array of them if there are several

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> [row.get_text() for row in result.plot_margins("iq", "plans").get_yticklabels()]
        ['low', 'lower middle', 'upper middle', 'high']
        """
        pictures = _pictures("gap_pictures")
        return pictures.plot_margins(Contents(self._analysis), (source, target), outcome, ax)

    def plot_gap(self, source: Name, target: Name, *, ax: Any = None, **options: Any) -> Any:
        """Chart a gap as it shrinks from step to step, with its intervals.

        Parameters
        ----------
        source, target, **options
            As in `gap`.
        ax : Axes, optional
            Where to draw: one for each contrast and answer in each group. The default is a new
            figure that fits a page.

        Returns
        -------
        Axes, or an array of them if there are several

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> [row.get_text() for row in result.plot_gap("iq", "plans").get_yticklabels()]
        ['raw', '+ confounders', '+ encouragement']
        """
        _check_options(options, *TABLES["gap"].options)
        pictures = _pictures("gap_pictures")
        return pictures.plot_gap(Contents(self._analysis), (source, target), options, ax)

    def plot_robustness(
        self, source: Name, target: Name, mediator: Name = None, *, ax: Any = None, **options: Any
    ) -> Any:
        """Chart the indirect effect against a hidden correlation of a mediator with the target.

        Parameters
        ----------
        source, target, **options
            As in `mediation`, with `compare`, `outcome` and `scale`.
        mediator : variable, optional
            The default is the last ordered mediator that acts on the target.
        ax : Axes, optional
            As in `draw`.

        Returns
        -------
        Axes, or under `by` an array of them

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> result.plot_robustness("iq", "plans").get_legend_handles_labels()[1]
        ['95% interval', 'indirect effect']
        """
        _check_options(options, "compare", "outcome", "scale")
        pictures = _pictures("mediation_pictures")
        contents = Contents(self._analysis)
        return pictures.plot_robustness(contents, (source, target), mediator, options, ax)

    def plot_groups(
        self,
        source: Name | None = None,
        target: Name | None = None,
        *,
        measure: str | None = None,
        ax: Any = None,
    ) -> Any:
        """Chart each edge against the groups, with its intervals.

        Parameters
        ----------
        source, target : variable, optional
            Keep only the edges that start, or end, here.
        measure : str, optional
            One of the fit's measures. The default is the first.
        ax : Axes, optional
            Where to draw: one for each edge. The default is a new figure that fits a page.

        Returns
        -------
        An array of Axes, one for each edge

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit("iq -> plans", datasets.college_plans(), by="ses")
        >>> len(result.plot_groups())
        1
        """
        contents = Contents(self._analysis.only(measure))
        return _pictures("group_pictures").plot_groups(contents, source, target, ax)

    def plot_layers(
        self, source: Name, target: Name, *, measure: str | None = None, ax: Any = None
    ) -> Any:
        """A forest plot of an edge's layers, above the edge itself.

        Parameters
        ----------
        source, target : variable
            The edge.
        measure : str, optional
            One of the fit's measures. The default is the first.
        ax : Axes, optional
            As in `draw`.

        Returns
        -------
        Axes, or under `by` an array of them

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> result.plot_layers("ses", "encouragement").get_yticklabels()[-1].get_text()
        'all layers'
        """
        return _pictures().plot_layers(Contents(self._analysis.only(measure)), source, target, ax)

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        dpi: float = 300,
        outcome: Name | None = None,
        appendix: bool = True,
        **options: Any,
    ) -> Path:
        """Write the diagram, a report, the tables or the model. A failure spoils no old file.

        Parameters
        ----------
        path : str or Path
            The suffix picks the format: .png, .svg, .pdf or .dot for the diagram; .docx, .html or
            .tex for a report; .xlsx or .json for the tables; .graphml or .gexf for the whole model
            with its estimates, which `fit` takes back.
        dpi : float
            The resolution of a .png.
        outcome : variable, optional
            The variable that a report is about, as in `summary`.
        appendix : bool
            Whether a report ends with the technical details and the long tables.
        **options
            Any option of `draw` but `ax`.

        Returns
        -------
        Path

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result.save(f"{folder}/plans.svg", brackets="stars").name
        'plans.svg'
        """
        from pathcat.report.formats.saving import save

        return save(
            Contents(self._analysis.about(outcome)),
            path,
            Style.from_options(options),
            dpi,
            appendix,
        )

    def to_networkx(self, measure: str | None = None, group: Any = None) -> nx.DiGraph:
        """The DAG with the estimates as edge attributes.

        Nodes carry the `label`, `order`, `nominal` and `missing` that the fit was given. Its other
        arguments are recorded, for ``fit(graph, data, **graph.graph["settings"])``.

        Parameters
        ----------
        measure : str, optional
            Whose row of `edges` each edge carries. The default is the first. Every measure's
            estimate is also there under its own name.
        group : optional
            Which group, under `by`.

        Returns
        -------
        nx.DiGraph

        Examples
        --------
        >>> from pathcat import datasets, fit
        >>> result = fit(datasets.COLLEGE_MODEL, datasets.college_plans())
        >>> edge = result.to_networkx().edges["ses", "plans"]
        >>> round(edge["estimate"], 3), round(edge["std_error"], 3), edge["valued_with"]
        (0.107, 0.006, 'somers_d')
        """
        return graphs.to_networkx(self._analysis, measure, group)

    def _repr_html_(self) -> str:
        return _pictures().notebook_html(Contents(self._analysis))


def _pictures(module: str = "pictures") -> Any:
    return import_module(f"pathcat.report.figures.{module}")


def _check_options(options: Mapping[str, Any], *known: str) -> None:
    unknown = [name for name in options if name not in known]
    if unknown:
        raise PathcatError(
            f"There is no option {unknown[0]!r} here. The options are {listing(known)}."
        )
