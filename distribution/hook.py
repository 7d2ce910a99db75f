"""Builds the wheel with `app/` renamed to `mortcorr_app`, since many users have an `app` of their own.

It stands beside `mortcorr`, not inside it, so that the command and the service start without pandas.
"""

import re
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

INSTALLED_NAME = "mortcorr_app"
_PLACES = {"app": INSTALLED_NAME, "migrations": f"{INSTALLED_NAME}/migrations", "mortcorr": "mortcorr"}


class RenamingHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._folder = TemporaryDirectory()
        checkout, staged = Path(self.root), Path(self._folder.name)
        if version == "editable":
            # The checkout runs as it is, under the name `app`; only the command has to find it.
            (staged / INSTALLED_NAME).mkdir()
            (staged / INSTALLED_NAME / "cli.py").write_text("from app.cli import main\n")
        else:
            _stage(checkout, staged)
        build_data["force_include"] |= {str(path): path.name for path in staged.iterdir()}

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._folder.cleanup()


def _stage(checkout: Path, staged: Path) -> None:
    modules = [path.stem for path in (checkout / "app").iterdir()]
    for folder, place in _PLACES.items():
        shutil.copytree(checkout / folder, staged / place, ignore=shutil.ignore_patterns("__pycache__", ".*"))
        for path in (checkout / folder).rglob("*.py"):
            name = ".".join(path.relative_to(checkout).with_suffix("").parts)
            source = _renamed(path.read_text("utf-8"), name, modules)
            (staged / place / path.relative_to(checkout / folder)).write_bytes(source.encode())
    (staged / INSTALLED_NAME / "py.typed").touch()
    shutil.copy(checkout / "distribution/app_alias.py", staged / "app.py")


def _renamed(source: str, name: str, modules: list[str]) -> str:
    """Renames imports, and strings that begin with a module's name, such as "app.main:create_app"."""
    if re.search(r"^\s*import app\b", source, re.MULTILINE):
        raise ValueError(f"{name} has an `import app`, which cannot be renamed. Write `from app... import`.")
    source = re.sub(r"^(\s*from )app\b", rf"\1{INSTALLED_NAME}", source, flags=re.MULTILINE)
    source = re.sub(rf'(?<=")app(?=\.(?:{"|".join(map(re.escape, modules))})\b)', INSTALLED_NAME, source)
    # Loggers keep their names, by which operators filter and `log_config` sets the level.
    source = source.replace(f'getLogger("{INSTALLED_NAME}.', 'getLogger("app.')
    return source.replace("getLogger(__name__)", f'getLogger("{name}")')
