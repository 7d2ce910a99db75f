"""Building blocks of requests and responses."""

from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from app.schemas.sheets import Sheet
from app.services.correction.checks.verdict import Checks
from app.services.lexis import Notice, Protocol


class Options(BaseModel):
    """Request fields. Each is a form field, a JSON key, a query parameter and a command-line flag."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Strictness(Options):
    """The field of every request that computes. It changes no number, so it is in no id."""

    strict: bool = Field(False, description="Refuse an answer that has a serious warning, and list those.")


def _split_commas(written: Any) -> Any:
    if isinstance(written, str):
        return [part.strip() for part in written.split(",") if part.strip()]
    return [written] if isinstance(written, int | float) else written


def with_nulls(values: Any) -> Any:
    """NumPy values as Python ones, with None for what is not finite."""
    if isinstance(values, np.ndarray | np.floating | float):
        return np.where(np.isfinite(values), np.asarray(values).astype(object), np.array(None)).tolist()
    return values


# Lets a list option be written `a,b`: `Annotated[list[int], CommaSeparated]`.
CommaSeparated = BeforeValidator(_split_commas)

Number = Annotated[float | None, BeforeValidator(with_nulls)]
Vector = Annotated[list[float | None], BeforeValidator(with_nulls)]
Matrix = Annotated[list[list[float | None]], BeforeValidator(with_nulls)]


class Provenance(BaseModel):
    version: str = Field(description="The mortcorr version that computed the correction.")
    method_version: int
    checks_version: int | None = Field(None, description="Null for a result stored before there were checks.")
    data_sha256: str = Field(description="The digest of the data as read, whatever files it came in.")
    title: str | None = Field(description="The population's name, where a file gave one.")
    synthetic: bool
    holdings: list[str] = Field(description="The kinds of data there are, as `GET /methods` takes them.")
    exposures_protocol: Protocol = Field(description="What uploaded exposures already allowed for.")
    corrected_from: int | None = Field(description="For v6 exposures: from which year of birth, if known.")
    inputs: dict[str, dict[str, Any]] = Field(description="Each table's `sha256` and `layout`.")
    details: dict[str, Any] = Field(description="What the method reports about its own run.")


class Document(BaseModel):
    """A response that can also be had as CSV or xlsx."""

    def sheets(self) -> dict[str, Sheet]:
        """The document as named tables. A workbook holds them all, and CSV the first."""
        raise NotImplementedError


class About(Document):
    """What every computed document starts with."""

    country: str | None
    release: str | None
    sex: str
    method: str
    options: dict[str, Any] = Field(description="Every option, as resolved.")
    warnings: list[Notice]
    provenance: Provenance
    checks: Checks | None = Field(None, description="Those of the correction that this rests on.")
