"""What several writers need from a result: its cohorts, its pedigree and its name, as plain values."""

from collections.abc import Iterator, Mapping
from typing import Any

from app.schemas.common import About, with_nulls
from app.schemas.sheets import Sheet
from app.services.correction.table import CorrectedTable


def cohorts_sheet(table: CorrectedTable) -> Sheet:
    return {
        "cohort": table.grid.cohorts.tolist(),
        "indicator": with_nulls(table.cohort_indicator),
        "source": table.cohort_source.tolist(),
        "sd": with_nulls(table.cohort_sd),
    }


def cohort_records(table: CorrectedTable) -> list[dict[str, Any]]:
    cohorts = cohorts_sheet(table)
    return [dict(zip(cohorts, row, strict=True)) for row in zip(*cohorts.values(), strict=True)]


def age_labels(table: CorrectedTable) -> list[int | str]:
    return [f"{age}+" if age == table.grid.open_age else age for age in table.grid.ages.tolist()]


def pedigree(about: About) -> Iterator[tuple[str, Any]]:
    """Names and values that say where a result came from, its warnings last."""
    yield from about.model_dump(include={"country", "release", "sex", "method"}).items()
    yield from flattened({"options": about.options, **about.provenance.model_dump()})
    for notice in about.warnings:
        yield f"warning.{notice.code}", notice.message


def flattened(members: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested members under dotted names, with a list as one text."""
    for name, value in members.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", ", ".join(map(str, value)) if isinstance(value, list | tuple) else value


def population_name(about: About) -> str:
    """One printable line, which keeps the label of synthetic data."""
    name = printable(about.provenance.title or about.country or "Uploaded data")
    return f"{name} (synthetic)" if about.provenance.synthetic and "(synthetic)" not in name else name


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
