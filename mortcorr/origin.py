"""What a later verb needs in order to work on the same data, without reading it again."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from app.formats.readers import Upload, inspect_and_read, read_dataset
from app.limits import Limits
from app.schemas.reading import Inspection, ReadOptions
from app.services.lexis import Dataset
from app.workflows.mortality_data import Sources


class RememberingReader:
    """Reads files again only if they, or the options for reading them, are not those of last time."""

    def __init__(self) -> None:
        self._last: tuple[object, Dataset] | None = None

    def inspect(self, sources: Sources, options: ReadOptions, limits: Limits) -> Inspection:
        inspection, dataset = inspect_and_read(sources, options, limits)
        if dataset is not None:
            self._last = _question(sources, options), dataset
        return inspection

    def read_dataset(
        self, sources: Sources, options: ReadOptions, limits: Limits, country_hint: str | None = None
    ) -> Dataset:
        question, last = _question(sources, options, country_hint), self._last
        if last is None or last[0] != question:
            last = self._last = question, read_dataset(sources, options, limits, country_hint)
        return last[1]


def _question(sources: Sources, options: ReadOptions, country_hint: str | None = None) -> object:
    return dict(sources), options.model_dump(exclude_unset=True), country_hint


@dataclass(frozen=True)
class DataOrigin:
    """The files with what was read from them, or else the stored name among `options`."""

    uploads: Mapping[str, Upload]
    options: Mapping[str, Any]
    reader: RememberingReader = field(default_factory=RememberingReader)
