"""What `/fit` takes and returns."""

from typing import Literal

from pydantic import BaseModel, Field

from app.schemas.analyses.options import FitFields, ModelName
from app.schemas.common import About, Matrix, Number, Vector
from app.schemas.requests import DataRequest
from app.schemas.sheets import Sheet, cells_sheet
from app.services.models.links import LinkName


class FitRequest(DataRequest, FitFields):
    model: ModelName = Field("lc", description="The mortality model.")


class Parameters(BaseModel):
    """link(rate[x, t]) = ax[x] + sum_i bx[i][x] kt[i][t] + gc[t - x]. A term that no cell informs is null."""

    ages: list[int]
    years: list[int]
    cohorts: list[int] | None
    ax: Vector | None = Field(description="By `ages`.")
    bx: Matrix = Field(description="`[period term][age]`.")
    kt: Matrix = Field(description="`[period term][year]`.")
    gc: Vector | None = Field(description="By `cohorts`.")

    def sheets(self) -> dict[str, Sheet]:
        level = {} if self.ax is None else {"ax": self.ax}
        sheets: dict[str, Sheet] = {
            "ages": {"age": self.ages, **level, **{f"bx{i}": row for i, row in enumerate(self.bx, 1)}},
            "years": {"year": self.years, **{f"kt{i}": row for i, row in enumerate(self.kt, 1)}},
        }
        if self.cohorts is not None and self.gc is not None:
            sheets["cohorts"] = {"cohort": self.cohorts, "gc": self.gc}
        return sheets


class Fitted(About):
    """A model's fit. A least-squares model reports the Poisson likelihood of its fitted rates."""

    model: str
    formula: str
    link: LinkName
    rate_type: Literal["m", "q"] = Field(
        description="What the rates are: central rates m under the log link, probabilities q under the logit."
    )
    loglik: Number
    deviance: Number
    npar: int = Field(description="Parameters, less constraints.")
    nobs: int = Field(description="Cells with weight.")
    aic: Number
    bic: Number = Field(description="npar log(nobs) - 2 loglik: lower is better.")
    converged: bool
    iterations: int
    constraints: list[str]
    variance_explained: Vector | None = Field(description="lc-svd, lcs, fdm: each component's fraction.")
    parameters: Parameters


class ModelFit(Fitted):
    """Matrices are `[age][year]`."""

    ages: list[int]
    years: list[int]
    observed: Matrix
    fitted: Matrix
    residuals: Matrix = Field(description="Of `residual_type`; null in a cell without weight.")
    residual_type: Literal["deviance", "log rate"]

    def sheets(self) -> dict[str, Sheet]:
        cells = {
            f"observed_{self.rate_type}": self.observed,
            f"fitted_{self.rate_type}": self.fitted,
            "residual": self.residuals,
        }
        figures = ("model", "link", "loglik", "deviance", "npar", "nobs", "aic", "bic", "converged")
        return {
            "cells": cells_sheet(self.ages, self.years, cells),
            "fit": {name: [getattr(self, name)] for name in figures},
            **self.parameters.sheets(),
        }
