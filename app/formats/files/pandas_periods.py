"""The periods of pandas, which Parquet holds as counts from 1970."""

import numpy as np

from app.formats.files.building import BYTES_PER_NEW_TEXT, ColumnValues, Texts
from app.formats.files.guards.sizes import check_texts
from app.formats.files.refusals import quote, unsuitable
from app.limits import Limits
from app.memory import need_memory

_UNITS = {"Y-DEC": "Y", "A-DEC": "Y", "Q-DEC": "Q", "M": "M", "D": "D"}


def as_dates(column: ColumnValues, kind: str, where: str, limits: Limits) -> ColumnValues:
    """`kind` is the column's type in pandas, such as `period[M]`. Other columns stay as they are."""
    if not kind.startswith("period[") or isinstance(column, Texts):
        return column
    if (unit := _UNITS.get(kind.removeprefix("period[").removesuffix("]"))) is None:
        raise unsuitable(
            "not_yearly", f"{where}: {quote(kind)} is no calendar year, quarter, month or day.", 2
        )
    counts, index = np.unique(np.nan_to_num(column).clip(-1e9, 1e9).astype(np.int64), return_inverse=True)
    check_texts(where, len(counts), limits)
    need_memory(len(counts) * BYTES_PER_NEW_TEXT)
    if unit == "Q":
        texts = [f"{1970 + count // 4}Q{count % 4 + 1}" for count in counts.tolist()]
    else:
        texts = counts.astype(f"datetime64[{unit}]").astype(str).tolist()
    return Texts(texts, np.where(np.isnan(column), -1, index))
