"""What `/fit` takes and returns."""

from typing import Literal

from pydantic import BaseModel, Field

from app.schemas.analyses.options import FitFields, GroupMember, Levels, ModelName, Seed
from app.schemas.common import About, Matrix, Number, Vector
from app.schemas.requests import DataRequest
from app.schemas.sheets import Sheet, cells_sheet, records_sheet
from app.services.models.links import LinkName


class FitRequest(DataRequest, FitFields):
    model: ModelName = Field("lc", description="The mortality model.")
    bootstrap: int = Field(0, ge=0, description="Refits to redrawn deaths, which give `parameter_quantiles`.")
    levels: Levels = Field([0.025, 0.975], description="The probabilities of those quantiles.")
    seed: Seed = 0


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
    parameter_quantiles: dict[str, Parameters] | None = Field(
        None, description="With refits: each parameter's quantiles over them, by level, such as `0.975`."
    )
    group: list[GroupMember] | None = Field(None, description="li-lee: the populations that were pooled.")

    def parameter_sheets(self) -> dict[str, Sheet]:
        """The parameters, and then their quantiles."""
        sheets = {name: dict(sheet) for name, sheet in self.parameters.sheets().items()}
        for level, quantiles in (self.parameter_quantiles or {}).items():
            for name, sheet in quantiles.sheets().items():
                _label, *terms = sheet
                sheets[name] |= {f"{term}_quantile_{level}": sheet[term] for term in terms}
        return dict(sheets)


class LogRateErrors(BaseModel):
    """Of observed less fitted log m, in the cells that have both weight and deaths."""

    me: Number = Field(description="Mean error.")
    mse: Number = Field(description="Mean squared error.")
    mpe: Number = Field(description="Mean error as a fraction of the observed log m.")
    mape: Number = Field(description="Mean absolute error as a fraction of the observed log m.")


class InSampleErrors(BaseModel):
    """As in Tables 1 and 2 of D'Amato, Piscopo and Russolillo (2011)."""

    across_ages: LogRateErrors = Field(description="The mean over all cells.")
    across_years: LogRateErrors = Field(description="Each year's integral over age, averaged over the years.")

    def sheet(self) -> Sheet:
        measures = records_sheet(LogRateErrors, [self.across_ages, self.across_years])
        return {"average": ["across_ages", "across_years"], **measures}


class ResidualTests(BaseModel):
    """Whether `residuals` look like independent normal noise. A small p-value says that they do not."""

    cells: int
    mean: Number
    sd: Number = Field(description="For deviance residuals, near 1 if the model leaves only chance.")
    t_statistic: Number = Field(description="Student's test of a mean of 0.")
    t_p_value: Number
    shapiro_statistic: Number = Field(
        description="Shapiro and Wilk's test of normality, on at most 5,000 evenly spaced cells."
    )
    shapiro_p_value: Number
    next_age_correlation: Number = Field(description="With the next age in the same year.")
    next_year_correlation: Number = Field(description="With the next year at the same age.")
    cohort_correlation: Number = Field(description="With the same cohort a year later.")


class ModelFit(Fitted):
    """Matrices are `[age][year]`."""

    ages: list[int]
    years: list[int]
    observed: Matrix
    fitted: Matrix
    residuals: Matrix = Field(description="Of `residual_type`; null in a cell without weight.")
    residual_type: Literal["deviance", "log rate"]
    errors: InSampleErrors
    residual_tests: ResidualTests | None = Field(description="Null if there is no residual to test.")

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
            **self.parameter_sheets(),
            "errors": self.errors.sheet(),
            "residual_tests": records_sheet(
                ResidualTests, [self.residual_tests] if self.residual_tests else []
            ),
        }
