"""What a fit returns."""

import json
import os
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from burrsim.errors import InputError, suggest
from burrsim.fitting import render
from burrsim.fitting.comparison import (
    Candidate,
    explain_ranking,
    fit_candidate,
    rank_candidates,
    tabulate,
)
from burrsim.fitting.goodness import goodness_of_fit
from burrsim.fitting.specification import Specification
from burrsim.inference.search import Fit
from burrsim.text import inert

FORMATS = ("text", "csv", "json")


class FitResult:
    """The estimates, and the maximum-likelihood fit of `model` that the diagnostics describe.

    A number that does not exist is NaN. The comparison and the bootstrap run when first read.
    """

    def __init__(
        self, spec: Specification, fit: Fit, estimates: pd.DataFrame, notes: tuple[str, ...]
    ) -> None:
        self._spec, self._fit = spec, fit
        self.description = spec.observations.description
        self.estimates = estimates
        self.notes = notes
        self._fitted = fit_candidate(spec.design.model, spec.observations)
        self.log_likelihood = self._fitted.log_likelihood
        self.aic = self._fitted.aic
        self.bic = self._fitted.bic

    @cached_property
    def covariance(self) -> pd.DataFrame:
        """Of the estimated parameters, from the observed information."""
        names = list(self._fit.problem.unknown)
        with np.errstate(all="ignore"):
            matrix = self._fit.parameter_covariance[..., 0] if self._fitted.exists else np.nan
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
        match format:
            case "csv":
                return self.estimates.map(inert).to_csv(index=False, lineterminator="\n")
            case "json":
                return json.dumps(render.strict(self._contents()), indent=2, allow_nan=False) + "\n"
            case "text":
                sections = [
                    render.paragraphs([self.description]),
                    render.estimates(self._spec, self.estimates, self._fitted),
                    render.paragraphs(self.notes),
                    render.goodness(*self._goodness),
                    render.comparison(self.comparison, self._ranking_notes),
                ]
                return "\n\n".join(filter(None, sections)) + "\n"
        raise InputError(f"format: unknown name {format!r}. {suggest(format, FORMATS)}")

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Save the diagnostic plots as one PNG, PDF or SVG file."""
        from burrsim.fitting.plots import draw_fit
        from burrsim.report.style import save_figure

        save_figure(draw_fit(self._spec, self._fitted, self._candidates), path)

    def __str__(self) -> str:
        return self.render().rstrip()

    def __repr__(self) -> str:
        return render.estimates(self._spec, self.estimates, self._fitted)

    @cached_property
    def _candidates(self) -> list[Candidate]:
        return rank_candidates(self._spec)

    @cached_property
    def _ranking_notes(self) -> list[str]:
        return explain_ranking(self._candidates, self._spec)

    @cached_property
    def _goodness(self) -> tuple[pd.DataFrame, list[str]]:
        return goodness_of_fit(self._spec, self._fit)

    def _contents(self) -> dict[str, Any]:
        return {
            "description": self.description,
            "model": self._spec.design.model.settings(),
            "estimates": self.estimates.to_dict("records"),
            "covariance": self.covariance.to_dict(),
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "bic": self.bic,
            "goodness_of_fit": self.goodness_of_fit.to_dict("records"),
            "comparison": self.comparison.to_dict("records"),
            "notes": [*self.notes, *self._goodness[1], *self._ranking_notes],
        }
