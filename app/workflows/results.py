"""Computes a result, and names it by everything that decides its numbers."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import orjson

from app import __version__
from app.schemas.common import Provenance
from app.schemas.corrections import Result
from app.services.correction.checks.verdict import CHECKS_VERSION
from app.services.correction.method import Method, MethodOptions
from app.services.correction.table import correct
from app.services.lexis import Dataset, Sex, Shape

KEY_LENGTH = 32


@dataclass(frozen=True)
class CorrectionPlan:
    country: str | None
    release: str | None
    data_sha256: str
    sex: Sex
    method: Method
    method_options: MethodOptions
    shape: Shape = "period"

    @cached_property
    def options(self) -> dict[str, Any]:
        chosen = {"sex": self.sex, "method": self.method.name, "shape": self.shape}
        return chosen | self.method_options.model_dump(mode="json")

    @cached_property
    def key(self) -> str:
        versions = self.method.version, CHECKS_VERSION
        return _key(self.country, self.release, self.data_sha256, self.options, *versions)

    def compute(self, data: Dataset) -> Result:
        table = correct(data, self.sex, self.method, self.shape, self.method_options)
        provenance = Provenance(
            version=__version__,
            method_version=self.method.version,
            checks_version=CHECKS_VERSION,
            data_sha256=self.data_sha256,
            title=data.title,
            synthetic=data.synthetic,
            holdings=sorted(data.holdings),
            exposures_protocol=data.exposures_protocol,
            corrected_from=data.corrected_from,
            inputs={name: dict(about) for name, about in data.inputs.items()},
            # Through JSON, so that a fresh result holds the very values that a stored one does.
            details=orjson.loads(orjson.dumps(dict(table.details), option=orjson.OPT_SERIALIZE_NUMPY)),
        )
        return Result(self.key, self.country, self.release, self.options, provenance, table)


def key_for_sex(result: Result, sex: Sex) -> str:
    """The key that another sex got from the version which computed this result."""
    made = result.provenance
    versions = made.method_version, made.checks_version
    return _key(result.country, result.release, made.data_sha256, result.options | {"sex": sex}, *versions)


def _key(
    country: str | None,
    release: str | None,
    data_sha256: str,
    options: dict[str, Any],
    method_version: int,
    checks_version: int | None,
) -> str:
    version = str(method_version) if checks_version is None else f"{method_version}.{checks_version}"
    parts = [country, release, data_sha256, options, version]
    return hashlib.sha256(orjson.dumps(parts, option=orjson.OPT_SORT_KEYS)).hexdigest()[:KEY_LENGTH]
