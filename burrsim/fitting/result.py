"""What a fit returns."""

import json
import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from burrsim.errors import InputError, suggest
from burrsim.fitting import render
from burrsim.fitting.comparison import (
    Candidate,
    best_of,
    explain_ranking,
    fit_candidate,
    rank,
    tabulate,
)
from burrsim.fitting.estimates import estimate_all
from burrsim.fitting.goodness import goodness_of_fit
from burrsim.fitting.render import Block
from burrsim.fitting.specification import Specification
from burrsim.fitting.strata import distribution_of
from burrsim.models.distribution import Distribution
from burrsim.text import inert

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("text", "csv", "json")


class FitResult:
    """The estimates, and the maximum-likelihood fit of `model` that the diagnostics describe.

    `burrsim.fit` makes one. A number that does not exist is NaN. The comparison and the bootstrap
    run when they are first read.

    Attributes
    ----------
    model : str
        The name of the model, as in `comparison`.
    estimates : pandas.DataFrame
        `estimator, target, estimate, se, lower, upper, status, interval_status`.
    log_likelihood, aic, bic : float
        At the MLE, whatever the estimators.
    description : str
        What was read, and how.
    notes : tuple of str
        Why an estimate is missing or doubtful, and what was not used.

    Examples
    --------
    >>> hours = [17.9, 28.9, 41.5, 51.8, 68.6, 84.1, 105.1, "120+"]
    >>> fitted = burrsim.fit(hours, model="weibull", targets=["shape", "quantile@0.1"])
    >>> fitted.estimates[["target", "estimate", "lower", "upper"]].round(1)
             target  estimate  lower  upper
    0         shape       1.8    0.9    3.0
    1  quantile@0.1      21.3    4.7   42.9
    """

    def __init__(self, spec: Specification) -> None:
        self._spec, self._fitted = spec, fit_candidate(spec.choice, spec.observations)
        self.model = spec.choice.name
        self.description = spec.observations.description
        with np.errstate(all="ignore"):
            self.estimates, self.notes = estimate_all(spec)
        self.log_likelihood = self._fitted.log_likelihood
        self.aic = self._fitted.aic
        self.bic = self._fitted.bic

    @cached_property
    def best(self) -> "FitResult":
        """The full fit of the best model by AIC: its parameters and B10 life, by the MLE.

        A model that holds its scale at 1 is taken only if it was asked for, so the choice does
        not depend on the unit of time. With nothing compared, this is the fit itself.

        Examples
        --------
        >>> best = burrsim.fit([17.9, 28.9, 41.5, 51.8, 68.6, 84.1, 105.1]).best
        >>> best.model, best.estimates.target.tolist()
        ('burr10', ['alpha', 'lam', 'quantile@0.1'])
        """
        if not self._candidates:
            return self
        with np.errstate(all="ignore"):
            best = FitResult(self._spec.for_rival(best_of(self._candidates).choice))
        best._candidates = self._candidates
        return best

    @property
    def distribution(self) -> Distribution:
        """The lifetime distribution at the MLE. `InputError` says why if there is none.

        Examples
        --------
        >>> life = burrsim.fit([2, 3, 7], model="exponential").distribution
        >>> round(life.mean(), 6)
        4.0
        """
        return self.distribution_of()

    def distribution_of(self, *labels: object, **covariates: float) -> Distribution:
        """The distribution at the MLE of one group or cause, or at given covariates.

        Parameters
        ----------
        *labels : str
            A group, a cause, or both. A cause's distribution is that of a unit with no other.
        **covariates : float
            Those that the model's formulas name, unless the group fixes them.

        Returns
        -------
        Distribution

        Examples
        --------
        >>> data = {"time": [2, 4, 10, 20], "batch": ["old", "old", "new", "new"]}
        >>> fitted = burrsim.fit(data, model="exponential", data__group="batch")
        >>> round(fitted.distribution_of("new").mean(), 6)
        15.0
        """
        return distribution_of(self._fitted.fit, [str(label) for label in labels], covariates)

    @cached_property
    def covariance(self) -> pd.DataFrame:
        """Of the estimated parameters, from the observed information."""
        fit = self._fitted.fit
        names = list(fit.problem.unknown)
        with np.errstate(all="ignore"):
            matrix = fit.parameter_covariance[..., 0] if self._fitted.exists else np.nan
        return pd.DataFrame(matrix, index=names, columns=names)

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """A row for each model compared, best AIC first."""
        return tabulate(self._candidates, self._spec.observations)

    @property
    def goodness_of_fit(self) -> pd.DataFrame:
        """A row for each test. `failed` of the bootstrap's `replicates` had no estimate."""
        return self._goodness[0]

    def render(self, format: str = "text") -> str:
        """The report. With no model named, the text leads with `best`.

        Parameters
        ----------
        format : {"text", "csv", "json"}
            CSV holds `estimates` alone.

        Returns
        -------
        str

        Examples
        --------
        >>> print(burrsim.fit([2, 3, 7], model="exponential").render("csv"))
        estimator,target,estimate,se,lower,upper,status,interval_status
        ML,rate,0.2...,ok,ok
        """
        match format:
            case "csv":
                return self.estimates.map(inert).to_csv(index=False, lineterminator="\n")
            case "json":
                return json.dumps(render.strict(self._contents()), indent=2, allow_nan=False) + "\n"
            case "text":
                return render.as_text(self._sections())
        raise InputError(f"format: unknown name {format!r}. {suggest(format, FORMATS)}")

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the diagnostic plots. With no model named, they are those of `best`.

        Parameters
        ----------
        path : path, optional
            A PNG, PDF or SVG file to save them in.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> figure = burrsim.fit([2, 3, 7, "9+"], model="weibull").plot()
        >>> figure.axes[0].get_title()
        'Weibull probability plot'
        """
        from burrsim.fitting.plots import draw_fit
        from burrsim.report.style import save_figure

        figure = draw_fit(self._lead._spec, self._lead._fitted, self._candidates, self._spec)
        if path is not None:
            save_figure(figure, path)
        return figure

    def __str__(self) -> str:
        return self.render().rstrip()

    def __repr__(self) -> str:
        return render.as_text([self._table()]).rstrip()

    def _repr_html_(self) -> str:
        return render.as_html(self._sections())

    @property
    def _lead(self) -> "FitResult":
        return self if self._spec.choice.is_asked_for else self.best

    @cached_property
    def _candidates(self) -> list[Candidate]:
        return rank(self._spec.compared, self._spec.observations)

    @cached_property
    def _goodness(self) -> tuple[pd.DataFrame, list[str]]:
        return goodness_of_fit(self._spec, self._fitted.fit)

    def _table(self, title: str = "Model") -> Block:
        return render.estimates(title, self._spec, self.estimates, self._fitted)

    def _sections(self) -> list[Block]:
        lead, title = self._lead, "Model"
        if lead is not self:
            title = "Best model by AIC:" if lead._fitted.exists else "No model has an MLE. Model"
        sections = [
            Block(notes=[self.description]),
            lead._table(title),
            Block(notes=lead.notes),
            render.goodness(*lead._goodness),
            render.comparison(self.comparison, explain_ranking(self._candidates)),
        ]
        table, own = self._table("Default model"), [n for n in self.notes if n not in lead.notes]
        if lead is not self and self.estimates.estimate.notna().any():
            sections += [table, Block(notes=own)]
        elif lead is not self and lead._fitted.exists:
            sections.append(Block(f"{table.heading}: no estimate", notes=own))
        return sections

    def _contents(self) -> dict[str, Any]:
        contents = {"description": self.description, **self._own_contents()}
        notes = [*contents.pop("notes"), *explain_ranking(self._candidates)]
        contents |= {"comparison": self.comparison.to_dict("records"), "notes": notes}
        return contents if self._lead is self else contents | {"best": self.best._own_contents()}

    def _own_contents(self) -> dict[str, Any]:
        return {
            "model": self._spec.choice.settings,
            "estimates": self.estimates.to_dict("records"),
            "covariance": self.covariance.to_dict(),
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "bic": self.bic,
            "goodness_of_fit": self.goodness_of_fit.to_dict("records"),
            "notes": [*self.notes, *self._goodness[1]],
        }
