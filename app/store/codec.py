"""The stored form of datasets and results: a gzipped NumPy `.npz`, with a JSON header as one of its arrays.

Every later version must read every earlier `FORMAT`, and `digest` must never change for the same data.
Each payload is marked with the lowest format that holds it, so that older replicas read all that they can.
"""

import hashlib
import io
from collections.abc import Iterator
from dataclasses import fields
from typing import Any, TypeVar, get_args

import numpy as np
import orjson
from isal import igzip, isal_zlib
from numpy.typing import NDArray
from pydantic import TypeAdapter

from app.schemas.common import Provenance
from app.schemas.corrections import WholeCorrection
from app.services.births import Births
from app.services.correction.checks.verdict import Checks
from app.services.correction.checks.wording import describe_recount
from app.services.correction.method import CorrectionSource
from app.services.correction.table import CorrectedTable
from app.services.lexis import SEXES, Counts, Dataset, Grid, Protocol, Shape
from app.services.spans import Span
from app.store.newer import StoredByNewer, understanding
from app.store.warning_codec import decode_warnings, encode_warnings

# The newest that this version reads. Format 2 added a correction's checks, and projections.
FORMAT = 2
_DATASET_FORMAT, _RESULT_FORMAT = 1, 2

# Options that methods gained after format 2, and that are unset by default.
_LATER_OPTIONS = ("trust_population",)

_GZIP_WINDOW = 31
_CHECKS: TypeAdapter[Checks | None] = TypeAdapter(Checks | None)
_TABLE_ARRAYS = ("deaths", "exposure_raw", "exposure", "cohort_indicator", "cohort_source", "cohort_sd")

Arrays = dict[str, NDArray[Any]]
T = TypeVar("T")


def digest(data: Dataset) -> str:
    """Identifies the numbers, whatever files, layout or row order they came in."""
    births_from = data.births and data.births.first_year
    frame = [_grid_header(data.grid), births_from, data.exposures_protocol, data.corrected_from]
    hashed = hashlib.sha256(orjson.dumps(frame))
    for name, values in _dataset_arrays(data):
        # Adding zero turns -0.0 into 0.0, and all NaNs get one bit pattern.
        canonical = np.add(values, 0.0, dtype="<f8", order="C")
        canonical[np.isnan(canonical)] = np.nan
        hashed.update(name.encode())
        hashed.update(canonical.data)
    return hashed.hexdigest()


def encode_dataset(data: Dataset) -> bytes:
    header = {
        "grid": _grid_header(data.grid),
        "births_from": data.births and data.births.first_year,
        "exposures_protocol": data.exposures_protocol,
        "corrected_from": data.corrected_from,
        "title": data.title,
        "synthetic": data.synthetic,
        **encode_warnings(data.warnings),
        "inputs": {table: dict(about) for table, about in data.inputs.items()},
    }
    return pack(header, dict(_dataset_arrays(data)), _DATASET_FORMAT)


@understanding()
def decode_dataset(payload: bytes) -> Dataset:
    header, arrays = unpack(payload)
    births = None
    if header["births_from"] is not None:
        births = Births(header["births_from"], arrays["births.months"], arrays["births.quarterly"])
    data = Dataset(
        grid=_grid(header["grid"]),
        series={sex: Counts(**counts) for sex in SEXES if (counts := _under(sex, arrays))},
        births=births,
        exposures_protocol=_one_of(get_args(Protocol), header["exposures_protocol"]),
        corrected_from=header["corrected_from"],
        title=header["title"],
        synthetic=header["synthetic"],
        warnings=decode_warnings(header),
        inputs=header["inputs"],
    )
    # To correct without a part of the data would give other numbers under the same id.
    if unread := arrays.keys() - dict(_dataset_arrays(data)).keys():
        raise ValueError(f"unknown arrays: {sorted(unread)}")
    return data


def encode_result(result: WholeCorrection) -> bytes:
    table = result.table
    header = {
        "key": result.key,
        "country": result.country,
        "release": result.release,
        "options": options_for_all_versions(result.options),
        "all_options": result.options,
        "provenance": result.provenance.model_dump(),
        "grid": _grid_header(table.grid),
        "sex": table.sex,
        "method": table.method,
        **encode_warnings(table.warnings),
        "checks": table.checks,
    }
    arrays = {name: getattr(table, name) for name in _TABLE_ARRAYS}
    return pack(header, arrays | {f"cells.{name}": cells for name, cells in table.cells.items()})


@understanding()
def decode_result(payload: bytes) -> WholeCorrection:
    header, arrays = unpack(payload)
    provenance = Provenance(**header["provenance"])
    if "recount" in provenance.details:
        # Exports put it in words, and must not be the first to find that they cannot.
        describe_recount(provenance.details["recount"])
    for source in set(arrays["cohort_source"].tolist()):
        _one_of(get_args(CorrectionSource), source)
    table = CorrectedTable(
        grid=_grid(header["grid"]),
        sex=_one_of(SEXES, header["sex"]),
        method=header["method"],
        cells=_under("cells", arrays),
        warnings=decode_warnings(header),
        details=provenance.details,
        checks=_CHECKS.validate_python(header.get("checks")),
        **{name: arrays[name] for name in _TABLE_ARRAYS},
    )
    options = header.get("all_options", header["options"])
    return WholeCorrection(header["key"], header["country"], header["release"], options, provenance, table)


def options_for_all_versions(options: dict[str, Any]) -> dict[str, Any]:
    """An older replica finds a total's sexes by its options, and fails on one that it does not know."""
    return {name: value for name, value in options.items() if value is not None or name not in _LATER_OPTIONS}


def _dataset_arrays(data: Dataset) -> Iterator[tuple[str, NDArray[Any]]]:
    for sex in SEXES:
        for kind in fields(Counts):
            if sex in data.series and (values := getattr(data.series[sex], kind.name)) is not None:
                yield f"{sex}.{kind.name}", values
    if data.births is not None:
        yield "births.months", data.births.months
        yield "births.quarterly", data.births.quarterly


def _under(prefix: str, arrays: Arrays) -> Arrays:
    return {name.partition(".")[2]: array for name, array in arrays.items() if name.startswith(f"{prefix}.")}


def _grid_header(grid: Grid) -> list[Any]:
    return [str(grid.age_span), str(grid.year_span), grid.open_age, grid.shape]


def _grid(header: list[Any]) -> Grid:
    ages, years, open_age, shape = header
    return Grid(Span.parse(ages), Span.parse(years), open_age, _one_of(get_args(Shape), shape))


def _one_of(known: tuple[T, ...], stored: object) -> T:
    return known[known.index(stored)]


def pack(header: dict[str, Any], arrays: Arrays, format: int = _RESULT_FORMAT) -> bytes:
    text = orjson.dumps({"format": format, **header}, option=orjson.OPT_SERIALIZE_NUMPY)
    packed = io.BytesIO()
    np.savez(packed, allow_pickle=False, header=np.frombuffer(text, dtype=np.uint8), **arrays)
    return igzip.compress(packed.getvalue(), compresslevel=1, mtime=0)


@understanding()
def unpack(payload: bytes) -> tuple[dict[str, Any], Arrays]:
    with np.load(io.BytesIO(isal_zlib.decompress(payload, _GZIP_WINDOW)), allow_pickle=False) as packed:
        arrays = dict(packed)
    header = orjson.loads(arrays.pop("header").tobytes())
    if header["format"] > FORMAT:
        raise StoredByNewer(f"A newer mortcorr stored this, in format {header['format']}.")
    return header, arrays
