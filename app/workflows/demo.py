"""`DEMO`, the synthetic country: stored for a first look, or written as files."""

from dataclasses import replace
from pathlib import Path

from app.formats.writers.hmd_inputs import country_files
from app.services.lexis import Dataset
from app.services.synthetic import simulate
from app.store import codec
from app.workflows.backend import Backend
from app.workflows.releases import pack_with_default_tables

DEMO_COUNTRY = "DEMO"
DEMO_RELEASE = "synthetic"


def store_demo(backend: Backend) -> None:
    """Leaves a stored one alone: another NumPy may draw other numbers from the same seed."""
    if backend.store.find_release(DEMO_COUNTRY, DEMO_RELEASE) is None:
        backend.store.add_release(pack_with_default_tables(DEMO_COUNTRY, DEMO_RELEASE, _demo_dataset()))


def _demo_dataset() -> Dataset:
    data = simulate().data
    generated = {"sha256": codec.digest(data), "layout": "synthetic"}
    return replace(data, inputs=dict.fromkeys(("deaths", "population", "births"), generated))


def write_demo(folder: Path) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    files = country_files(simulate(), DEMO_COUNTRY)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return [folder / name for name in files]
