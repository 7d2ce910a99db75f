"""Finds the countries of an HMD download."""

from dataclasses import dataclass
from pathlib import Path

from app.formats.readers import Upload, read_dataset
from app.limits import Limits
from app.services.lexis import Dataset


@dataclass(frozen=True)
class CountryFiles:
    code: str
    paths: dict[str, Path]

    def read(self, limits: Limits) -> Dataset:
        return read_dataset({t: Upload(p.name, p.read_bytes()) for t, p in self.paths.items()}, None, limits)


def find_countries(path: Path) -> list[CountryFiles]:
    found = []
    for population in sorted(path.rglob("Population.txt")):
        folder = population.parent
        deaths = folder / "Deaths_lexis.txt"
        paths = {"deaths": deaths if deaths.exists() else folder / "Deaths_1x1.txt", "population": population}
        if (births := path / "births" / f"{folder.name}.csv").exists():
            paths["births"] = births
        found.append(CountryFiles(folder.name, paths))
    return found
