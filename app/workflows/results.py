"""Computes a result, and names it by everything that decides its numbers."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import orjson

from app import __version__
from app.schemas.common import Provenance
from app.schemas.corrections import WholeCorrection
from app.services.correction.checks.verdict import CHECKS_VERSION
from app.services.correction.hmd_cohorts import known_corrected
from app.services.correction.method import Method, MethodOptions
from app.services.correction.table import correct
from app.services.lexis import Dataset, Sex, Shape
from app.store.codec import options_for_all_versions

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
    deciding_title: str | None = None

    @cached_property
    def options(self) -> dict[str, Any]:
        chosen = {"sex": self.sex, "method": self.method.name, "shape": self.shape}
        return chosen | self.method_options.model_dump(mode="json")

    @cached_property
    def key(self) -> str:
        version = _version(self.method.version, CHECKS_VERSION)
        options = options_for_all_versions(self.options)
        return _key([self.country, self.release, self.data_sha256, options, version], self.deciding_title)

    def compute(self, data: Dataset) -> WholeCorrection:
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
        return WholeCorrection(self.key, self.country, self.release, self.options, provenance, table)


def deciding_title(data: Dataset) -> str | None:
    """The title, if it decides any numbers, as it can for HMD's v6 exposures. No digest has a title."""
    titled, untitled = known_corrected(data), known_corrected(replace(data, title=None))
    if titled is None or (untitled is not None and np.array_equal(titled, untitled)):
        return None
    return data.title


def key_for_sex(result: WholeCorrection, sex: Sex) -> str:
    """The key that another sex got from the version which computed this result."""
    made = result.provenance
    version = _version(made.method_version, made.checks_version)

    def key(options: dict[str, Any], title: str | None) -> str:
        return _key([result.country, result.release, made.data_sha256, options, version], title)

    own = options_for_all_versions(result.options)
    title_decided = key(own, None) != result.key
    return key(own | {"sex": sex}, made.title if title_decided else None)


def _version(of_method: int, of_checks: int | None) -> str:
    return str(of_method) if of_checks is None else f"{of_method}.{of_checks}"


def _key(parts: list[Any], title: str | None) -> str:
    written = orjson.dumps(parts if title is None else [*parts, title], option=orjson.OPT_SORT_KEYS)
    return hashlib.sha256(written).hexdigest()[:KEY_LENGTH]
